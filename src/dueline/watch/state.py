"""The file from which a watch goes on after a restart."""

import glob
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dueline._errors import InputError
from dueline._files import write_atomically

FORMAT = 1


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other watches off this state, and clear the drafts that a kill left behind."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"--state: {path} must be a file in a folder that exists.")
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"--state: another watch is using {path}. Give each its own.") from None
    try:
        for draft in path.parent.glob(f".{glob.escape(path.name)}.{'?' * 32}.tmp"):
            draft.unlink()
        yield
    finally:
        lock.release()


def save_state(path: Path, state: dict[str, Any]) -> None:
    body = _encoded(state)
    head = f'{{"format":{FORMAT},"checksum":{zlib.crc32(body)},"state":'
    write_atomically(path, head.encode() + body + b"}\n")


def load_state(path: Path) -> dict[str, Any] | None:
    """None where there is no state yet."""
    damaged = InputError(
        f"--state: {path} is damaged, or is not a watch's state. It was left as it is: "
        "remove it to start afresh, or name another file."
    )
    try:
        saved = json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(saved, dict) or not isinstance(saved.get("format"), int):
        raise damaged
    if saved["format"] > FORMAT:
        raise InputError(
            f"--state: {path} has format {saved['format']}, and this dueline reads up to "
            f"format {FORMAT}. Upgrade dueline."
        )
    if saved.get("checksum") != zlib.crc32(_encoded(saved.get("state"))):
        raise damaged
    state: dict[str, Any] = saved["state"]
    return state


def _encoded(state: object) -> bytes:
    return json.dumps(state, separators=(",", ":")).encode()
