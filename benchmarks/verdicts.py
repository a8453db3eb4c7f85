"""How often ``assess`` is right, wrong or inconclusive on processes whose truth is known."""

import argparse

import numpy as np

from benchmarks._figures import finish, table
from benchmarks.processes import BACKLOGS, CORE, EPOCHS, HARD, Process, T, bursts
from dueline import assess
from dueline.stability.backlog import judge_backlog

ONE_SIDED_5_PERCENT = 1.645


def ours(arrived, failed):
    return assess(arrived, None, failed, deadlines=True).failures


def last_quarter(_, failed):
    return "persist" if failed[:, 3 * EPOCHS // 4 :].any() else "ceased"


def laplace(_, failed):
    """Ceased where failures come significantly earlier than a constant rate would have them."""
    pooled = failed.sum(axis=0)
    if not pooled.any():
        return "ceased"
    score = (np.average(T - 0.5, weights=pooled) / EPOCHS - 0.5) * np.sqrt(12 * pooled.sum())
    return "ceased" if score < -ONE_SIDED_5_PERCENT else "persist"


def our_trend(backlog):
    return judge_backlog(backlog.astype(float), cycle=1).verdict


def least_squares(backlog):
    (slope, _), covariance = np.polyfit(
        T[EPOCHS // 2 :], backlog.mean(axis=0)[EPOCHS // 2 :], 1, cov=True
    )
    return "growing" if slope > ONE_SIDED_5_PERCENT * np.sqrt(covariance[0, 0]) else "bounded"


def score(process, judges, runs, trials, rng):
    """Percent right, wrong and inconclusive, a row for each judge."""
    tally = np.zeros((len(judges), 3))
    for _ in range(trials):
        sample = process.sample(rng, runs)
        for row, judge in enumerate(judges):
            verdict = judge(*sample) if isinstance(sample, tuple) else judge(sample)
            tally[row, {process.truth: 0, "inconclusive": 2}.get(verdict, 1)] += 1
    return 100 * tally / trials


def run_suite(title, suite, judges, trials, rng):
    """Print a suite's table, and return our scores by number of runs."""
    scores = {
        runs: np.array([score(case, judges.values(), runs, count, rng) for case in suite.values()])
        for runs, count in trials.items()
    }
    cases = np.concatenate(list(scores.values()), axis=1)
    rows = [
        [name, case.truth, *cells(row, len(judges), digits=0)]
        for (name, case), row in zip(suite.items(), cases, strict=True)
    ]
    rows.append(["**Mean**", "", *cells(cases.mean(axis=0), len(judges), digits=1)])
    columns = [f"{name}, {runs} run{'s' * (runs > 1)}" for runs in trials for name in judges]
    table(f"{title} (% right/wrong/inconclusive)", ["Process", "Truth", *columns], rows)
    return {runs: by_judge[:, 0] for runs, by_judge in scores.items()}


def cells(row, judges, digits):
    """Only the first judge, ours, can be inconclusive."""
    return [
        "/".join(f"{share:.{digits}f}" for share in shares[: 2 if column % judges else 3])
        for column, shares in enumerate(row)
    ]


def rare_episodes(trials, rng):
    counts = (1, 2, 4, 6, 8, 12, 20)
    processes = {count: Process("persist", bursts(EPOCHS / count, 30)) for count in counts}
    scores = {count: score(case, [ours], 1, trials, rng)[0] for count, case in processes.items()}
    rows = [
        [label, *(f"{shares[column]:.1f}%" for shares in scores.values())]
        for label, column in (("Wrongly ceased", 1), ("Persist", 0))
    ]
    table("One log with recurring bursts", ["Expected bursts", *map(str, counts)], rows)
    return scores[8][1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="of one log; fewer of 100 runs")
    count, rng = parser.parse_args().trials, np.random.default_rng(1)
    trials, fewer = ({1: count, 100: max(share * count // 100, 1)} for share in (30, 10))
    judges = {"dueline": ours, "Last quarter": last_quarter, "Laplace": laplace}
    core = run_suite("Core suite", CORE, judges, trials, rng)
    run_suite("Hard cases", HARD, judges, fewer, rng)
    trends = {"dueline": our_trend, "Least squares": least_squares}
    backlogs = run_suite("Backlogs", BACKLOGS, trends, fewer, rng)
    bounded = [case.truth == "bounded" for case in BACKLOGS.values()]
    falsely_growing = max(scores[bounded, 1].max() for scores in backlogs.values())
    finish(
        {
            "one log: at most 5% wrong on each core process": core[1][:, 1].max() <= 5,
            "one log: at least 90% right on average": core[1][:, 0].mean() >= 90,
            "100 runs: at most 1% wrong on each core process": core[100][:, 1].max() <= 1,
            "100 runs: at least 90% right on each core process": core[100][:, 0].min() >= 90,
            "at most 5% wrongly ceased with 8 expected bursts": rare_episodes(count, rng) <= 5,
            "at most 5% wrongly growing on each bounded backlog": falsely_growing <= 5,
        }
    )


if __name__ == "__main__":
    main()
