"""Short bursts of failures.

Every short stretch is compared with the tasks just before it and with those just after. A burst
must stand out against both, so the high side of a lasting change is none.
"""

from collections.abc import Sequence

import numpy as np

from dueline.stability.counts import Floats, Indices
from dueline.stability.series import Series, excess_deviance

LONGEST = 0.15  # a burst's share of the tasks, and that of each side that it is compared with
WIDER = 1.3
LEAST_DEVIANCE = 22
LEAST_ODDS = 3  # of failing, against either side
FEWEST_FAILURES = 5
MOST_INCIDENTS = 20
ABOVE_ROUTINE = 3
PLACES = 1_500
LENGTHS = 14
FEWEST_REPEATS = 2
FEWEST_AROUND = 20  # failures, to tell the level of one cycle
FLOOD = 3  # times the tasks of a busy epoch
BUSY = 0.9  # a quantile
FEWEST_IN_FLOOD = 50
RAISED = 1.2  # a ratio of rates

Stretch = tuple[int, int]
"""The first epoch, and the one after the last."""


def find_incidents(
    failed: Floats, tasks: Floats, cycles: Sequence[float] = (), changes: Sequence[int] = ()
) -> list[Stretch]:
    """The bursts that are not routine, in time order. ``cycles`` are lengths in epochs.

    A lasting rise lifts the peaks too, so a burst must not be routine between its ``changes``.
    """
    bursts = find_bursts(failed, tasks, most=MOST_INCIDENTS + 1)
    for surge, deviance in _surges(failed, tasks).items():
        bursts = {other: d for other, d in bursts.items() if not _touch(tasks, other, surge)}
        bursts[surge] = deviance
    # Where there are too many to list, only those that dwarf the rest are news.
    routine = ABOVE_ROUTINE * min(bursts.values()) if len(bursts) > MOST_INCIDENTS else 0
    series = Series.of_tasks(failed, tasks)

    def is_routine(burst: Stretch) -> bool:
        middle = sum(burst) // 2
        since = min(max((at for at in changes if at <= middle), default=0), burst[0])
        until = max(min((at for at in changes if at > middle), default=len(tasks)), burst[1])
        level = Series.of_tasks(failed[since:until], tasks[since:until])
        within = burst[0] - since, burst[1] - since
        return any(_recurs(series, burst, each) or _recurs(level, within, each) for each in cycles)

    return sorted(
        burst for burst, gain in bursts.items() if gain > routine and not is_routine(burst)
    )


def _surges(failed: Floats, tasks: Floats) -> dict[Stretch, float]:
    """Bursts that are brief in time, though a flood of tasks came in them."""
    if not tasks.any():
        return {}
    ceiling = max(FLOOD * np.quantile(tasks[tasks > 0], BUSY), FEWEST_IN_FLOOD)
    kept, longest = ceiling / np.maximum(tasks, ceiling), LONGEST * tasks.sum()
    if tasks @ (1 - kept) < longest / 2:
        return {}
    bursts = find_bursts(failed * kept, tasks * kept, most=MOST_INCIDENTS)
    return {burst: d for burst, d in bursts.items() if tasks[slice(*burst)].sum() > longest}


def find_bursts(failed: Floats, tasks: Floats, most: int) -> dict[Stretch, float]:
    """The strongest bursts, each with its deviance. Each is set aside before the next is sought."""
    failed, left = np.minimum(failed, tasks), np.ones(len(tasks), bool)
    longest = LONGEST * float(tasks.sum())
    bursts: dict[Stretch, float] = {}
    for _ in range(3 * most):
        epochs = np.flatnonzero(left & (tasks > 0))
        if len(bursts) == most or failed[epochs].sum() < FEWEST_FAILURES:
            break
        series = Series.of_tasks(failed[epochs], tasks[epochs])
        start, stop, deviance = _strongest(series, np.cumsum(~left)[epochs], longest)
        if deviance < LEAST_DEVIANCE:
            break
        first, end = int(epochs[start]), int(epochs[stop - 1]) + 1
        left[first:end] = False
        for other in [other for other in bursts if _touch(tasks, other, (first, end))]:
            first, end = min(first, other[0]), max(end, other[1])
            deviance += bursts.pop(other)
        bursts[first, end] = deviance
    return _confirmed(failed, tasks, bursts, longest)


