"""A simulation in words and numbers. The figures and the page are in ``simulation_page``."""

import numpy as np

from dueline.report.blocks import Banner, Block, Fact, Facts, Note, Section, Text
from dueline.report.numbers import MISSING, counted, number, percent
from dueline.report.scenarios import (
    describe,
    estimate_fact,
    in_epochs,
    metric_format,
    metric_label,
    replay_notes,
)
from dueline.report.verdict import verdict_banner
from dueline.study.summary import Summary


def simulation_summary(summary: Summary) -> tuple[Banner, list[Block | Section]]:
    facts = [*outcome_facts(summary), *waiting_facts(summary), *bound_facts(summary)]
    blocks: list[Block | Section] = [
        Text(describe(summary.plan)),
        Section(per_run(summary), [Facts(facts)]),
        Section("The fleet", [Facts(metric_facts(summary))]),
        *waiting_notes(summary),
        *replay_notes(summary.plan),
    ]
    return simulation_banner(summary), blocks


def simulation_banner(summary: Summary) -> Banner:
    return verdict_banner(summary.verdict, can_fail=summary.backlog_bound is not None)


def per_run(summary: Summary) -> str:
    return "The run" if summary.plan.scenario.runs == 1 else "Means per run"


def outcome_facts(summary: Summary) -> list[Fact]:
    return [
        estimate_fact("Requests", summary.estimate("arrived")),
        estimate_fact("Served", summary.estimate("served")),
        estimate_fact("Failed", summary.estimate("failed")),
        estimate_fact("Backlog, second half", summary.estimate("backlog")),
        estimate_fact("Average cost J", summary.estimate("cost")),
    ]


def waiting_facts(summary: Summary) -> list[Fact]:
    oldest = Fact("Oldest request at the end", in_epochs(summary.estimate("oldest_age").mean))
    if not summary.measures["served"].any():
        return [Fact("Median wait", MISSING, "none was served"), oldest]
    median, most, nearly_all = (round(summary.estimate(f"wait_p{n}").mean) for n in (50, 90, 99))
    longest = number(np.nanmax(summary.measures["wait_max"]))
    tail = f"90% within {most:,}, 99% within {nearly_all:,}, longest seen {longest}"
    return [Fact("Median wait", in_epochs(median), tail), oldest]


def bound_facts(summary: Summary) -> list[Fact]:
    bound, peak = summary.backlog_bound, f"largest seen {summary.measures['backlog_peak'].max():,}"
    return [
        Fact("Backlog bound", "none" if bound is None else number(bound), peak),
        Fact("Fleet bound", counted(summary.plan.fleet_bound, "agent"), "to keep up, unattacked"),
    ]


def metric_facts(summary: Summary) -> list[Fact]:
    return [
        estimate_fact(metric_label(name), summary.estimate(name), metric_format(name))
        for name in summary.metric_names
    ]


def waiting_notes(summary: Summary) -> list[Note]:
    arrived, waiting = (summary.measures[name].sum() for name in ("arrived", "outstanding"))
    if summary.backlog_bound is not None or not waiting:
        return []
    still = f"{percent(waiting / arrived)} of all requests were still waiting at the end"
    return [Note(f"Waits are those of served requests. {still}, so the longest are understated.")]
