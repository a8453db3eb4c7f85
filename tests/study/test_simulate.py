import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import dueline
from dueline import DuelineWarning, InputError
from dueline._text import to_json
from dueline.study.running import workers as memory
from dueline.study.running.workers import for_each
from dueline.study.scenario import combine
from dueline.study.setup import SetupMaker

SMALL = ("--runs", 3, "--horizon", 600)


def flags(options):
    return [part for key, value in options.items() for part in (f"--{key}", value)]


def test_an_attack_is_named_degenerate_and_all_is_saved(cli):
    finished = cli("simulate", "--adversaries", 15, *SMALL, "--out", "o", "--fail-on", "degenerate")
    assert finished.status == 1
    assert finished.out.startswith("✗ Degenerate backlog stability")
    for words in ("synthetic", "Median wait", "Oldest request", "Backlog bound", "35 agents"):
        assert words in finished.out
    assert {path.name for path in Path("o").glob("[!.]*")} == {
        *("report-data.zip", "input-paths.json"),
        *("scenario.toml", "result.json", "report.html", "figure.png"),
        *("counts.parquet", "runs.parquet", "tasks.parquet"),
    }
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4 and "Where" not in page.partition("Degenerate")[0]
    assert json.loads(Path("o/result.json").read_text())["format"] == 1


def test_the_json_keeps_its_names(cli):
    result = cli("simulate", *SMALL, "--json", "--fail-on", "degenerate,unstable").json
    assert (result["runs"], result["horizon"], result["fleet_bound"]) == (3, 600, 35)
    assert result["network"].keys() >= {"nodes", "edges", "diameter"}
    assert result["verdict"].keys() >= {"failures", "backlog", "regime"}
    for name in ("arrived", "served", "failed", "backlog", "cost", "wait_p90", "oldest_age"):
        assert result[name]["low"] <= result[name]["mean"] <= result[name]["high"]
    assert result["metrics"].keys() >= {"utilisation", "empty_travel", "reassignments"}
    assert result["backlog_peak"]["high"] < result["backlog_bound"]


@pytest.mark.parametrize("window", ["4", "none"])
def test_every_measure_follows_from_the_task_log(town, window):
    horizon = 200
    result = dueline.simulate(
        town, adversaries=2, window=window, horizon=horizon, runs=2, alpha=2, beta=0.5
    )
    tasks, counts = result.tasks, result.counts.filter(run=0)
    assert tasks["deadline"].null_count() == (len(tasks) if window == "none" else 0)
    assert set(tasks["pickup"]) <= {f"n{node}" for node in range(16)}
    assert tasks["agent"].max() < 6 and tasks["agent"].null_count() == tasks["done"].null_count()

    arrival, epoch = tasks["arrival"].to_numpy()[:, None], np.arange(horizon)
    leaves = tasks["done"].fill_null(tasks["deadline"] + 1).fill_null(10**6).to_numpy()[:, None]
    waiting = (arrival <= epoch) & (epoch < leaves)
    failing = (leaves == epoch) & (tasks["fate"] == "failed").to_numpy()[:, None]
    assert counts["backlog"].to_list() == waiting.sum(axis=0).tolist()
    assert counts["new_failed"].to_list() == failing.sum(axis=0).tolist()
    assert counts["oldest_age"].to_list() == ((epoch - arrival) * waiting).max(axis=0).tolist()
    assert counts["new_served"].sum() == tasks["done"].count()

    waits = (tasks["done"] - tasks["arrival"]).drop_nulls().to_numpy()
    stage = (2 * counts["backlog"] + 0.5 * counts["new_failed"].cum_sum()).to_numpy()
    expected = {
        "served": len(waits),
        "failed": failing.sum(),
        "outstanding": (tasks["fate"] == "open").sum(),
        "failed_second_half": failing[:, 100:].sum(),
        "failure_rate": failing.sum() / max((tasks["deadline"] < horizon - 1).sum(), 1),
        "backlog": counts["backlog"][100:].mean(),
        "backlog_growth": counts["backlog"][150:].mean() - counts["backlog"][100:150].mean(),
        "cost": stage.mean(),
        "cost_growth": stage.mean() - stage[:100].mean(),
        "wait_mean": waits.mean(),
        "wait_p90": np.quantile(waits, 0.9, method="inverted_cdf"),
        "wait_max": waits.max(),
        "oldest_age": counts["oldest_age"][-1],
    }
    assert result.runs.select(*expected).row(0, named=True) == pytest.approx(expected)


