"""A run as the stream of events that a live system would have sent."""

import json
from collections.abc import Iterator

import numpy as np

from dueline.city.requests import NEVER
from dueline.fleet.outcome import NOT_PICKED_UP
from dueline.study.simulation import Simulation


def event_lines(simulation: Simulation) -> Iterator[str]:
    """The first run as JSON Lines, in seconds from its start. Failures send no event."""
    requests, outcome = simulation.first_run
    epoch_seconds = simulation.summary.plan.city.epoch_seconds

    def seconds(epoch: int) -> float:
        time = round(int(epoch) * epoch_seconds, 6)
        return int(time) if time == int(time) else time

    served = np.flatnonzero(outcome.picked_up != NOT_PICKED_UP)
    tasks = np.concatenate([np.arange(len(requests)), served])
    epochs = np.concatenate([requests.arrival, outcome.picked_up[served]])
    # A stable sort keeps an epoch's arrivals ahead of its pickups.
    for index in np.argsort(epochs, kind="stable"):
        task, is_arrival = tasks[index], index < len(requests)
        kind = "arrived" if is_arrival else "served"
        event = {"time": seconds(epochs[index]), "task": str(task), "event": kind}
        if is_arrival and requests.deadline[task] != NEVER:
            event["deadline"] = seconds(requests.deadline[task])
        yield json.dumps(event) + "\n"
    yield json.dumps({"time": seconds(len(outcome.arrived) - 1), "event": "tick"}) + "\n"
