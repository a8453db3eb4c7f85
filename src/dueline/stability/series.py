"""A series of failures over time, in a form that gives any stretch's rate and likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dueline.stability import special
from dueline.stability.counts import Floats, Indices, block_edges, running_total


@dataclass(frozen=True)
class Series:
    """Running totals of events and of their exposure, which is tasks or epochs."""

    events: Floats
    exposure: Floats
    per_task: bool

    @classmethod
    def of_tasks(cls, failed: Floats, tasks: Floats) -> Self:
        return cls(running_total(failed), running_total(tasks), per_task=True)

    @property
    def epochs(self) -> int:
        return len(self.events) - 1

    def rate(self, start: int, end: int) -> float:
        events, exposure = (total[end] - total[start] for total in (self.events, self.exposure))
        return float(events / exposure) if exposure else 0.0

    def share(self, start: int | Indices, end: int | Indices) -> Floats:
        """Each stretch's part of the whole exposure."""
        return np.asarray((self.exposure[end] - self.exposure[start]) / self.exposure[-1])

    def edges(self, start: int, end: int, blocks: int) -> Indices:
        """Epochs that cut a stretch into at most so many blocks, none without exposure."""
        edges = start + block_edges(self.exposure[start : end + 1], blocks)
        return edges[np.diff(self.exposure[edges], prepend=-1.0) > 0]

    def block_rates(self, edges: Indices) -> Floats:
        return np.diff(self.events[edges]) / np.diff(self.exposure[edges])

    def fit(self, start: int | Indices, end: int | Indices) -> Floats:
        """The log-likelihood of one rate for each stretch: binomial per task, else Poisson."""
        events, exposure = (total[end] - total[start] for total in (self.events, self.exposure))
        if self.per_task:
            return binomial_fit(events, exposure)
        likelihood: Floats = special.xlogy(events, events) - special.xlogy(events, exposure)
        return likelihood


def excess_deviance(
    failed: ArrayLike, tasks: ArrayLike, other_failed: ArrayLike, other_tasks: ArrayLike
) -> Floats:
    """Twice the log-likelihood ratio for the first rate being the higher, or 0 where it isn't."""
    hits, size, other_hits, other_size = (
        np.asarray(count, dtype=np.float64) for count in (failed, tasks, other_failed, other_tasks)
    )
    apart = binomial_fit(hits, size) + binomial_fit(other_hits, other_size)
    gain = 2 * (apart - binomial_fit(hits + other_hits, size + other_size))
    return np.where(hits * other_size > other_hits * size, gain, 0.0)


def binomial_fit(failed: Floats, tasks: Floats) -> Floats:
    failed = np.maximum(failed, 0)
    served = np.maximum(tasks - failed, 0)
    total = failed + served
    likelihood: Floats = (
        special.xlogy(failed, failed) + special.xlogy(served, served) - special.xlogy(total, total)
    )
    return likelihood
