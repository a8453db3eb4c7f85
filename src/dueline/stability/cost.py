"""The criterion's cost, and the bound that deadlines put on the backlog."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dueline._errors import InputError
from dueline.stability.counts import Floats, matching_counts


@dataclass(frozen=True)
class Watched:
    """The three quantities to watch together, per epoch."""

    backlog: Floats
    new_failed: Floats
    cumulative_failed: Floats


def watched(backlog: ArrayLike, new_failed: ArrayLike) -> Watched:
    outstanding, failed = matching_counts(backlog=backlog, new_failed=new_failed)
    return Watched(outstanding, failed, failed.cumsum(axis=-1))


def check_weights(alpha: float, beta: float) -> None:
    for name, weight in (("alpha", alpha), ("beta", beta)):
        if not 0 < weight < math.inf:
            raise InputError(f"{name} is {weight}; a cost weight must be a positive number.")


def stage_cost(
    backlog: ArrayLike, new_failed: ArrayLike, *, alpha: float = 1.0, beta: float = 1.0
) -> Floats:
    """α times the backlog plus β times all failures so far, per epoch."""
    check_weights(alpha, beta)
    series = watched(backlog, new_failed)
    return alpha * series.backlog + beta * series.cumulative_failed


def average_cost(
    backlog: ArrayLike, new_failed: ArrayLike, *, alpha: float = 1.0, beta: float = 1.0
) -> Floats:
    """J(T), the mean stage cost of the first T epochs, for each T from 1."""
    cost = stage_cost(backlog, new_failed, alpha=alpha, beta=beta)
    average: Floats = cost.cumsum(axis=-1) / np.arange(1.0, cost.shape[-1] + 1)
    return average


def backlog_bound(most_arrivals: float, longest_window: float) -> float:
    """The most tasks that can be outstanding under any policy.

    A task with a window of w epochs can still be served in its last, so it is outstanding in up
    to w + 1 of them.
    """
    if not (most_arrivals >= 0 and longest_window >= 0):
        raise InputError("The backlog bound needs arrivals and a window that are not negative.")
    return most_arrivals * (longest_window + 1) if most_arrivals else 0
