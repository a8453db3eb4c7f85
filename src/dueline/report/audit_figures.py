"""The figures that only an audit has: the rate over time, by group, and round the clock."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dueline.logs.findings import Findings
from dueline.logs.ticks import UNIT
from dueline.report import style
from dueline.report.audit_summary import group_name
from dueline.report.figures import Timeline, mark, time_axis
from dueline.report.numbers import percent
from dueline.stability.rates import Rate

_MOST_STEPS = 120
_TASKS_PER_STEP = 100
_DRAWN_GROUPS = 12
_LABEL_LENGTH = 32


def timeline(audit: Findings, count: int) -> Timeline:
    epochs = audit.evidence.epochs
    start = epochs.start(0)
    if isinstance(start, datetime):
        return Timeline(count, start, epochs.length / UNIT)
    if (epochs.origin, epochs.length) == (0, UNIT):
        return Timeline(count)
    return Timeline(count, label=f"epoch (of length {epochs.length / UNIT:g}, from {start:,.10g})")


def rate_figure(audit: Findings, axis: Timeline) -> Figure:
    """The rate in stretches of equally many tasks, under the levels between change points."""
    failed, tasks = (counts[: axis.epochs] for counts in audit.evidence.cohorts)
    steps = int(np.clip(tasks.sum() // _TASKS_PER_STEP, 8, _MOST_STEPS))
    step = np.minimum((tasks.cumsum() - tasks) * steps // tasks.sum(), steps - 1)
    starts = np.flatnonzero(np.diff(step, prepend=-1))
    totals = np.add.reduceat(tasks, starts)
    rates = np.add.reduceat(failed, starts) / np.where(totals > 0, totals, np.nan)
    figure, (axes,) = style.new_figure()
    x = axis.at(np.append(starts, axis.epochs))
    heights = np.append(rates, rates[-1])
    axes.fill_between(x, heights, step="post", color=style.FAILURES, alpha=0.35, linewidth=0)
    cuts = [0, *(change.epoch for change in audit.changes), axis.epochs]
    for start, stop in pairwise(cuts):
        if total := tasks[start:stop].sum():
            level = failed[start:stop].sum() / total
            name = "mean between changes" if audit.changes else "mean"
            axes.plot(
                axis.at([start, stop]), [level] * 2, color=style.INK, label=None if start else name
            )
    if audit.before_after:
        mark(axes, axis, audit.before_after.epoch, "your change")
    time_axis(axes, axis)
    _rate_axis(axes, audit, "Failure rate over time")
    style.legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return figure


def groups_figure(audit: Findings) -> Figure:
    groups = audit.by_group[:_DRAWN_GROUPS]
    figure, (left, right) = style.new_figure(1, 2, height=1.1 + 0.3 * len(groups), sharey=True)
    places = np.arange(len(groups))
    left.barh(places, [group.share_of_failures for group in groups], 0.6, color=style.FAILURES)
    for place, rate in enumerate(group.rate for group in groups):
        if rate and rate.tasks:
            right.plot([rate.low, rate.high], [place] * 2, color=style.FAILURES, alpha=0.5)
            right.plot(rate.rate, place, "o", color=style.FAILURES)
    if audit.budget:
        right.axvline(audit.budget.budget, color=style.BACKLOG, linestyle=":", label="budget")
        style.legend(right, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    left.set_yticks(places, [style.literal(group_name(group)[:_LABEL_LENGTH]) for group in groups])
    left.invert_yaxis()
    for axes, title in ((left, "Share of all failures"), (right, "Failure rate")):
        style.label(axes, title)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(_as_percent)
        axes.grid(axis="y", visible=False)
        axes.grid(axis="x", color=style.GRID)
    return figure


def patterns_figure(audit: Findings) -> Figure:
    figure, panels = style.new_figure(1, bool(audit.by_hour) + bool(audit.by_weekday), height=2.9)
    if audit.by_hour:
        _rate_bars(panels[0], list(audit.by_hour), list(audit.by_hour.values()))
        panels[0].set_xticks(range(0, 24, 3), [f"{hour:02}:00" for hour in range(0, 24, 3)])
        _rate_axis(panels[0], audit, "Failure rate by hour")
    if audit.by_weekday:
        places = range(len(audit.by_weekday))
        _rate_bars(panels[-1], places, list(audit.by_weekday.values()))
        panels[-1].set_xticks(places, [day[:3] for day in audit.by_weekday])
        _rate_axis(panels[-1], audit, "Failure rate by weekday")
    return figure


def _rate_bars(axes: Axes, places: Sequence[int], rates: list[Rate]) -> None:
    axes.bar(places, [rate.rate for rate in rates], color=style.FAILURES, alpha=0.6)
    lows, highs = [rate.low for rate in rates], [rate.high for rate in rates]
    # A bar with a handful of tasks has an interval that would dwarf all the others.
    reach = 2.5 * max(rate.rate for rate in rates) or 1
    axes.vlines(places, lows, np.minimum(highs, reach), color=style.INK, linewidth=0.9)


def _rate_axis(axes: Axes, audit: Findings, title: str) -> None:
    if audit.budget:
        axes.axhline(audit.budget.budget, color=style.BACKLOG, linestyle=":", label="budget")
    style.label(axes, title)
    style.from_zero(axes)
    axes.yaxis.set_major_formatter(_as_percent)


def _as_percent(share: float, _: object) -> str:
    return percent(round(share, 9))