def test_without_deadlines_failures_are_inconclusive_and_ages_are_shown():
    result = dueline.simulate(adversaries=15, window="none", runs=2, horizon=600)
    assert (result.verdict.failures, result.to_dict()["backlog_bound"]) == ("inconclusive", None)
    assert "still waiting at the end" in str(result)
    assert "age of the oldest request" in result._repr_html_()


def test_results_depend_on_neither_workers_nor_hash_seed():
    options = {"policy": "greedy", "adversaries": 9, "runs": 5, "horizon": 300}
    alone = dueline.simulate(options, workers=1)
    assert alone.counts.equals(dueline.simulate(options, workers=4).counts)
    assert alone.runs.drop("run").n_unique() == 5
    command = [sys.executable, "-m", "dueline", "simulate", "--json", *map(str, flags(options))]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "12345"})
    assert json.loads(printed) == json.loads(to_json(alone.to_dict()))


def test_the_saved_scenario_gives_the_same_result_from_anywhere(cli, town, tmp_path, monkeypatch):
    relative = town | {"network": "town/edges.csv", "trips": "town/trips.csv"}
    first = cli("simulate", *flags(relative), *SMALL, "--adversaries", 1, "--json", "--out", "o")
    monkeypatch.chdir(tmp_path / "town")
    assert cli("simulate", "../o/scenario.toml", "--json").json == first.json


def test_a_city_from_memory_is_saved_with_its_scenario(town):
    frames = {key: pl.read_csv(town[key]) for key in ("network", "trips")}
    first = dueline.simulate(town | frames, runs=2, horizon=100, out="o")
    Path("o").rename("moved")
    assert dueline.simulate("moved/scenario.toml").tasks.equals(first.tasks)


def test_a_users_own_scenario_file_is_never_overwritten(cli):
    Path("scenario.toml").write_text("# my notes\nruns = 1\n")
    finished = cli("simulate", "scenario.toml", "--out", ".")
    assert finished.status == 2 and "would overwrite scenario.toml" in finished.err
    assert Path("scenario.toml").read_text() == "# my notes\nruns = 1\n"


def test_a_failed_save_leaves_the_earlier_results(monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    dueline.simulate(runs=1, horizon=20, out="o")
    earlier = {path: path.read_bytes() for path in Path("o").iterdir()}
    monkeypatch.setattr("dueline.report.parts.style.render", full)
    with pytest.raises(InputError, match="results to o: No space left"):
        dueline.simulate(runs=1, horizon=10, out="o")
    assert {path: path.read_bytes() for path in Path("o").iterdir()} == earlier


def test_a_replay_lasts_until_every_request_is_settled(town):
    with town["trips"].open("a") as trips:
        trips.write(f"{1_700_000_040 + 60 * 7000},n3,n3\n")
    runs = dueline.simulate(town, replay=True, runs=2, adversaries=1).runs
    assert (runs["arrived"].to_list(), runs["outstanding"].to_list()) == ([121, 121], [0, 0])
    with pytest.warns(DuelineWarning, match="replays only the start"):
        assert dueline.simulate(town, replay=True, runs=1, horizon=50).arrived.mean == 50


def test_repeating_a_replay_adds_no_evidence(town):
    once, often = (dueline.simulate(town, replay=True, adversaries=2, runs=n) for n in (1, 30))
    assert often.verdict.recent_rate.tasks == pytest.approx(once.verdict.recent_rate.tasks, rel=0.2)
    assert "replay the same trips" in str(often)


@pytest.mark.parametrize("options", [{"cooperative": 0}, {"rate": 0}, {"horizon": 1}])
@pytest.mark.filterwarnings("error", "ignore:No request arrived")
def test_next_to_nothing_still_gets_a_report(town, options):
    result = dueline.simulate(town | {"runs": 1, "horizon": 60} | options, out="o")
    saved = json.loads(Path("o/result.json").read_text())
    assert saved["served"]["mean"] <= 1 and saved["served"]["low"] is None
    assert "nan" not in str(result).lower().split()


def test_the_events_tell_the_first_run(cli, town):
    options = town | {"adversaries": 2, "runs": 2, "horizon": 100}
    assert cli("simulate", *flags(options), "--events", "new/events.jsonl").status == 0
    text = Path("new/events.jsonl").read_text()
    assert cli("simulate", *flags(options), "--events", "-").out == text
    events, tasks = pl.read_ndjson(text.encode()), dueline.simulate(options).tasks
    assert events["time"].is_sorted() and events.row(-1)[:3] == (99 * 60, None, "tick")
    assert set(events.unique("task", keep="first")["event"]) == {"arrived", "tick"}
    arrived, served = events.filter(event="arrived"), events.filter(event="served")
    assert arrived["deadline"].to_list() == (tasks["deadline"] * 60).to_list()
    done = {str(task): 60 * epoch for task, epoch in tasks["task", "done"].drop_nulls().rows()}
    assert dict(served["task", "time"].rows()) == done


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--runs", 10**6, "--horizon", 10**7], "runs = 1,000,000 with horizon = 10,000,000 needs"),
        (["--cooperative", 10**12], "1,000,000,000,000 agents"),
        (["--rate", 10**8], "GB of memory"),
        (["--workers", 0], "workers must be"),
        (["--events", "."], "is a folder"),
        (["--events", "-", "--json"], "both need standard output"),
        (["--fail-on", "broken"], "--fail-on: 'broken'"),
    ],
)
def test_what_cannot_work_is_refused_at_once(cli, arguments, complaint):
    finished = cli("simulate", *arguments)
    assert (finished.status, finished.out) == (2, "") and complaint in finished.err


