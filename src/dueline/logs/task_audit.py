"""The audit of a log of tasks, or of their events."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from dueline._errors import DuelineWarning, InputError, warn
from dueline.logs.findings import Findings, Milestone
from dueline.logs.findings.hotspots import prepare_hotspots
from dueline.logs.findings.task_epochs import place
from dueline.logs.findings.tasks import find, without_strays
from dueline.logs.options import AuditOptions
from dueline.logs.reading.columns import Columns
from dueline.logs.reading.guessing import choose_columns
from dueline.logs.reading.targets import targets_of
from dueline.logs.reading.task_rows import read_rows
from dueline.logs.reading.tasks import TaskLog, read_tasks
from dueline.logs.rules.calendars import describe
from dueline.logs.rules.doubts import warn_of_doubts
from dueline.logs.rules.epochs import Epochs
from dueline.logs.rules.milestones import first_misses, whole_tasks
from dueline.logs.rules.outcomes import FAILURES, Outcome, Outcomes, decide, log_end
from dueline.logs.rules.windows import OTHERS, is_by_class, windows_in
from dueline.logs.ticks import on_wall
from dueline.logs.wording import n_tasks
from dueline.stability import special
from dueline.tables.formats.places import RowPlaces
from dueline.tables.table import Rows, Table


def audit_tasks(table: Table, options: AuditOptions) -> tuple[Findings, Callable[[], pl.DataFrame]]:
    """The findings, and a function that lists what became of each task."""
    columns = choose_columns(table, options)
    if options.hotspots is not False:
        prepare_hotspots(table, columns)
    log, steps, notes = _judged(read_rows(table, columns, options), columns, options)
    outcomes = whole_tasks(steps)
    findings = find(table, columns, log, outcomes, _with_one_window(options), notes)
    names = [milestone.title for milestone in options.milestones or []]
    milestones = [
        _milestone(name, step, log, findings.evidence.epochs)
        for name, step in zip(names, steps, strict=False)
    ]
    findings = replace(
        findings, milestones=milestones or None, skipped_rows=table.places.restore(log.skipped)
    )
    missed = pl.Series(names).gather(first_misses(steps)) if names else None
    return findings, partial(_task_frame, log, outcomes, missed, table.places)


def _judged(
    rows: Rows, columns: Columns, options: AuditOptions
) -> tuple[TaskLog, list[Outcomes], list[str]]:
    with ThreadPoolExecutor(1) as aside:
        aside.submit(special.load)  # these steps leave a core free
        log = read_tasks(rows, columns, options)
        notes = list(log.notes)
        steps = _decide_each(log, columns, options, notes)
    if log.calendar:
        notes.append(describe(log.calendar, options, steps[-1].arrival, steps[-1].end))
        if stated := columns.every(*(target.key("deadline") for target in targets_of(options))):
            notes.append(f"That doesn't move the deadlines in {' and '.join(stated)}.")
    if len(steps) > 1:
        notes.append("A task fails once, at its first miss, and ends with its last milestone.")
    warn_of_doubts(log, columns, options, steps)
    if options.keep is None and (log.revisions.reopened or log.revisions.moved):
        _compare_with_last(rows, columns, options, log, whole_tasks(steps), notes)
    return log, steps, notes


def _decide_each(
    log: TaskLog, columns: Columns, options: AuditOptions, notes: list[str]
) -> list[Outcomes]:
    end, by_status = log_end(log), bool(options.failed_when and not options.milestones)
    return [decide(log, columns, target, by_status, end, notes) for target in targets_of(options)]


def _compare_with_last(
    rows: Rows,
    columns: Columns,
    options: AuditOptions,
    log: TaskLog,
    outcomes: Outcomes,
    notes: list[str],
) -> None:
    changes = {
        "reopened or done more than once": log.revisions.reopened,
        "given another deadline": log.revisions.moved,
    }
    found = "; ".join(f"{n_tasks(count)} {what}" for what, count in changes.items() if count)
    opening = f"Later rows show {found}. The earliest times count."
    try:
        with warnings.catch_warnings(action="ignore", category=DuelineWarning):
            last = options.model_copy(update={"keep": "last"})
            other = whole_tasks(_decide_each(read_tasks(rows, columns, last), columns, last, []))
    except InputError:
        warn(f"{opening} To count the last, pass --keep=last.")
        return
    now, then = _totals(outcomes), _totals(other)
    if now == then:
        notes.append(f"{opening} With --keep last the counts would be the same.")
    else:
        warn(
            f"{opening} With --keep=last there would be {then[0]:,} served, {then[1]:,} failed "
            f"and {then[2]:,} open, in place of {now[0]:,}, {now[1]:,} and {now[2]:,}."
        )


def _totals(outcomes: Outcomes) -> tuple[int, int, int]:
    """Served, failed and open."""
    counts = np.bincount(outcomes.kind, minlength=len(Outcome)).tolist()
    return counts[Outcome.SERVED], sum(counts[kind] for kind in FAILURES), counts[Outcome.OPEN]


def _with_one_window(options: AuditOptions) -> AuditOptions:
    """With the window that waits can be drawn against, if all tasks share one."""
    text = targets_of(options)[-1].options.window
    window = None if text is None or is_by_class(text) else windows_in(text)[OTHERS]
    return options.model_copy(update={"window": window})


def _milestone(name: str, step: Outcomes, log: TaskLog, epochs: Epochs) -> Milestone:
    in_view = without_strays(step)
    weights = log.tasks["weight"].to_numpy() if "weight" in log.tasks else None
    verdict = place(step, epochs, in_view, weights).judge(step.deadlines, epochs.cycle)
    return Milestone(name, *_totals(step), verdict)


def _task_frame(
    log: TaskLog, outcomes: Outcomes, missed: pl.Series | None, places: RowPlaces
) -> pl.DataFrame:
    names = [kind.name.lower() for kind in Outcome]
    reasons = [
        name if kind in FAILURES else None for name, kind in zip(names, Outcome, strict=True)
    ]
    results = ["failed" if reason else name for name, reason in zip(names, reasons, strict=True)]
    times = {"arrival": outcomes.arrival, "deadline": outcomes.deadline, "done": outcomes.done}
    labels = ("status", "class", "group", "weight")
    frame = pl.DataFrame(
        {
            **{name: log.tasks[name] for name in ("row", "id") if name in log.tasks},
            **{name: on_wall(log.clock, ticks) for name, ticks in times.items()},
            "outcome": pl.Series(results).gather(outcomes.kind),
            "failed_because": pl.Series(reasons).gather(outcomes.kind),
            **({} if missed is None else {"missed": missed.set(pl.Series(~outcomes.failed), None)}),
            **{name: log.tasks[name] for name in labels if name in log.tasks},
        }
    )
    return places.restore(frame.cast({pl.Categorical: pl.String}))
