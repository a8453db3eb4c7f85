"""The paper's four result figures, and the page that holds them."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from dueline.report import reproduction as words
from dueline.report import style
from dueline.report.blocks import Badge, Folded, Picture, Rows, Section, Table, Text
from dueline.report.comparisons import draw_bands, legend_below
from dueline.report.numbers import number, percent
from dueline.report.page import render_page
from dueline.report.scenarios import (
    city_blocks,
    describe_setting,
    epoch_label,
    estimate_cell,
    options_block,
)
from dueline.report.verdict import LIMITS, regime_badge
from dueline.study import paper
from dueline.study.claims import Results
from dueline.study.evidence import Claim
from dueline.study.paper import Setting
from dueline.study.reproduction import Reproduction

_NAMES = {"ia-ra": "IA-RA", "ia": "IA", "greedy": "Greedy"}
_UNITS = {"cost": "average cost J(T)", "backlog": "backlog"}
_SUPPORT = {True: Badge("yes", "good"), False: Badge("no", "bad"), None: Badge("open", "neutral")}

Panel = tuple[str, str, Mapping[str, Setting]]  # a title, a measure, and the lines by name


def paper_pictures(reproduction: Reproduction) -> dict[str, Picture]:
    """By the name of each figure's file."""
    results = reproduction.results()
    windows: list[Panel] = [
        (_fleet(policy), "cost", {f"window {w}": Setting(policy, w) for w in paper.WINDOWS})
        for policy in paper.POLICIES
    ]
    beside = [
        _attack_panel(policy, "1D", paper.adversary_counts(policy, "1D")[0], measure)
        for measure in ("backlog", "cost")
        for policy in paper.POLICIES
    ]
    return {
        "cooperative-windows": Picture(
            _figure(results, "Cooperative fleets, by the length of the window", windows),
            "Average cost over time for three policies, with a line for each of three windows.",
            "With no adversaries. A rising line means that requests keep expiring.",
        ),
        "no-expiry": Picture(
            _figure(results, "Under attack, without expiry", _attack_panels("none", "backlog")),
            "The backlog over time for three policies and three numbers of adversaries.",
            "Nothing can fail, so the backlog is all that the cost sees.",
        ),
        "attacked-cost": Picture(
            _figure(results, "Under attack, with a window of 1D", _attack_panels("1D", "cost")),
            "Average cost over time for three policies and three numbers of adversaries.",
            "Failures stay in the cost, so it rises for as long as they go on. Where knowledge "
            "makes no difference, the three lines coincide.",
        ),
        "backlog-and-cost": Picture(
            _figure(results, "Backlog against cost, with 30% adversaries", beside),
            "The backlog over time, above the average cost of the same runs, for three policies.",
            "The same runs, judged by their backlog (top) and by their cost (bottom).",
        ),
    }


def _fleet(policy: str, adversaries: int = 0) -> str:
    cooperative = paper.COOPERATIVE[policy]
    if not adversaries:
        return f"{_NAMES[policy]}, {cooperative} agents"
    share = percent(round(adversaries / (cooperative + adversaries), 2))
    return f"{_NAMES[policy]}, {cooperative} + {adversaries} ({share})"


def _attack_panel(policy: str, window: str, adversaries: int, measure: str) -> Panel:
    lines = {f"{k} knowledge": Setting(policy, window, adversaries, k) for k in paper.KNOWLEDGE}
    return _fleet(policy, adversaries), measure, lines


def _attack_panels(window: str, measure: str) -> list[Panel]:
    return [
        _attack_panel(policy, window, adversaries, measure)
        for policy in paper.POLICIES
        for adversaries in paper.adversary_counts(policy, window)
    ]


def _figure(results: Results, title: str, panels: list[Panel]) -> Figure:
    rows, plan = len(panels) // 3, results[paper.SETTINGS[0]].plan
    figure, all_axes = style.new_figure(rows, 3, height=0.9 + 2.1 * rows, sharex=True)
    for index, (axes, (name, measure, lines)) in enumerate(zip(all_axes, panels, strict=True)):
        curves = {line: results[setting].curves for line, setting in lines.items()}
        draw_bands(axes, curves, measure, epoch_label(plan))
        axes.xaxis.label.set_visible(index >= len(panels) - 3)
        style.label(axes, name, y="" if index % 3 else _UNITS[measure])
    style.caption(figure, title)
    legend_below(figure, all_axes[0], note=describe_setting(plan))
    return figure


def reproduction_page(reproduction: Reproduction, pictures: dict[str, Picture]) -> str:
    plan = reproduction.sweep.summaries[0].plan
    method = Text(
        "Each claim is split into its cases. A case counts as shown when the 95% interval of a "
        "run-by-run difference clears a margin, so that a trifling difference is no finding."
    )
    cases = Folded("Every case", [_cases_table(claim) for claim in reproduction.claims])
    options = options_block("Base scenario", reproduction.sweep.resolved()["base"])
    claims = [*words.caveats(reproduction), method, words.claims_table(reproduction), cases]
    sections = [
        Section("Claim by claim", claims),
        Section("Sensitivity", words.sensitivity_table(reproduction)),
        Section("The four figures", list(pictures.values())),
        Section("All 63 configurations", [_configurations_table(reproduction.results())]),
        Section("Setting", [*city_blocks(plan), LIMITS, options]),
    ]
    subtitle = "Operational Reliability of Deadline-Constrained Task Assignment, run again."
    banner = words.claims_banner(reproduction)
    return render_page("The paper's experiments", subtitle, banner, sections)


def _cases_table(claim: Claim) -> Table:
    rows: Rows = [
        [c.subject, estimate_cell(c.difference), _SUPPORT[c.supports]] for c in claim.checks
    ]
    return Table(
        ["Case", f"Measured ({claim.unit.strip()})", "Shown"], rows, f"{claim.key}: {claim.test}"
    )


def _configurations_table(results: Results) -> Table:
    rows: Rows = [
        [
            setting.fleet,
            setting.window,
            regime_badge(summary.verdict.regime),
            estimate_cell(summary.estimate("failed")),
            *(number(summary.estimate(name).mean) for name in ("backlog", "cost", "oldest_age")),
        ]
        for setting, summary in results.items()
    ]
    columns = ["Fleet", "Window", "Regime", "Failed", "Backlog", "Cost", "Oldest request"]
    return Table(columns, rows, "Means per run")
