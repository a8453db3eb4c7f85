"""Have the failures ceased? The procedure of docs/background/verdicts.md.

Progress is measured in resolved tasks, not in time, so that a lull in demand is not a cure.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dueline.stability.counts import Floats, RunningTotals
from dueline.stability.rates import binomial_bounds, cluster_dispersion, percent

BLOCKS = 32
FEWEST_TASKS = 10 * BLOCKS  # fewer clean tasks than this can't rule out a rate of 1%
FEWEST_FAILURES = 10  # to show persistence in fewer tasks than that
MANY_RUNS = 10  # from here on, the spread between runs can be measured
CLEAN_SHARE = 1 / 4
CLEAN_GAPS = 3
TESTING_LOAD = 0.8
FEWEST_FAILING_BLOCKS = 4
FEWEST_BATCHES = 3
LAST_PLATEAU = 28  # the last block from which a level rate may be seen to start
PLATEAU_TAIL = 0.005  # as several starts are tried
KEPT_RATE = 1 / 2  # of the mean rate, in the last quarter of the batches

FailureVerdict = Literal["persist", "ceased", "inconclusive"]


@dataclass(frozen=True)
class _Window:
    """Compares the failures from block ``late`` on with those from block ``first`` on.

    A rate that falls like 1/t is the slowest whose total still diverges; it gives a share a little
    above ``persistent``. A rate like 1/t², whose total is finite, gives ``fading``.
    """

    first: int
    late: int
    persistent: float
    fading: float

    @classmethod
    def starting(cls, first: int) -> "_Window":
        late = (first + BLOCKS) // 2
        persistent = math.log(BLOCKS / late) / math.log(BLOCKS / first)
        return cls(first, late, persistent, (1 / late - 1 / BLOCKS) / (1 / first - 1 / BLOCKS))

    def persists(self, share: float, low: float) -> bool:
        return share >= self.persistent and low > self.fading


_LONG = _Window(first=4, late=16, persistent=0.29, fading=1 / 7)
_SHORT = _Window(first=16, late=24, persistent=0.40, fading=1 / 3)


@dataclass(frozen=True)
class Finding:
    """A failure verdict. ``more_tasks`` is per run."""

    verdict: FailureVerdict
    reason: str
    episode_bound: float | None = None
    more_tasks: int | None = None
    advice: str | None = None


@dataclass(frozen=True)
class _History:
    """The runs' failures by block, and where they fall once the runs are pooled."""

    failed: Floats  # (runs, blocks)
    sizes: Floats  # tasks in each block, of all runs
    load: Floats  # tasks per epoch in each block
    tasks: Floats  # per run
    clean: float  # the share of tasks after the last failure
    gap: float  # the longest share between two failures

    @classmethod
    def of(cls, counts: RunningTotals) -> "_History":
        failed, tasks, epochs = counts.blocks(BLOCKS)
        positions = [
            resolved[1:][failures[1:] > failures[:-1]] / resolved[-1]
            for resolved, failures in zip(counts.resolved, counts.failed, strict=True)
        ]
        failing = np.sort(np.concatenate(positions))
        return cls(
            failed=failed,
            sizes=tasks.sum(axis=0),
            load=tasks.sum(axis=0) / np.maximum(epochs.sum(axis=0), 1),
            tasks=counts.tasks,
            clean=1 - float(failing.max(initial=0.0)),
            gap=float(np.diff(failing).max(initial=0.0)),
        )

    @property
    def stopped(self) -> bool:
        return self.clean > max(CLEAN_GAPS * self.gap, 1 / BLOCKS)

    @property
    def last_stretch(self) -> str:
        return f"the last {percent(self.clean)} of the tasks"


def judge_failures(counts: RunningTotals) -> Finding:
    fewest = round(float(counts.tasks.min()))
    if fewest >= FEWEST_TASKS:
        return _judge(_History.of(counts))
    # A few tasks can show that failures go on, but never that they have stopped.
    if fewest and counts.failed[:, -1].mean() >= FEWEST_FAILURES:
        finding = _judge(_History.of(counts))
        if finding.verdict == "persist":
            return finding
    return _too_few_tasks(fewest, runs=len(counts.resolved))


def _judge(history: _History) -> Finding:
    if not history.failed.any():
        return _ceased(history, f"None of the {history.tasks.sum():,.0f} tasks judged failed.")
    if history.stopped and history.clean >= CLEAN_SHARE:
        return _ceased_if_tested(history)
    if history.stopped:
        return _undecided(history, f"Failures have paused, but only for {history.last_stretch}.")
    if history.clean >= CLEAN_SHARE:
        return _undecided(
            history,
            f"No failure came in {history.last_stretch}, but an earlier pause between failures "
            f"lasted for {percent(history.gap)} of them, so this may be another.",
        )
    if _fails_in_every_batch(history):
        return Finding("persist", "Failures came in every batch of tasks, and are not dying out.")
    return _judge_late_shares(history)


