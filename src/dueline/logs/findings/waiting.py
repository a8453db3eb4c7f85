"""How long tasks take, what is still unfinished, and what could have been promised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from dueline.logs.findings import Waits
from dueline.logs.findings.records import Promise, TimeToDone, Unfinished
from dueline.logs.findings.task_epochs import TaskEpochs
from dueline.logs.reading import statuses
from dueline.logs.reading.tasks import TaskLog
from dueline.logs.rules.epochs import Epochs
from dueline.logs.rules.outcomes import Outcome, Outcomes
from dueline.logs.ticks import NO_TIME, UNIT, Floats, Mask, Ticks
from dueline.stability.backlog import judge_backlog
from dueline.stability.waiting import DoneCurve, share_beyond

TIME_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}

_LEVELS = (0.5, 0.9, 0.99)
_CURVE_POINTS = 500
_FEWEST_TO_PILE_UP = 10
_FEWEST_DONE_LATE = 3
_DONE_LATE = 0.05  # of the tasks that missed their time
_LEAST_DUE = 0.5


def time_unit(seconds: float, time_counted: str | None = None) -> tuple[str, int]:
    """The unit in which a length reads best, and its seconds. Only the plain clock has days."""
    units = [unit for unit in TIME_UNITS.items() if not (time_counted and unit[0] == "days")]
    return next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))


@dataclass(frozen=True)
class Waiting:
    """The times of a log that says when its tasks were done."""

    log: TaskLog
    outcomes: Outcomes
    in_view: Mask

    def waits(self) -> Waits:
        """Of the tasks that were done, alone."""
        kind, taken = self.outcomes.kind[self._undone], self._curve.taken
        of_done = DoneCurve(taken, taken[:0])
        median, p90, p99 = (_in_units(of_done.quantile(level)) for level in _LEVELS)
        is_open = (kind == Outcome.OPEN) | (kind == Outcome.NO_DEADLINE)
        return Waits(median, p90, p99, self._oldest(self._undone[is_open]))

    def time_to_done(self) -> TimeToDone:
        curve = self._curve
        longest = max(times[-1:].max(initial=0) for times in (curve.taken, curve.waited))
        median, p90, p99 = (_in_units(curve.quantile(level)) for level in _LEVELS)
        return TimeToDone(median, p90, p99, float(curve.share_within(longest)), int(longest) / UNIT)

    def curve(self) -> tuple[Floats, Floats]:
        """Times, and the share of the tasks that are done within each."""
        taken, waited = self._curve.taken, self._curve.waited
        spread = taken[:: len(taken) // _CURVE_POINTS + 1]
        times = np.unique(np.concatenate([[0], spread, taken[-_CURVE_POINTS:], waited[-1:]]))
        return times / UNIT, self._curve.share_within(times)

    def pile(self, task_epochs: TaskEpochs, epochs: Epochs) -> Floats:
        """The unfinished tasks at the end of each epoch."""
        outcomes, count = self.outcomes, task_epochs.epochs
        leaves = epochs.of(outcomes.done)
        ended = np.setdiff1d(self._undone, self._unfinished, assume_unique=True)
        # Where the log doesn't say when a task was given up, its deadline stands in.
        when = outcomes.cancelled[ended]
        when = np.where(when == NO_TIME, outcomes.deadline[ended], when)
        leaves[ended] = np.where(when == NO_TIME, 0, epochs.of(np.minimum(when, outcomes.end)))
        leaves[self._untimed] = 0
        np.clip(leaves, task_epochs.arrives, count, out=leaves)
        leaves[~self.in_view] = count
        left = np.bincount(leaves, minlength=count + 1)[:count]
        return np.cumsum(task_epochs.arrivals(self.in_view) - left)

    def unfinished(self, pile: Floats, cycle: float) -> Unfinished:
        """``pile`` runs up to the last arrival, after which any pile would shrink."""
        outcomes, tasks = self.outcomes, self._unfinished
        trend = judge_backlog(pile[None], cycle).verdict
        overdue = int((outcomes.deadline[tasks] < outcomes.end).sum())
        late = int(np.count_nonzero(outcomes.kind == Outcome.LATE))
        still_work = not overdue or late >= max(_FEWEST_DONE_LATE, _DONE_LATE * (late + overdue))
        halfway = int(pile[len(pile) // 2])
        remains = len(tasks) >= _FEWEST_TO_PILE_UP and len(tasks) > halfway
        slowest = self._curve.taken[-1] if len(self._curve.taken) else NO_TIME
        return Unfinished(
            now=len(tasks),
            overdue=overdue,
            trend=trend,
            piling_up=trend == "growing" and still_work and remains,
            halfway=halfway,
            oldest=self._oldest(tasks),
            beyond_slowest=int((self._times[tasks] > slowest).sum()),
        )

    def promise(self, budget: float, weight: Floats | None) -> Promise | None:
        """The audit is as good as run again for each round window that most tasks have had."""
        timed = self._timed
        ages = self._window_needed(np.full(len(timed), self.outcomes.end))[timed]
        windows = self._round_windows(int(ages.max(initial=0)))
        weights = None if weight is None else weight[timed]
        missed, due = share_beyond(
            windows, self._window_needed(self._until())[timed], ages, weights
        )
        if not (tried := int((due >= _LEAST_DUE).sum())):
            return None
        longest = int(windows[tried - 1]) / UNIT
        for first in np.flatnonzero(missed[:tried] <= budget)[:1]:
            return Promise(int(windows[first]) / UNIT, float(missed[first]), longest)
        return Promise(None, float(missed[tried - 1]), longest)

    def _window_needed(self, until: Ticks) -> Ticks:
        """A deadline at closing time has passed by the evening, though the clock stood still."""
        taken = self.outcomes.time_taken(until)
        if self.outcomes.calendar is None:
            return taken
        return np.asarray(taken + (taken == self.outcomes.time_taken(until - 1)))

    def _until(self) -> Ticks:
        return np.where(self._done, self.outcomes.done, self.outcomes.end)

    def _round_windows(self, longest: int) -> Ticks:
        """Lengths of three digits in the unit that they are shown in, so that none is rounded."""
        digits = np.outer(10.0 ** np.arange(-4, 12), np.arange(100, 1000)).ravel()
        lengths = [digits]
        if self.log.clock.dated:
            sizes = sorted(TIME_UNITS.values())[: -1 if self.outcomes.time_counted else None]
            floors, ceilings = [0, *(2 * size for size in sizes[1:])], [*sizes[1:], np.inf]
            lengths = [
                digits[(digits * size >= floor) & (digits * size < 2 * ceiling)] * size
                for size, floor, ceiling in zip(sizes, floors, ceilings, strict=True)
            ]
        windows = np.concatenate([[0], *lengths]) * UNIT
        return np.asarray(windows[windows <= longest].round(), dtype=np.int64)

    def _oldest(self, tasks: Ticks) -> float | None:
        return int(self._times[tasks].max()) / UNIT if len(tasks) else None

    @cached_property
    def _done(self) -> Mask:
        return np.asarray(self.outcomes.done != NO_TIME)

    @cached_property
    def _untimed(self) -> Mask:
        """Served by their status, at a time that the log doesn't give."""
        return np.asarray(~self._done & (self.outcomes.kind == Outcome.SERVED))

    @cached_property
    def _timed(self) -> Mask:
        return self.in_view & ~self._untimed

    @cached_property
    def _undone(self) -> Ticks:
        return np.flatnonzero(self._timed & ~self._done)

    @cached_property
    def _unfinished(self) -> Ticks:
        """Not done, and not ended in some other way, going by the outcome or by the status."""
        tasks = self._undone[self.outcomes.kind[self._undone] != Outcome.STATUS]
        tasks = tasks[self.outcomes.cancelled[tasks] == NO_TIME]
        if "status" not in self.log.tasks:
            return np.asarray(tasks)
        rows = self.log.tasks.select("status", "done", "given_up")[tasks]
        over = statuses.ended(rows["status"]) | statuses.sound_failed(rows["status"])
        # With --as-of, the status of a task that ended later is news from the future.
        over &= rows.select(pl.col("done").is_null() & ~pl.col("given_up")).to_series()
        return np.asarray(tasks[~over.to_numpy()])

    @cached_property
    def _times(self) -> Ticks:
        """What each task took, or has waited. One that was given up waits for ever."""
        return self.outcomes.time_taken(self._until())

    @cached_property
    def _curve(self) -> DoneCurve:
        taken, waited = self._times[self._done & self.in_view], self._times[self._undone]
        # Polars sorts on every core, and in half of NumPy's time on some processors.
        return DoneCurve(*(pl.Series(times).sort().to_numpy() for times in (taken, waited)))


def _in_units(ticks: float | None) -> float | None:
    return None if ticks is None else ticks / UNIT
