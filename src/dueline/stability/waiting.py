"""How long tasks take, when some are not done yet.

The curve is Kaplan and Meier's. It is built from the unfinished tasks alone, each of which hands
its weight to the tasks that have waited longer, so ten million tasks cost little beyond a sort.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dueline.stability.counts import Floats, Indices, running_total

_ROUNDING = 1e-9


@dataclass(frozen=True)
class DoneCurve:
    """The share of tasks that are done within a given time."""

    taken: NDArray[Any]
    """By each task that is done, in rising order."""
    waited: NDArray[Any]
    """So far, by each that is not, in rising order."""

    def share_within(self, times: ArrayLike) -> Floats:
        done = self.taken.searchsorted(np.asarray(times), "right")
        return np.asarray(np.interp(done, *self._corners))

    def quantile(self, share: float) -> float | None:
        """The time within which this share is done, or None if it is never reached."""
        done, shares = self._corners
        if not len(self.taken) or shares[-1] < share - _ROUNDING:
            return None
        after = min(int(shares.searchsorted(share - _ROUNDING)), len(done) - 1)
        count = np.interp(share, shares[after - 1 : after + 1], done[after - 1 : after + 1])
        return float(self.taken[max(int(np.ceil(count - 1e-6)), 1) - 1])

    @cached_property
    def _corners(self) -> tuple[Indices, Floats]:
        """Tasks done and the share that they stand for. Between corners each weighs the same."""
        tasks = len(self.taken) + len(self.waited)
        passed = self.taken.searchsorted(self.waited, "right")
        longer = tasks - passed - np.arange(len(passed)) - 1
        weights = np.cumprod(np.append(1 / max(tasks, 1), 1 + 1 / np.maximum(longer, 1)))
        done = np.concatenate([[0], passed, [len(self.taken)]])
        shares = np.minimum(running_total(weights * np.diff(done)), 1)
        distinct = np.diff(done, prepend=-1) > 0
        return done[distinct], shares[distinct]


def share_beyond(
    windows: NDArray[Any], waits: NDArray[Any], ages: NDArray[Any], weights: Floats | None
) -> tuple[Floats, Floats]:
    """For each rising window: the share of the due tasks that would miss it, and the share due.

    ``waits`` run to completion or else to the end of the log, and ``ages`` to the end of the log.
    """

    def beyond(times: NDArray[Any]) -> Floats:
        passed = np.bincount(windows.searchsorted(times), weights, len(windows) + 1)
        return np.asarray(passed[::-1].cumsum()[::-1][1:], dtype=np.float64)

    due, total = beyond(ages), len(ages) if weights is None else weights.sum()
    missed = np.divide(beyond(waits), due, out=np.ones(len(due)), where=due > 0)
    return missed, due / (total or 1)
