"""The live terminal view of a watch."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from dueline.report.parts.blocks import Banner, Block, Fact, Facts, Note, TextTable, Tone
from dueline.report.parts.numbers import counted, number, percent
from dueline.report.parts.terminal import summary_text
from dueline.tables.times.values import format_duration
from dueline.watch.doubts import ADVICE
from dueline.watch.monitor.clock import FIRST_UNIX_TIME
from dueline.watch.monitor.monitor import Status
from dueline.watch.monitor.stream import GroupStatus
from dueline.watch.snapshot import Snapshot, iso_time

_BETWEEN_FRAMES = 0.2  # seconds
_MOST_GROUPS_SHOWN = 8
_MANY_WAITING = 0.05  # of the tasks that have ended
_FEWEST_WAITING = 10
_COLOURS = {"warn": "yellow", "bad": "red", "neutral": "cyan"}
_IGNORED = {
    "duplicate": "repeats or second endings",
    "late": "too late or too old to count",
    "unmatched": "endings whose arrival was not read",
}


@contextmanager
def live_view(name: str) -> Iterator[Callable[[Snapshot], None]]:
    """Yield a function that shows a snapshot. The last one stays on the screen."""
    console = Console(file=sys.stdout)
    latest: Snapshot | None = None
    drawn = 0.0

    def draw() -> None:
        if latest is not None:
            live.update(_frame(latest, name, console), refresh=True)

    def show(snapshot: Snapshot) -> None:
        nonlocal latest, drawn
        latest = snapshot
        if time.monotonic() - drawn >= _BETWEEN_FRAMES:
            draw()
            drawn = time.monotonic()

    with Live(console=console, auto_refresh=False) as live:
        yield show
        draw()


def _frame(snapshot: Snapshot, name: str, console: Console) -> Text:
    banner = _banner(snapshot)
    text = summary_text(banner, _blocks(snapshot, name), console.width)
    frame = Text(text.encode(console.encoding, "replace").decode(console.encoding))
    frame.stylize(f"bold {_COLOURS[banner.tone]}", 0, text.index("\n\n"))
    return frame


def _banner(snapshot: Snapshot) -> Banner:
    """Bad news outranks doubt, and doubt outranks good news."""
    headline, tone = _judgement(snapshot)
    doubts = [
        ("Blind", f"{why[0].upper()}{why[1:]}. {ADVICE[reason]}")
        for reason, why in snapshot.blind.items()
    ]
    if snapshot.stale:
        silence = "no event has come yet"
        if snapshot.heard is not None:
            silence = f"no event for {_elapsed(time.time() - snapshot.heard)}"
        last = [("Last seen", f"{headline}.")] if tone != "neutral" else []
        return Banner(f"Stale: {silence}, so the system's health is unknown", "warn", last + doubts)
    if doubts and tone == "neutral":
        return Banner("Blind: failures may be missing from these figures", "warn", doubts)
    return Banner(headline, tone, doubts)


def _judgement(snapshot: Snapshot) -> tuple[str, Tone]:
    status = snapshot.status
    budget = f"the budget of {percent(status.budget)}"
    if status.alarm:
        last_hour = status.burn_rates["1h"]
        if last_hour is not None and last_hour <= 1:
            return f"Alarm: failures kept exceeding {budget}, though not in the last hour", "bad"
        return f"Alarm: failures keep exceeding {budget}", "bad"
    if status.burn_alert:
        tone: Tone = "bad" if status.burn_alert == "page" else "warn"
        return f"Burning: recent failures exceeded {budget}; no lasting evidence yet", tone
    if alarmed := sum(group.alarm for group in snapshot.groups):
        return f"Alarm in {counted(alarmed, 'group')}: failures kept exceeding {budget}", "bad"
    if (status.budget_remaining or 0) < 0:
        return f"Overspent: more tasks failed than {budget} allows; no lasting evidence yet", "warn"
    if not status.blocks:
        return f"Too few tasks so far to weigh against {budget}", "neutral"
    return f"No alarm: no lasting evidence against {budget}", "neutral"


def _blocks(snapshot: Snapshot, name: str) -> list[Block]:
    status = snapshot.status
    clock = "live" if snapshot.live else "on its own timestamps"
    evidence = f"alarm at {number(status.threshold)}; {counted(status.blocks, 'block')}"
    if status.first_alarm is not None:
        evidence += f"; first alarm {_moment(status.first_alarm)}"
    facts = [
        Fact("Feed", name, f"{counted(snapshot.events, 'event')}, {clock}"),
        Fact("Time", _moment(status.time)),
        *_task_facts(status),
        *_budget_facts(status.budget_remaining),
        Fact("Average cost J(T)", number(status.cost)),
        Fact("Evidence", _evidence(status.evidence), evidence),
        *_fault_facts(snapshot),
    ]
    burn = [number(rate) for rate in status.burn_rates.values()]
    notes = (_too_soon(status), snapshot.write_error, *snapshot.complaints)
    return [
        Facts(facts),
        TextTable(["Window", *status.burn_rates], [["Burn rate, × budget", *burn]]),
        *([_group_table(snapshot.groups)] if snapshot.groups else []),
        *(Note(note) for note in notes if note),
    ]


def _too_soon(status: Status) -> str | None:
    if status.open < max(_MANY_WAITING * (status.served + status.failed), _FEWEST_WAITING):
        return None
    return (
        f"{status.open:,} tasks are still waiting. A success counts at once, but a failure only "
        "when it is due, so the share failed and the budget spent may read low."
    )


def _evidence(value: float) -> str:
    """Rounded down, so that it never shows the threshold before it is there."""
    return f"{math.floor(round(value * 100, 9)) / 100:,.2f}"


def _budget_facts(remaining: float | None) -> list[Fact]:
    if remaining is None:
        return []
    spent = f"{percent(1 - remaining)} spent, counting back up to 30 days"
    return [Fact("Budget left", percent(remaining) if remaining > 0 else "none", spent)]


def _group_table(groups: list[GroupStatus]) -> TextTable:
    worst = sorted(groups, key=lambda group: (not group.alarm, -group.failed))[:_MOST_GROUPS_SHOWN]
    rows = [
        [
            group.name,
            *map(number, (group.served, group.failed, group.open)),
            _evidence(group.evidence),
            "alarm" if group.alarm else "burning" if group.burn_alert else "",
        ]
        for group in worst
    ]
    shown = f"{len(worst)} of {len(groups)} groups" if len(worst) < len(groups) else "Groups"
    caption = f"{shown}, worst first; each alarms at {number(worst[0].threshold)}"
    return TextTable(["Group", "Served", "Failed", "Backlog", "Evidence", ""], rows, caption)


def _task_facts(status: Status) -> list[Fact]:
    resolved = status.served + status.failed
    share = f"{percent(status.failed / resolved)} of resolved tasks; " if resolved else ""
    facts = [
        Fact("Backlog", number(status.open)),
        Fact("Served", number(status.served)),
        Fact(
            "Failed",
            number(status.failed),
            f"{share}{status.new_failed:,} in the last finished epoch",
        ),
    ]
    if status.no_deadline:
        facts.append(
            Fact("No deadline", number(status.no_deadline), "--window gives one to new tasks")
        )
    return facts


def _fault_facts(snapshot: Snapshot) -> list[Fact]:
    ignored = snapshot.status.ignored
    kinds = [f"{count:,} {_IGNORED[reason]}" for reason, count in ignored.items() if count]
    faults = [
        ("Ignored events", sum(ignored.values()), ", ".join(kinds)),
        ("Stray stamps", snapshot.status.stray_stamps, "too far ahead to be believed"),
        ("Bad lines", snapshot.bad_lines, ""),
        ("Unrelated lines", snapshot.unrelated_lines, "passed over"),
    ]
    return [Fact(label, number(count), detail) for label, count, detail in faults if count]


def _moment(seconds: float | None) -> str:
    if seconds is None:
        return number(None)
    if seconds >= FIRST_UNIX_TIME:
        return iso_time(seconds)[:19].replace("T", " ") + " UTC"
    return f"{_elapsed(seconds)} past zero" if seconds >= 0 else f"{seconds:g}"


def _elapsed(seconds: float) -> str:
    """In its two largest units, such as 1d 3h."""
    parts, rest = [], int(seconds)
    for unit in (86400, 3600, 60, 1):
        whole, rest = divmod(rest, unit)
        parts += [format_duration(whole * unit)] if whole else []
    return " ".join(parts[:2]) or "0s"
