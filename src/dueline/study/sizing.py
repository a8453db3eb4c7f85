"""The smallest cooperative fleet that keeps failures within a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dueline._errors import InputError
from dueline.city.demand.drawing import draw_requests
from dueline.stability.counts import Counts
from dueline.stability.estimates import Estimate, mean_interval
from dueline.stability.rates import rate_upper_bound
from dueline.study.hindsight import FirstRun, FleetBracket
from dueline.study.measures import RunRecord, counts_of, falls_due
from dueline.study.running.runner import Execution, run_setups
from dueline.study.scenario import Scenario, SizeOptions
from dueline.study.setup import Setup, SetupMaker
from dueline.study.strict import StrictFleet, strict_fleet_for
from dueline.study.summary import Conditions
from dueline.study.timing import to_epochs

_WARM_UP_SHARE = 10  # the first tenth
_LIMIT_IN_BOUNDS = 16
_SMALLEST_LIMIT = 100
_MOST_IN_HINDSIGHT = 5000
# Failures fall with fleet size only on average, so the search looks a little below its answer.
_FLEETS_CHECKED_BELOW = 3


@dataclass(frozen=True)
class Trial:
    """One fleet size. It counts the requests that fall due between the warm-up and the end."""

    cooperative: int
    adversaries: int
    failed: Estimate  # per run
    failure_rate: float
    upper_bound: float  # one-sided, at 95%
    enough: bool

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"failed": self.failed.to_dict()}


@dataclass(frozen=True, eq=False)
class Sizing:
    conditions: Conditions
    budget: float | None
    warm_up: int
    trials: list[Trial]  # by rising fleet size
    strict: StrictFleet | None = None
    hindsight: FleetBracket | None = None

    @property
    def answer(self) -> Trial | None:
        return next((trial for trial in self.trials if trial.enough), None)

    @property
    def scenario(self) -> Scenario:
        """With the fleet that was found, or else the largest that was tried."""
        fleet = (self.answer or self.trials[-1]).cooperative
        return self.conditions.scenario.model_copy(update={"cooperative": fleet})

    def to_dict(self) -> dict[str, Any]:
        return {
            "bound": self.conditions.fleet_bound,
            "cooperative": self.answer.cooperative if self.answer else None,
            "budget": self.budget,
            "warm_up": self.warm_up,
            "runs": self.conditions.scenario.runs,
            "horizon": self.conditions.scenario.horizon,
            "network": self.conditions.city.network_summary(),
            "trials": [trial.to_dict() for trial in self.trials],
            "scenario": self.scenario.to_dict(),
            "strict": self.strict.to_dict() if self.strict else None,
        } | ({"hindsight": self.hindsight.to_dict()} if self.hindsight else {})


def _warm_up(setup: Setup, options: SizeOptions) -> int:
    """By default, never so long that some hour of a daily cycle would go unjudged."""
    if options.warm_up is not None:
        return to_epochs(options.warm_up, "warm_up", setup.city.epoch_seconds)
    horizon = setup.scenario.horizon
    spare = max(0, horizon - setup.demand.cycle) if setup.scenario.daily_cycle else horizon
    return min(horizon // _WARM_UP_SHARE, spare)


def run_sizing(scenario: Scenario, options: SizeOptions, execution: Execution) -> Sizing:
    setup = SetupMaker().make(scenario)
    if setup.demand.longest_window is None:
        raise InputError("With window = none no request can fail. Give a window to size a fleet.")
    horizon, bound = setup.scenario.horizon, setup.fleet_bound
    warm_up = _warm_up(setup, options)
    if warm_up >= horizon:
        raise InputError(f"--warm-up must be from 0 to {horizon - 1:,}, not {warm_up}.")
    budget, limit = options.budget or None, options.max_cooperative
    if limit is None:
        limit = max(_LIMIT_IN_BOUNDS * bound, _SMALLEST_LIMIT)
    foreseen = None
    if scenario.hindsight:
        foreseen = FirstRun(setup, min(limit, _MOST_IN_HINDSIGHT), execution.progress, warm_up)
    trials = _Trials(setup, budget, warm_up, execution)
    if "cooperative" in scenario.model_fields_set and scenario.cooperative <= limit:
        trials.is_enough(scenario.cooperative)
    smallest_enough(trials.is_enough, start=min(max(bound, 1), limit), limit=limit)
    setup.simulator.release()
    made = [trials.made[n] for n in sorted(trials.made)]
    bracket = foreseen.smallest_fleet(budget) if foreseen else None
    strict = strict_fleet_for(setup, any_fleet=True)
    return Sizing(Conditions.of(setup), budget, warm_up, made, strict, bracket)


def smallest_enough(is_enough: Callable[[int], bool], start: int, limit: int) -> int | None:
    """Double, then bisect, then step down until several sizes in a row fall short."""
    short, enough = -1, start
    while not is_enough(enough):
        if enough >= limit:
            return None
        short, enough = enough, min(2 * enough, limit)
    while enough - short > 1:
        middle = (short + enough + 1) // 2
        short, enough = (short, middle) if is_enough(middle) else (middle, enough)
    size = enough - 1
    while size >= max(enough - _FLEETS_CHECKED_BELOW, 0):
        enough = size if is_enough(size) else enough
        size -= 1
    return enough


class _Trials:
    def __init__(
        self, setup: Setup, budget: float | None, warm_up: int, execution: Execution
    ) -> None:
        self.made: dict[int, Trial] = {}
        self._setup, self._execution = setup, execution
        self._budget, self._warm_up = budget, warm_up

    def is_enough(self, cooperative: int) -> bool:
        if cooperative not in self.made:
            setup = replace(
                self._setup, scenario=self._setup.scenario.changed(cooperative=cooperative)
            )
            show, stage = self._execution.progress, f"Trying {cooperative:,} cooperative agents"
            execution = replace(
                self._execution, progress=lambda done, total, text: show(done, total, text or stage)
            )
            (self.made[cooperative],), _ = run_setups([setup], self._judge, execution)
        return self.made[cooperative].enough

    @cached_property
    def _due(self) -> NDArray[np.int64]:
        """In each run. A request that was served early counts only once it could have failed."""
        city, scenario = self._setup.city, self._setup.scenario
        horizon, seed = scenario.horizon, scenario.seed
        drawn = (draw_requests(city, scenario, horizon, seed, run) for run in range(scenario.runs))
        return np.array([falls_due(each, self._warm_up, horizon).sum() for each in drawn])

    def _judge(self, setup: Setup, records: list[RunRecord]) -> Trial:
        counts, scenario = counts_of(records), setup.scenario
        failed, tasks = counts.new_failed[:, self._warm_up :].sum(axis=1), self._due
        self._check_evidence(counts, scenario)
        upper = rate_upper_bound(failed, tasks)
        enough = upper <= self._budget if self._budget and tasks.any() else not failed.any()
        rate = failed.sum() / tasks.sum() if tasks.any() else math.nan
        fleet = scenario.cooperative, scenario.adversary_count
        return Trial(*fleet, mean_interval(failed, floor=0), float(rate), upper, bool(enough))

    def _check_evidence(self, counts: Counts, scenario: Scenario) -> None:
        """Stop where the runs are too short to answer the question for any fleet."""
        if not counts.arrived.any():
            return
        if not counts.arrived[:, self._warm_up :].any():
            raise InputError(
                "No request arrives after the warm-up. Lower --warm-up or the horizon."
            )
        window = self._setup.demand.longest_window or 0
        if scenario.horizon <= window + 1:
            raise InputError(
                f"A horizon of {scenario.horizon:,} epochs ends before a window of {window:,} "
                "does, so such a request could not be seen to fail. Raise the horizon."
            )
        if not (requests := self._due).any():
            raise InputError("No request falls due after the warm-up. Raise the horizon.")
        best = rate_upper_bound(np.zeros_like(requests), requests)
        if self._budget is not None and best > self._budget:
            needed = math.ceil(1.1 * scenario.runs * best / self._budget)
            raise InputError(
                f"{int(requests.sum()):,} requests due after the warm-up are too few to show a "
                f"failure rate within {100 * self._budget:g}%, even if none fails. Raise runs to "
                f"{needed:,} or more."
            )
