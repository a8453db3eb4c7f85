"""Tasks placed in their epochs, from which any part of the log can be counted."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dueline.logs.rules.epochs import MOST_EPOCHS, Epochs
from dueline.logs.rules.outcomes import Outcome, Outcomes
from dueline.logs.ticks import NO_TIME, Floats, Mask, Ticks
from dueline.stability.counts import Counts
from dueline.stability.rates import Rate, failure_rate
from dueline.stability.verdict import Verdict, assess_cohorts

Index = NDArray[np.int32]

_CHUNK = 2**18  # tasks, whose copies then stay in the processor's cache


@dataclass(frozen=True)
class TaskEpochs:
    """Tasks placed in their epochs, from which any part of the log can be counted."""

    epochs: int
    arrives: Index
    leaves: Index
    """The epoch in which the task is served or its failure shows; ``epochs`` if it stays."""
    failed: Mask
    resolved: Mask
    due: Mask
    """Resolved and past its deadline. Among newer tasks, successes show sooner than failures."""
    counted: Mask
    """Part of the per-epoch counts: not a stray, and not set apart for lack of a deadline."""
    weight: Floats | None
    backlog_known: bool

    def only(self, which: Mask | NDArray[np.integer]) -> "TaskEpochs":
        return replace(
            self,
            arrives=self.arrives[which],
            leaves=self.leaves[which],
            failed=self.failed[which],
            resolved=self.resolved[which],
            due=self.due[which],
            counted=self.counted[which],
            weight=None if self.weight is None else self.weight[which],
        )

    def counts(self, weighted: bool = True) -> Counts:
        weights = self.weights(self.counted) if weighted else None
        arrived = self._count(self.arrives, self.counted, weights)
        new_failed = self._count(self.leaves, self.counted & self.failed, weights)
        backlog = (arrived - self._count(self.leaves, self.counted, weights)).cumsum().clip(0)
        return Counts(
            arrived[None], backlog[None] if self.backlog_known else None, new_failed[None]
        )

    def verdict(
        self, deadlines: bool | None, cycle: float, counts: Counts, cohorts: tuple[Floats, Floats]
    ) -> Verdict:
        """Up to the last arrival. Failures are judged on ``cohorts``, the due tasks by arrival."""
        stop = counts.last_arrival + 1
        backlog = None if counts.backlog is None else counts.backlog[:, :stop]
        failed, tasks = (series[:stop] for series in cohorts)
        verdict = assess_cohorts(failed, tasks, backlog, deadlines, cycle)
        # Nor may a log look cured while tasks that aren't due yet have already been given up.
        if verdict.failures == "ceased" and (self.failed & self.counted & ~self.due).any():
            failed, tasks = (n[:stop] for n in self.by_arrival(self.resolved & self.counted))
            known = assess_cohorts(failed, tasks, backlog, deadlines, cycle)
            return replace(known, recent_rate=verdict.recent_rate)
        return verdict

    def judge(self, deadlines: bool | None, cycle: float, start: int = 0) -> Verdict:
        """The verdict on these tasks, none of which arrives before the epoch ``start``."""
        failed, tasks = self.by_arrival(self.due)
        counts = self.counts().between(start, None)
        return self.verdict(deadlines, cycle, counts, (failed[start:], tasks[start:]))

    def due_by_arrival(self, arrival: Ticks, others: Epochs, count: int) -> tuple[Floats, Floats]:
        """The due failures and tasks in ``count`` epochs of another length."""
        arrives = _epochs_of(arrival, others, count - 1)
        return replace(self, epochs=count, arrives=arrives).by_arrival(self.due)

    def arrivals(self, among: Mask) -> Floats:
        return self._count(self.arrives, among, None)

    def due_weights(self) -> Floats | None:
        return None if self.weight is None else self.weight[self.due]

    def by_arrival(self, among: Mask, weighted: bool = True) -> tuple[Floats, Floats]:
        """The failures and the tasks ``among`` these, by the epoch in which they arrived."""
        weights = self.weights(among) if weighted else None
        failed = self._count(self.arrives, among & self.failed, weights)
        return failed, self._count(self.arrives, among, weights)

    def rate(self, among: Mask) -> Rate:
        return failure_rate(*self.by_arrival(among))

    def weights(self, among: Mask) -> Floats | None:
        """Scaled to a mean of 1, because the statistics count tasks."""
        if self.weight is None or not (total := self.weight[among].sum()):
            return self.weight
        scaled: Floats = self.weight * (among.sum() / total)
        return scaled

    def _count(self, epoch: Index, among: Mask, weights: Floats | None) -> Floats:
        counts = np.zeros(self.epochs)
        for part in _chunks(len(epoch)):
            chosen = None if weights is None else weights[part][among[part]]
            counts += np.bincount(epoch[part][among[part]], chosen, self.epochs)[: self.epochs]
        return counts


def place(outcomes: Outcomes, epochs: Epochs, in_view: Mask, weight: Floats | None) -> TaskEpochs:
    failed, resolved = outcomes.failed, outcomes.resolved
    apart = (outcomes.kind == Outcome.NO_DEADLINE) & (outcomes.deadlines is True)
    last_arrival = epochs.at(int(outcomes.arrival.max(where=in_view, initial=epochs.origin)))
    # A far-off end adds only empty epochs.
    last = min(max(epochs.at(outcomes.end), last_arrival), last_arrival + MOST_EPOCHS // 4)
    arrives = _epochs_of(outcomes.arrival, epochs, last_arrival)
    leaves = _leaving_epochs(outcomes, epochs, arrives) if outcomes.backlog_known else arrives
    count = last + 1 + bool((failed & in_view & (leaves == last + 1)).any())
    # With milestones, an early miss must wait for the last deadline too, as its peers do.
    deadline = outcomes.deadline if outcomes.last_deadline is None else outcomes.last_deadline
    due = resolved & in_view & ((deadline < outcomes.end) | (deadline == NO_TIME))
    leaves = _narrowed(leaves, count)
    counted = in_view & ~apart & (resolved | outcomes.backlog_known)
    return TaskEpochs(
        count, arrives, leaves, failed, resolved, due, counted, weight, outcomes.backlog_known
    )


def _epochs_of(ticks: Ticks, epochs: Epochs, last: int) -> Index:
    narrow = np.empty(len(ticks), np.int32)
    for part in _chunks(len(ticks)):
        narrow[part] = epochs.of(ticks[part]).clip(0, last)
    return narrow


def _chunks(tasks: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, tasks, _CHUNK)]


def _narrowed(epoch: Ticks | Index, last: int) -> Index:
    narrow = np.empty(len(epoch), np.int32)
    np.clip(epoch, 0, last, out=narrow, casting="unsafe")
    return narrow


def _leaving_epochs(outcomes: Outcomes, epochs: Epochs, arrives: Index) -> Ticks:
    leaves = epochs.of(outcomes.done)
    failed = np.flatnonzero(outcomes.failed)
    deadline, cancelled = outcomes.deadline[failed], outcomes.cancelled[failed]
    shows = epochs.of(deadline) + 1
    # A task that failed by its status has done so by the end, whenever it was due.
    shows[deadline >= outcomes.end] = epochs.at(outcomes.end)
    shows = np.minimum(shows, epochs.of(cancelled))
    leaves[failed] = np.where((deadline == NO_TIME) & (cancelled == NO_TIME), 0, shows)
    leaves[(outcomes.kind == Outcome.SERVED) & (outcomes.done == NO_TIME)] = 0
    return np.maximum(leaves, arrives, out=leaves)
