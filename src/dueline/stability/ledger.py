"""Which tasks are open, from events that may be repeated or out of order.

An event takes effect at once, whatever came before it. Only conclusions drawn from silence wait:
a task expires, and an epoch is finished, when the time is ``settled``, which is to say that no
earlier event can still come.
"""

import math
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Any

from dueline.stability.history import History

REMEMBERED = 10_000  # ended tasks kept beyond the tolerance, to recognise their repeats
LONG_AGO = -1e300  # before any time, and fit for JSON
NEVER = 1e300

_ARRIVED, _SERVED, _FAILED = range(3)
_REPORTED, _EXPIRED, _UNMATCHED = range(3)


@dataclass
class Ledger:
    history: History
    settled: float = LONG_AGO
    forgotten_before: float = LONG_AGO
    forget_at: int = 2 * REMEMBERED
    served: int = 0
    failed: int = 0
    no_deadline: int = 0
    backlog: int = 0
    duplicate: int = 0
    late: int = 0
    unmatched: int = 0
    open: dict[str, tuple[float, float]] = field(default_factory=dict)  # arrival, deadline
    ended: dict[str, tuple[float, int]] = field(default_factory=dict)  # when, how
    # Endings that came before their arrival: when, whether served, and how long to keep it.
    early: dict[str, tuple[float, bool, float]] = field(default_factory=dict)
    due: list[tuple[float, str]] = field(default_factory=list)  # a heap
    unfinished: dict[int, list[int]] = field(default_factory=dict)  # epoch: its three counts
    order: list[int] = field(default_factory=list)  # a heap of the unfinished epochs

    def to_dict(self) -> dict[str, Any]:
        """Everything but the history, sharing nothing that can change."""
        saved = {name: value for name, value in vars(self).items() if name != "history"}
        saved |= {name: saved[name].copy() for name in ("open", "ended", "early", "due", "order")}
        saved["unfinished"] = {str(epoch): list(row) for epoch, row in self.unfinished.items()}
        return saved

    @classmethod
    def from_dict(cls, saved: dict[str, Any], history: History) -> "Ledger":
        parts: dict[str, Any] = {
            name: {task: tuple(entry) for task, entry in saved[name].items()}
            for name in ("open", "ended", "early")
        }
        parts["due"] = [(time, task) for time, task in saved["due"]]
        parts["order"] = list(saved["order"])
        parts["unfinished"] = {int(epoch): list(row) for epoch, row in saved["unfinished"].items()}
        return cls(history, **saved | parts)

    def arrive(self, task: str, time: float, deadline: float, clock: float) -> None:
        if task in self.open or task in self.ended or time < self.forgotten_before:
            if task in self.open or self.ended.get(task, (0, _UNMATCHED))[1] != _UNMATCHED:
                self.duplicate += 1
            else:
                self.late += 1
            return
        self.open[task] = time, deadline
        if deadline == NEVER:
            self.no_deadline += 1
        else:
            self.backlog += 1
            self._count(time, _ARRIVED)
            # A task that is overdue when first heard of gets time for its ending to follow.
            expiry = deadline if deadline >= self.settled else math.nextafter(clock, LONG_AGO)
            heappush(self.due, (expiry, task))
        if task in self.early:
            ending, served, _ = self.early.pop(task)
            self.end(task, ending, served, clock)

    def end(self, task: str, time: float, served: bool, clock: float) -> None:
        if task not in self.open:
            self._end_unopened(task, time, served, clock)
            return
        arrival, deadline = self.open[task]
        if time > deadline:
            return  # it expires like any other; an earlier ending may be on its way
        time = max(time, arrival)
        self._close(task, time, _REPORTED)
        if deadline != NEVER:
            self.backlog -= 1
        elif served:
            return
        else:
            self.no_deadline -= 1
            self._count(time, _ARRIVED)
        if served:
            self.served += 1
        else:
            self.failed += 1
        self._count(time, _SERVED if served else _FAILED)

    def settle(self, time: float) -> None:
        """No event before ``time`` is still to come."""
        if time > self.settled:
            self.settled = time
        due = self.due
        while due and due[0][0] < time:
            expiry, task = heappop(due)
            if task in self.open and self.open[task][1] <= expiry:
                self._expire(task)
        epoch = int(time // self.history.epoch)
        if epoch > self.history.next or self.history.first is None:
            self.finish_epochs(epoch)
            if self.early:
                self.give_up_matching(time)

    def finish_epochs(self, end: int) -> None:
        history, order = self.history, self.order
        while order and order[0] < end:
            epoch = heappop(order)
            arrived, served, failed = self.unfinished.pop(epoch)
            history.add(epoch, served, failed, history.backlog + arrived - served - failed)
        if end > history.next:
            history.idle_until(end)

    def give_up_matching(self, time: float) -> None:
        for task in [task for task, (_, _, until) in self.early.items() if until < time]:
            self.unmatched += 1
            self._remember(task, self.early.pop(task)[0], _UNMATCHED)

    def _end_unopened(self, task: str, time: float, served: bool, clock: float) -> None:
        if task in self.ended:
            when, how = self.ended[task]
            if how != _EXPIRED:
                self.duplicate += 1
            elif served and time <= when:
                self.late += 1
        elif time < self.forgotten_before:
            self.late += 1
        else:
            ending = time, served, max(time, clock)
            self.duplicate += task in self.early
            self.early[task] = min(ending, self.early.get(task, ending))

    def _expire(self, task: str) -> None:
        deadline = self.open[task][1]
        self._close(task, deadline, _EXPIRED)
        self.backlog -= 1
        self.failed += 1
        self._count(deadline + self.history.epoch, _FAILED)  # it shows in the next epoch

    def _count(self, time: float, column: int) -> None:
        history = self.history
        epoch = int(time // history.epoch)
        if epoch < history.next and history.first is not None:
            epoch = history.next
        row = self.unfinished.get(epoch)
        if row is None:
            row = self.unfinished[epoch] = [0, 0, 0]
            heappush(self.order, epoch)
        row[column] += 1

    def _close(self, task: str, time: float, how: int) -> None:
        del self.open[task]
        self._remember(task, time, how)

    def _remember(self, task: str, time: float, how: int) -> None:
        self.ended[task] = time, how
        if len(self.ended) >= self.forget_at:
            self._forget()

    def _forget(self) -> None:
        """Drop old tasks. From now on, events as old as theirs are refused: they may be repeats."""
        newest = sorted(time for time, _ in self.ended.values())[-REMEMBERED]
        self.forgotten_before = cutoff = max(min(newest, self.settled), self.forgotten_before)
        self.ended = {task: entry for task, entry in self.ended.items() if entry[0] >= cutoff}
        self.forget_at = max(2 * len(self.ended), len(self.ended) + len(self.open))
        self.due[:] = [entry for entry in self.due if entry[1] in self.open]
        heapify(self.due)
