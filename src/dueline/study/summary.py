"""One scenario's runs, reduced to a verdict, a few numbers per run, and curves to draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dueline._errors import warn
from dueline.city.city import City
from dueline.city.demand.drawing import DemandFacts
from dueline.city.options import PATH_FIELDS
from dueline.fleet.outcome import METRICS
from dueline.stability.cost import average_cost, backlog_bound
from dueline.stability.counts import Counts
from dueline.stability.estimates import Band, Estimate, mean_band, mean_interval
from dueline.stability.verdict import Verdict, assess
from dueline.study.measures import Measures, RunRecord, counts_of, measure
from dueline.study.scenario import Scenario
from dueline.study.setup import Setup
from dueline.tables.times.values import format_duration

_CURVE_POINTS = 240
MUCH_TIME_LOST = 0.05
_TIME_LOST = ("honest_quarantine", "honest_recalled")
_SHARES = ("failure_rate", *(name for name, (_, kind) in METRICS.items() if kind == "share"))
_SIGNED = ("backlog_growth", "cost_growth")

_without_trips: WeakKeyDictionary[City, City] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a result keeps of its setup: all that a report needs, and nothing that can run."""

    scenario: Scenario
    city: City
    demand: DemandFacts
    fleet_bound: int
    trips_left_out: bool = False

    @classmethod
    def of(cls, setup: Setup) -> Self:
        return cls(setup.scenario, setup.city, setup.demand, setup.fleet_bound)

    @property
    def simulated_seconds(self) -> float:
        return self.scenario.horizon * self.city.epoch_seconds

    @property
    def replays_every_trip(self) -> bool:
        needed = self.demand.replay_horizon
        return needed is not None and self.scenario.horizon >= needed

    @property
    def city_is_in_files(self) -> bool:
        sources = [getattr(self.scenario, name) for name in PATH_FIELDS]
        return self.trips_left_out or all(
            source is None or (isinstance(source, Path) and (source.is_file() or source.is_dir()))
            for source in sources
        )

    def stored_form(self) -> Self:
        """Recorded trips may be many and private, so they are stored only if no file has them."""
        if not self.city_is_in_files:
            return self
        city = _without_trips.setdefault(self.city, replace(self.city, trips=None))
        return replace(self, city=city, trips_left_out=True)


@dataclass(frozen=True, eq=False)
class Curves:
    """Means over runs at a few epochs. The backlog is averaged since the epoch before."""

    epochs: NDArray[np.int64]
    backlog: Band
    cost: Band
    cumulative_failed: Band

    def columns(self) -> dict[str, NDArray[Any]]:
        columns: dict[str, NDArray[Any]] = {"epoch": self.epochs}
        for name in ("backlog", "cost", "cumulative_failed"):
            band = getattr(self, name)
            columns |= {name: band.mean, f"{name}_low": band.low, f"{name}_high": band.high}
        return columns


@dataclass(frozen=True, eq=False)
class Summary:
    conditions: Conditions
    verdict: Verdict
    measures: Measures
    curves: Curves

    def estimate(self, name: str) -> Estimate:
        floor, ceiling = None if name in _SIGNED else 0, 1 if name in _SHARES else math.inf
        return mean_interval(self.measures[name], floor=floor, ceiling=ceiling)

    @property
    def metric_names(self) -> list[str]:
        return [name for name in self.measures if name in METRICS]

    @property
    def backlog_bound(self) -> int | None:
        demand = self.conditions.demand
        if demand.longest_window is None:
            return None
        return int(backlog_bound(demand.peak, demand.longest_window))

    @property
    def honest_time_lost(self) -> float | None:
        """The share of honest agents' time that the defence took, if there is one."""
        lost = [self.estimate(name).mean for name in _TIME_LOST if name in self.measures]
        return float(np.nansum(lost)) if lost else None

    @property
    def defence_harm(self) -> float | None:
        """That share, where it is large enough to stand beside the verdict."""
        lost = self.honest_time_lost
        return lost if lost and lost > MUCH_TIME_LOST else None

    def main_settings(self) -> dict[str, Any]:
        scenario = self.conditions.scenario
        return {
            "policy": scenario.model_dump(mode="json", include={"policy"})["policy"],
            "knowledge": scenario.knowledge,
            "cooperative": scenario.cooperative,
            "adversaries": scenario.adversary_count,
            "window": self.conditions.demand.window,
        }

    def to_dict(self) -> dict[str, Any]:
        conditions, scenario = self.conditions, self.conditions.scenario
        estimates = {name: self.estimate(name).to_dict() for name in self.measures}
        metrics = {name: estimates.pop(name) for name in self.metric_names}
        return {
            "verdict": self.verdict.to_dict(),
            "runs": scenario.runs,
            "horizon": scenario.horizon,
            "simulated_seconds": conditions.simulated_seconds,
            "network": conditions.city.network_summary(),
            **self.main_settings(),
            **estimates,
            "metrics": metrics,
            "honest_time_lost": self.honest_time_lost,
            "backlog_bound": self.backlog_bound,
            "fleet_bound": conditions.fleet_bound,
            "scenario": scenario.to_dict(),
        }


def summarise(setup: Setup, records: Sequence[RunRecord]) -> Summary:
    counts, scenario = counts_of(records), setup.scenario
    if not counts.arrived.any():
        warn(f"No request arrived in any run, because {_why_no_requests(setup)}.")
    cost = average_cost(
        counts.known_backlog, counts.new_failed, alpha=scenario.alpha, beta=scenario.beta
    )
    measures = measure(records, counts, cost, deadlines=setup.demand.longest_window is not None)
    return Summary(Conditions.of(setup), _verdict(setup, counts), measures, _curves(counts, cost))


def _why_no_requests(setup: Setup) -> str:
    scenario, mean = setup.scenario, setup.demand.mean
    length = format_duration(scenario.horizon * setup.city.epoch_seconds)
    if not mean:
        return "--rate is 0" if scenario.rate == 0 else "the trips give no demand"
    if scenario.daily_cycle:
        return f"a run covers {length} from midnight, with few or no trips. Raise --horizon"
    return (
        f"a run lasts {length}, in which the mean number is {mean * scenario.horizon:.2g}. "
        "Raise --horizon or --rate"
    )


def _verdict(setup: Setup, counts: Counts) -> Verdict:
    series: list[NDArray[Any]] = [counts.arrived, counts.known_backlog, counts.new_failed]
    if (last_arrival := setup.demand.last_arrival) is not None:
        # Replays share their requests, so together they are one log's worth of evidence. And once
        # the requests run out the backlog drains, which says nothing about stability.
        series = [each[:, : last_arrival + 1].mean(axis=0) for each in series]
    arrived, backlog, new_failed = series
    cycle = setup.scenario.cycle or setup.demand.cycle
    deadlines = setup.demand.longest_window is not None
    return assess(arrived, backlog, new_failed, deadlines=deadlines, cycle=cycle)


def _curves(counts: Counts, cost: NDArray[np.float64]) -> Curves:
    horizon = cost.shape[1]
    starts = np.arange(0, horizon, -(-horizon // _CURVE_POINTS))
    ends = np.append(starts[1:], horizon)
    backlog = np.add.reduceat(counts.known_backlog, starts, axis=1, dtype=np.int64) / (
        ends - starts
    )
    failed = np.add.reduceat(counts.new_failed, starts, axis=1, dtype=np.int64).cumsum(axis=1)
    bands = (mean_band(series, floor=0) for series in (backlog, cost[:, ends - 1], failed))
    return Curves(ends - 1, *bands)
