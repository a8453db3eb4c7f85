"""A simulation's figures and its HTML page."""

from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from dueline.report import simulation as words
from dueline.report import style
from dueline.report.blocks import Block, Facts, Picture, Section, Text
from dueline.report.figures import (
    Curve,
    Timeline,
    cost_figure,
    curve_over_runs,
    draw_panel,
    failures_figure,
    waiting_figure,
)
from dueline.report.maps import draw_map
from dueline.report.numbers import number
from dueline.report.page import render_page
from dueline.report.scenarios import (
    city_blocks,
    describe,
    epoch_label,
    options_block,
)
from dueline.report.verdict import LIMITS
from dueline.stability.cost import average_cost
from dueline.study.simulation import Simulation


class SimulationPage:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._summary = simulation, simulation.summary
        self._plan, self._counts = simulation.summary.plan, simulation.counts
        self._timeline = Timeline(self._plan.scenario.horizon, label=epoch_label(self._plan))

    @cached_property
    def _backlog(self) -> Curve:
        return curve_over_runs(self._counts.backlog)

    @cached_property
    def _cost(self) -> Curve:
        counts, scenario = self._counts, self._plan.scenario
        weights = {"alpha": scenario.alpha, "beta": scenario.beta}
        return curve_over_runs(average_cost(counts.backlog, counts.new_failed, **weights))

    @cached_property
    def _cumulative(self) -> Curve:
        return curve_over_runs(self._counts.new_failed.cumsum(axis=1))

    def main_figure(self) -> Figure:
        """The verdict and its evidence in one picture, which can be shown without the page."""
        figure, panels = style.new_figure(1, 3, width=10.5, height=3.7)
        curves = [
            (self._backlog, style.BACKLOG, "Backlog", "requests waiting"),
            (self._cumulative, style.FAILURES, "Cumulative failures", "requests"),
            (self._cost, style.COST, "Average cost J(T)", "cost per epoch so far"),
        ]
        for axes, curve in zip(panels, curves, strict=True):
            draw_panel(axes, self._timeline, *curve)
        style.caption(figure, self._summary.verdict.headline, describe(self._plan))
        return figure

    def html(self) -> str:
        summary, plan = self._summary, self._plan
        facts = [*words.outcome_facts(summary), *words.bound_facts(summary)]
        method = [*city_blocks(plan), LIMITS, options_block("Scenario", plan.scenario.to_dict())]
        sections = [
            Section("Backlog and cost", self._cost_blocks()),
            Section(words.per_run(summary), [Facts(facts)]),
            Section("Failures", self._failure_blocks()),
            Section("Waiting", self._waiting_blocks()),
            Section("The fleet", [Facts(words.metric_facts(summary))]),
            Section("Setting", method),
        ]
        banner = words.simulation_banner(summary)
        return render_page("Fleet simulation", describe(plan), banner, sections)

    def _cost_blocks(self) -> list[Block]:
        scenario, mean = self._plan.scenario, self._summary.estimate
        alt = (
            f"The backlog, which averages {number(mean('backlog').mean)} in the second half, "
            f"beside the average cost, which ends at {number(mean('cost').mean)}."
        )
        caption = (
            f"J(T) is the mean, over the first T epochs, of {scenario.alpha:g} × backlog + "
            f"{scenario.beta:g} × failures so far. It can level off only if failures stop."
        )
        if scenario.runs > 1:
            caption += " Lines are means over runs, and bands their 95% intervals."
        return [Picture(cost_figure(self._timeline, self._backlog, self._cost), alt, caption)]

    def _failure_blocks(self) -> list[Block]:
        if self._summary.backlog_bound is None:
            return [Text("These requests never expire, so none can fail. Look at their waits.")]
        failed = number(self._summary.estimate("failed").mean)
        new = curve_over_runs(self._counts.new_failed)
        over_time = Picture(
            failures_figure(self._timeline, new, self._cumulative),
            f"New failures in each epoch, beside their running total, which ends at {failed}.",
        )
        by_node = self._simulation.failures_by_node
        return [over_time, self._map() if by_node.any() else Text("No request failed in any run.")]

    def _map(self) -> Picture:
        city, by_node = self._plan.city, self._simulation.failures_by_node
        figure = Figure(figsize=(9.6, 5.6), layout="constrained")
        axes = figure.subplots()
        draw_map(axes, city, by_node, label="failures per run", colour=style.FAILURES)
        style.label(axes, f"Where requests failed in {city.name}")
        worst = [node for node in np.argsort(-by_node, kind="stable")[:3] if by_node[node]]
        listed = ", ".join(f"node {city.node_ids[n]} ({number(by_node[n])})" for n in worst)
        caption = f"Pickup nodes of failed requests. The most per run: {listed}."
        return Picture(figure, "A street map with a disc wherever requests failed.", caption)

    def _waiting_blocks(self) -> list[Block]:
        waits, demand = self._simulation.waits, self._plan.demand
        deadline = None if demand.window == "trips" else demand.longest_window
        histogram = waiting_figure(np.arange(len(waits)), "epochs", counts=waits, deadline=deadline)
        blocks: list[Block] = [
            Facts(words.waiting_facts(self._summary)),
            Picture(histogram, "A histogram of waits.", "From arrival to pickup, over all runs."),
        ]
        if demand.longest_window is None:
            figure, (axes,) = style.new_figure(height=2.9)
            ages = curve_over_runs(self._simulation.oldest_ages)
            draw_panel(
                axes, self._timeline, ages, style.FAILURES, "Oldest request", "age in epochs"
            )
            caption = "A line that keeps rising means that some requests are never served."
            blocks.append(Picture(figure, "The age of the oldest request over time.", caption))
        return [*blocks, *words.waiting_notes(self._summary)]
