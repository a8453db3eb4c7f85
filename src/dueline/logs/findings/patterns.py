"""Failure rates round the clock and the week."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from dueline.logs.findings.records import Pattern
from dueline.logs.ticks import HOUR, Floats, Ticks, on_wall
from dueline.stability.rates import Rate, binomial_bounds, failure_rate, widened
from dueline.tables.times.clock import Clock

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_WEEKDAY_OF_1970 = 3
_FEWEST_DAYS = 3
_TAIL = 0.025

Slot = TypeVar("Slot", int, str)
ByDay = tuple[Floats, Floats]
"""A slot's failures and tasks, on each day that has it."""


@dataclass(frozen=True)
class Patterns:
    by_hour: dict[int, Rate] = field(default_factory=dict)
    by_weekday: dict[str, Rate] = field(default_factory=dict)
    standing_out: list[Pattern] = field(default_factory=list)


def find_patterns(clock: Clock, times: Ticks, failed: Floats, tasks: Floats) -> Patterns:
    """The rate for each hour of the day and each weekday, where the log goes round them."""
    if not clock.dated or not len(times):
        return Patterns()
    hour = on_wall(clock, times).to_physical().to_numpy() // HOUR
    first_day = int(hour.min()) // 24
    hour -= 24 * first_day
    days = int(hour.max()) // 24 + 1
    failures, totals = (
        np.bincount(hour, counts, 24 * days).reshape(days, 24).astype(np.float64)
        for counts in (failed, tasks)
    )
    hours = {int(h): (failures[:, h], totals[:, h]) for h in np.flatnonzero(totals.any(axis=0))}
    weekday = (first_day + _WEEKDAY_OF_1970 + np.arange(days)) % 7
    weekdays = {
        name: (failures[weekday == day].sum(axis=1), totals[weekday == day].sum(axis=1))
        for day, name in enumerate(WEEKDAYS)
        if totals[weekday == day].any()
    }
    by_hour = _rates(hours) if days > 1 and len(hours) > 2 else {}
    by_weekday = _rates(weekdays) if days >= 7 and len(weekdays) > 1 else {}
    by_day = (_in_weeks(counts.sum(axis=1), int(weekday[0])) for counts in (failures, totals))
    worst = [
        _stands_out(by_hour, hours, _often_worse(failures, totals).tolist()),
        _stands_out(by_weekday, weekdays, [WEEKDAYS[day] for day in _often_worse(*by_day)]),
    ]
    return Patterns(by_hour, by_weekday, [pattern for each in worst for pattern in each])


def _rates(slots: Mapping[Slot, ByDay]) -> dict[Slot, Rate]:
    """A slot seen on too few days to show how its days differ is taken to differ as all days do."""
    failed, tasks = (np.concatenate(parts) for parts in zip(*slots.values(), strict=True))
    between_days = failure_rate(failed, tasks).dispersion
    return {
        slot: widened(failure_rate(*counts), 1 if _seen_often(counts) else between_days)
        for slot, counts in slots.items()
    }


def _seen_often(counts: ByDay) -> bool:
    return bool(np.count_nonzero(counts[1]) >= _FEWEST_DAYS)


def _in_weeks(days: Floats, first_weekday: int) -> Floats:
    return np.pad(days, (first_weekday, -(first_weekday + len(days)) % 7)).reshape(-1, 7)


def _often_worse(failed: Floats, tasks: Floats) -> Ticks:
    """The slots that were worse than the rest of their own day or week, which is a line, often.

    One that came round just after a lasting change, or before it, was so only once.
    """
    worse = failed * tasks.sum(axis=1, keepdims=True) > tasks * failed.sum(axis=1, keepdims=True)
    return np.flatnonzero(worse.sum(axis=0) >= _FEWEST_DAYS)


def _stands_out(
    rates: Mapping[Slot, Rate], days: Mapping[Slot, ByDay], often_worse: list[Slot]
) -> list[Pattern]:
    """The worst slot, if it is worse than the rest by more than the worst of so many would be.

    Those that are nearly as bad follow it, and are not counted among the rest.
    """
    lows = {
        slot: widened(rate, tail=_TAIL / len(rates)).low
        for slot, rate in rates.items()
        if slot in often_worse
    }
    ranked = sorted(lows, key=lows.__getitem__, reverse=True)
    for count in range(min(len(ranked), len(rates) - 1), 0, -1):
        bad = ranked[:count]
        others = [rate for slot, rate in rates.items() if slot not in bad]
        failed, tasks = sum(rate.failed for rate in others), sum(rate.tasks for rate in others)
        if not tasks or lows[bad[-1]] <= binomial_bounds(failed, tasks, _TAIL)[1]:
            continue
        if all(
            2 * _but_for_worst_day(*days[slot]) >= rates[bad[0]].rate + failed / tasks
            for slot in bad
        ):
            return [Pattern(slot, rates[slot].rate, failed / tasks) for slot in bad]
    return []


def _but_for_worst_day(failed: Floats, tasks: Floats) -> float:
    """The rate without the day that adds most to it, as one flood of failures is no pattern."""
    kept = np.arange(len(tasks)) != (failed - tasks * failed.sum() / tasks.sum()).argmax()
    return float(failed[kept].sum() / tasks[kept].sum())
