"""An audit's ``report.html``."""

from pathlib import PurePath

import numpy as np

from dueline.logs.findings import Findings
from dueline.logs.tally import Tally
from dueline.report import audit_summary as words
from dueline.report.audit_figures import groups_figure, patterns_figure, rate_figure, timeline
from dueline.report.blocks import Block, Facts, Note, Picture, Section, Table, Text
from dueline.report.figures import (
    Timeline,
    cost_figure,
    curve_over_runs,
    failures_figure,
    waiting_figure,
)
from dueline.report.numbers import number, percent
from dueline.report.page import render_page
from dueline.report.verdict import LIMITS
from dueline.stability.cost import average_cost

_LISTED_GROUPS = 60
_TRICKLE = 0.05


def audit_page(audit: Findings) -> str:
    axis = timeline(audit, audit.evidence.tally.last_arrival + 1)
    sections = [
        Section("Tasks", [Facts(words.task_facts(audit)), *map(Note, audit.warnings)]),
        Section("When the rate changed", _rate_blocks(audit, axis)),
        Section("Before and after your change", _before_after_blocks(audit)),
        Section(f"By {audit.columns.one('by')}", _group_blocks(audit)),
        Section("Round the clock and the week", _pattern_blocks(audit)),
        Section("Backlog and failures", _count_blocks(audit, axis)),
        Section("Time to done", _waiting_blocks(audit)),
        Section("Skipped rows", words.skipped_blocks(audit)),
        Section("How the log was read", [*map(Text, words.reading_sentences(audit)), LIMITS]),
    ]
    name, bracket, member = audit.source.partition(" (")
    title = f"Audit of {PurePath(name).name}{bracket}{member}"
    return render_page(title, words.period(audit), words.audit_banner(audit), sections)


def _placement(audit: Findings) -> str:
    if audit.columns.one("arrived"):
        return "Tasks count when they were served or failed."
    return "Tasks count when they arrived, once their deadline has passed."


def _rate_blocks(audit: Findings, axis: Timeline) -> list[Block]:
    if not audit.failed or not audit.evidence.cohorts[1].any():
        return []
    caption = f"Each step holds about equally many tasks. {_placement(audit)}"
    picture = Picture(rate_figure(audit, axis), "The failure rate over time", caption)
    return [picture, words.changes_block(audit)]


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
        Table(["Period", "Tasks", "Failed", "Failure rate"], rows),
        Text(f"{words.before_after_text(split)} {after.failures_reason} {after.advice or ''}"),
        Text("This compares two periods. Anything else that changed at that time shows here too."),
    ]


def _group_blocks(audit: Findings) -> list[Block]:
    blocks = words.group_blocks(audit, _LISTED_GROUPS)
    if not (blocks and audit.failed):
        return blocks
    alt = "Each group's share of the failures, and its failure rate"
    return [Picture(groups_figure(audit), alt, "Lines are 95% intervals."), *blocks]


def _pattern_blocks(audit: Findings) -> list[Block]:
    if not (audit.failed and (audit.by_hour or audit.by_weekday)):
        return []
    caption = f"Lines are 95% intervals, cut short where they are very wide. {_placement(audit)}"
    picture = Picture(patterns_figure(audit), "The failure rate by hour and by weekday", caption)
    return [picture, *map(Text, words.pattern_sentences(audit))]


def _count_blocks(audit: Findings, axis: Timeline) -> list[Block]:
    tally = audit.evidence.tally.between(0, axis.epochs)
    waiting = np.zeros_like(tally.arrived) if tally.backlog is None else tally.backlog
    backlog = None if tally.backlog is None else curve_over_runs(tally.backlog)
    cost = cost_figure(axis, backlog, curve_over_runs(average_cost(waiting, tally.new_failed)))
    marks = [(audit.before_after.epoch, "your change")] if audit.before_after else []
    new, total = curve_over_runs(tally.new_failed), curve_over_runs(tally.new_failed.cumsum(axis=1))
    trend = audit.verdict.backlog_trend
    return [
        *_trailing_off(audit, tally),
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
            "The figures end at the last arrival.",
        ),
    ]


def _trailing_off(audit: Findings, tally: Tally) -> list[Block]:
    """Curves that flatten because the work stopped would seem to contradict the verdict."""
    arrived = tally.arrived.sum(axis=0)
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
    waits, window = audit.evidence.waits, audit.evidence.window
    if waits is None:
        return []
    unit, size = "the log's unit", 1
    if audit.evidence.epochs.clock.dated:
        unit, size = words.time_unit(float(np.quantile(waits, 0.9)))
    figure = waiting_figure(waits / size, unit, deadline=window and window / size)
    caption = "From arrival to completion, for all tasks that were done, in time or late."
    return [Picture(figure, "How long tasks took", caption)]
