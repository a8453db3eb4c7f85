"""How often an audit finds the changes, incidents and hotspots that are there, and invents others.

    python -m benchmarks.findings [--trials 2000]

A tripling is found if the rate that a search gives for the middle of its stretch is above that for
the middle of the level before. It is dated if each of its ends has a change within ``NEAR``.

ruptures' PELT stands beside the change search. It gets the arcsine roots of 200 blocks' rates,
whose variance is known, and the usual penalty of 2 log(blocks) times that variance.
"""

import argparse

import numpy as np

from benchmarks._figures import finish, table
from benchmarks.processes import between
from benchmarks.rates import CYCLES, STEADY, logs
from dueline import assess
from dueline.stability.changes import find_changes
from dueline.stability.counts import block_edges, running_total
from dueline.stability.excess import excess_groups
from dueline.stability.incidents import find_incidents

SIZES = (5_000, 20_000, 100_000)
EPOCHS = 1_000
PELT_BLOCKS = 200
NEAR = 0.1  # of the log: half the length of the raised stretch

# name: (each level's share of the log, its rate, which changes make the tripling)
TRIPLINGS = {
    "2% to 6% for the last fifth": ([0.8, 0.2], [0.02, 0.06], [0]),
    "2% to 6% for the middle fifth": ([0.4, 0.2, 0.4], [0.02, 0.06, 0.02], [0, 1]),
    "10% to 30% for the middle fifth": ([0.4, 0.2, 0.4], [0.1, 0.3, 0.1], [0, 1]),
    "2% to 6% for a fifth, then five other changes": (
        [0.2, 0.2, 0.12, 0.12, 0.12, 0.12, 0.12],
        [0.02, 0.06, 0.2, 0.08, 0.4, 0.15, 0.03],
        [0],
    ),
    "2% to 6% for a fifth, amid five other changes": (
        [0.15, 0.1, 0.15, 0.2, 0.15, 0.1, 0.15],
        [0.05, 0.2, 0.02, 0.06, 0.02, 0.3, 0.1],
        [2],
    ),
}


def ours(failed, tasks):
    return [change.epoch for change in find_changes(failed, tasks, CYCLES)]


def pelt(failed, tasks):
    import ruptures

    starts = np.unique(block_edges(running_total(tasks), PELT_BLOCKS)[:-1])
    hits, size = (np.add.reduceat(counts, starts) for counts in (failed, tasks))
    roots = 2 * np.sqrt(size.mean() + 0.5) * np.arcsin(np.sqrt((hits + 3 / 8) / (size + 3 / 4)))
    search = ruptures.KernelCPD("linear", min_size=2).fit(roots)  # its compiled PELT
    return starts[search.predict(pen=2 * np.log(PELT_BLOCKS))[:-1]]


