"""One scenario's replications, kept in full."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dueline.city.requests import NEVER, Requests
from dueline.fleet.outcome import NOT_PICKED_UP, Outcome
from dueline.study.measures import RunCounts, pooled_waits
from dueline.study.memory import available_bytes, workers_that_fit
from dueline.study.records import Counts, Record, has_failed, make_record, oldest_ages
from dueline.study.scenario import Scenario
from dueline.study.summary import Summary, summarise
from dueline.study.threads import Progress, for_each, no_progress, prepare_engine, worker_count
from dueline.study.world import Plan, Planner

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Simulation:
    summary: Summary
    counts: RunCounts
    oldest_ages: Counts  # (runs, epochs)
    waits: NDArray[np.int64]  # over all runs: how many served requests waited 0, 1, ... epochs
    failures_by_node: NDArray[np.float64]  # the mean per run
    first_run: tuple[Requests, Outcome]

    def counts_frame(self) -> pl.DataFrame:
        import polars as pl

        counts = self.counts
        runs, horizon = counts.arrived.shape
        change = np.diff(counts.backlog, axis=1, prepend=np.int32(0))
        return pl.DataFrame(
            {
                "run": np.repeat(np.arange(runs, dtype=np.int32), horizon),
                "epoch": np.tile(np.arange(horizon, dtype=np.int32), runs),
                "arrived": counts.arrived.ravel(),
                "backlog": counts.backlog.ravel(),
                "new_failed": counts.new_failed.ravel(),
                "new_served": (counts.arrived - change - counts.new_failed).ravel(),
                "oldest_age": self.oldest_ages.ravel(),
            }
        )

    def runs_frame(self) -> pl.DataFrame:
        import polars as pl

        runs = np.arange(self.summary.plan.scenario.runs)
        return pl.DataFrame({"run": runs, **self.summary.measures}, nan_to_null=True)

    def tasks_frame(self) -> pl.DataFrame:
        import polars as pl

        requests, outcome = self.first_run
        node_ids = pl.Series(self.summary.plan.city.node_ids, dtype=pl.String)
        fate = (outcome.picked_up != NOT_PICKED_UP) + 2 * has_failed(requests, outcome)
        return pl.DataFrame(
            {
                "task": np.arange(len(requests), dtype=np.int32),
                "arrival": requests.arrival,
                "deadline": pl.Series(requests.deadline).replace(NEVER, None),
                "done": pl.Series(outcome.picked_up).replace(NOT_PICKED_UP, None),
                "fate": pl.Series(["open", "served", "failed"]).gather(fate),
                "pickup": node_ids.gather(requests.pickup),
                "dropoff": node_ids.gather(requests.dropoff),
                "agent": pl.Series(outcome.agent).replace(NOT_PICKED_UP, None),
            }
        )


def run_simulation(
    scenario: Scenario, workers: int | None = None, progress: Progress = no_progress
) -> Simulation:
    wanted = min(worker_count(workers), scenario.runs)
    plan = Planner().plan(scenario)
    threads = workers_that_fit(plan, wanted, available_bytes())
    prepare_engine(progress)
    replications = _Replications(plan, progress)
    for_each(range(scenario.runs), replications.run, threads)
    plan.world.release()
    return replications.gathered()


class _Replications:
    def __init__(self, plan: Plan, progress: Progress) -> None:
        self._plan, self._progress = plan, progress
        self._records: dict[int, Record] = {}
        self._oldest = np.zeros((plan.scenario.runs, plan.scenario.horizon), dtype=np.int32)
        self._failures = np.zeros(plan.city.nodes, dtype=np.int64)
        self._lock = threading.Lock()
        progress(0, plan.scenario.runs, None)

    def run(self, run: int) -> None:
        requests, outcome = self._plan.run(run)
        if run == 0:
            self._first_run = requests, outcome
        self._oldest[run] = oldest_ages(requests, outcome)
        failed_at = requests.pickup[has_failed(requests, outcome)]
        record = make_record(requests, outcome)
        with self._lock:
            self._records[run] = record
            self._failures += np.bincount(failed_at, minlength=len(self._failures))
            self._progress(len(self._records), self._plan.scenario.runs, None)

    def gathered(self) -> Simulation:
        records = [self._records[run] for run in range(self._plan.scenario.runs)]
        return Simulation(
            summarise(self._plan, records),
            RunCounts.of(records),
            self._oldest,
            pooled_waits(records),
            self._failures / len(records),
            self._first_run,
        )
