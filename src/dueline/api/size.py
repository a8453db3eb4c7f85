"""``dueline.size``."""

from __future__ import annotations

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from dueline._options import take, with_keywords
from dueline.api._result import (
    Folder,
    Frames,
    SimulatedResult,
    SummaryParts,
    portable,
    write_figures,
)
from dueline.report.pages.sizing import sizing_page, sizing_picture, sizing_summary
from dueline.report.parts.blocks import Picture
from dueline.study.hindsight import FleetBracket
from dueline.study.scenario import ClusterOptions, Scenario, ScenarioSource, SizeOptions, combine
from dueline.study.sizing import Sizing, run_sizing
from dueline.study.strict import StrictFleet
from dueline.study.unused import warn_of_extras

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from dueline.api._keywords import SizeKeywords


class SizingResult(SimulatedResult):
    """``cooperative`` is the smallest fleet that was enough, or None if none was."""

    _KIND, _RECORD = "size", Sizing
    _record: Sizing

    def __init__(self, sizing: Sizing) -> None:
        self._record = sizing
        self.bound: int = sizing.conditions.fleet_bound
        self.cooperative: int | None = sizing.answer.cooperative if sizing.answer else None
        self.scenario: Scenario = sizing.scenario
        self.strict: StrictFleet | None = sizing.strict
        self.hindsight: FleetBracket | None = sizing.hindsight

    @cached_property
    def trials(self) -> pl.DataFrame:
        """A row per fleet size that was tried."""
        import polars as pl

        rows = [vars(trial) | {"failed": trial.failed.mean} for trial in self._record.trials]
        return pl.DataFrame(rows).fill_nan(None)

    def frames(self) -> Frames:
        return {"trials": self.trials}

    def figure(self) -> Figure:
        """Failures against fleet size."""
        return sizing_picture(self._record).figure

    @cached_property
    def _picture(self) -> Picture:
        return sizing_picture(self._record)

    def _content(self) -> dict[str, Any]:
        return self._record.to_dict()

    def _summary(self) -> SummaryParts:
        return sizing_summary(self._record)

    def _page(self) -> str:
        return sizing_page(self._record, self._picture)

    def _write_figures(self, folder: Path) -> None:
        write_figures(folder, {"figure": self._picture})

    def _options(self, folder: Path) -> dict[str, Any]:
        return portable(self.scenario.to_dict(), self._record.conditions, folder)


@with_keywords(SizeOptions, Scenario, ClusterOptions)
def size(
    scenario: ScenarioSource = None,
    /,
    *,
    out: Folder | None = None,
    progress: bool = False,
    **options: Unpack[SizeKeywords],
) -> SizingResult:
    """Find the smallest cooperative fleet whose failure rate is within ``budget``, at 95%.

    Without a budget, no run may have a failure. The other arguments are as in ``simulate``.
    """
    given = dict(options)
    goal, how = take(SizeOptions, given), take(ClusterOptions, given)
    chosen = combine(scenario, given)
    warn_of_extras([chosen], "size", has=["hindsight"])
    return SizingResult._simulated(
        partial(run_sizing, chosen, goal), how, out, progress, chosen.input_paths()
    )