def tripling_found(case, size, trials, rng, searches=(ours,)):
    """For each search, the shares of logs in which it finds the tripling, and dates it well."""
    shares, rates, wanted = case
    lengths = np.round(np.array(shares) * EPOCHS).astype(int)
    ends, tasks = lengths.cumsum(), np.full(EPOCHS, size // EPOCHS)
    middles = (ends - lengths // 2)[wanted[0] :][:2]

    def judged(failed, epochs):
        cuts = np.r_[0, epochs, EPOCHS].astype(int)
        fitted = np.repeat(np.add.reduceat(failed, cuts[:-1]) / np.diff(cuts), np.diff(cuts))
        dated = all(any(abs(at - truth) < NEAR * EPOCHS for at in epochs) for truth in ends[wanted])
        return fitted[middles[1]] > fitted[middles[0]], dated

    samples = rng.binomial(tasks, np.repeat(rates, lengths), (trials, EPOCHS))
    return np.mean([[judged(log, search(log, tasks)) for search in searches] for log in samples], 0)


def found_in_cycles(days, trials, rng):
    """2% to 6% for the middle fifth of 5,000 tasks, times a daily swing from nothing to double."""
    tasks, epochs = np.full(EPOCHS, 5), np.arange(EPOCHS)
    chance = np.repeat([0.02, 0.06, 0.02], [400, 200, 400])
    chance *= 1 + np.sin(2 * np.pi * days * epochs / EPOCHS)
    samples = rng.binomial(tasks, chance, (trials, EPOCHS))
    found = [find_changes(failed, tasks, [EPOCHS / days]) for failed in samples]
    return np.mean([any(300 < at.epoch <= 500 and at.after > at.before for at in f) for f in found])


def falsely_found(case, trials, rng):
    drawn = list(logs(*case[1:], trials, rng))
    searches = {ours: drawn, pelt: drawn[::10], incidents: drawn}
    return [np.mean([len(search(*log)) > 0 for log in some]) for search, some in searches.items()]


def incidents(failed, tasks):
    return find_incidents(failed.astype(float), tasks.astype(float), cycles=[1440])


def incident_found(trials, rng):
    """1%, with 30% for 400 epochs, found as one incident with both ends within 100 epochs."""
    found = [incidents(*log) for log in logs(0.01 + 0.29 * between(1600, 2000), 1, trials, rng)]
    return np.mean([len(at) == 1 and np.allclose(at[0], (1600, 2000), atol=100) for at in found])


def hotspot_found(rate, unrelated, trials, rng):
    """A group of 5% of 5,000 tasks fails at ``rate``, and the others at 5%. With None, none do."""
    found = []
    for _ in range(trials):
        sizes = np.resize([2, 3, 5, 10, 20, 50], unrelated)
        columns = {f"other {at}": rng.integers(size, size=5000) for at, size in enumerate(sizes)}
        site = rng.permutation(5000) % 20
        failed = rng.random(5000) < np.where(site == 0, rate or 0.05, 0.05)
        groups = excess_groups(columns | ({"site": site} if rate else {}), failed)
        found.append(("site", 0) in groups if rate else bool(groups))
    return np.mean(found)


def short_logs_persist(trials, rng):
    failed = rng.random((trials, 100)) < 0.3
    return np.mean([assess(np.ones(100), None, log).failures == "persist" for log in failed])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000, help="a tenth for larger logs")
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    counts = {size: trials if size == SIZES[0] else max(trials // 10, 1) for size in SIZES}
    found = {
        name: [tripling_found(case, *each, rng, (ours, pelt)) for each in counts.items()]
        for name, case in TRIPLINGS.items()
    }
    for index, title in enumerate(("Triplings found (by PELT)", "Triplings dated (by PELT)")):
        cells = {name: np.array(row)[..., index] for name, row in found.items()}
        rows = [[name, *(f"{a:.1%} ({b:.0%})" for a, b in row)] for name, row in cells.items()]
        table(title, ["Failures", *(f"{n:,} tasks" for n in SIZES)], rows)
    steady = {name: falsely_found(case, trials, rng) for name, case in STEADY.items()}
    rows = [[name, *(f"{share:.1%}" for share in row)] for name, row in steady.items()]
    table("Steady logs that show", ["Failures", "A change", "One by PELT", "An incident"], rows)
    wanted = {
        "incident found": incident_found(trials, rng),
        "hotspot found": hotspot_found(0.15, 0, trials, rng),
        "hotspot found beside 20 unrelated columns": hotspot_found(0.15, 20, trials, rng),
        "100 tasks that fail 30% called persistent": short_logs_persist(trials, rng),
    }
    false_hotspots = hotspot_found(None, 20, trials, rng)
    others = wanted | {"a hotspot in 20 unrelated columns": false_hotspots}
    for days in (4, 7, 30):
        others[f"tripling found in {days} daily cycles"] = found_in_cycles(days, trials // 4, rng)
    table("Other findings", ["Finding", "Logs"], ([k, f"{v:.1%}"] for k, v in others.items()))
    false_incidents = max(row[2] for name, row in steady.items() if name.startswith("independent"))
    finish(
        {f"95%: {name}": np.array(row)[:, 0, 0].min() >= 0.95 for name, row in found.items()}
        | {f"95%: {name}": share >= 0.95 for name, share in wanted.items()}
        | {
            "at most 5% false changes": max(row[0] for row in steady.values()) <= 0.05,
            "at most 5% false incidents": false_incidents <= 0.05,
            "at most 5% false hotspots": false_hotspots <= 0.05,
        }
    )


if __name__ == "__main__":
    main()
