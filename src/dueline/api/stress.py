"""``dueline.stress``."""

from __future__ import annotations

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import polars as pl

from dueline._options import take, with_keywords
from dueline._text import to_json
from dueline.api._result import (
    Folder,
    Frames,
    SimulatedResult,
    SummaryParts,
    portable,
    write_figures,
)
from dueline.report.pages.stress import stress_page, stress_picture, stress_summary
from dueline.report.parts.blocks import Picture
from dueline.study.scenario import ClusterOptions, Scenario, ScenarioSource, combine
from dueline.study.stress import Stress, run_stress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dueline.api._keywords import StressKeywords


class StressResult(SimulatedResult):
    """Trials, ranked by the failures that they add. ``worst`` is the name of the first."""

    _KIND, _RECORD, _COMMAND = "stress", Stress, "stress"
    _record: Stress

    def __init__(self, stress: Stress) -> None:
        self._record = stress
        self.scenario: Scenario = stress.conditions.scenario
        self.worst: str = stress.trials[0].name
        self.verdicts = [trial.verdict for trial in stress.trials]
        self.reused = stress.reused  # runs that came from the store

    @cached_property
    def trials(self) -> pl.DataFrame:
        """A row per trial, the worst first. Its ``options`` are JSON."""
        rows = [each.to_dict() | {"options": to_json(each.options)} for each in self._record.trials]
        lost = {"honest_time_lost": pl.Float64}
        return pl.DataFrame(rows, schema_overrides=lost).fill_nan(None)

    def frames(self) -> Frames:
        return {"trials": self.trials}

    def figure(self) -> Figure:
        """The failures that the worst trials add."""
        return stress_picture(self._record).figure

    @cached_property
    def _picture(self) -> Picture:
        return stress_picture(self._record)

    def _content(self) -> dict[str, Any]:
        return self._record.to_dict()

    def _summary(self) -> SummaryParts:
        return stress_summary(self._record)

    def _page(self) -> str:
        return stress_page(self._record, self._picture)

    def _write_figures(self, folder: Path) -> None:
        write_figures(folder, {"figure": self._picture})

    def _options(self, folder: Path) -> dict[str, Any]:
        return portable(self.scenario.to_dict(), self._record.conditions, folder)


@with_keywords(Scenario, ClusterOptions)
def stress(
    scenario: ScenarioSource = None,
    /,
    *,
    out: Folder | None = None,
    progress: bool = False,
    **options: Unpack[StressKeywords],
) -> StressResult:
    """Try a policy and a defence against every adversary and fault profile, and rank the harm.

    The arguments are those of ``simulate``, but ``runs`` is 10 unless it is given. An adversary of
    your own is tried beside the built-in ones. With ``out``, runs are stored there as they finish,
    and calling again goes on from them.
    """
    given = dict(options)
    how, chosen = take(ClusterOptions, given), combine(scenario, given)
    return StressResult._simulated(
        partial(run_stress, chosen), how, out, progress, chosen.input_paths()
    )
