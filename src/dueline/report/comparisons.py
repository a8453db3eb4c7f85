"""Figures that set several estimates side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dueline.report import style
from dueline.report.figures import Timeline, time_axis
from dueline.stability.estimates import Band, Estimate
from dueline.study.summary import Curves

MOST_LINES = 2 * len(style.SERIES)

_MARKERS = "osD^vPX*"
_LONGEST_NAME = 60


def _look(index: int) -> dict[str, str]:
    """Colour is never the only thing that tells neighbouring lines apart."""
    lap, place = divmod(index, len(style.SERIES))
    return {"color": style.SERIES[place], "linestyle": style.DASHES[(place + lap) % 4]}


def _name(text: str) -> str:
    return style.literal(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")


def draw_bands(axes: Axes, curves: Mapping[str, Curves], measure: str, x_label: str) -> None:
    for index, (name, curve) in enumerate(curves.items()):
        band: Band = getattr(curve, measure)
        look = _look(index)
        axes.fill_between(curve.epochs, band.low, band.high, color=look["color"], alpha=0.18, lw=0)
        axes.plot(curve.epochs, band.mean, linewidth=1.5, label=_name(name), **look)  # type: ignore[arg-type]
    horizon = max(int(curve.epochs[-1]) + 1 for curve in curves.values())
    time_axis(axes, Timeline(horizon, label=x_label))
    style.from_zero(axes)


def legend_below(figure: Figure, axes: Axes, note: str = "") -> None:
    handles, names = axes.get_legend_handles_labels()
    if len(names) > 1:
        columns = max(1, min(len(names), 120 // (max(map(len, names)) + 10)))
        rows = -(-len(names) // columns)
        figure.set_figheight(figure.get_figheight() + 0.21 * rows)
        options = {"frameon": False, "fontsize": 9, "labelcolor": style.INK, "handlelength": 2.6}
        legend = figure.legend(handles, names, loc="outside lower center", ncols=columns, **options)
        legend.set_title(style.literal(note))
        legend.get_title().set(color=style.MUTED, fontsize=8.5)


def curves_figure(curves: Mapping[str, Curves], x_label: str) -> Figure:
    figure, (left, right) = style.new_figure(1, 2, height=3.4)
    draw_bands(left, curves, "backlog", x_label)
    draw_bands(right, curves, "cost", x_label)
    style.label(left, "Backlog", y="requests waiting")
    style.label(right, "Average cost J(T)", y="cost per epoch so far")
    legend_below(figure, left)
    return figure


def _error_bars(estimates: Sequence[Estimate]) -> np.ndarray:
    return np.nan_to_num(
        [[e.mean - e.low for e in estimates], [e.high - e.mean for e in estimates]]
    )


def response_figure(
    option: str, panels: Mapping[str, Mapping[str, Mapping[float, Estimate]]]
) -> Figure:
    """A panel per measure and a line per group, against a numeric option."""
    figure, all_axes = style.new_figure(1, len(panels), height=3.3)
    for axes, (title, lines) in zip(all_axes, panels.items(), strict=True):
        for index, (name, points) in enumerate(lines.items()):
            x = sorted(points)
            y = [points[value] for value in x]
            marks = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4, "linewidth": 1.5}
            means, look = [estimate.mean for estimate in y], _look(index) | marks
            axes.errorbar(x, means, _error_bars(y), label=_name(name), **look)  # type: ignore[arg-type]
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=all(v == int(v) for v in x)))
        style.label(axes, title, x=option)
        style.from_zero(axes)
    legend_below(figure, all_axes[0])
    return figure


def interval_figure(names: Sequence[str], panels: Mapping[str, Sequence[Estimate]]) -> Figure:
    """A row per name and a panel per measure, with a line at zero."""
    height = 0.9 + 0.24 * len(names)
    figure, all_axes = style.new_figure(1, len(panels), height=height, sharey=True)
    rows = np.arange(len(names))
    for axes, (title, estimates) in zip(all_axes, panels.items(), strict=True):
        axes.axvline(0, color=style.MUTED, linewidth=0.8)
        means, bars = [estimate.mean for estimate in estimates], _error_bars(estimates)
        axes.errorbar(means, rows, xerr=bars, fmt="o", markersize=4, color=style.BACKLOG)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(style.thousands())
        style.label(axes, title)
    all_axes[0].set_yticks(rows, [_name(name) for name in names])
    all_axes[0].set_ylim(len(names) - 0.4, -0.6)
    return figure
