"""Coverage of the failure-rate interval, and false and found change points."""

import argparse

import numpy as np

from benchmarks._figures import finish, table
from benchmarks.processes import (
    DAILY_DEMAND,
    DAY,
    EPOCHS,
    Process,
    T,
    autoregressive,
    between,
    bursts_averaging,
)
from dueline.stability.changes import find_changes
from dueline.stability.rates import binomial_bounds, compare_rates, failure_rate, rate_upper_bound

CYCLES = [1440]  # an audit of dated tasks always allows for a day


def wandering(rng):
    return 0.02 * np.exp(autoregressive(rng, 0.99, 0.7)[0] - 0.7**2 / 2)


# name: (long-run rate, chance of failure, demand)
STEADY = {
    "independent, 0.1%": (0.001, 0.001, 1),
    "independent, 2%": (0.02, 0.02, 1),
    "independent, 30%, daily demand": (0.3, 0.3, DAILY_DEMAND),
    "daily cycle": (0.02, 0.02 * (1 + DAY), 1),
    "wandering rate": (0.02, wandering, 1),
    "about 60 bursts of 10 epochs": (0.05, bursts_averaging(0.05, 10), 1),
    "about 12 bursts of 30 epochs": (0.03, bursts_averaging(0.03, 30), 1),
    "about 4 bursts of 30 epochs": (0.01, bursts_averaging(0.01, 30), 1),
    "about 13 bursts of 100 epochs": (0.1, bursts_averaging(0.1, 100), 1),
    "about 6 bursts of 200 epochs": (0.1, bursts_averaging(0.1, 200), 1),
}


def switch(epoch, before, after):
    return lambda rng: np.where(epoch >= T, before(rng), after(rng))


# name: (epochs of the changes, chance of failure)
CHANGING = {
    "2% to 4% halfway": ([2880], np.where(T > 2880, 0.04, 0.02)),
    "2% to 6% halfway": ([2880], np.where(T > 2880, 0.06, 0.02)),
    "2% to 0 for the last quarter": ([4320], 0.02 * between(0, 4320)),
    "1% to 10% for the last tenth": ([5184], np.where(T > 5184, 0.1, 0.01)),
    "1% to 30% for the last twentieth": ([5472], np.where(T > 5472, 0.3, 0.01)),
    "1%, with 30% for 400 epochs": ([1600, 2000], 0.01 + 0.29 * between(1600, 2000)),
    "2%, 20%, 8%": ([2000, 4000], np.select([T <= 2000, T <= 4000], [0.02, 0.2], 0.08)),
    "daily cycle, 5% to 20%": ([3600], np.where(T > 3600, 0.2, 0.05) * (1 + DAY / 2)),
    "14 strong cycles, 10% to 70% for the last two": (
        [4937],
        0.1 * (1 + np.sin(2 * np.pi * 14 * T / EPOCHS)) + 0.6 * between(4937, EPOCHS),
    ),
    "bursty 3% to bursty 20%": (
        [2880],
        switch(2880, bursts_averaging(0.03, 30), bursts_averaging(0.2, 30)),
    ),
}


def logs(chance, demand, trials, rng):
    process = Process("persist", chance, demand)
    for _ in range(trials):
        arrived, failed = process.sample(rng)
        yield failed[0], arrived[0]


def steady_shares(truth, chance, demand, trials, rng):
    """How often the two intervals cover the truth, and how often a change is claimed."""
    outcomes = []
    for failed, tasks in logs(chance, demand, trials, rng):
        rate = failure_rate(failed, tasks)
        low, high = binomial_bounds(rate.failed, rate.tasks, 0.025)
        halves = map(failure_rate, np.split(failed, 2), np.split(tasks, 2))
        outcomes.append(
            [
                rate.low <= truth <= rate.high,
                low <= truth <= high,
                compare_rates(*halves).change != "unclear",
                bool(find_changes(failed, tasks, CYCLES)),
                np.ndim(demand) == 0 and bool(find_changes(failed)),
            ]
        )
    return np.mean(outcomes, axis=0)


def changing_row(name, truths, chance, trials, rng):
    found = [find_changes(*log, cycles=CYCLES) for log in logs(chance, 1, trials, rng)]
    exact = [changes for changes in found if len(changes) == len(truths)]
    pairs = [pair for changes in exact for pair in zip(changes, truths, strict=True)]
    error = np.median([abs(change.epoch - truth) for change, truth in pairs])
    covered = np.mean([change.earliest <= truth <= change.latest for change, truth in pairs])
    shares = np.mean([bool(changes) for changes in found]), len(exact) / trials, covered
    return [name, *(f"{share:.0%}" for share in shares), f"{error:.0f}"]


def bound_row(name, truth, chance, demand, trials, rng):
    def covered(runs):
        arrived, failed = Process("persist", chance, demand).sample(rng, runs)
        return truth <= rate_upper_bound(failed.sum(axis=1), arrived.sum(axis=1))

    return [name, *(f"{np.mean([covered(n) for _ in range(trials)]):.1%}" for n in (5, 20))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    steady = {name: steady_shares(*case, trials, rng) for name, case in STEADY.items()}
    header = ["Interval covers", "Binomial interval covers", "Halves differ"]
    header += ["Change per task", "Change per epoch"]
    rows = [[name, *(f"{share:.1%}" for share in shares)] for name, shares in steady.items()]
    table(f"Steady logs of {EPOCHS:,} epochs", ["Failures", *header], rows)
    header = ["Any change found", "Right number", "Range covers", "Median error, epochs"]
    rows = (changing_row(name, *case, trials, rng) for name, case in CHANGING.items())
    table("Logs with changes", ["Failures", *header], rows)
    rows = (bound_row(name, *case, trials, rng) for name, case in STEADY.items())
    table("The upper bound over runs covers", ["Failures", "5 runs", "20 runs"], rows)
    false_changes = max(shares[3:].max() for shares in steady.values())
    finish({"a change in at most 5% of each kind of steady log": false_changes <= 0.05})


if __name__ == "__main__":
    main()
