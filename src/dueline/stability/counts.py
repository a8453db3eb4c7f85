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
        counts = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, with equally many in each run.") from error
    if counts.ndim not in (1, 2):
        raise InputError(
            f"{name} has shape {counts.shape}; it must be (epochs,) or (runs, epochs)."
        )
    largest = counts.max(initial=0.0, where=np.isfinite(counts))
    unusable = ~np.isfinite(counts) | (counts < -_ROUNDING * max(largest, 1.0))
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


@dataclass(frozen=True)
class Counts:
    """Arrays of shape (runs, epochs). ``resolved`` is served plus failed."""

    resolved: Floats
    failed: Floats
    backlog: Floats | None

    @classmethod
    def of(cls, arrived: ArrayLike, backlog: ArrayLike | None, new_failed: ArrayLike) -> "Counts":
        given = {} if backlog is None else {"backlog": backlog}
        arrays = matching_counts(arrived=arrived, new_failed=new_failed, **given)
        arrivals, failed, *known = (np.atleast_2d(array) for array in arrays)
        if not len(arrivals):
            raise InputError("The counts hold no runs; give at least one.")
        if not known:
            _refuse_excess(failed, arrivals.sum(axis=1))
            return cls(arrivals, failed, None)
        # Metrics may begin in mid-operation, with tasks that arrived before the first epoch.
        carried = np.maximum(known[0] + failed - arrivals, 0.0)[:, :1].sum(axis=1)
        _refuse_excess(failed, carried + arrivals.sum(axis=1))
        so_far = carried[:, None] + arrivals.cumsum(axis=1) - known[0]
        # A gauge sampled apart from the counters makes this total step back now and then.
        so_far = np.maximum.accumulate(np.maximum(so_far, 0.0), axis=1)
        return cls(np.diff(so_far, axis=1, prepend=0.0), failed, known[0])


def _refuse_excess(failed: Floats, tasks: Floats) -> None:
    failures = failed.sum(axis=1)
    for run in np.flatnonzero(failures > tasks * (1 + _ROUNDING) + _ROUNDING)[:1]:
        raise InputError(
            f"new_failed adds up to {failures[run]:,.10g}, more than the {tasks[run]:,.10g} tasks "
            "that arrived. Give each epoch's new failures, not their running total."
        )


def positions(tasks: Floats) -> Floats:
    """The share of its run's tasks that is resolved by the end of each epoch."""
    so_far = tasks.cumsum(axis=-1)
    total = so_far[..., -1:]
    shares: Floats = np.divide(so_far, total, out=np.zeros_like(so_far), where=total > 0)
    return shares


def block_of(position: Floats, blocks: int) -> Indices:
    """Cut each run into blocks of equally many tasks. An epoch goes where it ends."""
    return np.clip(np.ceil(position * blocks - _ROUNDING).astype(np.intp) - 1, 0, blocks - 1)


def block_sums(values: Floats, block: Indices, blocks: int) -> Floats:
    """Totals of shape (runs, blocks) from per-epoch values and their blocks."""
    runs = len(np.atleast_2d(values))
    cells = block + blocks * np.arange(runs)[:, None]
    sums = np.bincount(cells.ravel(), values.ravel(), minlength=runs * blocks)
    return sums.reshape(runs, blocks).astype(np.float64)
