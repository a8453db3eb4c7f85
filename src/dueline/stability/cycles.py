"""A failure rate without its daily or weekly round, which would both hide changes and mimic them.

The odds of failing are fitted as a height for each lap, times a profile that all laps share.
"""

from collections.abc import Sequence

import numpy as np

from dueline.stability import special
from dueline.stability.counts import Floats
from dueline.stability.series import Series, binomial_fit

PHASES = 28
FEWEST_LAPS = 2
MOST_LAPS = 40  # more even out within the blocks that are searched
PROFILE_LEVEL = 0.001
MAJORITY = 0.6  # of the log counts in full, so that no one lap makes the profile
MANY_LAPS = 4
CLOSE_MATCH = 1.5  # a dispersion
NEARLY_ALL = 0.8  # of the tasks
TURNS = 1000
TURNS_LEVEL = 0.002
CLEARLY_BETTER = 1.05  # a smooth cycle fits about as well a phase or two away
ROUNDS = 20
# So that a phase may always fail, or never.
TINY = 1e-6  # tasks
SUREST = 30  # log-odds


def without_cycles(series: Series, cycles: Sequence[float], peaks: bool = True) -> Series:
    """The tasks reweighted so that all phases fail alike, or ``series`` itself if they do.

    ``cycles`` are lengths in epochs. Without ``peaks``, only the better phases are kept.
    """
    for cycle in sorted(cycles):
        if FEWEST_LAPS <= series.epochs / cycle <= MOST_LAPS:
            series = _without_cycle(series, cycle, peaks)
    return series


def _without_cycle(series: Series, cycle: float, peaks: bool) -> Series:
    failed = np.diff(series.events)
    served = np.maximum(np.diff(series.exposure) - failed, 0)
    epochs = np.arange(series.epochs)
    phase = (epochs % cycle * PHASES // cycle).astype(int)
    lap = (epochs // cycle).astype(int)
    cells, count = lap * PHASES + phase, (lap[-1] + 1) * PHASES
    sums = [np.bincount(cells, by, count) for by in (failed, served)]
    hits, others = np.array(sums, np.float64).reshape(2, -1, PHASES)
    profile = _profile(hits, others)
    if profile is None:
        return series
    usual = _chance(special.logit(hits.sum() / (hits + others).sum()) + profile)[phase]
    # These weights lose the least: where failures are rare, each still counts about once.
    failed, served = _weighted(failed, 1 - usual), _weighted(served, usual)
    kept = peaks | (usual <= np.median(usual[failed + served > 0]))
    return Series.of_tasks(failed * kept, (failed + served) * kept)


def _weighted(counts: Floats, weights: Floats) -> Floats:
    return np.asarray(counts * weights * (counts.sum() / (counts @ weights)))


def _profile(failed: Floats, served: Floats) -> Floats | None:
    """Each phase's log-odds, if the laps agree on them far better than they differ."""
    mixed = failed.any(axis=1) & served.any(axis=1) & (np.count_nonzero(failed + served, 1) > 1)
    all_tasks = (failed + served).sum()
    failed, served = failed[mixed], served[mixed]
    tasks = failed + served
    shared, own = np.count_nonzero(tasks.any(axis=0)) - 1, np.count_nonzero(tasks, axis=1) - 1
    if min(shared, free := own.sum() - shared) < 1:
        return None
    if not _laps_agree(failed, tasks):
        return None
    heights = special.logit(failed.sum(axis=1) / tasks.sum(axis=1))[:, None]
    profile = np.zeros((1, PHASES))
    flat = left = _deviances(failed, served, _chance(heights))
    for _ in range(ROUNDS):
        # A lap that holds a change or an incident fits badly, and must not bend the profile.
        scatter = left / own * own.sum() / free
        scatter = np.maximum(scatter, max(np.quantile(np.repeat(scatter, own), MAJORITY), 1))
        trust = 1 / scatter[:, None]
        profile += _step(failed * trust, served * trust, _chance(heights + profile), axis=0)
        heights += _step(failed, served, _chance(heights + profile), axis=1)
        left = _deviances(failed, served, _chance(heights + profile))
    # Two or three bursts line up by chance too often, so few laps must be the log, and match.
    is_close = scatter.min() <= CLOSE_MATCH and tasks.sum() >= NEARLY_ALL * all_tasks
    if len(tasks) < MANY_LAPS and not is_close:
        return None
    ratio = ((flat - left) / scatter).sum() / shared
    return profile[0] if special.fdtrc(shared, free, ratio) < PROFILE_LEVEL else None


def _laps_agree(failed: Floats, tasks: Floats) -> bool:
    """Whether they line up better than when each is turned at random, which keeps bursts whole."""
    rate = failed.sum(axis=1, keepdims=True) / tasks.sum(axis=1, keepdims=True)
    excess = (failed - rate * tasks) / np.sqrt(np.maximum(tasks, TINY) * rate * (1 - rate))
    excess /= np.maximum(np.linalg.norm(excess, axis=1, keepdims=True), np.sqrt(PHASES))
    # The seed is fixed, so that one log has one answer.
    turns = np.random.default_rng(0).integers(PHASES, size=(TURNS, len(excess), 1))
    turned = excess[np.arange(len(excess))[:, None], (np.arange(PHASES) + turns) % PHASES]
    true, by_chance = (np.square(laps.sum(axis=-2)).sum(axis=-1) for laps in (excess, turned))
    return bool((by_chance > true * CLEARLY_BETTER).mean() <= TURNS_LEVEL)


def _chance(log_odds: Floats) -> Floats:
    return np.asarray(special.expit(np.clip(log_odds, -SUREST, SUREST)))


def _step(failed: Floats, served: Floats, chance: Floats, axis: int) -> Floats:
    """The log of the odds that were seen over those that were fitted, along one axis."""
    tasks = failed + served
    counts = (failed, served, tasks * chance, tasks * (1 - chance))
    hits, others, fitted_hits, fitted_others = (c.sum(axis, keepdims=True) + TINY for c in counts)
    return np.asarray(np.log(hits * fitted_others / (others * fitted_hits)))


def _deviances(failed: Floats, served: Floats, chance: Floats) -> Floats:
    fit = special.xlogy(failed, chance) + special.xlogy(served, 1 - chance)
    return np.asarray(2 * (binomial_fit(failed, failed + served) - fit).sum(axis=1))
