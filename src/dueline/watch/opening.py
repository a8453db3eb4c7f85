"""Putting a watch together, afresh or from its saved state."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dueline._errors import InputError
from dueline._units import format_duration
from dueline.stability.monitor import Monitor
from dueline.watch.events import EventReader
from dueline.watch.follow import FollowedFile
from dueline.watch.lines import Source
from dueline.watch.pipe import Pipe
from dueline.watch.state import claimed, load_state, save_state
from dueline.watch.watcher import Feed, Pace, Watcher

# Evidence gathered under one value of these means nothing under another.
_FIXED_SETTINGS = ("budget", "block", "false_alarm", "epoch")


@contextmanager
def open_watch(
    log: str,
    monitor: Monitor,
    reader: EventReader,
    pace: Pace,
    *,
    follow: bool = True,
    state: Path | None = None,
) -> Iterator[Watcher]:
    """``monitor`` is a new one, which gives the settings."""
    with ExitStack() as stack:
        saved: dict[str, Any] = {}
        if state is not None:
            stack.enter_context(claimed(state))
            if saved := load_state(state) or {}:
                monitor = _resumed(saved["monitor"], monitor, state)
                reader.restore(saved["reader"])
        source = _open_source(log, follow, saved.get("file"))
        stack.callback(source.close)
        feed = Feed(**saved.get("feed", {}))
        # What a pipe missed while the watch was down may be about to come.
        feed.timely &= isinstance(source, FollowedFile)
        watcher = Watcher(source, reader, monitor, pace, feed)
        if state is not None:
            watcher.save = lambda: save_state(state, _state_of(watcher))
        yield watcher


def _state_of(watcher: Watcher) -> dict[str, Any]:
    source = watcher.source
    return {
        "file": source.to_dict() if isinstance(source, FollowedFile) else None,
        "feed": asdict(watcher.feed),
        "reader": watcher.reader.to_dict(),
        "monitor": watcher.monitor.to_dict(),
    }


def _resumed(saved: dict[str, Any], fresh: Monitor, state: Path) -> Monitor:
    settings = fresh.to_dict()["settings"]
    for name in _FIXED_SETTINGS:
        if abs((was := saved["settings"][name]) / settings[name] - 1) > 1e-9:
            shown = format_duration(was) if name == "epoch" else f"{was:.10g}"
            raise InputError(
                f"--state: {state} was begun with --{name.replace('_', '-')} {shown}. "
                "Use that value, or a new state file."
            )
    return Monitor.from_dict(saved | {"settings": settings})


def _open_source(log: str, follow: bool, saved: dict[str, Any] | None) -> Source:
    if log == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Pipe events in, or name a file.")
        return Pipe("standard input", lambda: sys.stdin.buffer)
    path = Path(log)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the file of events.")
    if not path.exists() and saved is None:
        raise InputError(f"{path} does not exist. Create it first, even if empty.")
    if path.exists() and not path.is_file():
        return Pipe(log, lambda: path.open("rb"))
    return FollowedFile(path, follow=follow, saved=saved)
