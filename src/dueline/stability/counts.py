"""The three per-epoch counts that every source of data ends in, checked once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dueline._errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_ROUNDING = 1e-9  # sums of weights that should cancel can end a hair off


def as_counts(values: ArrayLike, name: str) -> Floats:
    """An array of shape (epochs,) or (runs, epochs), finite and not negative."""
    try:
        counts = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, with equally many in each run.") from error
    if counts.ndim not in (1, 2):
        raise InputError(
            f"{name} has shape {counts.shape}; it must be (epochs,) or (runs, epochs)."
        )
    if isinstance(values, np.ma.MaskedArray):
        counts = np.where(values.mask, np.nan, counts)
    if counts.min(initial=0.0) >= 0 and counts.max(initial=0.0) < np.inf:
        return counts
    largest = counts.max(initial=1.0, where=np.isfinite(counts))
    unusable = ~np.isfinite(counts) | (counts < -_ROUNDING * largest)
    if unusable.any():
        where = tuple(int(index) for index in np.argwhere(unusable)[0])
        raise InputError(
            f"{name}{list(where)} is {counts[where]:g}; counts must be finite and not negative."
        )
    return np.maximum(counts, 0.0)


def matching_counts(**named: ArrayLike) -> list[Floats]:
    """Several arrays of counts that must have one shape."""
    arrays = {name: as_counts(values, name) for name, values in named.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} is {array.shape}" for name, array in arrays.items())
        raise InputError(f"The counts must have the same shape, but {shapes}.")
    return list(arrays.values())


def running_total(counts: Floats) -> Floats:
    """Totals with a leading zero, so that the count of any stretch is one subtraction."""
    totals = np.zeros((*counts.shape[:-1], counts.shape[-1] + 1))
    np.cumsum(counts, axis=-1, out=totals[..., 1:])
    return totals


@dataclass(frozen=True)
class Counts:
    """Running totals of resolved (served or failed) and of failed tasks, a row for each run."""

    resolved: Floats
    failed: Floats
    backlog: Floats | None = None

    @classmethod
    def of(cls, arrived: ArrayLike, backlog: ArrayLike | None, new_failed: ArrayLike) -> "Counts":
        given = {} if backlog is None else {"backlog": backlog}
        arrays = matching_counts(arrived=arrived, new_failed=new_failed, **given)
        arrivals, failures, *known = (np.atleast_2d(array) for array in arrays)
        if not len(arrivals):
            raise InputError("The counts hold no runs; give at least one.")
        tasks, failed = running_total(arrivals), running_total(failures)
        if known:
            # Metrics may begin in mid-operation, with tasks that arrived before the first epoch.
            tasks[:, 1:] += np.maximum(known[0][:, :1] + failures[:, :1] - arrivals[:, :1], 0)
        _refuse_excess(failed[:, -1], tasks[:, -1])
        if not known:
            return cls(tasks, failed)
        tasks[:, 1:] -= known[0]
        # A gauge sampled apart from the counters makes this total step back now and then.
        return cls(np.maximum.accumulate(tasks, axis=1, out=tasks), failed, known[0])

    @property
    def tasks(self) -> Floats:
        """Each run's resolved tasks."""
        return self.resolved[:, -1]

    @property
    def epochs(self) -> int:
        return int(self.resolved.shape[1]) - 1

    def blocks(self, count: int, start: float = 0.0) -> tuple[Floats, Floats, Indices]:
        """Failures, tasks and epochs in each run's blocks, from the share ``start`` on."""
        edges = np.array([block_edges(run, count, start) for run in self.resolved])
        failed, tasks = (
            np.diff(np.take_along_axis(totals, edges, axis=1))
            for totals in (self.failed, self.resolved)
        )
        return failed, tasks, np.diff(edges)


def block_edges(totals: Floats, count: int, start: float = 0.0) -> Indices:
    """Cut a running total into blocks that hold equally much. An epoch goes where it ends."""
    shares = np.linspace(start, 1, count + 1) * (1 + _ROUNDING)
    edges: Indices = totals.searchsorted(totals[0] + shares * (totals[-1] - totals[0]), "right") - 1
    if not start:
        edges[0] = 0
    return edges


def _refuse_excess(failures: Floats, tasks: Floats) -> None:
    for run in np.flatnonzero(failures > tasks * (1 + _ROUNDING) + _ROUNDING)[:1]:
        raise InputError(
            f"new_failed adds up to {failures[run]:,.10g}, more than the {tasks[run]:,.10g} tasks "
            "that arrived. Give each epoch's new failures, not their running total."
        )
