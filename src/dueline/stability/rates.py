"""Failures per task, with intervals that allow for bursts.

Failures that come together carry less evidence than their number suggests. So the counts are
divided by the dispersion (how much more they vary between long stretches than independent
failures would) before the exact binomial interval is taken, as Korn and Graubard (1998) do for
clustered surveys.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dueline._errors import InputError
from dueline._options import parse_share
from dueline.stability import special
from dueline.stability.counts import Floats, RunningTotals, matching_counts, running_total

STRETCHES = 12  # few enough to hold whole bursts, and enough to measure their spread
_LEAST_SHARE = 1e-7
_NEGLIGIBLE = 1e-3  # of the rate

BudgetStatus = Literal["within", "over", "inconclusive"]
Direction = Literal["fell", "rose", "unclear"]


def percent(share: float, digits: int = 2) -> str:
    """A share to so many significant digits, or to more where it would round up to 100%."""
    if math.isnan(share):
        return "unknown"
    if 0.99 < share < 1:
        return f"{min(100 * share, 99.99):.4g}%"
    if 0 < share < _LEAST_SHARE:
        return f"<{percent(_LEAST_SHARE)}"
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


@dataclass(frozen=True)
class Rate:
    """Failures per resolved task, with a two-sided 95% interval."""

    rate: float
    low: float
    high: float
    failed: float
    tasks: float
    dispersion: float

    def __str__(self) -> str:
        if not self.tasks:
            return "unknown (no tasks)"
        digits = 2 if self.high - self.low > self.rate / 4 else 3
        rate, low, high = (percent(share, digits) for share in (self.rate, self.low, self.high))
        return f"{rate} (95% interval {low} to {high})"

    def to_dict(self) -> dict[str, float]:
        return asdict(self)


@dataclass(frozen=True)
class BudgetCheck:
    status: BudgetStatus
    budget: float
    reason: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Spending(BudgetCheck):
    """A check with the observed rate over the budget. Results saved without that have None."""

    spent: float | None = None


@dataclass(frozen=True)
class Comparison:
    """``difference`` is after minus before."""

    change: Direction
    before: Rate
    after: Rate
    difference: float
    low: float
    high: float
    reason: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def binomial_bounds(hits: float, trials: float, tail: float) -> tuple[float, float]:
    """Clopper–Pearson bounds with ``tail`` beyond each. The counts need not be whole."""
    misses = trials - hits
    low = float(special.betaincinv(hits, misses + 1, tail)) if hits > 0 else 0.0
    high = float(special.betaincinv(hits + 1, misses, 1 - tail)) if misses > 0 else 1.0
    return low, high


def cluster_dispersion(hits: Floats, trials: Floats) -> float:
    """The variance of a pooled share between independent clusters, over the binomial variance."""
    clusters, total = len(hits), trials.sum()
    if clusters < 2 or not 0 < hits.sum() < total:
        return 0.0
    share = hits.sum() / total
    spread = np.square(hits - share * trials).sum() * clusters / (clusters - 1)
    return float(spread / (share * (1 - share) * total))


def failure_rate(failed: ArrayLike, tasks: ArrayLike) -> Rate:
    """The rate from per-epoch counts of failed and of resolved tasks, in time order."""
    failures, resolved = map(np.atleast_2d, matching_counts(failed=failed, tasks=tasks))
    if not len(resolved):
        raise InputError("The counts hold no runs; give at least one.")
    return rate_since(RunningTotals(running_total(resolved), running_total(failures)), 0.0)


def rate_since(counts: RunningTotals, start: float) -> Rate:
    """The rate once the share ``start`` of each run's tasks is resolved."""
    failed, tasks, _ = counts.blocks(math.ceil(STRETCHES / len(counts.tasks)), start)
    return _clustered_rate(failed.ravel(), tasks.ravel(), tail=0.025)


def rate_upper_bound(failed: ArrayLike, tasks: ArrayLike) -> float:
    """A one-sided 95% upper bound on the rate, from each independent run's totals."""
    failures, resolved = matching_counts(failed=failed, tasks=tasks)
    if failures.ndim != 1:
        raise InputError("failed and tasks must hold one total for each run.")
    return _clustered_rate(failures, resolved, tail=0.05).high


