"""Which groups of tasks hold more than their share of the failures?

Each group is set against the other tasks by Fisher's exact test. The chance of any false find is
shared equally among the columns, and within a column among its groups.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dueline.stability import special
from dueline.stability.counts import Indices
from dueline.stability.series import excess_deviance

FALSE_FINDS = 0.05
MOST_GROUPS = 5
FEWEST_TASKS = 10
LARGEST = 0.6  # a group's share of the tasks
LEAST_ODDS = 1.5  # of failing, against the other tasks
LEAST_EXCESS = 0.01  # failures beyond the others' rate, as a share of all failures

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Find:
    deviance: float
    column: str
    code: int


def excess_groups(columns: Mapping[str, Indices], failed: Mask) -> list[tuple[str, int]]:
    """Columns and codes, the strongest first. Each task has a code from 0 in each column.

    A group's tasks are set aside before the next is sought, so that one trouble is not listed
    again under each column that shows it.
    """
    left = np.ones(len(failed), bool)
    groups: list[tuple[str, int]] = []
    while len(groups) < MOST_GROUPS and failed[left].any():
        finds = [
            _Find(deviance, name, code)
            for name, codes in columns.items()
            for code, deviance in _strongest(codes, failed, left, FALSE_FINDS / len(columns))
        ]
        if not finds:
            break
        best = max(finds, key=lambda find: find.deviance)
        groups.append((best.column, best.code))
        left &= columns[best.column] != best.code
    return groups


def _strongest(codes: Indices, failed: Mask, left: Mask, level: float) -> list[tuple[int, float]]:
    """The column's strongest significant group among the tasks left, if it has one."""
    sizes, all_hits = np.bincount(codes), np.bincount(codes, failed)
    tasks, hits = (
        np.bincount(codes[among], minlength=len(sizes)) for among in (left, left & failed)
    )
    total, failures = int(tasks.sum()), int(hits.sum())
    others, other_hits = total - tasks, failures - hits
    tested = (tasks >= FEWEST_TASKS) & (sizes <= LARGEST * len(codes))
    excess = hits - tasks * other_hits / np.maximum(others, 1)
    matters = (
        (hits * (others - other_hits) >= LEAST_ODDS * other_hits * (tasks - hits))
        & (2 * tasks > sizes)
        & (excess >= LEAST_EXCESS * all_hits.sum())
        & (all_hits * len(codes) > all_hits.sum() * sizes)
    )
    deviance = excess_deviance(hits, tasks, other_hits, others) * (tested & matters)
    for code in np.argsort(-deviance)[:MOST_GROUPS]:
        chance = fisher_tail(int(hits[code]), int(tasks[code]), failures, total)
        if deviance[code] > 0 and chance <= level / tested.sum():
            return [(int(code), float(deviance[code]))]
    return []


def fisher_tail(hits: int, size: int, failures: int, total: int) -> float:
    """The chance that a random group of this size holds at least so many of the failures."""

    def log_ways(among: int, chosen: Indices | int) -> NDArray[np.float64]:
        return np.asarray(
            special.gammaln(among + 1)
            - special.gammaln(chosen + 1)
            - special.gammaln(among - chosen + 1)
        )

    counts = np.arange(hits, min(size, failures) + 1)
    ways = log_ways(failures, counts) + log_ways(total - failures, size - counts)
    return float(np.exp(ways - log_ways(total, size)).sum())
