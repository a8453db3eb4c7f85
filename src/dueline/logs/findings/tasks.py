"""What the outcomes of tasks show: their rates, their waits and their groups."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import polars as pl

from dueline._errors import InputError, warn
from dueline.logs.findings import BeforeAfter, FigureData, Findings, Group, rates
from dueline.logs.findings.finished_only import missing_overdue
from dueline.logs.findings.history import RateHistory
from dueline.logs.findings.hotspots import DueTasks, find_hotspots
from dueline.logs.findings.patterns import Patterns, find_patterns
from dueline.logs.findings.records import Due, Hotspot
from dueline.logs.findings.task_epochs import TaskEpochs, place
from dueline.logs.findings.task_mix import Mix, shifted_mix
from dueline.logs.findings.waiting import Waiting
from dueline.logs.options import AuditOptions
from dueline.logs.reading.columns import Columns
from dueline.logs.reading.tasks import TaskLog
from dueline.logs.rules.epochs import Epochs, choose_epochs, main_stretch
from dueline.logs.rules.outcomes import FAILURES, Outcome, Outcomes
from dueline.logs.ticks import HOUR, NO_TIME, UNIT, Floats, Mask, length_ticks, shown, spell
from dueline.stability.failures import FEWEST_TASKS
from dueline.stability.rates import Rate, Spending, compare_rates, failure_rate, percent
from dueline.stability.verdict import Verdict
from dueline.tables.table import Table

_STRAY_SPANS = 2
_JUDGED_GROUPS = 500
_FEW_DUE = 0.5
_MOST_QUARTERS = 10_000_000  # of an hour: three centuries


def find(
    table: Table,
    columns: Columns,
    log: TaskLog,
    outcomes: Outcomes,
    options: AuditOptions,
    notes: list[str],
) -> Findings:
    in_view = _in_view(log, outcomes)
    waiting = Waiting(log, outcomes, in_view) if outcomes.backlog_known else None
    with ThreadPoolExecutor(2) as aside:  # NumPy and Polars let other cores share this
        time_to_done = aside.submit(waiting.time_to_done) if waiting else None
        epochs = choose_epochs(log.clock, outcomes.arrival[in_view], options)
        placed = place(outcomes, epochs, in_view, _weights(log, columns))
        search = aside.submit(_hotspots, table, columns, log, outcomes, placed, options)
        pile = aside.submit(waiting.pile, placed, epochs) if waiting else None
        findings = _main_findings(table, columns, log, outcomes, placed, epochs, in_view, options)
        if waiting and time_to_done and pile:
            findings = replace(findings, time_to_done=time_to_done.result())
            findings = _with_waiting(findings, waiting, placed, pile.result())
    hotspots, search_notes = search.result()
    _warn_if_too_soon(findings.verdict, outcomes)
    return replace(findings, hotspots=hotspots, notes=[*notes, *search_notes])


def _main_findings(
    table: Table,
    columns: Columns,
    log: TaskLog,
    outcomes: Outcomes,
    placed: TaskEpochs,
    epochs: Epochs,
    in_view: Mask,
    options: AuditOptions,
) -> Findings:
    counts, cohorts = placed.counts(), placed.by_arrival(placed.due)
    unweighted = cohorts if placed.weight is None else placed.by_arrival(placed.due, False)
    mix = shifted_mix(outcomes, placed)
    history = RateHistory(epochs, *cohorts, unweighted, mix)
    rate, patterns = failure_rate(*cohorts), _patterns(log, outcomes, placed)
    verdict = placed.verdict(outcomes.deadlines, epochs.cycle, counts, cohorts)
    if mix:
        _warn_of_mix(mix, epochs)
        verdict = _on_whole_cohorts(verdict, mix, placed, outcomes, epochs)
    window = length_ticks(
        log.clock, None if columns.one("deadline") else options.window, "--window"
    )
    by_outcome = np.array([np.count_nonzero(outcomes.kind == kind.value) for kind in Outcome])
    totals = _totals(by_outcome)
    return Findings(
        source=table.name,
        columns=columns,
        served=int(totals["served"]),
        failed=int(totals["failed"]),
        open=int(totals["open"]),
        no_deadline=int(totals["no_deadline"]),
        by_deadlines=bool(outcomes.deadlines),
        due=Due(tasks=round(unweighted[1].sum()), failed=round(unweighted[0].sum())),
        verdict=verdict,
        rate=rate,
        budget=_against_budget(placed, rate, options),
        recent_budget=rates.against_budget(verdict.recent_rate, options, placed.due_weights()),
        start=shown(log.clock, int(outcomes.arrival.min(where=in_view, initial=NO_TIME))),
        end=shown(log.clock, outcomes.end),
        counts=rates.counts_frame(epochs, placed.counts(False) if options.weight else counts),
        changes=history.changes(),
        course=history.course(),
        incidents=history.incidents(),
        rate_without_incidents=history.rate_without_incidents(),
        before_after=_before_after(outcomes, placed, epochs, options),
        by_group=_groups(log, outcomes, placed, epochs, options),
        by_hour=patterns.by_hour,
        by_weekday=patterns.by_weekday,
        patterns=patterns.standing_out,
        skipped_rows=log.skipped,
        failed_because={kind.name.lower(): int(by_outcome[kind]) for kind in FAILURES},
        weighted=_weighted_totals(outcomes, placed),
        time_counted=outcomes.time_counted,
        notes=[],
        evidence=FigureData(
            epochs, counts, cohorts, window and window / UNIT, incidents=history.bursts
        ),
    )


def _warn_of_mix(mix: Mix, epochs: Epochs) -> None:
    warn(
        f"Of the tasks that arrived since {spell(epochs.start(mix.since))}, only those with "
        f"shorter windows are due. Earlier, such tasks failed at {percent(mix.due_rate)} and the "
        f"others at {percent(mix.pending_rate)}, so the rates shown, above all the recent one, are "
        f"likely to {'rise' if mix.pending_rate > mix.due_rate else 'fall'}. To compare like with "
        "like, name the tasks' class in --by."
    )


def _on_whole_cohorts(
    verdict: Verdict, mix: Mix, placed: TaskEpochs, outcomes: Outcomes, epochs: Epochs
) -> Verdict:
    """Failures haven't thinned out if the tasks that fail most just aren't due yet."""
    if verdict.failures == "persist" or mix.pending_rate < mix.due_rate:
        return verdict
    whole = replace(placed, due=placed.due & (placed.arrives < mix.since))
    earlier = whole.judge(outcomes.deadlines, epochs.cycle)
    if earlier.failures == "ceased":
        return verdict
    return replace(earlier, recent_rate=verdict.recent_rate)


def _against_budget(placed: TaskEpochs, rate: Rate, options: AuditOptions) -> Spending | None:
    check = rates.against_budget(rate, options, placed.due_weights())
    if check is None or not (placed.failed & placed.counted & ~placed.due).any():
        return check
    return rates.with_early_failures(check, rate, placed.rate(placed.counted), placed.weight)


def _with_waiting(
    findings: Findings, waiting: Waiting, placed: TaskEpochs, pile: Floats
) -> Findings:
    epochs, budget = findings.evidence.epochs, findings.budget
    unfinished = waiting.unfinished(pile[: int(placed.arrives.max()) + 1], epochs.cycle)
    if not unfinished.now:
        recent = findings.verdict.recent_rate.failed
        missing = missing_overdue(epochs.clock, waiting.outcomes, waiting.in_view, recent)
        unfinished = replace(unfinished, missing=missing)
    return replace(
        findings,
        waits=waiting.waits(),
        unfinished=unfinished,
        promise=waiting.promise(budget.budget, placed.weight) if budget else None,
        evidence=replace(findings.evidence, unfinished=pile, done_curve=waiting.curve()),
    )


def _hotspots(
    table: Table,
    columns: Columns,
    log: TaskLog,
    outcomes: Outcomes,
    placed: TaskEpochs,
    options: AuditOptions,
) -> tuple[list[Hotspot] | None, list[str]]:
    if options.hotspots is False:
        return None, []
    tasks = DueTasks(log.tasks["row"], placed.due, placed.failed, outcomes.arrival, outcomes.done)
    return find_hotspots(table, columns, tasks)


def without_strays(outcomes: Outcomes) -> Mask:
    first, last = main_stretch(outcomes.arrival, _STRAY_SPANS)
    return (outcomes.arrival >= first) & (outcomes.arrival <= min(last, outcomes.end))


def _in_view(log: TaskLog, outcomes: Outcomes) -> Mask:
    in_view = without_strays(outcomes)
    if len(strays := log.tasks["row"].filter(~in_view)):
        rows = ", ".join(map(log.places.describe, strays.head(5))) + (
            ", ..." if len(strays) > 5 else ""
        )
        warn(
            f"Stray arrivals lie far from all the others ({len(strays):,}; {rows}). "
            "They count in the totals, but not in the verdict or the figures."
        )
    return in_view


def _weights(log: TaskLog, columns: Columns) -> Floats | None:
    if "weight" not in log.tasks:
        return None
    if not log.tasks["weight"].sum():
        raise InputError(f"--weight: every weight in {columns.one('weight')} is 0.")
    return log.tasks["weight"].to_numpy()


def _totals(by_outcome: Floats | np.typing.NDArray[np.intp]) -> dict[str, float]:
    return {
        "served": float(by_outcome[Outcome.SERVED]),
        "failed": float(by_outcome[Outcome.LATE :].sum()),
        "open": float(by_outcome[Outcome.OPEN]),
        "no_deadline": float(by_outcome[Outcome.NO_DEADLINE]),
    }


def _weighted_totals(outcomes: Outcomes, task_epochs: TaskEpochs) -> dict[str, float] | None:
    if task_epochs.weight is None:
        return None
    return _totals(np.bincount(outcomes.kind, task_epochs.weight, len(Outcome)))


def _warn_if_too_soon(verdict: Verdict, outcomes: Outcomes) -> None:
    if verdict.failures != "persist" and outcomes.deadlines and Outcome.OPEN in outcomes.kind:
        due = (outcomes.deadline < outcomes.end).sum() / (outcomes.deadline != NO_TIME).sum()
        if due < _FEW_DUE and len(outcomes.kind) >= FEWEST_TASKS:
            warn(
                f"Only {due:.0%} of the deadlines had passed when the log ended, so most tasks "
                "could not yet fail. Audit a period several times as long as the time allowed."
            )


def _patterns(log: TaskLog, outcomes: Outcomes, task_epochs: TaskEpochs) -> Patterns:
    arrival, due = outcomes.arrival, task_epochs.due
    if not (log.clock.dated and due.any()):
        return Patterns()
    # Every time zone's hours begin on a quarter of an hour.
    first, length = int(arrival.min(where=due, initial=NO_TIME)), HOUR // 4
    quarters = Epochs(log.clock, first - first % length, length)
    count = quarters.at(int(arrival.max(where=due, initial=first))) + 1
    if count > _MOST_QUARTERS:
        return Patterns()
    failed, tasks = task_epochs.due_by_arrival(arrival, quarters, count)
    seen = np.flatnonzero(tasks)
    return find_patterns(log.clock, quarters.origin + length * seen, failed[seen], tasks[seen])


def _before_after(
    outcomes: Outcomes, task_epochs: TaskEpochs, epochs: Epochs, options: AuditOptions
) -> BeforeAfter | None:
    if options.change_at is None:
        return None
    arrivals = (
        outcomes.arrival[task_epochs.counted] if task_epochs.counted.any() else outcomes.arrival
    )
    moment = rates.change_moment(
        epochs.clock, options.change_at, int(arrivals.min()), int(arrivals.max())
    )
    later = outcomes.arrival >= moment
    comparison = compare_rates(
        task_epochs.rate(task_epochs.due & ~later), task_epochs.rate(task_epochs.due & later)
    )
    if outcomes.deadlines and not comparison.after.tasks:
        comparison = replace(comparison, reason="No task from after the change is due yet.")
    epoch = max(epochs.at(moment), 0)
    verdict = task_epochs.only(later).judge(outcomes.deadlines, epochs.cycle, epoch)
    return BeforeAfter(shown(epochs.clock, moment), epoch, comparison, verdict)


def _groups(
    log: TaskLog, outcomes: Outcomes, task_epochs: TaskEpochs, epochs: Epochs, options: AuditOptions
) -> list[Group]:
    if "group" not in log.tasks:
        return []
    rates.check_group_count(options.by, log.tasks["group"].n_unique())
    harm = task_epochs.failed * (1.0 if task_epochs.weight is None else task_epochs.weight)
    members = (
        pl.DataFrame({"name": log.tasks["group"], "harm": harm})
        .with_row_index("tasks")
        .group_by("name")
        .agg("tasks", pl.col("harm").sum(), size=pl.len())
        .cast({"name": pl.String})
        .sort(["harm", "size", "name"], descending=[True, True, False])
    )
    groups = []
    all_harm = float(harm.sum())
    for rank, (name, tasks, own_harm) in enumerate(zip(*members[:, :3], strict=True)):
        which = tasks.to_numpy()
        totals = _totals(np.bincount(outcomes.kind[which], minlength=len(Outcome)))
        rate = verdict = budget = None
        if rank < _JUDGED_GROUPS:
            part = task_epochs.only(which)
            rate = part.rate(part.due)
            verdict = part.judge(outcomes.deadlines, epochs.cycle)
            budget = _against_budget(part, rate, options)
        groups.append(
            Group(
                name=name,
                tasks=len(which),
                **{key: int(count) for key, count in totals.items()},
                share_of_failures=own_harm / all_harm if all_harm else 0.0,
                rate=rate,
                verdict=verdict,
                budget=budget,
            )
        )
    return groups