def _confirmed(
    failed: Floats, tasks: Floats, bursts: dict[Stretch, float], longest: float
) -> dict[Stretch, float]:
    """Without the pieces of lasting levels, or the scraps that setting those aside left."""
    whole = Series.of_tasks(failed, tasks)
    short = [burst for burst in bursts if not _lasts(whole, burst, longest)]

    def stands_out(burst: Stretch) -> bool:
        kept = np.ones(len(tasks))
        for other in short:
            kept[slice(*other)] = other == burst
        series, (start, stop) = Series.of_tasks(failed * kept, tasks * kept), np.array([burst]).T
        return bool(_standing_out(series, start, stop, longest)[0] >= LEAST_DEVIANCE)

    return {burst: bursts[burst] for burst in short if stands_out(burst)}


def _strongest(series: Series, parts: Indices, longest: float) -> tuple[int, int, float]:
    """A coarse search, after which each end is moved to its best epoch."""

    def best(starts: Indices, stops: Indices) -> tuple[int, int, float]:
        deviance = _standing_out(series, starts, stops, longest)
        deviance *= parts[starts] == parts[stops - 1]
        at = int(deviance.argmax())
        return int(starts[at]), int(stops[at]), float(deviance[at])

    few = series.epochs <= PLACES
    places = np.arange(series.epochs + 1) if few else series.edges(0, series.epochs, PLACES)
    lengths = np.unique(np.geomspace(1, len(places) - 1, LENGTHS).round().astype(int))
    start, stop, deviance = best(
        np.concatenate([places[:-length] for length in lengths]),
        np.concatenate([places[length:] for length in lengths]),
    )
    for _ in range(2 if deviance else 0):
        start, stop, deviance = best(np.arange(stop), np.full(stop, stop))
        stops = np.arange(start, series.epochs) + 1
        start, stop, deviance = best(np.full(len(stops), start), stops)
    return start, stop, deviance


def _standing_out(series: Series, starts: Indices, stops: Indices, longest: float) -> Floats:
    """Each stretch's deviance against the side that fails more, or 0 if it can't be a burst."""
    events, exposure = series.events, series.exposure
    failed, tasks = events[stops] - events[starts], exposure[stops] - exposure[starts]
    deviance = np.zeros(len(starts))
    possible = np.flatnonzero((failed >= FEWEST_FAILURES) & (tasks <= longest))
    failed, tasks = failed[possible], tasks[possible]
    # Near an end of the series, a side is filled up with tasks that fail as the other side's do.
    (early, earlier), (late, later) = _sides(series, starts[possible], stops[possible], longest)
    pooled = (early + late) / np.maximum(earlier + later, 1)
    size = np.maximum(earlier, later)
    usual = np.maximum(early + (size - earlier) * pooled, late + (size - later) * pooled)
    marked = failed * (size - usual) >= LEAST_ODDS * usual * (tasks - failed)
    deviance[possible] = excess_deviance(failed, tasks, usual, size) * marked
    return deviance


def _sides(
    series: Series, starts: Indices, stops: Indices, longest: float
) -> list[tuple[Floats, Floats]]:
    """The failures and the tasks before each stretch, and after it."""
    exposure = series.exposure
    since = np.maximum(exposure.searchsorted(exposure[starts] - longest, "right") - 1, 0)
    until = np.minimum(exposure.searchsorted(exposure[stops] + longest), series.epochs)
    return [
        (series.events[end] - series.events[start], exposure[end] - exposure[start])
        for start, end in ((since, starts), (stops, until))
    ]


