"""An audit in words and tables: all of the terminal summary, and much of the report."""

import math
import shlex
from pathlib import Path
from typing import Any

from dueline.logs.findings import Findings, Group
from dueline.logs.ticks import UNIT, spell_length
from dueline.report.pages import audit_answer as answer
from dueline.report.pages.audit_patterns import pattern_sentences
from dueline.report.pages.audit_words import counting, label, length, period, rate_cell, when
from dueline.report.parts.blocks import (
    Badge,
    Banner,
    Block,
    Fact,
    Facts,
    Section,
    Text,
    TextTable,
    Tone,
    verdict_badge,
)
from dueline.report.parts.numbers import MISSING, counted, number, percent

_TERMINAL_GROUPS = 8
_LISTED_ROWS = 8
_BUDGET_TONES: dict[str, Tone] = {"within": "good", "over": "bad", "inconclusive": "warn"}
_TRENDS = {"bounded": "no lasting rise", "growing": "rising", "inconclusive": "trend unclear"}
_CAUSES = {"late": "done late", "not_done": "not done", "status": "by status"}


def audit_banner(audit: Findings) -> Banner:
    return Banner(answer.headline(audit), answer.tone(audit), answer.findings(audit))


def summary_blocks(audit: Findings) -> list[Block | Section]:
    return [
        Facts(task_facts(audit)),
        Section("Milestones", milestone_blocks(audit)),
        Section("When the rate changed", [changes_block(audit)] if audit.rate.failed else []),
        Section("Incidents", incident_blocks(audit)),
        Section("Hotspots", hotspot_blocks(audit)),
        Section(f"By {audit.columns.one('by')}", group_blocks(audit, _TERMINAL_GROUPS)),
        Section("Patterns", [Text(text) for text in pattern_sentences(audit)]),
        Section("Skipped rows", skipped_blocks(audit)),
        Section("How the log was read", [Text(text) for text in reading_sentences(audit)]),
    ]


def task_facts(audit: Findings) -> list[Fact]:
    causes = (audit.failed_because or {}).items()
    because = ", ".join(f"{count:,} {_CAUSES[cause]}" for cause, count in causes if count)
    facts = [
        Fact("Tasks", f"{audit.tasks:,}", period(audit)),
        Fact("Served", f"{audit.served:,}"),
        Fact("Failed", f"{audit.failed:,}", because),
        Fact("Open", f"{audit.open:,}", "not yet due" * bool(audit.open and audit.by_deadlines)),
    ]
    apart = {"No deadline": audit.no_deadline, "Skipped": audit.skipped}
    facts += [Fact(name, f"{count:,}") for name, count in apart.items() if count]
    if audit.rate.tasks:
        rate, _, interval = str(audit.rate).partition(" (")
        name = "Weighted failure rate" if audit.weighted else "Failure rate"
        facts.append(Fact(name, rate, _rate_basis(audit) + interval.removesuffix(")")))
    return facts + _time_facts(audit) + _waiting_facts(audit)


def _rate_basis(audit: Findings) -> str:
    if not audit.due or audit.due.tasks == audit.served + audit.failed + audit.open:
        return ""
    which = "due" if audit.by_deadlines else "ended"
    return f"of the {audit.due.tasks:,} {which} so far; "


def _time_facts(audit: Findings) -> list[Fact]:
    times, name = audit.time_to_done, "Median time to done"
    if times is None:  # a result that was saved without the unfinished tasks' waits
        of_done = audit.waits.median if audit.waits else None
        return [] if of_done is None else [Fact(name, length(audit, of_done), "of the tasks done")]
    if not times.reached:
        return []
    levels = {"90%": times.p90, "99%": times.p99}
    parts = [
        f"{share} within {length(audit, at)}" for share, at in levels.items() if at is not None
    ]
    if times.p99 is None:
        reached = percent(math.floor(1000 * times.reached) / 1000)
        parts.append(f"only {reached} within {length(audit, times.longest)}")
    median = "not reached" if times.median is None else length(audit, times.median)
    return [Fact(name, median, ", ".join(parts) + counting(audit))]


def _waiting_facts(audit: Findings) -> list[Fact]:
    if (work := audit.unfinished) is None:
        trend = audit.verdict.backlog_trend
        if not (trend and trend.level >= 0):
            return []
        return [Fact("Recent backlog", number(trend.level), _TRENDS[trend.verdict])]
    if not work.now:
        return [Fact("Unfinished", "0")]
    oldest = f"the oldest has waited {length(audit, work.oldest)}{counting(audit)}"
    detail = f"{work.overdue:,} overdue; {oldest}; {_TRENDS[work.trend]}"
    return [Fact("Unfinished", f"{work.now:,}", detail)]


def milestone_blocks(audit: Findings) -> list[Block]:
    rows: list[list[str | Badge]] = [
        [
            label(step.name),
            *(f"{count:,}" for count in (step.served, step.failed, step.open)),
            rate_cell(step.verdict.recent_rate),
            verdict_badge(step.verdict),
        ]
        for step in audit.milestones or []
    ]
    columns = ["Milestone", "Served", "Failed", "Open", "Recent failure rate", "Verdict"]
    return [TextTable(columns, rows)] if rows else []


