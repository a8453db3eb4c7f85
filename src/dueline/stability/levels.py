"""The plain changes in a failure rate, from a fit of all its levels at once.

A search for one change at a time takes the changes that it has yet to find for noise. Here the
noise is what the whole fit leaves over. Bursts and cycles can be fitted too, so a fit is believed
only if a raised level lasts.
"""

from itertools import pairwise

import numpy as np

from dueline.stability.counts import Floats, Indices
from dueline.stability.incidents import find_bursts
from dueline.stability.series import Series, excess_deviance

MOST_CHANGES = 8
PLACES = 120  # at which a change is tried
FEWEST_PLACES = 24
BLOCKS = 48  # over which the dispersion is measured
OVERLAP = 4
SHORTEST = 1 / 20  # a level's share of the tasks
LASTING = 0.18  # the same, for a raised level: a fifth, less the error in placing its ends
LASTING_IN_LEVEL = 0.15  # the level's own ends are placed with error too
LASTING_AMID_BURSTS = 0.35
MOST_BRIEF_BURSTS = 3
# Deviances, each multiplied by the noise.
PER_CHANGE = 6
PER_LEVEL = 3  # times the logarithm of how often the level would fit into the log
CLEAR = 9.5
ONE_STEP = 13
ONE_STRETCH = 15  # with two ends
WHOLE_FIT = 60
AMID_BURSTS = 2.8  # a noise that independent failures seldom show
# Dispersions.
BY_CHANCE = 1.25
CALM = 1.6
LONG_RUN = 3  # how much more a wander adds over a whole level than over a block


def plain_changes(series: Series) -> list[int]:
    series = _without_brief_bursts(series)
    places = series.edges(0, series.epochs, PLACES)
    if len(places) <= FEWEST_PLACES or not 0 < series.rate(0, series.epochs) < 1:
        return []
    cuts, noise = _fit_levels(series, places)
    if len(cuts) > 2 and _convincing(series, cuts, noise):
        return cuts[1:-1]
    stretch = _raised_stretch(series, places)
    return (cuts if stretch and len(cuts) > len(stretch) else stretch)[1:-1]


def _without_brief_bursts(series: Series) -> Series:
    """One outage, too short to be a level, would pass for noise that hides every change."""
    failed, tasks = np.diff(series.events), np.diff(series.exposure)
    bursts = find_bursts(failed, tasks, most=MOST_BRIEF_BURSTS + 1)
    if len(bursts) > MOST_BRIEF_BURSTS:
        return series
    for start, stop in bursts:
        if tasks[start:stop].sum() < SHORTEST * series.exposure[-1]:
            failed[start:stop] = tasks[start:stop] = 0
    return Series.of_tasks(failed, tasks)


def _fit_levels(series: Series, places: Indices) -> tuple[list[int], float]:
    """The best fit whose changes each outweigh the noise that it leaves, and that noise."""
    fits = _best_fits(series, places)
    noise = 1.0
    while True:
        worth = [gain - PER_CHANGE * noise * count for count, (gain, _) in enumerate(fits)]
        cuts = _sharpened(series, fits[int(np.argmax(worth))][1], places)
        cuts = _with_raised_stretches(series, cuts, places, noise)
        if (left := _noise(_dispersion(series, cuts))) <= noise:
            return cuts, noise
        noise = left


def _best_fits(series: Series, places: Indices) -> list[tuple[float, list[int]]]:
    """For 0, 1, 2, ... changes: twice the best log-likelihood, and the places that give it.

    A short level is charged more, as chance has more places in which to make one.
    """
    starts, ends = places[:, None], np.maximum(places, places[:, None])
    share = series.share(starts, ends)
    steps = np.arange(len(places)) - np.arange(len(places))[:, None]
    fit = 2 * series.fit(starts, ends) + PER_LEVEL * np.log(np.maximum(share, SHORTEST))
    level = np.where((share >= SHORTEST) & (steps > 2), fit, -np.inf)
    best, paths, fits = level[0], [[0]] * len(places), []
    for _ in range(MOST_CHANGES + 1):
        fits.append((float(best[-1]), [*paths[-1], len(places) - 1]))
        longer = best[:, None] + level
        best, paths = longer.max(axis=0), [[*paths[at], at] for at in longer.argmax(axis=0)]
    return fits


def _sharpened(series: Series, chosen: list[int], places: Indices) -> list[int]:
    """Each change at its best epoch, as a block that straddles one would look like noise."""
    cuts = [0]
    for at, following in pairwise(chosen[1:]):
        near = np.arange(places[at - 1] + 1, places[at + 1])
        fit = series.fit(cuts[-1], near) + series.fit(near, places[following])
        cuts.append(int(near[fit.argmax()]))
    return [*cuts, series.epochs]


