"""Per-epoch counts, and the verdict on them."""

from dataclasses import dataclass

import numpy as np

from dueline.logs.ticks import Floats
from dueline.stability.verdict import Verdict, assess


@dataclass(frozen=True)
class Tally:
    """Arrays of shape (runs, epochs). A task log is one run."""

    arrived: Floats
    backlog: Floats | None
    new_failed: Floats

    @property
    def last_arrival(self) -> int:
        return int(np.flatnonzero(self.arrived.any(axis=0)).max(initial=0))

    @property
    def resolved(self) -> Floats:
        """Tasks served or failed in each epoch."""
        if self.backlog is None:
            return self.arrived
        so_far = self.carried_in[:, None] + self.arrived.cumsum(axis=1) - self.backlog
        return np.diff(np.maximum.accumulate(so_far.clip(0), axis=1), axis=1, prepend=0)

    @property
    def carried_in(self) -> Floats:
        """Tasks that must have been there before the first epoch."""
        if self.backlog is None:
            return np.zeros(len(self.arrived))
        excess: Floats = (self.backlog + self.new_failed - self.arrived)[:, :1].clip(0).sum(axis=1)
        return excess

    def between(self, start: int, stop: int | None) -> "Tally":
        backlog = None if self.backlog is None else self.backlog[:, start:stop]
        arrived = self.arrived[:, start:stop].copy()
        if self.backlog is not None and 0 < start < self.backlog.shape[1]:
            arrived[:, 0] += self.backlog[:, start - 1]
        return Tally(arrived, backlog, self.new_failed[:, start:stop])

    def judge(self, deadlines: bool | None, cycle: float) -> Verdict:
        """The verdict up to the last arrival, so that a log that trails off doesn't look cured."""
        stop = self.last_arrival + 1
        verdict = self.between(0, stop)._assess(deadlines, cycle)
        # Nor may a log look cured because its failures fell due after the last arrival.
        if verdict.failures == "ceased" and self.new_failed[:, stop:].any():
            last_failure = int(np.flatnonzero(self.new_failed.any(axis=0))[-1])
            return self.between(0, last_failure + 1)._assess(deadlines, cycle)
        return verdict

    def _assess(self, deadlines: bool | None, cycle: float) -> Verdict:
        return assess(self.arrived, self.backlog, self.new_failed, deadlines=deadlines, cycle=cycle)
