"""Changes, incidents, hotspots and waits, on counts whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import findings
from benchmarks.rates import STEADY, logs
from dueline.stability.changes import find_changes
from dueline.stability.excess import excess_groups, fisher_tail
from dueline.stability.incidents import find_incidents
from dueline.stability.waiting import DoneCurve


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def drawn(rng, rates, lengths, per_epoch=5):
    tasks = np.full(sum(lengths), float(per_epoch))
    return rng.binomial(per_epoch, np.repeat(rates, lengths)).astype(float), tasks


@pytest.mark.parametrize("name", findings.TRIPLINGS)
def test_a_tripling_is_found(name, rng):
    assert findings.tripling_found(findings.TRIPLINGS[name], 20_000, 10, rng).all()
    assert findings.tripling_found(findings.TRIPLINGS[name], 5_000, 40, rng).min() >= 0.85


def test_a_calm_log_that_scatters_a_little_by_chance_keeps_its_large_changes(rng):
    rates = [0.05, 0.2, 0.02, 0.06, 0.02, 0.3, 0.1]
    for _ in range(100):
        changes = find_changes(*drawn(rng, rates, [150, 100, 150, 200, 150, 100, 150]))
        assert min(abs(change.epoch - 750) for change in changes) < 20


def cycling(days, swing):
    hours = np.arange(24 * days)
    return {
        "smooth": 1 + np.sin(2 * np.pi * hours / 24),
        "rush hour": np.where(hours % 24 == 8, 12, 0.5),
        "weekend": np.where(hours // 24 % 7 > 4, 3, 0.2),
    }[swing]


@pytest.mark.parametrize("per_epoch", [100, 5_000])
@pytest.mark.parametrize(("days", "swing"), [(10, "smooth"), (15, "rush hour"), (70, "weekend")])
def test_a_cycle_hides_no_tripling_and_adds_no_change(days, swing, per_epoch, rng):
    tasks, ends = np.full(24 * days, per_epoch), np.array([2, 3]) * 24 * days // 5
    chance = 0.02 * cycling(days, swing)
    assert not find_changes(rng.binomial(tasks, chance), tasks, [24, 168])
    chance[slice(*ends)] *= 3
    failed = rng.binomial(tasks, chance)
    rise, fall = find_changes(failed, tasks, [24, 168])
    assert [rise.epoch, fall.epoch] == pytest.approx(ends, abs=12)
    assert rise.after == pytest.approx(failed[rise.epoch : fall.epoch].mean() / per_epoch)


@pytest.mark.parametrize("days", [2, 3, 4])
def test_the_swings_of_a_few_days_are_no_changes(days, rng):
    tasks, chance = np.full(240 * days, 5), 0.1 * np.repeat(cycling(days, "smooth"), 10)
    assert sum(bool(find_changes(rng.binomial(tasks, chance), tasks, [240])) for _ in range(20)) < 3


@pytest.mark.parametrize("cycles", [[1440], [240, 1680]])
@pytest.mark.parametrize("name", [name for name in STEADY if "bursts" in name])
def test_bursts_are_not_taken_for_a_cycle_and_so_for_changes(name, cycles, rng):
    found = [bool(find_changes(*log, cycles)) for log in logs(*STEADY[name][1:], 60, rng)]
    assert np.mean(found) <= (0.1 if "of 200" in name else 0.04)


@pytest.mark.filterwarnings("error")
def test_hours_may_always_fail_or_never_or_have_no_tasks(rng):
    for _ in range(60):
        tasks = np.tile(rng.choice([0, 1, 10_000], 24), 10)
        failed = rng.binomial(tasks, np.tile(rng.choice(rng.choice([0, 0.5, 1], 2), 24), 10))
        assert len(find_changes(failed, tasks, [24, 168])) <= 2


@pytest.mark.parametrize("per_epoch", [5, 500])
def test_huge_changes_are_found_amid_wander_however_much_data_there_is(per_epoch, rng):
    levels = np.repeat([0.01, 0.95, 0.7, 0.2], [200, 300, 300, 200])
    chance = levels * np.repeat(rng.uniform(0.95, 1.05, 50), 20)
    changes = find_changes(rng.binomial(per_epoch, chance), np.full(1000, per_epoch))
    for truth in (200, 500, 800):
        assert min(abs(change.epoch - truth) for change in changes) < 20


def test_a_brief_outage_hides_no_change(rng):
    counts = drawn(rng, [0.02, 0.9, 0.02, 0.06], [200, 10, 490, 300], 20)
    assert any(abs(change.epoch - 700) < 30 for change in find_changes(*counts))


def test_an_incident_is_found(rng):
    assert findings.incident_found(20, rng) >= 0.9


@pytest.mark.parametrize("name", ["independent, 2%", "independent, 30%, daily demand"])
def test_steady_logs_seldom_show_an_incident(name, rng):
    assert (
        np.mean([bool(findings.incidents(*log)) for log in logs(*STEADY[name][1:], 100, rng)])
        <= 0.05
    )


@pytest.mark.parametrize(
    ("rates", "lengths", "expected"),
    [
        ([0.02, 0.3], [600, 400], []),
        ([0.02, 0.5, 0.02], [400, 250, 350], []),
        ([0.4, 0.8, 0.4], [500, 50, 450], [(500, 550)]),
        ([0.6, 0.02, 0.6], [20, 950, 30], [(0, 20), (970, 1000)]),
        ([0.02, 0.9, 0.02, 0.5, 0.02], [100, 250, 400, 20, 230], [(750, 770)]),
    ],
)
def test_only_short_stretches_are_incidents(rates, lengths, expected, rng):
    found = find_incidents(*drawn(rng, rates, lengths, 20))
    assert len(found) == len(expected)
    assert np.allclose(found, expected, atol=3)


@pytest.mark.parametrize("days", [10, 60])
def test_a_rush_hour_is_no_incident_but_an_outage_beside_it_is(days, rng):
    chance = np.tile([0.01] * 23 + [0.3], days)
    chance[100:106] = 0.9
    counts = rng.binomial(100, chance).astype(float), np.full(len(chance), 100.0)
    assert find_incidents(*counts, cycles=[24]) == [(100, 106)]


def test_hotspots_are_found_and_seldom_invented(rng):
    assert findings.hotspot_found(0.15, 0, 100, rng) >= 0.95
    assert findings.hotspot_found(None, 20, 100, rng) <= 0.05


def test_one_trouble_is_listed_under_one_column(rng):
    site = rng.integers(10, size=5000)
    failed = rng.random(5000) < np.where(site == 3, 0.5, 0.05)
    assert excess_groups({"region": site // 2, "site": site}, failed) == [("site", 3)]


def test_the_exact_test_agrees_with_scipy():
    assert fisher_tail(30, 250, 275, 5000) == pytest.approx(stats.hypergeom.sf(29, 5000, 275, 250))


def test_short_and_bad_logs_are_persistent(rng):
    assert findings.short_logs_persist(200, rng) >= 0.95


def test_the_curve_of_waits_agrees_with_scipy(rng):
    for _ in range(100):
        taken, waited = (np.sort(rng.integers(12, size=rng.integers(low, 30))) for low in (1, 0))
        curve, times = DoneCurve(taken, waited), np.arange(13)
        shares = stats.ecdf(stats.CensoredData(taken, right=waited)).cdf.evaluate(times)
        assert curve.share_within(times) == pytest.approx(shares)
        for level in (0.5, 0.9, 0.99):
            assert curve.quantile(level) == next(iter(times[shares >= level - 1e-9]), None)


@pytest.mark.parametrize("seed", range(5))
def test_the_peaks_of_a_smooth_daily_cycle_are_no_incidents_but_an_outage_on_one_is(seed):
    rng, tasks = np.random.default_rng(seed), np.full(14 * 48, 100)
    chance = 0.05 + 0.04 * np.sin(2 * np.pi * np.arange(len(tasks)) / 48)
    assert not find_incidents(1.0 * rng.binomial(tasks, chance), 1.0 * tasks, [48])
    chance[250:254] = 0.4
    [(start, stop)] = find_incidents(1.0 * rng.binomial(tasks, chance), 1.0 * tasks, [48])
    assert start <= 250 < 254 <= stop
