"""Recorded trips between the nodes of a city, and the stretch of time in which they were seen."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dueline._errors import warn
from dueline.city.geometry import Floats, Mask
from dueline.city.network import Indices
from dueline.city.requests import NEVER
from dueline.city.spellings import MINUTES_A_DAY

LONGEST_WINDOW = NEVER // 2  # epochs
MINUTES_A_WEEK = 7 * MINUTES_A_DAY

# What times count seconds from. Any other clock names a time zone, and its times are Unix times.
PLAIN = "plain"  # a midnight with no date
WALL = "wall"  # 1970 on the local wall clock
UNIX = "unix"  # 1970 in UTC, and the city's time zone is unknown


@dataclass(frozen=True, eq=False)
class Record:
    """When trips could have been recorded: silence there means no demand, elsewhere no data."""

    first: float
    last: float
    clock: str
    minutes: Mask  # for each local minute of the week, from Monday 00:00

    def local(self, time: Floats) -> Floats:
        if self.clock in (PLAIN, WALL, UNIX):
            return time
        import polars as pl

        instants = pl.Series((time * 1000).round().astype(np.int64)).cast(pl.Datetime("ms", "UTC"))
        wall = instants.dt.convert_time_zone(self.clock).dt.replace_time_zone(None)
        return (wall.dt.epoch("ms") / 1000).to_numpy()

    def warn_if_zone_unknown(self, flag: str) -> None:
        if self.clock == UNIX:
            warn(f"The trips' times are in UTC, and so is {flag}. For local time, give --timezone.")

    def minute_of_week(self, time: Floats) -> Indices:
        monday = 3 * MINUTES_A_DAY  # 1970 began on a Thursday
        return ((self.local(time) // 60).astype(np.int64) + monday) % MINUTES_A_WEEK


@dataclass(frozen=True, eq=False)
class Trips:
    """In order of time. ``window`` is each trip's own, in epochs, if the file gave one."""

    time: Floats
    pickup: Indices
    dropoff: Indices
    window: Indices | None
    record: Record

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Indices | Mask) -> Self:
        return replace(
            self,
            time=self.time[which],
            pickup=self.pickup[which],
            dropoff=self.dropoff[which],
            window=None if self.window is None else self.window[which],
        )


def whole_week() -> Mask:
    return np.ones(MINUTES_A_WEEK, bool)


def epoch_of(time: Floats | float, epoch_seconds: float) -> Indices:
    """In whole milliseconds, so that an epoch such as 0.1 s has exact borders."""
    return np.round(np.multiply(time, 1e6)).astype(np.int64) // 1000 // round(epoch_seconds * 1000)
