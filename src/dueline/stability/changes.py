"""When did the rate change?

The plain changes come first, all at once (``levels.py``). Each stretch between them is then cut
into blocks of equal exposure, and a further change is accepted only where the blocks' order is far
from what shuffling them gives. Shuffling keeps each block whole, so bursts stay as large as they
were and are not taken for changes. Each change is then placed to the epoch.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dueline._errors import InputError
from dueline.stability.counts import Floats, Indices, matching_counts, running_total
from dueline.stability.cycles import without_cycles
from dueline.stability.levels import MOST_CHANGES, WHOLE_FIT, plain_changes
from dueline.stability.series import Series

BLOCKS = 48
FEWEST_BLOCKS = 12
SHUFFLES = 1999
STEP_LEVEL = 0.005  # for one change; the stretches of a log share it
LEAST_SHARE = 0.5  # of that level, as the shuffles of a dozen blocks can show no less
STRETCH_LEVEL = 0.0025  # for a change and its reversal
SLICES = 4  # to a block
LINGERING = (1.12, 1.7, 2.1)  # each of these ratios that is passed lengthens the blocks
WANDERING = 1.5  # a dispersion
UNMISTAKABLE = 8  # standard deviations of a long block
NO_DIFFERENCE = 0.5  # a deviance
DEVIANCE_95 = 7.35  # the 95% point of the likelihood ratio for the place of a change


@dataclass(frozen=True)
class Change:
    """``epoch`` is the first at the new rate; it plausibly lies from ``earliest`` to ``latest``."""

    epoch: int
    earliest: int
    latest: int
    before: float
    after: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def find_changes(
    failed: ArrayLike, tasks: ArrayLike | None = None, cycles: Sequence[float] = ()
) -> list[Change]:
    """Lasting changes in failures per resolved task or, without ``tasks``, in events per epoch.

    What one of the ``cycles`` explains is no change. They are lengths in epochs.
    """
    series = _read(failed, tasks)
    even = without_cycles(series, cycles) if series.per_task else series
    changes = _changes(even)
    if not changes and even is not series:
        changes = _off_peak_changes(without_cycles(series, cycles, peaks=False))
    return _with_true_rates(series, changes)


def _off_peak_changes(off_peak: Series) -> list[Change]:
    """A rise that spares the peaks fits no one profile, and what is left of them hides it.

    This is a second look at the same log, so only an overwhelming change counts.
    """
    changes = _changes(off_peak)
    gains = _gains(off_peak, [0, *(change.epoch for change in changes), off_peak.epochs])
    return [change for change, gain in zip(changes, gains, strict=True) if gain > WHOLE_FIT]


def _with_true_rates(series: Series, changes: list[Change]) -> list[Change]:
    """Without any that the cycle cancels, as its own two rates would belie it."""
    cuts = [0, *(change.epoch for change in changes), series.epochs]
    rates = pairwise(series.rate(start, end) for start, end in pairwise(cuts))
    true = []
    for at, (change, (before, after)) in enumerate(zip(changes, rates, strict=True)):
        if (after - before) * (change.after - change.before) <= 0:
            return _with_true_rates(series, changes[:at] + changes[at + 1 :])
        true.append(replace(change, before=before, after=after))
    return true


def _changes(series: Series) -> list[Change]:
    cuts = [0, *(plain_changes(series) if series.per_task else []), series.epochs]
    _settle(series, cuts)
    pending = list(pairwise(cuts))
    while pending:
        start, end = pending.pop(0)
        found = _search(series, start, end)
        if found and len(cuts) + len(found) - 2 <= MOST_CHANGES:
            cuts = sorted(cuts + found)
            pending += pairwise([start, *found, end])
    changes = _settle(series, cuts)
    # Two changes that were placed roughly may both close in on one sharp step.
    while changes and (spare := _spare_change(series, cuts)) is not None:
        del cuts[1 + spare]
        changes = _settle(series, cuts)
    return changes


def _spare_change(series: Series, cuts: list[int]) -> int | None:
    """One that makes no difference, or the lesser of two around the epoch that holds a step."""
    gains, steps = _gains(series, cuts), np.diff([series.rate(*each) for each in pairwise(cuts)])
    if gains.min() < NO_DIFFERENCE:
        return int(gains.argmin())
    halves = np.flatnonzero((np.diff(cuts)[1:-1] == 1) & (steps[:-1] * steps[1:] > 0))
    return next((int(at + gains[at : at + 2].argmin()) for at in halves), None)


def _gains(series: Series, cuts: list[int]) -> Floats:
    """Each change's deviance, against one rate from the change before it to the one after."""
    edges = np.array(cuts)
    levels = series.fit(edges[:-1], edges[1:])
    return 2 * (levels[:-1] + levels[1:] - series.fit(edges[:-2], edges[2:]))