def test_scarce_memory_means_fewer_workers():
    setup = SetupMaker().make(combine(None, {"runs": 1}))
    assert memory.workers_that_fit(setup, 64, available=10**12) == 64
    assert 1 <= memory.workers_that_fit(setup, 64, available=30 * 10**6) < 10


def test_an_error_stops_the_work_without_waiting_for_a_long_job():
    started, never, taken = threading.Event(), threading.Event(), []

    def work(job):
        taken.append(job)
        if job == 0:
            started.set()
            never.wait()
        started.wait()
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"):
        for_each(range(100), work, workers=2)
    never.set()
    assert sorted(taken) == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_waits_are_percentiles_of_the_served_requests_of_all_runs(town, seed):
    result = dueline.simulate(town, cooperative=2, window=30, runs=4, horizon=90, seed=seed)
    waits = np.repeat(np.arange(len(result._record.waits)), result._record.waits)
    median, most, nearly_all = np.quantile(waits, [0.5, 0.9, 0.99], method="inverted_cdf")
    text = " ".join(str(result).split())
    assert len(waits) == result.runs["served"].sum()
    assert f"Median wait of served requests {median} epoch" in text
    assert f"90% within {most}, 99% within {nearly_all}, longest seen {waits.max()}" in text
    failed = 100 * result.runs["failed"].sum() / result.runs["arrived"].sum()
    assert f"without the {failed:.3g}% that failed" in text


def test_a_run_too_short_for_a_failure_says_so(town):
    texts = [str(dueline.simulate(town, window=20, runs=2, horizon=h)) for h in (21, 22)]
    assert ["ends too soon" in text for text in texts] == [True, False]


def test_a_defence_that_costs_honest_agents_much_time_is_named_beside_the_verdict(town):
    faults = {"defence": "trust", "breakdowns": 0.1, "repair": 10, "runs": 2, "horizon": 300}
    assert "The defence does harm" in str(dueline.simulate(town, **faults))
    assert "The defence does harm" not in str(dueline.simulate(town, runs=2, horizon=300))


def test_the_interval_of_a_share_ends_at_one(town):
    result = dueline.simulate(town, cooperative=1, window=0, runs=2, horizon=30, rate=2)
    rates = result.runs["failure_rate"]
    assert rates.n_unique() == 2 and result.to_dict()["failure_rate"]["high"] == 1


def test_requests_served_before_their_peers_are_due_do_not_lower_the_failure_rate(town):
    def run(horizon):
        return dueline.simulate(town, cooperative=1, window=60, rate=1, runs=1, horizon=horizon)

    result = run(100)
    due = result.tasks.filter(result.tasks["arrival"] < 39)
    assert 0 < result.runs["failure_rate"].item() == (due["fate"] == "failed").mean()
    assert run(50).runs["failure_rate"].item() is None
