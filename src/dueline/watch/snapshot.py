"""All that a watch knows at one moment."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from dueline.stability.monitor import Status

_UNIX_START = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Snapshot:
    """``heard`` is the wall-clock time of the last event. Only a ``notable`` one is printed."""

    status: Status
    events: int
    bad_lines: int
    complaints: tuple[str, ...]
    heard: float | None
    stale_after: float
    dated: bool
    live: bool
    notable: bool = False

    @property
    def stale(self) -> bool:
        """Worked out when asked, so that it is true even while the watch itself is stuck."""
        return self.heard is None or time.time() - self.heard > self.stale_after

    def to_dict(self) -> dict[str, Any]:
        result = self.status.to_dict()
        for key in ("time", "first_alarm"):
            if (seconds := result[key]) is not None:
                result[key] = iso_time(seconds) if self.dated else _plain(seconds)
        return result | {"stale": self.stale, "events": self.events, "bad_lines": self.bad_lines}


def iso_time(seconds: float) -> str:
    moment = _UNIX_START + timedelta(seconds=max(seconds, -6e10))
    return moment.isoformat().replace("+00:00", "Z")


def _plain(seconds: float) -> float:
    return int(seconds) if seconds.is_integer() else seconds