def incident_blocks(audit: Findings) -> list[Block]:
    if not (audit.incidents and audit.rate_without_incidents):
        return []
    rows = [
        [
            when(audit, incident.start),
            "not seen to end" if incident.ongoing else when(audit, incident.end),
            f"{incident.tasks:,}",
            f"{incident.failed:,}",
            percent(incident.failed / incident.tasks),
            percent(incident.share_of_failures),
        ]
        for incident in audit.incidents
    ]
    dated = "failed" if audit.columns.one("arrived") else "arrived"
    rate = "weighted failure rate" if audit.weighted else "failure rate"
    return [
        TextTable(["From", "Until", "Tasks", "Failed", "Failure rate", "Of failures"], rows),
        Text(
            f"Without {'it' if len(rows) == 1 else 'them'} the {rate} is "
            f"{audit.rate_without_incidents}. The times are when the tasks {dated}."
        ),
    ]


def hotspot_blocks(audit: Findings) -> list[Block]:
    if not audit.hotspots:
        return []
    rows = [
        [
            label(spot.column),
            label(spot.value),
            f"{spot.tasks:,}",
            f"{spot.failed:,}",
            *map(percent, (spot.rate, spot.rate_elsewhere, spot.share_of_failures)),
        ]
        for spot in audit.hotspots
    ]
    columns = ["Column", "Value", "Tasks", "Failed", "Failure rate", "Elsewhere", "Of failures"]
    overlap = " Groups of different columns can overlap." * (len({row[0] for row in rows}) > 1)
    plain = " No task is weighted here." * bool(audit.weighted)
    caveat = "These show where failures gather, not why: a task may be moved there once it is late."
    due = " Only tasks that are due count." * bool(audit.by_deadlines and _rate_basis(audit))
    return [TextTable(columns, rows), Text(caveat + overlap + plain + due)]


def changes_block(audit: Findings) -> Block:
    if not audit.changes:
        return Text("No lasting change stands out from the usual ups and downs.")
    rows = [
        [
            when(audit, change.time),
            rate_cell(change.before),
            rate_cell(change.after),
            f"{when(audit, change.earliest)} to {when(audit, change.latest)}",
        ]
        for change in audit.changes
    ]
    return TextTable(["Around", "Rate before", "Rate after", "Plausibly from"], rows)


def group_blocks(audit: Findings, most: int) -> list[Block]:
    if not audit.by_group:
        return []
    columns = ["Group", "Tasks", "Failed", "Of failures", "Failure rate", "Verdict"]
    rows = [_group_row(group) for group in audit.by_group[:most]]
    blocks: list[Block] = [TextTable([*columns, *(["Budget"] if audit.budget else [])], rows)]
    if any(group.rate and abs(group.rate.tasks - group.tasks) > 0.5 for group in audit.by_group):
        which = "are due" if audit.by_deadlines else "have ended"
        blocks.append(Text(f"The rates are of the tasks that {which}."))
    if rest := audit.by_group[most:]:
        share = percent(sum(group.share_of_failures for group in rest))
        more = f"{counted(len(rest), 'more group')}, with {share} of the failures"
        blocks.append(Text(f"{more}: see groups.csv in the --out folder."))
    return blocks


def _group_row(group: Group) -> list[str | Badge]:
    budget = group.budget and Badge(group.budget.status, _BUDGET_TONES[group.budget.status])
    return [
        label(group.name),
        f"{group.tasks:,}",
        f"{group.failed:,}",
        percent(group.share_of_failures),
        rate_cell(group.rate),
        verdict_badge(group.verdict) if group.verdict else MISSING,
        *([budget] if budget else []),
    ]


def skipped_blocks(audit: Findings) -> list[Block]:
    files = audit.skipped_rows["file"].unique().to_list() if "file" in audit.skipped_rows else []
    names = {file: Path(file).name for file in files}
    if len(set(names.values())) < len(files):
        names = {file: file for file in files}

    def row(entry: dict[str, Any]) -> list[str]:
        first = audit.skipped_rows.filter(reason=entry["reason"]).head(_LISTED_ROWS)
        rows = ", ".join(
            f"{each['row']} of {names[each['file']]}" if files else str(each["row"])
            for each in first.iter_rows(named=True)
        )
        return [
            entry["reason"],
            f"{entry['count']:,}",
            rows + ", …" * (entry["count"] > _LISTED_ROWS),
        ]

    rows = [row(entry) for entry in audit.skipped_by_reason()]
    return [TextTable(["Reason", "Count", "Row numbers"], rows)] if rows else []


def reading_sentences(audit: Findings) -> list[str]:
    epochs, columns = audit.evidence.epochs, audit.columns

    def listing(roles: list[str]) -> str:
        return ", ".join(f"{role} = {shlex.quote(','.join(columns.roles[role]))}" for role in roles)

    named = [role for role in columns.roles if role not in columns.guessed]
    kinds = {"Guessed columns": columns.guessed, "Columns": named}
    cycle = spell_length(epochs.clock, round(epochs.cycle * epochs.length / UNIT) * UNIT)
    epoch = f"An epoch is {spell_length(epochs.clock, epochs.length)}"
    return [
        *(f"{kind}: {listing(roles)}." for kind, roles in kinds.items() if roles),
        *audit.notes,
        *([] if epochs.clock.dated else ["Times are plain numbers, not dates."]),
        f"{epoch}, and demand is taken to repeat every {cycle}."
        if epochs.cycle > 1
        else f"{epoch}.",
    ]
