"""A sweep in words and tables. The figures and the page are in ``sweep_page``."""

from collections import Counter

from dueline.report.blocks import Banner, Block, Rows, Section, Table, Text
from dueline.report.numbers import counted, number, signed
from dueline.report.scenarios import describe_setting, estimate_cell
from dueline.report.verdict import regime_badge
from dueline.study.design import CASE
from dueline.study.sweep import Pair, Sweep

_MOST_TERMINAL_ROWS = 30


def sweep_summary(sweep: Sweep) -> tuple[Banner, list[Block | Section]]:
    blocks: list[Block | Section] = [results_table(sweep, _MOST_TERMINAL_ROWS, intervals=False)]
    if 0 < len(sweep.pairs) <= _MOST_TERMINAL_ROWS:
        measure, title = next(iter(main_measures(sweep).items()))
        rows: Rows = [
            [*pair_names(sweep, pair), _change(sweep, pair, measure)] for pair in sweep.pairs
        ]
        columns = ["Change", "With", f"{title} (95% interval)"]
        blocks.append(Table(columns, rows, "Paired differences"))
    if len(sweep.summaries) > _MOST_TERMINAL_ROWS:
        blocks.append(Text(f"These are the first {_MOST_TERMINAL_ROWS}. The report has the rest."))
    return sweep_banner(sweep), blocks


def sweep_banner(sweep: Sweep) -> Banner:
    regimes = Counter(summary.verdict.regime for summary in sweep.summaries)
    tally = ", ".join(f"{n:,} {regime_badge(regime).text}" for regime, n in regimes.most_common())
    tones = {regime_badge(regime).tone for regime in regimes}
    settings = {describe_setting(summary.plan) for summary in sweep.summaries}
    findings = [("Setting", settings.pop())] if len(settings) == 1 else []
    headline = f"{counted(len(sweep.summaries), 'configuration')}: {tally}"
    return Banner(headline, tones.pop() if len(tones) == 1 else "neutral", findings)


def main_measures(sweep: Sweep) -> dict[str, str]:
    """What to show first, with titles. Where nothing can fail, ages stand in for failures."""
    can_fail = any(summary.backlog_bound is not None for summary in sweep.summaries)
    first = {"failed": "Failed"} if can_fail else {"oldest_age": "Oldest request"}
    return first | {"backlog": "Backlog", "cost": "Average cost"}


def level_columns(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    """The headings and cells that tell the configurations apart."""
    cells = [list(each.levels.values()) or [each.name] for each in sweep.configurations]
    return sweep.study.axes or [CASE], cells


def results_table(sweep: Sweep, most: int, intervals: bool) -> Table:
    measures = main_measures(sweep)
    if "failed" in measures:
        measures = {"failed": "Failed", "failed_second_half": "In second half"} | measures
    measures["wait_p90"] = "90% wait"
    headings, levels = level_columns(sweep)
    rows: Rows = [
        [
            *cells,
            regime_badge(summary.verdict.regime),
            *(
                estimate_cell(estimate) if intervals and place == 0 else number(estimate.mean)
                for place, estimate in enumerate(map(summary.estimate, measures))
            ),
        ]
        for cells, summary in zip(levels[:most], sweep.summaries, strict=False)
    ]
    return Table([*headings, "Regime", *measures.values()], rows, "Means per run")


def pair_names(sweep: Sweep, pair: Pair) -> tuple[str, str]:
    """What changes from the baseline, and what is held fixed."""
    ours, base = (sweep.configurations[index] for index in (pair.configuration, pair.baseline))
    change = f"{base.levels[pair.axis]} → {ours.levels[pair.axis]}"
    return change if pair.axis == CASE else f"{pair.axis} {change}", ours.name_without(pair.axis)


def differences_table(sweep: Sweep, most: int) -> Table:
    measures = main_measures(sweep)
    rows: Rows = [
        [*pair_names(sweep, pair), *(_change(sweep, pair, measure) for measure in measures)]
        for pair in sweep.pairs[:most]
    ]
    return Table(["Change", "With", *measures.values()], rows, "Differences, with 95% intervals")


def _change(sweep: Sweep, pair: Pair, measure: str) -> str:
    return estimate_cell(sweep.difference(pair.configuration, pair.baseline, measure), signed)
