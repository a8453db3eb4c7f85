"""A place in one file, which notices when the file is no longer the one that it read."""

import json
import os
import time
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any

from dueline.watch.lines import CHUNK, Lines, decode, encoding_of, whole_lines

FINGERPRINT = 256  # bytes just before the place; their timestamps and names identify the file


@dataclass
class Place:
    inode: int = 0
    offset: int = 0
    line: int = 1
    encoding: str = ""
    behind: bytes = b""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"behind": self.behind.hex()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Place":
        fields: dict[str, Any] = saved | {"behind": bytes.fromhex(saved["behind"])}
        return cls(**fields)


class Cursor:
    def __init__(self, path: Path, place: Place) -> None:
        self.name = path.name
        self.place = place
        self.unfinished = b""
        self.last_read = time.monotonic()
        self._file = FileIO(path)

    def stat(self) -> os.stat_result:
        return os.fstat(self._file.fileno())

    def intact(self) -> bool:
        """False once the file was truncated, even if it has grown past the place again."""
        return self._ahead(0) is not None

    def read(self) -> Lines | None:
        data, place = self._ahead(CHUNK), self.place
        if not data:
            return None
        if not place.offset:
            place.encoding = encoding_of(data, self.name)
        size = whole_lines(data, place.encoding) or _whole_object(data, place.encoding)
        self.unfinished = data[size:]
        return self._take(data[:size]) if size else None

    def take_unfinished(self) -> Lines | None:
        data, self.unfinished = self.unfinished, b""
        return self._take(data) if data else None

    def close(self) -> None:
        self._file.close()

    def _ahead(self, size: int) -> bytes | None:
        behind = self.place.behind
        self._file.seek(self.place.offset - len(behind))
        data = self._file.read(len(behind) + size)
        return data[len(behind) :] if data.startswith(behind) else None

    def _take(self, data: bytes) -> Lines:
        place = self.place
        lines = Lines(self.name, place.line, decode(data, place.encoding))
        place.offset += len(data)
        place.line += len(lines.texts) - 1
        place.behind = (place.behind + data[-FINGERPRINT:])[-FINGERPRINT:]
        self.last_read = time.monotonic()
        return lines


def _whole_object(data: bytes, encoding: str) -> int:
    """A JSON object that is complete need not wait for its line end."""
    try:
        return len(data) if isinstance(json.loads(data.decode(encoding)), dict) else 0
    except (ValueError, RecursionError):
        return 0
