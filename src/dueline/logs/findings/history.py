"""The failure rate over time: its lasting changes, its incidents, and which way it is going."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dueline.logs.findings import RateChange
from dueline.logs.findings.records import Course, Incident
from dueline.logs.findings.task_mix import Mix
from dueline.logs.rules.epochs import Epochs
from dueline.logs.ticks import DAY, Floats
from dueline.stability.changes import Change, find_changes
from dueline.stability.counts import block_edges, running_total
from dueline.stability.incidents import Stretch, find_incidents
from dueline.stability.rates import Rate, compare_rates, failure_rate
from dueline.stability.series import Series, excess_deviance
from dueline.stability.verdict import RECENT

_SAME_PLACE = 0.25  # of an incident's length
_CLEAR_FALL = 6  # a deviance


@dataclass(frozen=True)
class RateHistory:
    epochs: Epochs
    failed: Floats
    tasks: Floats
    unweighted: tuple[Floats, Floats]
    mix: Mix | None = None

    def changes(self) -> list[RateChange]:
        cuts = [0, *(change.epoch for change in self._changes), len(self.tasks)]
        rates = [failure_rate(self.failed[a:b], self.tasks[a:b]) for a, b in pairwise(cuts)]
        return [
            RateChange(
                self.epochs.start(change.epoch),
                # The moment may lie within the epoch on either side of a cut.
                self.epochs.start(change.earliest - 1),
                self.epochs.start(change.latest + 1),
                change.epoch,
                before,
                after,
            )
            for change, (before, after) in zip(self._changes, pairwise(rates), strict=False)
        ]

    def incidents(self) -> list[Incident]:
        failed, tasks = self.unweighted
        return [
            Incident(
                self.epochs.start(start),
                self.epochs.start(stop),
                round(tasks[start:stop].sum()),
                round(failed[start:stop].sum()),
                float(failed[start:stop].sum() / failed.sum()),
                self._ongoing((start, stop)),
            )
            for start, stop in self.bursts
        ]

    def rate_without_incidents(self) -> Rate | None:
        return failure_rate(*self._without(self.bursts)) if self.bursts else None

    def course(self) -> Course | None:
        """An incident that came and went is no lasting change, at either of its ends."""
        over = [burst for burst in self.bursts if not self._ongoing(burst)]
        cuts = [change.epoch for change in self._changes if not _bounds_one(change, over)]
        cuts = sorted({*cuts, *(stop for start, stop in over if self._left_a_mark(start, stop))})
        if len(over) < len(self.bursts):
            began = self.bursts[-1][0]
            cuts = [cut for cut in cuts if cut < began - _slack(self.bursts[-1])] + [began]
        if cuts:
            start, cut = [0, *cuts][-2:]
            if self._came_round_again(start, cut):
                return self._last_quarter([])
            failed, tasks = self._without(over)
            before, after = (
                failure_rate(failed[part], tasks[part])
                for part in (slice(start, cut), slice(cut, None))
            )
            if before.tasks and after.tasks and before.rate != after.rate:
                aside = any(stop > start for _, stop in over)
                since = self.epochs.start(cut)
                rose = after.rate > before.rate
                return Course("rose" if rose else "fell", since, before, after, aside)
        course = self._last_quarter([])
        if over and course and (course.change == "unclear" or len(over) == 1):
            return self._last_quarter(over) or course
        return course

    @cached_property
    def bursts(self) -> list[Stretch]:
        cuts = [change.epoch for change in self._changes]
        found = find_incidents(*self.unweighted, self._cycles, cuts)
        rate = Series.of_tasks(*self.unweighted).rate
        return [(a, b) for a, b in found if not self._by_mix(0, a, b, rate(a, b) - rate(0, a))]

    @property
    def _cycles(self) -> list[float]:
        days = [count * DAY / self.epochs.length for count in (1, 7) if self.epochs.clock.dated]
        return [cycle for cycle in {*days, self.epochs.cycle} if cycle > 1]

    @cached_property
    def _changes(self) -> list[Change]:
        found = find_changes(self.failed, self.tasks, self._cycles) if self.tasks.any() else []
        cuts = [0, *(change.epoch for change in found), len(self.tasks)]
        return [
            change
            for change, start, end in zip(found, cuts, cuts[2:], strict=False)
            if not self._by_mix(start, change.epoch, end, change.after - change.before)
        ]

    def _by_mix(self, start: int, cut: int, end: int, step: float) -> bool:
        return self.mix is not None and self.mix.explains(start, cut, end, step)

    def _came_round_again(self, start: int, cut: int) -> bool:
        """Whether the rate since ``cut`` is much as it was a day or a week before."""
        series, end = Series.of_tasks(self.failed, self.tasks), np.flatnonzero(self.tasks)[-1] + 1
        before, after = series.rate(start, cut), series.rate(cut, end)
        laps = [lap for lap in map(round, self._cycles) if end - cut < lap <= cut]
        return any(
            abs(series.rate(cut - lap, end - lap) - after) < abs(before - after) / 3
            for lap in laps
            if cut - start < lap or any(a < end - lap and cut - lap < b for a, b in self.bursts)
            if self.tasks[cut - lap : end - lap].any()
        )

    def _left_a_mark(self, start: int, stop: int) -> bool:
        """Whether the rate changed with a burst, and did not return to what it had been."""
        own = [change for change in self._changes if _bounds_one(change, [(start, stop)])]
        others = [change.epoch for change in self._changes if change not in own]
        since = max((epoch for epoch in others if epoch <= start), default=0)
        until = min((epoch for epoch in others if epoch >= stop), default=len(self.tasks))
        failed, tasks = self._without(self.bursts)
        before, after = (
            failure_rate(failed[part], tasks[part])
            for part in (slice(since, start), slice(stop, until))
        )
        return bool(own) and compare_rates(before, after).change != "unclear"

    def _last_quarter(self, aside: list[Stretch]) -> Course | None:
        cut = int(block_edges(running_total(self.tasks), 1, RECENT)[0])
        failed, tasks = self._without(aside)
        before, after = (
            failure_rate(failed[part], tasks[part]) for part in (slice(cut), slice(cut, None))
        )
        if not (before.tasks and after.tasks):
            return None
        if self._by_mix(0, cut, len(tasks), after.rate - before.rate):
            return None
        return Course(compare_rates(before, after).change, None, before, after, bool(aside))

    def _without(self, bursts: list[Stretch]) -> tuple[Floats, Floats]:
        kept = np.ones(len(self.tasks))
        for start, stop in bursts:
            kept[start:stop] = 0
        return self.failed * kept, self.tasks * kept

    def _ongoing(self, burst: Stretch) -> bool:
        (failed, tasks), (start, stop) = self.unweighted, burst
        later, share = tasks[stop:].sum(), tasks[stop:].sum() / tasks[start:stop].sum()
        # It is over once the later tasks have failed clearly less often.
        fall = excess_deviance(
            failed[start:stop].sum(), tasks[start:stop].sum(), failed[stop:].sum(), later
        )
        return bool(share < 1 / 2 and fall < _CLEAR_FALL and burst == self.bursts[-1])


def _slack(burst: Stretch) -> float:
    return 1 + _SAME_PLACE * (burst[1] - burst[0])


def _bounds_one(change: Change, bursts: list[Stretch]) -> bool:
    """Whether a rise is at the start of one of the bursts, or a fall at the end of one."""
    side = 0 if change.after > change.before else 1
    return any(abs(change.epoch - burst[side]) <= _slack(burst) for burst in bursts)
