"""Counts by epoch, for the epochs to which delayed events may still add."""

from dataclasses import dataclass, field
from heapq import heappop, heappush

from dueline.stability.history import History

ARRIVED, SERVED, FAILED = range(3)


@dataclass(slots=True)
class Tally:
    history: History
    rows: dict[float, list[int]] = field(default_factory=dict)  # by epoch number
    order: list[float] = field(default_factory=list)  # a heap of those numbers

    def row(self, time: float) -> list[int]:
        """The counts of the epoch of ``time`` or, if that is finished, of the first that isn't."""
        history = self.history
        epoch = time // history.epoch
        if epoch in self.rows:
            return self.rows[epoch]
        if epoch < history.next and history.first is not None:
            epoch = history.next
        if epoch not in self.rows:
            self.rows[epoch] = [0, 0, 0]
            heappush(self.order, epoch)
        return self.rows[epoch]

    def finish_before(self, end: int) -> None:
        history, order = self.history, self.order
        while order and order[0] < end:
            epoch = heappop(order)
            arrived, served, failed = self.rows.pop(epoch)
            history.add(int(epoch), served, failed, history.backlog + arrived - served - failed)
        if end > history.next:
            history.idle_until(end)

    def to_list(self) -> list[list[int]]:
        return [[int(epoch), *self.rows[epoch]] for epoch in sorted(self.rows)]

    @classmethod
    def from_list(cls, saved: list[list[int]], history: History) -> "Tally":
        rows: dict[float, list[int]] = {epoch: counts for epoch, *counts in saved}
        return cls(history, rows, sorted(rows))
