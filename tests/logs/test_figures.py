"""Each figure of an audit, against what is known to be true of a made-up log."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import dueline
from dueline.logs.findings import hotspots

START = datetime(2024, 1, 1)
HOUR = 3_600


def moments(hours):
    seconds = pl.Series(np.asarray(hours, float) * HOUR).fill_nan(None).round().cast(pl.Int64)
    return (seconds * 1000).cast(pl.Duration("ms")) + START


def log_of(arrival, took, end=np.inf, **columns):
    """Times in hours. What is not done by ``end`` has no completion."""
    done = np.asarray(arrival) + took
    done = np.where(np.isfinite(done) & (done <= end), done, np.nan)
    return pl.DataFrame({"created": moments(arrival), "done": moments(done), **columns})


def audit(log, hours=8, end=None, **options):
    as_of = {} if end is None else {"as_of": START + timedelta(hours=end)}
    return dueline.audit(log, window=f"{hours}h", **as_of, **options)


def failing(fails, step=1.0, **columns):
    return log_of(step * np.arange(len(fails)), np.where(fails, 12.0, 2.0), **columns)


def said(result):
    return " ".join(str(result).split())


@pytest.mark.filterwarnings("ignore::dueline.DuelineWarning")
def test_rates_waits_and_unfinished_counts_are_unbiased_wherever_a_log_is_cut():
    rng, errors = np.random.default_rng(0), []
    for _ in range(60):
        end = int(rng.integers(600, 2000))
        window, lost = int(end * rng.uniform(0.1, 0.6)), rng.uniform(0, 0.08)
        mean, arrival = window * rng.uniform(0.2, 0.6), np.sort(rng.uniform(0, end, 3000))
        took = np.where(rng.random(3000) < lost, np.inf, rng.exponential(mean, 3000))
        log = log_of(arrival, took, end, site=rng.choice(["a", "b"], 3000))
        result = audit(log, window, end, by="site", hotspots=False)
        waiting = arrival + took > end
        overdue = waiting & (arrival + window < end)
        assert (result.unfinished.now, result.unfinished.overdue) == (waiting.sum(), overdue.sum())
        rate = lost + (1 - lost) * np.exp(-window / mean)
        median = -mean * np.log(1 - 0.5 / (1 - lost))
        by_name = {group.name: group.rate for group in result.by_group}
        rates = (result.rate, result.verdict.recent_rate, by_name["a"])
        errors.append(
            [
                *(each.rate / rate - 1 for each in rates),
                result.time_to_done.median / HOUR / median - 1,
            ]
        )
    bias, doubt = np.mean(errors, axis=0), np.std(errors, axis=0) / np.sqrt(len(errors))
    assert (np.abs(bias) < 3 * doubt).all()
    assert (doubt < 0.03).all()


def test_failures_that_fall_due_after_the_last_arrival_are_recent():
    result = audit(failing(np.arange(400) >= 380, step=0.1), budget="5%")
    assert result.verdict.recent_rate.rate == pytest.approx(0.2, abs=0.01)
    assert result.recent_budget.status == "over"
    assert [incident.ongoing for incident in result.incidents] == [True]
    assert "worse since" in result.to_dict()["headline"]
    as_counts = dueline.audit(result.counts, window="8h")
    assert as_counts.verdict.recent_rate.rate == pytest.approx(0.2, abs=0.01)


def test_no_rate_is_given_before_any_task_is_due():
    result = audit(failing(np.zeros(50, bool)), 1000, budget="1%")
    assert (result.rate.tasks, result.budget.status, result.budget.spent) == (
        0,
        "inconclusive",
        None,
    )
    assert "No task is due yet" in said(result)


def test_a_growing_pile_leads_only_if_late_tasks_still_get_done():
    arrival = np.arange(2000.0)
    slower = audit(log_of(arrival, np.where(arrival % 4, 2, arrival / 2), 2000), end=2000)
    assert slower.verdict.backlog == "bounded"
    assert f"piling up: {slower.unfinished.now} tasks." in slower.to_dict()["headline"]
    dropped = audit(log_of(arrival, np.where(arrival % 4, 2, np.inf)), end=2000)
    assert dropped.unfinished.trend == "growing"
    assert "piling up" not in said(dropped)
    assert (dropped.time_to_done.p90, dropped.waits.p90) == (None, 2 * HOUR)


def test_cancelled_tasks_are_not_unfinished_work(orders):
    waiting = (orders["status"] == "open").sum()
    for options in ({}, {"failed_when": "cancelled"}):
        result = dueline.audit(orders, **options)
        assert result.unfinished.now == result.evidence.unfinished[-1] == waiting


def test_a_task_closed_after_the_end_is_unfinished_at_the_end():
    log = log_of(np.arange(100.0), 50.0, status=["Closed"] * 100)
    assert audit(log, end=99).unfinished.now == 50


@pytest.mark.parametrize("options", [{}, {"weight": "size"}, {"business_hours": "mon-fri 9-17"}])
def test_the_promised_window_is_the_shortest_that_meets_the_budget(options):
    rng = np.random.default_rng(0)
    arrival = np.sort(rng.uniform(0, 5000, 3000))
    log = log_of(arrival, rng.lognormal(3, 1.2, 3000), 5000, size=rng.integers(1, 9, 3000))
    result = audit(log, budget="5%", **options)
    met, missed = (
        dueline.audit(log, window=f"{result.promise.window * scale}s", **options).rate.rate
        for scale in (1, 0.99)
    )
    assert met == pytest.approx(result.promise.missed)
    assert met <= 0.05 < missed
    assert ("counting business hours" in said(result)) == ("business_hours" in options)


def test_no_window_is_promised_where_too_many_are_never_done():
    result = audit(log_of(np.arange(500.0), np.resize([2, 2, np.inf], 500)), budget="5%")
    assert result.promise.window is None


def test_an_incident_is_listed_and_is_no_trend():
    task = np.arange(1200)
    result = audit(
        failing((task % 100 == 50) | ((task >= 400) & (task < 500))), end=1300, budget=0.02
    )
    (incident,) = result.incidents
    assert (incident.start, incident.end) == tuple(moments([400, 500]))
    assert (incident.tasks, incident.failed, incident.share_of_failures) == (100, 100, 100 / 111)
    assert result.rate_without_incidents.rate == 0.01
    assert result.course.change == "unclear"
    assert (result.budget.status, result.budget.spent) == ("over", pytest.approx(111 / 24))


@pytest.fixture(scope="module")
def sites():
    rng = np.random.default_rng(0)
    site = rng.choice(list("abcdefgh"), 4000)
    late = rng.random(4000) < np.where(site == "c", 0.4, 0.05)
    lost = late & (rng.random(4000) < 0.5)
    took = np.where(lost, np.inf, np.where(late, 9, 1) + rng.integers(6, size=4000))
    restating = {
        "x1": np.where(late, "Y", "N"),
        "x2": np.where(late & (rng.random(4000) < 0.4), "weather", ""),
        "x3": np.where(lost, "", rng.choice(["ann", "bob"], 4000)),
        "x4": np.where(lost, 99, took),
        "x5": np.where(lost, "Open", "Closed"),
        "x6": (late & (rng.random(4000) < 0.3)).astype(int),
        "SLA breached": late ^ (rng.random(4000) < 0.1),
    }
    return log_of(np.arange(4000.0), took, site=site, **restating), site == "c", late


@pytest.mark.parametrize("sampled", [200_000, 1000])
def test_a_hotspot_is_a_cause_and_not_the_outcome_again(sites, sampled, monkeypatch):
    log, inside, late = sites
    monkeypatch.setattr(hotspots, "_SAMPLED_TASKS", sampled)
    result = audit(log.sample(fraction=1, shuffle=True, seed=0), end=4100)
    found = [(spot.column, spot.value, spot.tasks, spot.failed) for spot in result.hotspots]
    assert found == [("site", "c", inside.sum(), (inside & late).sum())]
    assert ("in a sample of" in said(result)) == (sampled == 1000)


def test_the_search_for_hotspots_can_be_turned_off(sites):
    assert audit(sites[0], hotspots=False).to_dict()["hotspots"] == []


def test_a_site_that_always_fails_is_a_hotspot():
    site = np.resize(list("abcdef"), 600)
    (spot,) = audit(failing(site == "b", site=site)).hotspots
    assert (spot.value, spot.rate, spot.rate_elsewhere) == ("b", 1, 0)


@pytest.mark.parametrize(("weeks", "bad_fridays"), [(1, 1), (2, 1), (8, 1), (8, 8)])
def test_a_weekday_stands_out_only_if_it_does_so_week_after_week(weeks, bad_fridays):
    day = np.arange(weeks * 7 * 96) // 96
    chance = np.where((day % 7 == 4) & (day < 7 * bad_fridays), 0.5, 0.04)
    result = audit(failing(np.random.default_rng(0).random(len(day)) < chance, step=0.25))
    assert ("Fridays" in said(result)) == (bad_fridays > 1)


def test_a_status_log_within_its_budget_leads_with_good_news():
    status = np.resize(["abandoned"] + ["answered"] * 49, 1000)
    log = pl.DataFrame({"received": moments(np.arange(1000)), "status": status})
    result = dueline.audit(log, failed_when="abandoned", budget="5%")
    assert said(result).startswith(
        "✓ 20 of 1,000 tasks failed (2%), with no clear trend. That is within the budget of 5%."
    )
    assert result.unfinished is result.time_to_done is None


def test_tasks_given_up_before_they_are_due_can_spend_the_budget():
    task = np.arange(3000.0)
    log = log_of(task, 2.0, status=np.where(task >= 2900, "cancelled", "ok"))
    result = audit(log, 200, failed_when="cancelled", budget="1%")
    assert (result.rate.rate, result.budget.status) == (0, "over")
    assert result.budget.spent == pytest.approx(100 / 30)
    assert result.verdict.failures != "ceased"


def test_the_bad_half_of_each_day_is_no_trend():
    task = np.arange(7200)
    chance = np.where(task // 100 % 24 >= 12, 0.2, 0.03)
    result = audit(failing(np.random.default_rng(0).random(7200) < chance, step=0.01))
    assert (result.course.change, result.incidents) == ("unclear", [])


@pytest.mark.parametrize(
    ("failed", "verdict"), [([30] * 5, "persist"), ([50, 20, 8, 3, 1], "inconclusive")]
)
def test_a_few_daily_batches_can_show_that_failures_persist(failed, verdict):
    fails = np.concatenate([np.arange(60) < count for count in failed])
    log = log_of(np.repeat(np.arange(5) * 24.0, 60), np.where(fails, 48.0, 0.0))
    assert audit(log, 24).verdict.failures == verdict


def test_a_folder_without_its_report_data_keeps_the_answer(orders, tmp_path):
    result = dueline.audit(orders, budget="3%")
    (result.save_to(tmp_path) / "report-data.zip").unlink()
    saved = dueline.load_result(tmp_path)
    assert saved.budget == result.budget
    assert result.to_dict()["headline"] in said(saved)
    assert "Harbour" in said(saved)


def two_classes(rates, urgent_lately=None):
    """Sixty days of tasks, with four hours for the urgent ones and thirty days for the rest."""
    rng = np.random.default_rng(0)
    arrival, urgent = np.arange(2880) / 2, rng.random(2880) < 0.5
    chance = np.where(urgent, *rates)
    if urgent_lately:
        chance[urgent & (arrival > 1100)] = urgent_lately
    took = np.where(urgent, 4, 720) * np.where(rng.random(2880) < chance, 1.5, 0.1)
    log = log_of(arrival, took, 1440, priority=np.where(urgent, "urgent", "low"))
    return dueline.audit(log, window="urgent=4h,low=30d", window_by="priority")


@pytest.mark.parametrize("rates", [(0, 0.3), (0.02, 0.3), (0.3, 0.02)])
def test_a_class_that_is_not_due_yet_makes_no_trend(rates):
    result = two_classes(rates)
    assert not result.changes
    assert result.course is None
    assert result.verdict.failures == "persist"
    assert f"likely to {'rise' if rates[0] < rates[1] else 'fall'}" in result.warnings[0]


def test_a_true_change_shows_through_the_mix_of_classes():
    assert two_classes((0.02, 0.3), urgent_lately=0.5).course.change == "rose"
    assert not two_classes((0.1, 0.1)).warnings


@pytest.mark.parametrize("start", [95, 110, 125, 140])
def test_a_sharp_early_step_is_one_change_and_no_weekly_pattern(start):
    result = audit(failing(np.arange(1000) >= start))
    assert [change.time for change in result.changes] == [START + timedelta(hours=start)]
    assert result.course.change == "rose"
    assert not result.patterns


def test_a_promise_owns_up_to_newer_tasks_that_are_stuck():
    log = log_of(np.arange(1000.0), np.where(np.arange(1000) < 850, 1, np.inf))
    assert "15% have yet to be done" in said(audit(log, budget=0.05))


def test_bands_of_the_time_taken_do_not_hide_a_slow_team():
    rng = np.random.default_rng(0)
    team = rng.choice(list("abcdef"), 2000)
    took = rng.exponential(np.where(team == "a", 8, 2))
    pace = np.array(["fast", "medium", "slow"])[np.digitize(took, [1, 5])]
    result = audit(log_of(np.arange(2000.0), took, pace=pace, resolution_team=team))
    assert [(spot.column, spot.value) for spot in result.hotspots] == [("resolution_team", "a")]


def test_a_region_that_nearly_always_fails_is_a_hotspot():
    rng = np.random.default_rng(0)
    region = rng.choice(["north", "south", "east"], 1000)
    fails = rng.random(1000) < np.where(region == "east", 0.98, 0.01)
    assert [spot.value for spot in audit(failing(fails, region=region)).hotspots] == ["east"]


def by_the_hour(days, chance, per_hour=40):
    hours = np.arange(round(24 * days * per_hour)) / per_hour
    return audit(failing(np.random.default_rng(1).random(len(hours)) < chance(hours), 1 / per_hour))


@pytest.mark.parametrize("fixed_at", [0.55, 0.625, 0.7, 0.8])
def test_failures_that_level_off_after_a_partial_fix_persist(fixed_at):
    result = by_the_hour(100, lambda hours: np.where(hours < 2400 * fixed_at, 1, 0.19))
    assert (result.verdict.failures, result.course.change) == ("persist", "fell")


def test_a_step_within_an_epoch_is_one_change_whose_range_holds_it():
    steps = [2000.5, 5003.5]
    result = by_the_hour(333, lambda hours: np.array([0, 1, 0.19])[np.digitize(hours, steps)], 6)
    for change, hours in zip(result.changes, steps, strict=True):
        assert change.earliest <= START + timedelta(hours=hours) <= change.latest


@pytest.mark.parametrize(
    ("is_bad", "words"),
    [
        (lambda hours: hours // 24 % 7 > 4, "on Saturdays and Sundays: "),
        (lambda hours: (hours + 2) % 24 < 5, "from 22:00 to 02:59: "),
        (lambda hours: hours % 12 // 2 == 4, "from 08:00 to 09:59 and from 20:00 to 21:59: "),
    ],
)
def test_slots_that_are_equally_bad_are_named_together(is_bad, words):
    result = by_the_hour(35, lambda hours: np.where(is_bad(hours), 0.3, 0.03))
    assert words in said(result)
    elsewhere = {pattern["rate_elsewhere"] for pattern in result.to_dict()["patterns"]}
    assert list(elsewhere) == [pytest.approx(0.03, abs=0.004)]
    assert (result.changes, result.course.change) == ([], "unclear")


def test_a_log_that_ends_in_its_second_bad_weekend_is_not_getting_worse():
    result = by_the_hour(13.9, lambda hours: np.where(hours // 24 % 7 > 4, 0.3, 0.03))
    assert result.course.change == "unclear"


def test_the_daily_peaks_after_a_lasting_rise_are_no_incidents():
    def chance(hours):
        return np.where(hours > 170, 0.09, 0.03) * (1 + np.sin(2 * np.pi * hours / 24))

    result = by_the_hour(10, chance, 400)
    assert ([change.time.day for change in result.changes], result.incidents) == ([8], [])


@pytest.mark.parametrize("days", [30, 60, 90])
def test_the_daily_peaks_of_some_bad_weeks_are_no_incidents(days):
    def chance(hours):
        raised = abs(hours / 24 / days - 0.5) < 0.12
        return np.where(raised, 0.3, 0.1) * (1 + 0.8 * np.sin(2 * np.pi * hours / 24))

    result = by_the_hour(days, chance, 20)
    assert result.changes and not result.incidents


def test_outages_at_one_hour_of_three_days_running_are_all_incidents():
    result = by_the_hour(
        20, lambda hours: np.where(np.isin(hours // 1, [200, 224, 248]), 0.8, 0.03)
    )
    assert [incident.start.day for incident in result.incidents] == [9, 10, 11]


def test_a_rush_hour_hides_no_rise_in_the_other_hours():
    result = by_the_hour(10, lambda hours: 0.5 * (hours % 24 // 2 == 4) + 0.03 * (hours > 170), 400)
    assert (result.course.change, result.course.since.day) == ("rose", 8)


@pytest.mark.parametrize("start", [1200, 2200])
def test_a_flood_of_failing_tasks_is_an_incident_and_no_weekday_or_trend(start):
    rng = np.random.default_rng(0)
    arrival = np.r_[rng.uniform(0, 2400, 20_000), rng.uniform(start, start + 10, 8000)]
    fails = rng.random(len(arrival)) < np.where(abs(arrival - start - 5) < 5, 0.6, 0.02)
    result = audit(log_of(arrival, np.where(fails, 12.0, 2.0)))
    [incident] = result.incidents
    assert incident.start == START + timedelta(hours=start) and incident.tasks > 8000
    assert result.course.change == "unclear" and "Tasks fail more often" not in said(result)


def test_a_small_recovery_owns_up_to_the_large_rise_before_it():
    result = by_the_hour(
        30, lambda hours: np.array([0.02, 0.4, 0.3])[np.digitize(hours, [360, 560])]
    )
    assert "better since about 2024-01-24" in said(result)
    assert ", though worse than at first." in said(result)
    assert f"At first it was {100 * result.changes[0].before.rate:.3g}%." in said(result)


def test_a_change_across_a_gap_is_dated_by_the_tasks_that_show_it():
    task = np.arange(4000)
    log = log_of(task / 2 + 2400 * (task >= 2000), np.where(task >= 2000, 12.0, 2.0))
    [change] = audit(log).changes
    assert abs(change.time - (START + timedelta(hours=3400))) <= timedelta(hours=6)


@pytest.mark.parametrize("seed", range(5))
def test_an_export_of_finished_tasks_alone_is_not_believed_to_improve(seed):
    rng = np.random.default_rng(seed)
    arrival, took = rng.uniform(0, 2400, 20_000), rng.exponential(100, 20_000)
    finished = arrival + took < 2400
    for whole in (log_of(arrival, took), log_of(arrival, took, 2400)):
        assert not audit(whole, 200).unfinished.missing
    log = log_of(arrival[finished], took[finished])
    with pytest.warns(dueline.DuelineWarning, match="only finished tasks.* to 2024-03-2"):
        result = audit(log, 200, budget="20%")
    assert 10 < result.unfinished.missing <= (~finished & (arrival < 2200)).sum()
    assert "has been better" not in said(result)
    assert said(result).startswith("?") and "seems to lack its unfinished tasks" in said(result)
    assert audit(log, 200, end=1900).verdict.recent_rate.rate == pytest.approx(np.exp(-2), abs=0.02)


@pytest.mark.parametrize("cured_at", [1900, 2100, 2250])
def test_a_late_cure_is_not_taken_for_missing_tasks(cured_at):
    rng = np.random.default_rng(0)
    arrival = rng.uniform(0, 2400, 20_000)
    slow = (rng.random(20_000) < 0.3) & (arrival < cured_at)
    result = audit(log_of(arrival, np.where(slow, 120.0, 2.0)))
    assert not result.unfinished.missing and "has been better" in said(result)
