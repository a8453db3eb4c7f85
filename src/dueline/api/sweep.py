"""``dueline.sweep``."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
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
from dueline.report.pages.sweep import sweep_summary
from dueline.report.parts.blocks import Picture
from dueline.study.design import Study, StudySource, make_study
from dueline.study.scenario import ClusterOptions, Scenario
from dueline.study.sweep import Sweep, run_sweep

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from dueline.api._keywords import SweepKeywords


class StudyResult(SimulatedResult):
    """Many configurations as tidy tables, which share the column ``configuration``."""

    _COMMAND, _OPTIONS_FILE = "sweep", "study.toml"

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self.reused = sweep.reused  # runs that came from the store
        self.verdicts = [summary.verdict for summary in sweep.summaries]

    @cached_property
    def configurations(self) -> pl.DataFrame:
        """A row per configuration, with its regime and its means."""
        return self._sweep.configurations_frame()

    @cached_property
    def runs(self) -> pl.DataFrame:
        """A row per configuration and run."""
        return self._sweep.runs_frame()

    @cached_property
    def curves(self) -> pl.DataFrame:
        """Each configuration's backlog, cost and failures over time, with their bands."""
        return self._sweep.curves_frame()

    def figure(self) -> Figure:
        """The first of ``figures``."""
        return next(iter(self.figures().values()))

    def figures(self) -> dict[str, Figure]:
        """The report's figures, by name."""
        return {name: picture.figure for name, picture in self._draw().items()}

    @abstractmethod
    def _draw(self) -> dict[str, Picture]: ...

    @cached_property
    def _pictures(self) -> dict[str, Picture]:
        return self._draw()

    def frames(self) -> Frames:
        return {"configurations": self.configurations, "runs": self.runs, "curves": self.curves}

    def _scenarios(self) -> list[Scenario]:
        return [summary.conditions.scenario for summary in self._sweep.summaries]

    def _write_figures(self, folder: Path) -> None:
        write_figures(folder, self._pictures)

    def _options(self, folder: Path) -> dict[str, Any]:
        study, summaries = self._sweep.resolved(), self._sweep.summaries
        if len({each.conditions.city for each in summaries}) == 1:
            study["base"] = portable(study["base"], summaries[0].conditions, folder)
        return study


class SweepResult(StudyResult):
    """A study's configurations, and the differences between them."""

    _KIND, _RECORD = "sweep", Sweep

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self._record = sweep

    @cached_property
    def comparisons(self) -> pl.DataFrame:
        """Paired differences from the first value on each axis, for every measure."""
        return self._sweep.comparisons_frame()

    def frames(self) -> Frames:
        return super().frames() | {"comparisons": self.comparisons}

    def _draw(self) -> dict[str, Picture]:
        from dueline.report.pages.sweep import sweep_pictures

        return sweep_pictures(self._sweep)

    def _content(self) -> dict[str, Any]:
        return self._sweep.to_dict()

    def _summary(self) -> SummaryParts:
        return sweep_summary(self._sweep)

    def _page(self) -> str:
        from dueline.report.pages.sweep import sweep_page

        return sweep_page(self._sweep, self._pictures)


@with_keywords(Scenario, ClusterOptions)
def sweep(
    study: Study | StudySource = None,
    /,
    *,
    grid: Mapping[str, Iterable[Any]] | None = None,
    cases: Sequence[Mapping[str, Any]] | None = None,
    out: Folder | None = None,
    progress: bool = False,
    **options: Unpack[SweepKeywords],
) -> SweepResult:
    """Run every case at every point of a grid, on the same demand.

    ``study`` is a TOML file's path, or a mapping with the keys ``base``, ``grid`` and ``cases``.
    Other keywords change its base. With ``out``, runs are stored there as they finish, and calling
    again goes on from them.
    """
    given = dict(options)
    how = take(ClusterOptions, given)
    if not isinstance(study, Study):
        study = make_study(study, given, grid=grid, cases=cases)
    return SweepResult._simulated(partial(run_sweep, study), how, out, progress)