def _lasts(series: Series, burst: Stretch, longest: float) -> bool:
    """Whether it is part of a raised level that goes on for too long to be a burst."""
    (start, stop), exposure = burst, series.exposure
    if exposure[stop] - exposure[start] > longest:
        return True
    starts = np.arange(exposure.searchsorted(exposure[stop] - WIDER * longest), start + 1)
    stops = exposure.searchsorted(exposure[starts] + WIDER * longest)
    starts, stops = starts[stops <= series.epochs], stops[stops <= series.epochs]
    failed, tasks = (
        total[stops] - total[starts] - (total[stop] - total[start])
        for total in (series.events, exposure)
    )
    return bool((failed > _halfway_up(series, burst) * tasks).any())


def _halfway_up(series: Series, burst: Stretch) -> float:
    """The rate midway between a burst's and that of all the other tasks."""
    failed, tasks = (
        total[-1] - (total[burst[1]] - total[burst[0]])
        for total in (series.events, series.exposure)
    )
    return (series.rate(*burst) + float(failed / tasks)) / 2


def _touch(tasks: Floats, one: Stretch, other: Stretch) -> bool:
    return not tasks[min(one[1], other[1]) : max(one[0], other[0])].any()


def _recurs(series: Series, burst: Stretch, cycle: float) -> bool:
    """Whether the same stretch of other cycles is usually nearly as bad: a rush hour.

    A burst was picked for being high. So where that stretch is raised in the other cycles too, the
    burst must stand out against them as it did against its sides.
    """
    start, stop = burst
    if stop - start >= cycle:
        return False
    laps = np.arange(-(start // cycle), (series.epochs - stop) // cycle + 1)
    shifts = (laps[laps != 0] * cycle).astype(int)
    failed, tasks = (
        total[stop + shifts] - total[start + shifts] for total in (series.events, series.exposure)
    )
    failed, tasks, shifts = failed[tasks > 0], tasks[tasks > 0], shifts[tasks > 0]
    if len(tasks) < FEWEST_REPEATS:
        return False
    rates = failed / tasks
    typical, rest = float(np.median(rates)), round(cycle) - (stop - start)
    if typical >= _halfway_up(series, burst) or any(
        _in_proportion(series, burst, typical, side, shifts)
        for side in ((start - rest, start), (stop, stop + rest))
    ):
        return True
    kept = np.arange(len(tasks)) != rates.argmax()  # the worst may be an incident too
    usual, size = failed[kept].sum(), tasks[kept].sum()
    hits, own = (total[stop] - total[start] for total in (series.events, series.exposure))
    elsewhere = (series.events[-1] - hits) / (series.exposure[-1] - own)
    marked = hits * (size - usual) >= LEAST_ODDS * usual * (own - hits)
    stands_out = marked and excess_deviance(hits, own, usual, size) >= LEAST_DEVIANCE
    return bool(usual / size >= RAISED * elsewhere and not stands_out)


def _in_proportion(
    series: Series, burst: Stretch, typical: float, side: Stretch, shifts: Indices
) -> bool:
    """Whether it is the ``typical`` peak, with odds raised as much as those of one ``side`` are.

    That is how peaks look after a lasting rise.
    """
    starts, stops = np.clip(np.array([side]).T + np.r_[0, shifts], 0, series.epochs)
    failed, tasks = (total[stops] - total[starts] for total in (series.events, series.exposure))
    if failed[0] < FEWEST_AROUND or not tasks[1:].any():
        return False
    own, *others = failed[tasks > 0] / tasks[tasks > 0]
    usual, halfway = np.median(others), (series.rate(*burst) + own) / 2
    fails, succeeds = typical * own * (1 - usual), (1 - typical) * (1 - own) * usual
    return bool(usual and fails * (1 - halfway) > succeeds * halfway)
