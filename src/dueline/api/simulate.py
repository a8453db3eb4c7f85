"""``dueline.simulate``."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from dueline._errors import InputError
from dueline._files import prepare_folder, write_atomically
from dueline._options import take, with_keywords
from dueline._outputs import ANIMATION_FILE, check_output_file, remove_own
from dueline.api._result import Folder, Frames, SimulatedResult, SummaryParts, portable
from dueline.report.pages.simulation import simulation_summary
from dueline.stability.estimates import Estimate
from dueline.stability.verdict import Verdict
from dueline.study.hindsight import Hindsight
from dueline.study.scenario import Scenario, ScenarioSource, WorkerOptions, combine
from dueline.study.simulation import Simulation, event_lines, holds_simulated_events, run_simulation

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from dueline.api._keywords import SimulateKeywords
    from dueline.report.pages.animation import Animation
    from dueline.report.pages.simulation import SimulationPage


class SimulationResult(SimulatedResult):
    """The verdict on a scenario, and the runs behind it."""

    _KIND, _RECORD = "simulate", Simulation
    _STORES_RUNS = False
    _record: Simulation

    def __init__(self, simulation: Simulation) -> None:
        self._record = simulation
        summary = simulation.summary
        self.scenario: Scenario = summary.conditions.scenario
        self.verdict: Verdict = summary.verdict
        self.arrived: Estimate = summary.estimate("arrived")
        self.served: Estimate = summary.estimate("served")
        self.failed: Estimate = summary.estimate("failed")
        self.backlog: Estimate = summary.estimate("backlog")
        self.cost: Estimate = summary.estimate("cost")
        self.metrics = {name: summary.estimate(name) for name in summary.metric_names}
        self.hindsight: Hindsight | None = simulation.hindsight

    @cached_property
    def runs(self) -> pl.DataFrame:
        """A row per run, with every measure."""
        return self._record.runs_frame()

    @cached_property
    def counts(self) -> pl.DataFrame:
        """A row per run and epoch."""
        return self._record.counts_frame()

    @cached_property
    def tasks(self) -> pl.DataFrame:
        """A row per request of the first run."""
        return self._record.tasks_frame()

    @property
    def outcomes(self) -> pl.DataFrame:
        """``tasks``, under the name that an audit gives its table of tasks."""
        return self.tasks

    def frames(self) -> Frames:
        return {"runs": self.runs, "counts": self.counts, "tasks": self.tasks}

    def figure(self) -> Figure:
        """The backlog, the cumulative failures and the average cost."""
        return self._drawing.main_figure()

    def animation(self) -> Animation:
        """The first run, for a scenario with ``animate=True``. A notebook plays it."""
        from dueline.report.pages.animation import Animation, animation_page

        simulation = self._record
        if simulation.recording is None:
            raise InputError("The run was not recorded. Simulate it with --animate.")
        conditions = simulation.summary.conditions
        return Animation(animation_page(conditions, *simulation.first_run, simulation.recording))

    def save_to(self, folder: Folder) -> Path:
        """Write the report and the tables, all or none, and return the folder."""
        target = super().save_to(folder)
        if self._record.recording is None:
            remove_own(target / ANIMATION_FILE)
        return target

    def save_events(self, file: Folder) -> None:
        """Write the first run as the JSON Lines that ``dueline watch`` reads."""
        path, content = events_path(file, self.scenario), self._events().encode()
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device must not be replaced
        else:
            write_atomically(path.resolve(), content)

    def _events(self) -> str:
        return "".join(event_lines(self._record))

    @cached_property
    def _drawing(self) -> SimulationPage:
        from dueline.report.pages.simulation import SimulationPage

        return SimulationPage(self._record)

    def _content(self) -> dict[str, Any]:
        return self._record.to_dict()

    def _summary(self) -> SummaryParts:
        return simulation_summary(self._record)

    def _page(self) -> str:
        return self._drawing.html()

    def _write_figures(self, folder: Path) -> None:
        from dueline.report.parts.style import render

        (folder / "figure.png").write_bytes(render(self.figure(), "png"))
        if self._record.recording is not None:
            (folder / ANIMATION_FILE).write_text(self.animation().html, encoding="utf-8")

    def _repr_html_(self) -> str:
        if self._record.recording is None:
            return super()._repr_html_()
        from dueline.report.parts.page import notebook_frame

        return self.animation()._repr_html_() + notebook_frame(self._drawing.html(linked=False))

    def _options(self, folder: Path) -> dict[str, Any]:
        return portable(self.scenario.to_dict(), self._record.summary.conditions, folder)


def events_path(file: Folder, scenario: Scenario) -> Path:
    path = Path(file).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the events, like events.jsonl.")
    if not path.exists():
        prepare_folder(path.parent)
    check_output_file(path, scenario.input_paths(), holds_simulated_events, "--events")
    return path


@with_keywords(Scenario, WorkerOptions)
def simulate(
    scenario: ScenarioSource = None,
    /,
    *,
    out: Folder | None = None,
    progress: bool = False,
    **options: Unpack[SimulateKeywords],
) -> SimulationResult:
    """Run a scenario many times, and say whether its failures stop.

    ``scenario`` is a TOML file's path, a mapping, or an earlier result's ``scenario``. Keywords
    change it: they are the command's flags, such as ``policy="ia"`` or ``adversaries=15``. The
    result is saved in ``out``, if given.
    """
    given = dict(options)
    how, chosen = take(WorkerOptions, given), combine(scenario, given)
    return SimulationResult._simulated(
        lambda execution: run_simulation(chosen, how.workers, execution.progress),
        how,
        out,
        progress,
        chosen.input_paths(),
    )
