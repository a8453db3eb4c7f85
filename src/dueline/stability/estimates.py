"""Means over independent runs, with 95% Student t intervals."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from dueline._errors import InputError
from dueline.stability import special
from dueline.stability.counts import Floats


@dataclass(frozen=True)
class Estimate:
    """One run gives no interval: ``low`` and ``high`` are then NaN."""

    mean: float
    low: float
    high: float

    def to_dict(self) -> dict[str, float]:
        return asdict(self)


@dataclass(frozen=True)
class Band:
    """A mean and its interval at each epoch. With one run the three coincide."""

    mean: Floats
    low: Floats
    high: Floats


def mean_interval(
    values: ArrayLike, *, floor: float | None = None, ceiling: float = math.inf
) -> Estimate:
    """The mean of one value per run, where NaN marks a run without one. A share's ceiling is 1."""
    column = np.asarray(values, dtype=np.float64).reshape(-1, 1)
    mean, margin = (float(part[0]) for part in _mean_and_margin(column))
    low = np.maximum(mean - margin, -math.inf if floor is None else floor)
    return Estimate(mean, float(low), float(np.minimum(mean + margin, ceiling)))


def mean_band(series: ArrayLike, *, floor: float | None = None) -> Band:
    """The mean of a (runs, epochs) array. Each epoch's interval holds for that epoch alone."""
    mean, margin = _mean_and_margin(np.atleast_2d(np.asarray(series, dtype=np.float64)))
    margin = np.nan_to_num(margin)
    low = np.maximum(mean - margin, -math.inf if floor is None else floor)
    return Band(mean, low, mean + margin)


def paired_difference(values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """``values`` minus ``baseline``, where runs of the same number saw the same demand."""
    return mean_interval(_differences(values, baseline))


def _differences(values: ArrayLike, baseline: ArrayLike) -> Floats:
    first, second = np.asarray(values, dtype=np.float64), np.asarray(baseline, dtype=np.float64)
    if first.shape != second.shape:
        raise InputError(f"Paired runs must match, but have shapes {first.shape}, {second.shape}.")
    return first - second


def _mean_and_margin(samples: Floats) -> tuple[Floats, Floats]:
    present = ~np.isnan(samples)
    runs = present.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = samples.sum(axis=0, where=present) / runs
        variance = np.square(samples - mean).sum(axis=0, where=present) / (runs - 1)
        quantiles = special.stdtrit(np.arange(len(samples) + 1) - 1.0, 0.975)  # NaN below two runs
        return mean, quantiles[runs] * np.sqrt(variance / runs)
