"""An audit's ``report.html``."""

from pathlib import PurePath

import numpy as np

from dueline.logs.findings import Findings
from dueline.logs.findings.waiting import time_unit
from dueline.report.pages import audit_summary as summary
from dueline.report.pages import audit_words as words
from dueline.report.pages.audit_figures import (
    done_figure,
    draw_unfinished,
    groups_figure,
    patterns_figure,
    rate_figure,
    timeline,
)
from dueline.report.pages.audit_patterns import pattern_sentences
from dueline.report.parts.blocks import (
    LIMITS,
    Block,
    Facts,
    Note,
    Picture,
    Section,
    Text,
    TextTable,
)
from dueline.report.parts.figures import (
    Timeline,
    cost_figure,
    curve_over_runs,
    failures_figure,
    waiting_figure,
)
from dueline.report.parts.numbers import number, percent
from dueline.report.parts.page import render_page
from dueline.stability.cost import average_cost
from dueline.stability.counts import Counts

_LISTED_GROUPS = 60
_TRICKLE = 0.05


def audit_page(audit: Findings) -> str:
    axis = timeline(audit, audit.evidence.counts.last_arrival + 1)
    sections = [
        Section("Tasks", [Facts(summary.task_facts(audit)), *map(Note, audit.warnings)]),
        Section("Milestones", summary.milestone_blocks(audit)),
        Section("When the rate changed", _rate_blocks(audit, axis)),
        Section("Incidents", summary.incident_blocks(audit)),
        Section("Hotspots", summary.hotspot_blocks(audit)),
        Section("Before and after your change", _before_after_blocks(audit)),
        Section(f"By {audit.columns.one('by')}", _group_blocks(audit)),
        Section("Round the clock and the week", _pattern_blocks(audit)),
        Section("Work waiting, and failures", _count_blocks(audit, axis)),
        Section("Time to done", _waiting_blocks(audit)),
        Section("Skipped rows", summary.skipped_blocks(audit)),
        Section("How the log was read", [*map(Text, summary.reading_sentences(audit)), LIMITS]),
    ]
    name, bracket, member = audit.source.partition(" (")
    title = f"Audit of {PurePath(name).name}{bracket}{member}"
    return render_page(title, words.period(audit), summary.audit_banner(audit), sections)


def _placement(audit: Findings) -> str:
    if audit.columns.one("arrived"):
        return "Tasks count when they were served or failed."
    once = "their deadline has passed" if audit.by_deadlines else "they have ended"
    return f"Tasks count when they arrived, once {once}."


def _rate_blocks(audit: Findings, axis: Timeline) -> list[Block]:
    if not audit.rate.failed:
        return []
    caption = f"Each step holds about equally many tasks. {_placement(audit)}"
    picture = Picture(rate_figure(audit, axis), "The failure rate over time", caption)
    return [picture, summary.changes_block(audit)]


def _before_after_blocks(audit: Findings) -> list[Block]:
    if not (split := audit.before_after):
        return []
    moment = words.when(audit, split.time)
    sides = {f"Before {moment}": split.comparison.before, "From then on": split.comparison.after}
    rows = [
        [side, number(rate.tasks), number(rate.failed), words.rate_cell(rate)]
        for side, rate in sides.items()
    ]
    after = split.verdict_after
    return [
        TextTable(["Period", "Tasks", "Failed", "Failure rate"], rows),
        Text(f"{words.before_after_text(split)} {after.failures_reason} {after.advice or ''}"),
        Text("This compares two periods. Anything else that changed at that time shows here too."),
    ]


def _group_blocks(audit: Findings) -> list[Block]:
    blocks = summary.group_blocks(audit, _LISTED_GROUPS)
    if not (blocks and audit.failed):
        return blocks
    alt = "Each group's share of the failures, and its failure rate"
    return [Picture(groups_figure(audit), alt, "Lines are 95% intervals."), *blocks]


def _pattern_blocks(audit: Findings) -> list[Block]:
    if not (audit.rate.failed and (audit.by_hour or audit.by_weekday)):
        return []
    caption = f"Lines are 95% intervals, cut short where they are very wide. {_placement(audit)}"
    picture = Picture(patterns_figure(audit), "The failure rate by hour and by weekday", caption)
    return [picture, *map(Text, pattern_sentences(audit))]


def _count_blocks(audit: Findings, axis: Timeline) -> list[Block]:
    counts = audit.evidence.counts.between(0, axis.epochs)
    waiting = np.zeros_like(counts.arrived) if counts.backlog is None else counts.backlog
    backlog = None if counts.backlog is None else curve_over_runs(counts.backlog)
    cost = cost_figure(axis, backlog, curve_over_runs(average_cost(waiting, counts.new_failed)))
    draw_unfinished(cost.axes[0], audit, axis)
    marks = [(audit.before_after.epoch, "your change")] if audit.before_after else []
    new, total = (
        curve_over_runs(counts.new_failed),
        curve_over_runs(counts.new_failed.cumsum(axis=1)),
    )
    trend = audit.verdict.backlog_trend
    return [
        *_trailing_off(audit, counts),
        Picture(
            cost,
            "The backlog and the average cost over time",
            "A task that fails leaves the backlog, so the backlog can stay flat while failures go "
            "on. J(T) averages the backlog plus all failures so far, and so levels off only if "
            "they stop.",
        ),
        Text(trend.reason if trend else "The backlog is unknown, and is left out of J(T)."),
        Picture(
            failures_figure(axis, new, total, marks),
            "New and cumulative failures over time",
            "The figures end at the last arrival." + _failed_later(audit, axis),
        ),
    ]


def _failed_later(audit: Findings, axis: Timeline) -> str:
    new_failed = audit.evidence.counts.new_failed
    later = new_failed[:, axis.epochs :].sum()
    return f" {percent(later / new_failed.sum())} of the failures came after it." if later else ""


def _trailing_off(audit: Findings, counts: Counts) -> list[Block]:
    """Curves that flatten because the work stopped would seem to contradict the verdict."""
    arrived = counts.arrived.sum(axis=0)
    start = len(arrived) * 2 // 3
    if not audit.failed or arrived[start:].sum() >= _TRICKLE * arrived.sum():
        return []
    since = words.when(audit, audit.evidence.epochs.start(start))
    return [
        Note(
            f"Only {percent(arrived[start:].sum() / arrived.sum())} of the tasks arrive after "
            f"{since}, so these curves flatten for lack of work. The verdict goes by tasks, "
            "not by time."
        )
    ]


def _waiting_blocks(audit: Findings) -> list[Block]:
    if (curve := audit.evidence.done_curve) is None:
        return _done_tasks_blocks(audit)
    if not curve[1].any():
        return []
    caption = (
        "Of all tasks, in time or late. One that isn't done counts for as long as it has waited "
        "(a Kaplan–Meier curve), and one that was given up is never done."
    )
    return [
        Picture(done_figure(audit, *curve), "The share of tasks done within each time", caption)
    ]


def _done_tasks_blocks(audit: Findings) -> list[Block]:
    """For a result that was saved without the waits of its unfinished tasks."""
    waits, window = audit.evidence.waits, audit.evidence.window
    if waits is None:
        return []
    unit, size = "the log's unit", 1
    if audit.evidence.epochs.clock.dated:
        unit, size = time_unit(float(np.quantile(waits, 0.9)))
    figure = waiting_figure(waits / size, unit, deadline=window and window / size)
    caption = "From arrival to completion, for the tasks that were done. Others are left out."
    return [Picture(figure, "How long tasks took", caption)]
