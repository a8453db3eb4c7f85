"""What is kept of one run. It is made between engine calls, so it has to be quick."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dueline.city.requests import Requests
from dueline.fleet.outcome import NOT_PICKED_UP, Outcome

Counts = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Record:
    arrived: Counts
    backlog: Counts
    new_failed: Counts
    waits: Counts  # how many served requests waited 0, 1, 2, ... epochs
    oldest_age: int  # of the requests still waiting in the last epoch; 0 if there are none
    metrics: dict[str, float]


def make_record(requests: Requests, outcome: Outcome) -> Record:
    last_epoch = len(outcome.arrived) - 1
    served = outcome.picked_up != NOT_PICKED_UP
    waits = np.bincount((outcome.picked_up - requests.arrival)[served]).astype(np.int32)
    waiting = requests.arrival[~served & (requests.deadline >= last_epoch)]
    oldest_age = last_epoch - int(waiting[0]) if len(waiting) else 0
    metrics = {key: float(value) for key, value in outcome.metrics.items()}
    return Record(outcome.arrived, outcome.backlog, outcome.new_failed, waits, oldest_age, metrics)


def has_failed(requests: Requests, outcome: Outcome) -> NDArray[np.bool_]:
    last_epoch = len(outcome.arrived) - 1
    return np.asarray((outcome.picked_up == NOT_PICKED_UP) & (requests.deadline < last_epoch))


def oldest_ages(requests: Requests, outcome: Outcome) -> Counts:
    """For each epoch, the age of the oldest waiting request, or 0 if none waits."""
    horizon = len(outcome.arrived)
    leaves = np.where(outcome.picked_up == NOT_PICKED_UP, requests.deadline + 1, outcome.picked_up)
    # Requests are in order of arrival, so the oldest is the first that has yet to leave.
    all_gone_by = np.minimum(np.maximum.accumulate(leaves), horizon)
    oldest = np.bincount(all_gone_by, minlength=horizon + 1)[:horizon].cumsum()
    arrival = np.append(requests.arrival, horizon)[oldest]
    return np.asarray(np.maximum(np.arange(horizon) - arrival, 0), dtype=np.int32)