def _fails_in_every_batch(history: _History) -> bool:
    """Tasks that come in a few large epochs leave most blocks empty, which is no pause."""
    filled = history.sizes > 0
    failed, tasks = history.failed.sum(axis=0)[filled], history.sizes[filled]
    if not FEWEST_BATCHES <= len(tasks) <= BLOCKS / 2 or not failed.all():
        return False
    late = -math.ceil(len(tasks) / 4)
    least, _ = binomial_bounds(failed[late:].sum(), tasks[late:].sum(), 0.05)
    return bool(least > KEPT_RATE * failed.sum() / tasks.sum())


def _too_few_tasks(fewest: int, runs: int) -> Finding:
    where = " in the smallest run" if runs > 1 else ""
    missing = FEWEST_TASKS - fewest
    return Finding(
        "inconclusive",
        f"Only {fewest} task{'s' * (fewest != 1)}{where} can be judged, too few to "
        f"tell whether failures go on. It takes {FEWEST_TASKS} to show that failures have ceased.",
        more_tasks=missing,
        advice=f"Observe at least {_more_tasks(missing, runs)}.",
    )


def _ceased(history: _History, evidence: str) -> Finding:
    bound = 3 / (history.clean * float(history.tasks.sum()))
    reason = (
        f"{evidence} With 95% confidence, fewer than 1 task in {math.floor(1 / bound):,} starts "
        "a new episode of failures."
    )
    return Finding("ceased", reason, episode_bound=bound)


def _ceased_if_tested(history: _History) -> Finding:
    pooled = history.failed.sum(axis=0)
    failing_load = float(np.average(history.load, weights=pooled))
    later_load = float(history.load[np.flatnonzero(pooled)[-1] + 1 :].max(initial=0.0))
    evidence = f"No failure came in {history.last_stretch}"
    if later_load >= TESTING_LOAD * failing_load:
        return _ceased(history, f"{evidence}, even at loads like those under which tasks failed.")
    missing = math.ceil(history.tasks.mean() / BLOCKS)
    return Finding(
        "inconclusive",
        f"{evidence}, but the load since then reached only {percent(later_load / failing_load)} "
        "of that under which tasks failed, so the system is untested at that load.",
        more_tasks=missing,
        advice=f"Observe at least {_more_tasks(missing, len(history.tasks))} at the earlier load.",
    )


def _judge_late_shares(history: _History) -> Finding:
    late = history.failed[:, _LONG.late :].sum(axis=0)
    failing_blocks = np.count_nonzero(late)
    if failing_blocks < FEWEST_FAILING_BLOCKS:
        return _undecided(
            history,
            "In the later half of the tasks, failures came at only a few points: too few to tell "
            "an incident from a pattern.",
        )
    shares = {window: _late_share(history.failed, window) for window in (_LONG, _SHORT)}
    recent, _, recent_high = shares[_SHORT]
    thinned = recent_high < _SHORT.fading
    how = "all through" if failing_blocks == len(late) else "again and again in"
    if not thinned and any(window.persists(*share[:2]) for window, share in shares.items()):
        return Finding(
            "persist", f"Failures came {how} the later half of the tasks, and are not dying out."
        )
    if level := _plateau(history.failed):
        return Finding(
            "persist",
            f"Failures came all through the last {percent(level)} of the tasks, and are not dying "
            "out there.",
        )
    if thinned:
        return _undecided(
            history,
            "Failures have thinned out, but not stopped: of those in the later half of the tasks, "
            f"only {percent(recent)} are in the last quarter.",
        )
    return _undecided(
        history, "Failures continue, but are too few or too uneven to tell whether they are fading."
    )


def _plateau(failed: Floats) -> float:
    """The longest late share of the tasks in which the rate holds up, as after a partial fix."""
    for window in map(_Window.starting, range(_SHORT.first, LAST_PLATEAU + 1, 2)):
        unbroken = failed[:, window.first :].any(axis=0).all()
        if unbroken and window.persists(*_late_share(failed, window, PLATEAU_TAIL)[:2]):
            return 1 - window.first / BLOCKS
    return 0


def _late_share(failed: Floats, window: _Window, tail: float = 0.05) -> tuple[float, float, float]:
    """The share of a window's failures that are late in it, and its one-sided bounds."""
    inside = failed[:, window.first :]
    total, late = inside.sum(axis=1), failed[:, window.late :].sum(axis=1)
    share = float(late.sum() / total.sum())
    if len(failed) >= MANY_RUNS and 0 < share < 1:
        dispersion = cluster_dispersion(late, total)
    else:
        dispersion = np.square(np.diff(inside)).sum() / (inside[:, 1:] + inside[:, :-1]).sum()
    shrink = max(float(dispersion), 1.0)
    return share, *binomial_bounds(late.sum() / shrink, total.sum() / shrink, tail)


def _undecided(history: _History, reason: str) -> Finding:
    share = max(
        CLEAN_GAPS * history.gap - history.clean,
        (CLEAN_SHARE - history.clean) / (1 - CLEAN_SHARE),
    )
    missing = math.floor(share * history.tasks.mean()) + 1
    advice = (
        f"About {_more_tasks(missing, len(history.tasks))} without a failure would show that "
        "failures have ceased. If they go on, judge again with twice as much data."
    )
    return Finding("inconclusive", reason, more_tasks=missing, advice=advice)


def _more_tasks(count: int, runs: int) -> str:
    return f"{count:,} more task{'s' * (count != 1)}{' in each run' * (runs > 1)}"
