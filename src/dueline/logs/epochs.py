"""Cutting the log's time into epochs."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dueline._errors import InputError
from dueline.logs.options import AuditOptions
from dueline.logs.strays import central_stretch
from dueline.logs.ticks import DAY, HOUR, UNIT, Ticks, length_ticks, on_wall, shown, spell_length
from dueline.tables.clock import Clock

MOST_EPOCHS = 2_000_000

_USUAL_EPOCHS = 1_500
_MOST_CHOSEN_EPOCHS = 200_000
_CLOCK_LENGTHS = [
    *(UNIT // parts for parts in (1000, 100, 10)),
    *(count * unit for unit in (UNIT, 60 * UNIT) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * DAY for days in (1, 7, 28, 364)),
]
_ROUND_LENGTHS = [digit * 10**power for power in range(18) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Epochs:
    clock: Clock
    origin: int
    length: int
    cycle: float = 1
    """The cycle in demand, in epochs."""

    def of(self, ticks: Ticks) -> Ticks:
        index = ticks - self.origin
        index //= self.length
        return index

    def at(self, tick: int) -> int:
        return (tick - self.origin) // self.length

    def start(self, epoch: int) -> datetime | float:
        return shown(self.clock, self.origin + epoch * self.length)

    def starts(self, count: int) -> Ticks:
        return self.origin + self.length * np.arange(count)


def choose_epochs(clock: Clock, arrivals: Ticks, options: AuditOptions) -> Epochs:
    """Epochs for these arrivals, which start on a round time of the local clock."""
    first, span = int(arrivals.min()), int(np.ptp(arrivals))
    length = length_ticks(clock, options.epoch, "--epoch") or _fitting_length(clock, arrivals, span)
    if span // length >= MOST_EPOCHS:
        raise InputError(
            f"--epoch: {spell_length(clock, length)} would cut the log into {span // length:,} "
            f"epochs, and the limit is {MOST_EPOCHS:,}. Choose a longer one."
        )
    if clock.dated:
        origin = (
            first
            - int(on_wall(clock, np.array([first])).to_physical()[0]) % min(length, DAY) % length
        )
    else:  # a simulation counts from 0, even if nothing arrives then
        origin = 0 if 0 <= first <= max(span, _USUAL_EPOCHS * length) else first - first % length
    return Epochs(clock, origin, length, cycle_in_epochs(clock, length, span, options))


def cycle_in_epochs(clock: Clock, length: int, span: int, options: AuditOptions) -> float:
    """The user's cycle, else a week or a day if the log holds several."""
    usual = [cycle for cycle in (7 * DAY, DAY) if clock.dated and span >= 4 * cycle]
    cycle = length_ticks(clock, options.cycle, "--cycle") or next(iter(usual), length)
    return max(cycle / length, 1)


def _fitting_length(clock: Clock, arrivals: Ticks, span: int) -> int:
    whole = DAY if clock.dated else UNIT
    local = on_wall(clock, arrivals[:1000]).to_physical() if clock.dated else arrivals[:1000]
    finest = whole if (local % whole == 0).all() else 1
    if not clock.dated and finest == UNIT and span <= _MOST_CHOSEN_EPOCHS * UNIT:
        return UNIT
    low, high = central_stretch(arrivals)
    least = max(
        finest, (high - low) / _USUAL_EPOCHS, span / _MOST_CHOSEN_EPOCHS, 0 if span else UNIT
    )
    lengths = _CLOCK_LENGTHS if clock.dated else _ROUND_LENGTHS
    return next((length for length in lengths if length >= least), lengths[-1])
