"""A scenario's first run, as a dispatcher that knew all of its requests in advance would see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dueline._errors import InputError
from dueline.city.demand.drawing import draw_requests, draw_starts
from dueline.city.demand.trips import Requests
from dueline.fleet.hindsight.jobs import Schedule, Tick, make_jobs, places_of
from dueline.fleet.outcome import NOT_PICKED_UP, FinishedRun
from dueline.study.measures import falls_due
from dueline.study.serving import adversaries_jump, adversaries_may_serve

if TYPE_CHECKING:
    from dueline.study.running.workers import Progress
    from dueline.study.setup import Setup

# Each limit stands for about a gigabyte, or ten minutes.
_MOST_PLACES = 12_000
_MOST_SEARCH_WORK = 5e9  # searches × (nodes + edges)
_MOST_ENTRIES = 1e7
_MOST_STEPS = 1.5e8


@dataclass(frozen=True, eq=False)
class Hindsight:
    """Failures among the first run's ``requests``: those that fall due before it ends."""

    least_failed: int  # by any dispatcher
    schedule_failed: int
    failed: int  # in the run
    requests: int
    agents: int
    adversaries: int  # of those agents: the ones that may serve are counted as honest
    picked_up: NDArray[np.int32]  # the schedule, as a run's outcome has it
    agent: NDArray[np.int32]

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if isinstance(value, int)}


@dataclass(frozen=True)
class FleetBracket:
    """The smallest fleet that fails at most ``allowed`` of the first run's ``requests``."""

    low: int
    high: int | None  # None if no schedule was found for the largest fleet that may be tried
    allowed: int
    requests: int

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


class FirstRun:
    """Made before anything is simulated, so that a run that is too large is refused at once."""

    def __init__(self, setup: Setup, most_agents: int, progress: Progress, since: int = 0) -> None:
        from dueline.fleet.hindsight.graph import graph_size

        self._setup, self._progress = setup, progress
        city, scenario = setup.city, setup.scenario
        if setup.demand.longest_window is None:
            raise InputError("Without deadlines no request can fail. Give --hindsight a --window.")
        if adversaries_may_serve(scenario) and adversaries_jump(scenario):
            raise InputError(
                "--hindsight has no bound for adversaries that can serve requests and also jump "
                "to wherever they claim to be. Use --true-node=fixed."
            )
        requests = draw_requests(city, scenario, scenario.horizon, scenario.seed, 0)
        self._due = falls_due(requests, since, scenario.horizon)
        due = Requests(*(column[self._due] for column in vars(requests).values()))
        starts = draw_starts(city, most_agents, scenario.seed, 0)
        places = len(places_of(due, starts))
        work = places * (city.nodes + city.edges)
        self._refuse_if_large(max(places / _MOST_PLACES, work / _MOST_SEARCH_WORK), "--horizon")
        self._jobs = make_jobs(city.roads, due, starts, self._stage("measuring distances"))
        if len(due):
            entries, steps = graph_size(self._jobs)
            excess = max(entries / _MOST_ENTRIES, steps / _MOST_STEPS)
            self._refuse_if_large(excess, "--horizon, --window or --rate")

    def against(self, outcome: FinishedRun) -> Hindsight:
        """The limits beside what happened."""
        from dueline.fleet.hindsight.limits import fewest_failures

        honest = self._setup.scenario.cooperative
        agents = self._setup.agents if adversaries_may_serve(self._setup.scenario) else honest
        known = self._schedule_of(outcome)
        if failed := known.failed:
            known = min(known, self._undisturbed(agents), key=lambda schedule: schedule.failed)
        least, best = fewest_failures(self._jobs, agents, known, self._stage)
        picked_up, agent = np.full((2, len(self._due)), NOT_PICKED_UP, np.int32)
        picked_up[self._due], agent[self._due] = best.epoch, best.agent
        counts = least, best.failed, failed, len(self._jobs)
        return Hindsight(*counts, agents, agents - honest, picked_up, agent)

    def smallest_fleet(self, budget: float | None) -> FleetBracket:
        from dueline.fleet.hindsight.limits import smallest_fleet

        allowed = math.floor(round((budget or 0) * len(self._jobs), 9))
        low, high = smallest_fleet(self._jobs, allowed, self._stage)
        return FleetBracket(low, high, allowed, len(self._jobs))

    def _undisturbed(self, agents: int) -> Schedule:
        """A good dispatcher with no attack and no fault often leaves nothing to search for."""
        changes = {"policy": "anticipate", "cooperative": agents, "adversaries": 0}
        changes |= {"adversary_fraction": None, "adversary": "spoofer", "defence": "none"}
        changes |= dict.fromkeys(("noise", "stale", "delays", "breakdowns", "no_shows"), 0.0)
        scenario = self._setup.scenario.model_copy(update=changes)
        return self._schedule_of(self._setup.simulator.run(scenario, 0)[1])

    def _schedule_of(self, outcome: FinishedRun) -> Schedule:
        return Schedule(
            *(x[self._due].astype(np.int64) for x in (outcome.agent, outcome.picked_up))
        )

    def _stage(self, label: str) -> Tick:
        return lambda done, total: self._progress(done, total, f"Hindsight: {label}")

    def _refuse_if_large(self, excess: float, options: str) -> None:
        if excess > 1:
            raise InputError(
                f"This run, with {self._due.sum():,} requests due, is "
                f"{math.ceil(excess * 10) / 10:,} times as large as --hindsight can take. "
                f"Lower {options}."
            )
