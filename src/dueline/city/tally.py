"""Why trips are dropped. Each is counted once, under the first reason that applies."""

import numpy as np

from dueline._errors import InputError, warn
from dueline.city.geometry import Mask
from dueline.city.network import Indices

# The reasons are keys in results and saved cities.
DAMAGED = "damaged_row"
NO_TIME = "no_time"
NO_PLACE = "no_place"
AT_ZERO = "at_zero"
SWAPPED = "swapped"
MIXED_UNITS = "mixed_units"
NO_POLYGON = "no_polygon"
FAR = "far_from_streets"
MISDATED = "misdated"
ZONE_ELSEWHERE = "zone_off_network"
OUTSIDE_SQUARE = "outside_square"
DISCONNECTED = "disconnected"
OUTSIDE_DATES = "outside_dates"
OUTSIDE_HOURS = "outside_hours"

WORDING = {
    DAMAGED: "in a damaged row",
    NO_TIME: "with no readable time",
    NO_PLACE: "with no readable place",
    AT_ZERO: "at latitude or longitude 0",
    SWAPPED: "with latitude and longitude swapped",
    MIXED_UNITS: "with projected coordinates and degrees mixed up",
    NO_POLYGON: "in a zone with no polygon",
    FAR: "far from any street",
    MISDATED: "dated far from the rest",
    ZONE_ELSEWHERE: "in a zone that the network doesn't reach",
    OUTSIDE_SQUARE: "outside the square",
    DISCONNECTED: "outside the strongly connected part",
    OUTSIDE_DATES: "outside the chosen dates",
    OUTSIDE_HOURS: "outside the chosen hours or weekdays",
}
_CHOSEN = (OUTSIDE_SQUARE, OUTSIDE_DATES, OUTSIDE_HOURS)
_NO_FAULT = (*_CHOSEN, DISCONNECTED, ZONE_ELSEWHERE)


class Tally:
    def __init__(self, name: str, size: int, rows: Indices | None = None) -> None:
        self.name, self.size, self._rows = name, size, rows
        self.kept: Mask = np.ones(size, bool)
        self._counts: dict[str, int] = {}
        self._first: dict[str, int] = {}
        self._advice: dict[str, str] = {}

    def drop(self, reason: str, which: Mask, advice: str = "") -> None:
        """``advice`` gives the likely cause, should this reason take most of the file."""
        dropped = which & self.kept
        if dropped.any():
            self.kept = self.kept & ~dropped
            self._counts[reason] = self._counts.get(reason, 0) + int(dropped.sum())
            self._first.setdefault(reason, int(np.argmax(dropped)))
            self._advice[reason] = advice

    def drop_ends(self, reason: str, ends: Mask, advice: str = "") -> None:
        """``ends`` covers all pickups and then all drop-offs."""
        self.drop(reason, ends[: self.size] | ends[self.size :], advice)

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def survivors(self) -> Mask:
        """The trips that are left, unless none is or faults took most of the file."""
        faults = [reason for reason in self._counts if reason not in _NO_FAULT]
        if 2 * sum(self._counts[reason] for reason in faults) > self.size:
            raise self._stop("most of the {:,} trips can't be used", faults)
        if not self.kept.any():
            raise self._stop("none of the {:,} trips is left", list(self._counts))
        return self.kept

    def warn(self) -> None:
        """Of the drops that no option asked for, and that the network's warning leaves out."""
        if reasons := [r for r in self._counts if r not in (*_CHOSEN, DISCONNECTED)]:
            total = sum(self._counts[reason] for reason in reasons)
            message = f"dropped {total:,} of {self.size:,} trips: {self._list(reasons)}."
            # Which dates are the wrong ones is a judgement, so say which were trusted.
            warn(f"{self.name}: {message} {self._advice.get(MISDATED, '')}".strip())

    def _stop(self, headline: str, reasons: list[str]) -> InputError:
        advice = self._advice[max(reasons, key=self._counts.__getitem__)]
        message = f"{self.name}: {headline.format(self.size)}: {self._list(reasons)}. {advice}"
        return InputError(message.strip())

    def _list(self, reasons: list[str]) -> str:
        ranked = sorted(reasons, key=self._counts.__getitem__, reverse=True)
        return "; ".join(f"{self._counts[r]:,} {WORDING[r]}{self._where(r)}" for r in ranked)

    def _where(self, reason: str) -> str:
        if self._rows is None or reason in _CHOSEN:
            return ""
        row = self._rows[self._first[reason]]
        return f" (row {row})" if self._counts[reason] == 1 else f" (such as row {row})"
