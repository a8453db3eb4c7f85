"""A sweep's figures and its HTML page."""

from collections.abc import Sequence
from typing import TypeVar

from dueline.report import sweep as words
from dueline.report.blocks import Block, Folded, Note, Picture, Section, Table, Text
from dueline.report.comparisons import MOST_LINES, curves_figure, interval_figure, response_figure
from dueline.report.numbers import MISSING
from dueline.report.page import render_page
from dueline.report.scenarios import (
    city_blocks,
    epoch_label,
    metric_format,
    metric_label,
    options_block,
)
from dueline.report.verdict import LIMITS
from dueline.stability.estimates import Estimate
from dueline.study.sweep import Sweep

Item = TypeVar("Item")

_MOST_TABLE_ROWS = 500
_MOST_FIGURE_ROWS = 40


def sweep_pictures(sweep: Sweep) -> dict[str, Picture]:
    """By the name of each figure's file."""
    pictures = {"results": _results_picture(sweep), "curves": _curves_picture(sweep)}
    return pictures | {"differences": _differences_picture(sweep)} if sweep.pairs else pictures


def sweep_page(sweep: Sweep, pictures: dict[str, Picture]) -> str:
    results: list[Block] = [
        pictures["results"],
        words.results_table(sweep, _MOST_TABLE_ROWS, intervals=True),
        Folded("The fleet's metrics", [_metrics_table(sweep)]),
    ]
    if max(len(sweep.summaries), len(sweep.pairs)) > _MOST_TABLE_ROWS:
        results.append(Note(f"Tables stop at {_MOST_TABLE_ROWS} rows. The Parquet files have all."))
    plans = {summary.plan.city: summary.plan for summary in sweep.summaries}.values()
    setting = [block for plan in plans for block in city_blocks(plan)]
    sections = [
        Section("Results", results),
        Section("Paired comparisons", _comparison_blocks(sweep, pictures)),
        Section("Over time", [pictures["curves"]]),
        Section("Setting", [*setting, LIMITS, options_block("Study", sweep.resolved())]),
    ]
    varied = f"A sweep over {', '.join(sweep.study.varied)}." if sweep.study.varied else ""
    return render_page(sweep.study.title, varied, words.sweep_banner(sweep), sections)


def _comparison_blocks(sweep: Sweep, pictures: dict[str, Picture]) -> list[Block]:
    if not sweep.pairs:
        return []
    method = Text(
        "Each row changes one thing, from its first value in the study. Runs of the same number "
        "share their demand, so differences are taken run by run, and its luck cancels."
    )
    return [method, pictures["differences"], words.differences_table(sweep, _MOST_TABLE_ROWS)]


def _metrics_table(sweep: Sweep) -> Table:
    names = list(dict.fromkeys(name for each in sweep.summaries for name in each.metric_names))
    headings, levels = words.level_columns(sweep)
    rows = [
        cells
        + [
            metric_format(name)(summary.estimate(name).mean)
            if name in summary.measures
            else MISSING
            for name in names
        ]
        for cells, summary in zip(levels[:_MOST_TABLE_ROWS], sweep.summaries, strict=False)
    ]
    return Table([*headings, *map(metric_label, names)], rows)


def _spread(items: Sequence[Item], most: int) -> tuple[list[Item], str]:
    """As many as a figure can hold, evenly spaced, and a remark if some are left out."""
    if len(items) <= most:
        return list(items), ""
    chosen = [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]
    return chosen, f" The figure shows {most} of {len(items):,}."


def _results_picture(sweep: Sweep) -> Picture:
    measures, option = words.main_measures(sweep), _numeric_axis(sweep)
    caption, titles = "Means per run, with 95% intervals.", ", ".join(measures.values())
    if option is None:
        shown, remark = _spread(range(len(sweep.summaries)), _MOST_FIGURE_ROWS)
        figure = interval_figure(
            [sweep.configurations[index].name for index in shown],
            {t: [sweep.summaries[i].estimate(m) for i in shown] for m, t in measures.items()},
        )
        return Picture(figure, f"{titles} for each configuration.", caption + remark)
    panels: dict[str, dict[str, dict[float, Estimate]]] = {title: {} for title in measures.values()}
    for each, summary in zip(sweep.configurations, sweep.summaries, strict=True):
        for measure, title in measures.items():
            line = panels[title].setdefault(each.name_without(option), {})
            line[getattr(each.scenario, option)] = summary.estimate(measure)
    return Picture(response_figure(option, panels), f"{titles} against {option}.", caption)


def _numeric_axis(sweep: Sweep) -> str | None:
    """The grid's longest axis of numbers, if the rest of the study fits in one panel as lines."""
    lengths = {
        option: len(values)
        for option, values in sweep.study.grid.items()
        if all(type(getattr(c.scenario, option)) in (int, float) for c in sweep.configurations)
        and option != "seed"
    }
    option = max(lengths, key=lambda name: lengths[name], default=None)
    if option is None or lengths[option] < 3 or len(sweep.summaries) > MOST_LINES * lengths[option]:
        return None
    return option


def _curves_picture(sweep: Sweep) -> Picture:
    shown, remark = _spread(range(len(sweep.summaries)), MOST_LINES)
    curves = {sweep.configurations[index].name: sweep.summaries[index].curves for index in shown}
    labels = {epoch_label(sweep.summaries[index].plan) for index in shown}
    return Picture(
        curves_figure(curves, labels.pop() if len(labels) == 1 else "epoch"),
        "The backlog beside the average cost over time, with a line for each configuration.",
        "A flat backlog with a rising cost is degenerate backlog stability." + remark,
    )


def _differences_picture(sweep: Sweep) -> Picture:
    pairs, remark = _spread(sweep.pairs, _MOST_FIGURE_ROWS)
    panels = {
        title: [sweep.difference(pair.configuration, pair.baseline, measure) for pair in pairs]
        for measure, title in words.main_measures(sweep).items()
    }
    names = [", ".join(filter(None, words.pair_names(sweep, pair))) for pair in pairs]
    return Picture(
        interval_figure(names, panels),
        "The paired differences of the table below, each with its interval.",
        "A 95% interval that crosses zero leaves the direction open." + remark,
    )