def _dispersion(series: Series, cuts: list[int]) -> float:
    """How much more the blocks of each level differ than independent failures would make them.

    The blocks overlap, which steadies the estimate.
    """
    deviances = [np.empty(0)]
    for start, end in pairwise(cuts):
        blocks = max(round(BLOCKS * float(series.share(start, end))), 2)
        edges = series.edges(start, end, OVERLAP * blocks)
        width = max(round((len(edges) - 1) / blocks), 1)
        if 0 < series.rate(start, end) < 1:
            block, rest = [], []
            for total in (series.events, series.exposure):
                block.append(total[edges[width:]] - total[edges[:-width]])
                rest.append(total[end] - total[start] - block[-1])
            deviances.append(excess_deviance(*block, *rest) + excess_deviance(*rest, *block))
    return float(np.concatenate(deviances).mean()) if len(deviances) > 1 else 0.0


def _noise(dispersion: float) -> float:
    return 1 + LONG_RUN * max(dispersion - BY_CHANCE, 0)


def _convincing(series: Series, cuts: list[int], noise: float) -> bool:
    """Whether the fit explains far more than bursts, cycles or a wander could."""
    edges = np.array(cuts)
    gain = 2 * (series.fit(edges[:-1], edges[1:]).sum() - series.fit(0, series.epochs))
    failed, tasks = np.diff(series.events[edges]), np.diff(series.exposure[edges])
    floor = series.block_rates(edges).argmin()
    raised = excess_deviance(failed, tasks, failed[floor], tasks[floor]) > CLEAR * noise
    shares = tasks * raised / tasks.sum()
    unbroken = np.bincount(np.cumsum(~raised), shares).max()
    # Where bursts are left over, the raised levels may be more of the same.
    least = LASTING if noise < AMID_BURSTS else LASTING_AMID_BURSTS
    lasts = unbroken >= least or shares.sum() >= 2 * least
    return bool(lasts and gain > noise * (WHOLE_FIT + CLEAR * (len(cuts) - 2)))


def _with_raised_stretches(
    series: Series, cuts: list[int], places: Indices, noise: float
) -> list[int]:
    """Also the lasting rises within levels, which have too few failures for the whole fit.

    Less is asked of one in a short level, where few could be made by chance, and in a log that
    has changed often.
    """
    found, changes = list(cuts), len(cuts) - 2
    for start, end in pairwise(cuts if changes else []):
        if (share := series.share(start, end)) < LASTING_IN_LEVEL + SHORTEST:
            continue
        inside = np.r_[start, places[(start < places) & (places < end)], end]
        lenience = PER_LEVEL * np.log(changes / share / 2)
        for ends, deviance in _best_stretches(series, inside, LASTING_IN_LEVEL):
            has_room = len(found) + len(ends) - 2 <= MOST_CHANGES
            if has_room and deviance > noise * max(_least_deviance(ends) - lenience, PER_CHANGE):
                found += ends
                break
    return cuts if found == cuts else _with_raised_stretches(series, sorted(found), places, noise)


def _raised_stretch(series: Series, places: Indices) -> list[int]:
    """The cuts for one long stretch that stands out of an otherwise calm series, if one does."""
    for ends, deviance in _best_stretches(series, places, LASTING):
        cuts, least = [0, *ends, series.epochs], _least_deviance(ends)
        # Squared, as a slow wander shows only in part in the blocks.
        if deviance > least and _dispersion(series, cuts) < min(CALM, np.sqrt(deviance / least)):
            return cuts
    return []


def _best_stretches(
    series: Series, places: Indices, lasting: float
) -> list[tuple[list[int], float]]:
    """Among ``places``, the most raised stretch with one end and with two, the likelier first."""
    first, last = (places[at] for at in np.triu_indices(len(places), 1))
    inside, rest = [], []
    for total in (series.events, series.exposure):
        inside.append(total[last] - total[first])
        rest.append(total[places[-1]] - total[places[0]] - inside[-1])
    before, after = series.share(places[0], first), series.share(last, places[-1])
    deviance = excess_deviance(*inside, *rest)
    deviance *= (series.share(first, last) >= lasting) & _no_sliver(before) & _no_sliver(after)
    inner = (before > 0) & (after > 0)
    step, stretch = (int((deviance * kind).argmax()) for kind in (~inner, inner))
    # A second end must earn its place, or every step would get one.
    order = (stretch, step) if deviance[stretch] > deviance[step] + CLEAR else (step, stretch)
    return [
        ([int(at) for at in (first[best], last[best]) if places[0] < at < places[-1]], gain)
        for best, gain in zip(order, deviance[list(order)].tolist(), strict=True)
    ]


def _least_deviance(ends: list[int]) -> float:
    return ONE_STEP if len(ends) == 1 else ONE_STRETCH


def _no_sliver(shares: Floats) -> np.typing.NDArray[np.bool_]:
    return np.asarray((shares == 0) | (shares >= SHORTEST))
