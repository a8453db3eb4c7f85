"""Burn rates: the failure rate of recent windows, as a multiple of the budget."""

from bisect import bisect_right
from dataclasses import dataclass, field

WINDOWS = {"5m": 300, "30m": 1800, "1h": 3600, "2h": 7200, "6h": 21600, "1d": 86400, "3d": 259200}

# The usual alerts for a 30-day budget: both windows must burn faster than the multiple.
ALERTS = (
    ("page", 14.4, "1h", "5m"),
    ("page", 6.0, "6h", "30m"),
    ("ticket", 3.0, "1d", "2h"),
    ("ticket", 1.0, "3d", "6h"),
)
_LONGEST = max(WINDOWS.values())
_FINEST = 10  # seconds; shorter epochs share a mark, which bounds the memory


@dataclass(slots=True)
class RecentTotals:
    """Marks of the running totals: each epoch's start, and the totals before it."""

    times: list[float] = field(default_factory=list)
    resolved: list[float] = field(default_factory=list)
    failed: list[float] = field(default_factory=list)

    def mark(self, time: float, resolved: float, failed: float) -> None:
        times = self.times
        if times and time - times[-1] < _FINEST:
            return
        times.append(time)
        self.resolved.append(resolved)
        self.failed.append(failed)
        if time - times[0] > 1.1 * _LONGEST:
            expired = bisect_right(times, time - _LONGEST)
            del times[:expired], self.resolved[:expired], self.failed[:expired]

    def rate_after(self, time: float, resolved: float, failed: float) -> float | None:
        """Failures per task in the epochs that began after ``time``, given the totals now."""
        first = bisect_right(self.times, time)
        if first == len(self.times):
            return None
        return (failed - self.failed[first]) / (resolved - self.resolved[first])


def burn_alert(rates: dict[str, float | None]) -> str | None:
    for urgency, multiple, long, short in ALERTS:
        if (rates[long] or 0) > multiple and (rates[short] or 0) > multiple:
            return urgency
    return None
