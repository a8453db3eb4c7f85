"""What is kept of each run, and the numbers that describe it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dueline.city.demand.trips import Requests
from dueline.fleet.outcome import METRICS, NOT_PICKED_UP, FinishedRun
from dueline.stability.counts import Counts

Int32s = NDArray[np.int32]

Measures = dict[str, NDArray[Any]]

_PERCENTILES = {"wait_p50": 0.5, "wait_p90": 0.9, "wait_p99": 0.99, "wait_max": 1.0}
WAITS = ("wait_mean", *_PERCENTILES)


@dataclass(frozen=True, eq=False)
class RunRecord:
    arrived: Int32s
    backlog: Int32s
    new_failed: Int32s
    waits: Int32s  # how many served requests waited 0, 1, 2, ... epochs
    oldest_age: int  # of the requests still waiting in the last epoch; 0 if there are none
    metrics: dict[str, float]
    due: int = 0  # requests whose failure would have shown by the end


def make_record(requests: Requests, outcome: FinishedRun) -> RunRecord:
    last_epoch = len(outcome.arrived) - 1
    served = outcome.picked_up != NOT_PICKED_UP
    waits = np.bincount((outcome.picked_up - requests.arrival)[served]).astype(np.int32)
    waiting = requests.arrival[~served & (requests.deadline >= last_epoch)]
    oldest_age = last_epoch - int(waiting[0]) if len(waiting) else 0
    metrics = {key: float(value) for key, value in outcome.metrics.items()}
    due = int(falls_due(requests, 0, len(outcome.arrived)).sum())
    return RunRecord(
        outcome.arrived, outcome.backlog, outcome.new_failed, waits, oldest_age, metrics, due
    )


def falls_due(requests: Requests, since: int, horizon: int) -> NDArray[np.bool_]:
    """Which requests' failure would show between that epoch and the run's end."""
    return (since <= requests.deadline + 1) & (requests.deadline + 1 < horizon)


def has_failed(requests: Requests, outcome: FinishedRun) -> NDArray[np.bool_]:
    due = falls_due(requests, 0, len(outcome.arrived))
    return np.asarray((outcome.picked_up == NOT_PICKED_UP) & due)


def oldest_ages(requests: Requests, outcome: FinishedRun) -> Int32s:
    """For each epoch, the age of the oldest waiting request, or 0 if none waits."""
    horizon = len(outcome.arrived)
    leaves = np.where(outcome.picked_up == NOT_PICKED_UP, requests.deadline + 1, outcome.picked_up)
    # Requests are in order of arrival, so the oldest is the first that has yet to leave.
    all_gone_by = np.minimum(np.maximum.accumulate(leaves), horizon)
    oldest = np.bincount(all_gone_by, minlength=horizon + 1)[:horizon].cumsum()
    arrival = np.append(requests.arrival, horizon)[oldest]
    return np.asarray(np.maximum(np.arange(horizon) - arrival, 0), dtype=np.int32)


def counts_of(records: Sequence[RunRecord]) -> Counts:
    return Counts(
        np.stack([record.arrived for record in records]),
        np.stack([record.backlog for record in records]),
        np.stack([record.new_failed for record in records]),
    )


def measure(
    records: Sequence[RunRecord], counts: Counts, cost: NDArray[np.float64], deadlines: bool
) -> Measures:
    """A value per run under each name; NaN where a run has nothing to measure."""
    half = counts.arrived.shape[1] // 2
    arrived, failed = counts.arrived.sum(axis=1), counts.new_failed.sum(axis=1)
    resolved = counts.resolved_from(0)
    # A request that was served early counts only once its peers could have failed.
    due = np.array([record.due for record in records]) if deadlines else resolved
    waits = np.array([_wait_statistics(record.waits) for record in records])
    return {
        "arrived": arrived,
        "served": resolved - failed,
        "failed": failed,
        "outstanding": arrived - resolved,
        "failed_second_half": counts.new_failed[:, half:].sum(axis=1),
        "failure_rate": failed / np.where(due > 0, due, np.nan),
        "backlog": counts.known_backlog[:, half:].mean(axis=1),
        "backlog_growth": _later_minus_earlier(counts.known_backlog[:, half:]),
        "backlog_peak": counts.known_backlog.max(axis=1).astype(np.int64),
        "cost": cost[:, -1].copy(),
        "cost_growth": cost[:, -1] - cost[:, max(half - 1, 0)],
        **dict(zip(WAITS, waits.T, strict=True)),
        "oldest_age": np.array([record.oldest_age for record in records]),
        **{
            key: np.array([record.metrics.get(key, np.nan) for record in records])
            for key in METRICS
            if any(key in record.metrics for record in records)
        },
    }


def _later_minus_earlier(series: Int32s) -> NDArray[np.float64]:
    middle = series.shape[1] // 2
    if middle == 0:
        return np.full(len(series), np.nan)
    return np.asarray(series[:, middle:].mean(axis=1) - series[:, :middle].mean(axis=1))


def _wait_statistics(waits: Int32s) -> list[float]:
    if not len(waits):
        return [np.nan] * len(WAITS)
    so_far = waits.cumsum()
    percentiles = so_far.searchsorted([share * so_far[-1] for share in _PERCENTILES.values()])
    return [float(waits @ np.arange(len(waits)) / so_far[-1]), *percentiles.astype(float)]


def pooled_waits(records: Sequence[RunRecord]) -> NDArray[np.int64]:
    pooled = np.zeros(max(len(record.waits) for record in records), dtype=np.int64)
    for record in records:
        pooled[: len(record.waits)] += record.waits
    return pooled
