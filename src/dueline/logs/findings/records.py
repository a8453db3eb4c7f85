"""The parts that an audit's findings are made of."""

from dataclasses import dataclass
from datetime import datetime

from dueline.stability.backlog import BacklogVerdict
from dueline.stability.rates import Direction, Rate

When = datetime | float


@dataclass(frozen=True)
class Due:
    """The tasks that the rates rest on, counted without weights."""

    tasks: int
    failed: int


@dataclass(frozen=True)
class Course:
    """Better or worse: at the last lasting change, or else in the last quarter of the tasks."""

    change: Direction
    since: When | None
    before: Rate
    after: Rate
    without_incidents: bool


@dataclass(frozen=True)
class Unfinished:
    """Tasks that are neither done nor given up, late or not."""

    now: int
    overdue: int
    trend: BacklogVerdict
    piling_up: bool
    """It is growing, and the log shows that it is still work: late tasks get done."""
    halfway: int
    """How many there were halfway through the arrivals."""
    oldest: float | None
    beyond_slowest: int
    """How many have waited longer than any task took."""
    missing: int = 0
    """At least how many overdue tasks the log seems to lack, if it holds only finished ones."""


@dataclass(frozen=True)
class TimeToDone:
    """Among all tasks, done or not. A share that is never reached has None."""

    median: float | None
    p90: float | None
    p99: float | None
    reached: float
    """The share done within ``longest``, the longest time that any task has taken or waited."""
    longest: float


@dataclass(frozen=True)
class Promise:
    """The shortest window that would have met the budget, and the share that would have missed it.

    Where there is none, ``missed`` is for ``longest_tried``.
    """

    window: float | None
    missed: float
    longest_tried: float


@dataclass(frozen=True)
class Incident:
    start: When
    end: When
    tasks: int
    failed: int
    share_of_failures: float
    ongoing: bool
    """It lasts to the latest tasks whose outcome is known."""


@dataclass(frozen=True)
class Hotspot:
    column: str
    value: str | None
    tasks: int
    failed: int
    rate: float
    rate_elsewhere: float
    share_of_failures: float


@dataclass(frozen=True)
class Pattern:
    """An hour of the day, or a weekday, that fails more than the others."""

    slot: int | str
    rate: float
    rate_elsewhere: float