def _read(failed: ArrayLike, tasks: ArrayLike | None) -> Series:
    events, *given = matching_counts(failed=failed, **({} if tasks is None else {"tasks": tasks}))
    if events.ndim != 1:
        raise InputError("Change points need one series of counts, of shape (epochs,).")
    exposure = given[0] if given else np.ones_like(events)
    return Series(running_total(events), running_total(exposure), bool(given))


def _search(series: Series, start: int, end: int) -> list[int]:
    """The one or two changes that a stretch shows most clearly, if it shows any."""
    if not series.rate(start, end):
        return []
    share = float(series.share(start, end))
    blocks = int(np.clip(2 * share * BLOCKS, FEWEST_BLOCKS, BLOCKS))
    level = STEP_LEVEL * max(share, LEAST_SHARE)
    cuts = _test(series, start, end, blocks, level)
    if not cuts or (allowance := _burst_allowance(series, [start, *cuts, end], blocks)) == 1:
        return cuts
    fewer = max(blocks // allowance, FEWEST_BLOCKS)
    confirmed = _test(series, start, end, fewer, level)
    return cuts if confirmed or _unmistakable(series, [start, *cuts, end]) else []


def _unmistakable(series: Series, cuts: list[int]) -> bool:
    """Shuffles of a dozen blocks can't confirm a change in one or two, however large it is."""
    exposure = series.exposure[cuts]
    counts = FEWEST_BLOCKS * np.diff(exposure) / (exposure[-1] - exposure[0])
    if counts.min() < 1:
        return False
    stretches = [
        np.sqrt(series.block_rates(series.edges(start, end, round(count))))
        for (start, end), count in zip(pairwise(cuts), counts, strict=True)
    ]
    if not stretches[counts.argmax()].all():
        return False  # where events are this rare, their scatter is unknown
    scatter = np.concatenate([levels - levels.mean() for levels in stretches]).std()
    steps = np.abs(np.diff([levels.mean() for levels in stretches]))
    return bool(steps.min() > UNMISTAKABLE * scatter)


def _test(series: Series, start: int, end: int, blocks: int, level: float) -> list[int]:
    edges = series.edges(start, end, blocks)
    # Roots keep one huge burst from deciding every shuffle.
    cuts = edges[_significant_cuts(np.sqrt(series.block_rates(edges)), level)]
    return [change.epoch for change in _settle(series, [start, *map(int, cuts), end])]


@cache
def _orders(count: int) -> Indices:
    """A column for each shuffle. The seed is fixed, so that one log has one answer."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(count)[:, None], SHUFFLES), axis=0)


def _significant_cuts(roots: Floats, level: float) -> list[int]:
    """Where one step, or else one raised or lowered stretch, stands out from the shuffles."""
    if len(roots) < FEWEST_BLOCKS / 2 or np.allclose(roots, roots[0], rtol=1e-6, atol=0):
        return []
    centred = roots - roots.mean()
    sums = centred.cumsum()[:-1, None]
    if _stands_out(centred, _step_contrasts, level):
        return [int(_step_contrasts(sums).argmax()) + 1]
    if _stands_out(centred, _stretch_contrasts, STRETCH_LEVEL):
        size = int(_stretch_contrasts(sums).argmax()) + 1
        first = int(np.abs(sums[size:] - sums[:-size]).argmax()) + 1
        return [first, first + size]
    return []


def _stands_out(centred: Floats, contrasts: Callable[[Floats], Floats], level: float) -> bool:
    orders = _orders(len(centred))
    matched = 0
    true = contrasts(centred.cumsum()[:-1, None]).max()
    for batch in np.array_split(orders, 10, axis=1):  # most steady series fail in the first
        largest = contrasts(centred[batch].cumsum(axis=0)[:-1]).max(axis=0)
        matched += int(np.sum(largest >= true * (1 - 1e-9)))
        if matched + 1 > level * (SHUFFLES + 1):
            return False
    return True


def _step_contrasts(sums: Floats) -> Floats:
    """From running sums of centred levels: how far the first 1, 2, ... blocks lie from the rest."""
    contrasts: Floats = np.abs(sums) / _chance_spread(len(sums) + 1)
    return contrasts


def _stretch_contrasts(sums: Floats) -> Floats:
    """The same for the most unusual inner stretch of 1, 2, ... blocks."""
    largest = [np.abs(sums[size:] - sums[:-size]).max(axis=0) for size in range(1, len(sums))]
    contrasts: Floats = np.array(largest) / _chance_spread(len(sums) + 1)[:-1]
    return contrasts


def _chance_spread(count: int) -> Floats:
    sizes = np.arange(1.0, count)[:, None]
    spread: Floats = np.sqrt(sizes * (count - sizes))
    return spread


def _burst_allowance(series: Series, cuts: list[int], blocks: int) -> int:
    """How many times longer blocks must be to hold the bursts that occur between the changes.

    Where failures linger, slices a block apart differ more than neighbouring slices do. A change
    that is yet to be found adds little to either difference.
    """
    exposure = series.exposure[cuts]
    slices = np.ceil(SLICES * blocks * np.diff(exposure) / (exposure[-1] - exposure[0]))
    near = far = 0.0
    for (start, end), count in zip(pairwise(cuts), slices, strict=True):
        rates = series.block_rates(series.edges(start, end, int(count)))
        if len(rates) > SLICES:
            near += count * np.square(np.diff(rates)).mean()
            far += count * np.square(rates[SLICES:] - rates[:-SLICES]).mean()
    # A slow wander shows only over long stretches, where a change yet to be found shows too.
    wanders = any(_dispersion(series, start, end) > WANDERING for start, end in pairwise(cuts))
    return 1 + max(sum(far > ratio * near for ratio in LINGERING), int(wanders))


def _settle(series: Series, cuts: list[int]) -> list[Change]:
    """Place each change between its neighbours, to the epoch."""
    ranges = []
    for index in range(1, len(cuts) - 1):
        cuts[index], *plausible = _place(series, *cuts[index - 1 : index + 2])
        ranges.append(plausible)
    rates = [series.rate(start, end) for start, end in pairwise(cuts)]
    return [
        Change(epoch, earliest, latest, before, after)
        for epoch, (earliest, latest), (before, after) in zip(
            cuts[1:-1], ranges, pairwise(rates), strict=True
        )
    ]


def _place(series: Series, start: int, guess: int, end: int) -> tuple[int, int, int]:
    """The median of where the change may be, and the first and last place that is plausible.

    The likeliest single place is more often far off, and favours levels that are too short.
    """
    places = np.arange(start + 1, end)
    fit = series.fit(start, places) + series.fit(places, end)
    exposure = series.exposure
    before, after = exposure[places] - exposure[start], exposure[end] - exposure[places]
    reach = 2 * (exposure[end] - exposure[start]) / FEWEST_BLOCKS
    near = (np.abs(exposure[places] - exposure[guess]) <= reach) & (before * after > 0)
    best = int(np.where(near, fit, -np.inf).argmax())
    dispersion = max(
        _dispersion(series, start, places[best]), _dispersion(series, places[best], end)
    )
    weight = near * np.exp(np.minimum(fit - fit[best], 0)) * before * after
    so_far = (weight * np.diff(exposure[start:end])).cumsum()
    middle = places[so_far.searchsorted(so_far[-1] / 2)]
    # After a gap, the new rate starts with the first tasks that show it.
    median = min(int(exposure.searchsorted(exposure[middle], "right")), end) - 1
    plausible = places[2 * (fit[best] - fit) <= DEVIANCE_95 * dispersion]
    return median, min(int(plausible[0]), median), max(int(plausible[-1]), median)


def _dispersion(series: Series, start: int, end: int) -> float:
    edges = series.edges(start, end, FEWEST_BLOCKS)
    rate = series.rate(start, end)
    variance = rate * (1 - rate) if series.per_task else rate
    if len(edges) < 3 or variance <= 0:
        return 1.0
    squares = np.diff(series.exposure[edges]) * np.square(series.block_rates(edges) - rate)
    return max(float(squares.sum()) / variance / (len(edges) - 2), 1.0)