def _clustered_rate(failed: Floats, tasks: Floats, *, tail: float) -> Rate:
    total = float(tasks.sum())
    failures = min(float(failed.sum()), total)
    if not total:
        return Rate(math.nan, 0.0, 1.0, 0.0, 0.0, 1.0)
    used = (tasks > 0) | (failed > 0)
    dispersion = cluster_dispersion(failed[used], tasks[used])
    # The dispersion is itself an estimate, from few clusters.
    doubt = float(special.stdtrit(max(used.sum() - 1, 1), tail) / special.ndtri(tail)) ** 2
    shrink = max(dispersion * doubt, 1.0)
    return _dispersed_rate(failures, total, shrink, tail)


def _dispersed_rate(failed: float, tasks: float, dispersion: float, tail: float) -> Rate:
    rate = failed / tasks
    low, high = binomial_bounds(failed / dispersion, tasks / dispersion, tail)
    return Rate(rate, low if low > _NEGLIGIBLE * rate else 0.0, high, failed, tasks, dispersion)


def widened(rate: Rate, dispersion: float = 1.0, tail: float = 0.025) -> Rate:
    """The same rate, with an interval that allows for at least this dispersion."""
    if not rate.tasks:
        return rate
    return _dispersed_rate(rate.failed, rate.tasks, max(rate.dispersion, dispersion), tail)


def check_budget(rate: Rate, budget: float | str, unevenness: float = 1.0) -> Spending:
    """What was spent is a fact, so ``over`` allows only for independent chance.

    ``within`` is a reassurance, and so allows for bursts too. ``unevenness`` is the mean square of
    the tasks' weights, whose mean is 1.
    """
    share = parse_share(budget, "budget")
    least, _ = binomial_bounds(rate.failed / unevenness, rate.tasks / unevenness, 0.025)
    status: BudgetStatus = "inconclusive"
    if not rate.tasks:
        finding = "can't be compared with {}"
    elif least > share or (rate.failed and not share):
        status, finding = "over", "is over {}"
    elif rate.high <= share:
        status, finding = "within", "is within {}"
    elif rate.rate > share:
        finding = "is above {}, but by no more than chance could explain"
    else:
        finding = "has kept to {}, but that may have been luck"
    reason = f"The failure rate, {rate}, {finding.format(f'the budget of {100 * share:.6g}%')}."
    spent = rate.rate / share if share else math.inf if rate.failed else 0.0
    return Spending(status, share, reason, spent if rate.tasks else None)


def compare_rates(before: Rate, after: Rate) -> Comparison:
    """The difference of two rates, with an interval combined from theirs (Newcombe, 1998)."""
    if not (before.tasks and after.tasks):
        reason = f"No task was resolved {'after' if before.tasks else 'before'} the change."
        return Comparison("unclear", before, after, math.nan, -1.0, 1.0, reason)
    difference = after.rate - before.rate
    before_low, before_high = _bounds_beside(before, after)
    after_low, after_high = _bounds_beside(after, before)
    low = difference - math.hypot(after.rate - after_low, before_high - before.rate)
    high = difference + math.hypot(after_high - after.rate, before.rate - before_low)
    change: Direction = "fell" if high < 0 else "rose" if low > 0 else "unclear"
    reason = (
        f"The failure rate went from {before} to {after}, which chance could explain."
        if change == "unclear"
        else f"The failure rate {change} from {before} to {after}."
    )
    return Comparison(change, before, after, difference, low, high, reason)


def _bounds_beside(rate: Rate, other: Rate) -> tuple[float, float]:
    """A period that saw no burst may have been lucky, so it borrows the other's dispersion."""
    stretches = min(rate.tasks / (other.tasks / STRETCHES), 1.0)
    shrink = max(rate.dispersion, other.dispersion * stretches)
    return binomial_bounds(rate.failed / shrink, rate.tasks / shrink, 0.025)
