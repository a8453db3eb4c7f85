"""The paper's empirical claims, each tested on paired differences between or within runs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dueline.stability.estimates import Estimate, mean_interval
from dueline.study import paper
from dueline.study.paper import Setting
from dueline.study.summary import Summary

Results = Mapping[Setting, Summary]

# Over enough runs any difference is significant, so each test has a margin for what is material.
GROWTH_MARGIN = 0.05  # of the level reached: the line between a plateau and growth
ORDER_MARGIN = 0.01  # of the smaller cost: about what the choice of solver alone can move it
RATE_MARGIN = 0.001  # between the failure rates of comparable fleets

_EXAMPLES = 3


@dataclass(frozen=True)
class Check:
    """One instance of a claim. ``supports`` is None where the interval allows either answer."""

    subject: str
    difference: Estimate
    margin: float
    supports: bool | None

    def to_dict(self) -> dict[str, Any]:
        numbers = self.difference.to_dict() | {"margin": self.margin}
        return {"subject": self.subject, **numbers, "supports": self.supports}


@dataclass(frozen=True)
class Claim:
    key: str
    claim: str
    test: str
    checks: list[Check]

    @property
    def holds(self) -> str:
        outcomes = {check.supports for check in self.checks}
        if True in outcomes:
            return "yes" if outcomes == {True} else "partly"
        return "no" if False in outcomes else "inconclusive"

    @property
    def supported(self) -> int:
        return sum(check.supports is True for check in self.checks)

    @property
    def evidence(self) -> str:
        against = [check for check in self.checks if check.supports is False]
        open_checks = sum(check.supports is None for check in self.checks)
        means = [check.difference.mean for check in self.checks if check.supports]
        sentences = [f"Shown in {self.supported} of {len(self.checks)}"]
        if means:
            ends = dict.fromkeys([_figure(min(means)), _figure(max(means))])
            sentences[0] += f" ({' to '.join(ends)})"
        if against:
            listed = "; ".join(
                f"{c.subject} ({_figure(c.difference.mean)})" for c in against[:_EXAMPLES]
            )
            more = len(against) - _EXAMPLES
            sentences.append(f"Not so for {listed}" + (f"; and {more} more" if more > 0 else ""))
        if open_checks:
            sentences.append(f"Too few runs to settle {open_checks}")
        return ". ".join(sentences) + "."

    def to_dict(self) -> dict[str, Any]:
        return {
            "claim": self.claim,
            "holds": self.holds,
            "evidence": self.evidence,
            "key": self.key,
            "test": self.test,
            "checks": [check.to_dict() for check in self.checks],
        }


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def judge_claims(results: Results) -> list[Claim]:
    return [Claim(key, claim, test, checks(results)) for key, claim, test, checks in _CLAIMS]


def check(subject: str, differences: NDArray[Any], margin: float, above: bool = True) -> Check:
    """Whether the mean of per-run differences is clearly above the margin, or clearly not."""
    estimate = mean_interval(differences)
    exceeds = True if estimate.low > margin else False if estimate.high <= margin else None
    return Check(subject, estimate, margin, None if exceeds is None else exceeds == above)


def _in_percent(differences: NDArray[Any], level: NDArray[Any]) -> NDArray[Any]:
    """Of the mean level, counted as at least 1 so that an empty system shows no change."""
    return np.asarray(100 * differences / max(float(level.mean()), 1))


def _growth(results: Results, settings: list[Setting], measure: str, grows: bool) -> list[Check]:
    checks = []
    for setting in settings:
        measures = results[setting].measures
        growth = _in_percent(measures[f"{measure}_growth"], measures[measure])
        checks.append(check(setting.name, growth, 100 * GROWTH_MARGIN, above=grows))
    return checks


def _costlier(results: Results, pairs: list[tuple[Setting, Setting]]) -> list[Check]:
    checks = []
    for worse, better in pairs:
        high, low = results[worse].measures["cost"], results[better].measures["cost"]
        subject = f"{worse.fleet} over {better.fleet}"
        checks.append(check(subject, _in_percent(high - low, low), 100 * ORDER_MARGIN))
    return checks


def _fleet_bound(results: Results) -> list[Check]:
    bound = results[Setting("ia", "1D")].plan.fleet_bound
    fleet = paper.COOPERATIVE["ia"]
    return [Check("this city's bound", Estimate(bound, bound, bound), fleet, bound == fleet)]


def _cooperative_plateau(results: Results) -> list[Check]:
    return _growth(results, [s for s in paper.UNATTACKED if s.window != "0.5D"], "cost", False)


def _short_window(results: Results) -> list[Check]:
    return _growth(results, [s for s in paper.UNATTACKED if s.window == "0.5D"], "cost", True)


def _greedy_comparable(results: Results) -> list[Check]:
    greedy, margin, checks = Setting("greedy", "1D"), 100 * RATE_MARGIN, []
    for other in (Setting("ia", "1D"), Setting("ia-ra", "1D")):
        rates = [100 * results[each].measures["failure_rate"] for each in (greedy, other)]
        gap = rates[0] - rates[1]
        size = gap * math.copysign(1, np.nansum(gap))
        checks.append(check(f"{greedy.fleet} against {other.fleet}", size, margin, above=False))
    return checks


def _long_waits(results: Results) -> list[Check]:
    diameter = max(results[Setting("ia", "1D")].plan.city.diameter, 1)
    return [
        check(setting.name, results[setting].measures["oldest_age"] / diameter, 1)
        for setting in paper.attacked("none")
    ]


def _attack_persists(results: Results) -> list[Check]:
    def late(setting: Setting) -> NDArray[Any]:
        return results[setting].measures["failed_second_half"]

    return [
        check(setting.name, late(setting) - late(Setting(setting.policy, "1D")), 0)
        for setting in paper.attacked("1D")
    ]


def _more_adversaries(results: Results) -> list[Check]:
    pairs = [
        (Setting(policy, "1D", more, knowledge), Setting(policy, "1D", fewer, knowledge))
        for policy in paper.POLICIES
        for knowledge in paper.KNOWLEDGE
        for fewer, more in pairwise(paper.adversary_counts(policy, "1D"))
    ]
    return _costlier(results, pairs)


def _more_knowledge(results: Results) -> list[Check]:
    less = dict(pairwise(paper.KNOWLEDGE))
    informed = [setting for setting in paper.attacked("1D") if setting.knowledge in less]
    return _costlier(results, [(s, s._replace(knowledge=less[s.knowledge])) for s in informed])


def _reassignment(results: Results) -> list[Check]:
    informed = [s for s in paper.attacked("1D") if s.policy == "ia-ra" and s.knowledge != "request"]
    return _costlier(results, [(s, s._replace(policy="ia")) for s in informed])


def _degenerate(results: Results) -> list[Check]:
    settings = paper.lightly_attacked()
    flat = _growth(results, settings, "backlog", grows=False)
    checks = []
    for backlog, cost in zip(flat, _growth(results, settings, "cost", grows=True), strict=True):
        # Both must hold, so the weaker of the two speaks for the pair.
        weaker = min(cost, backlog, key=lambda each: (False, None, True).index(each.supports))
        subject = f"{'backlog' if weaker is backlog else 'cost'} of {weaker.subject}"
        checks.append(Check(subject, weaker.difference, weaker.margin, weaker.supports))
    return checks


_COST_GROWTH = "Growth of J over the second half, in % of its final value"
_BACKLOG_GROWTH = "Backlog in the last quarter less the third, in % of its level"
_EXTRA_COST = "Extra cost, in %"
_GROWTH, _ORDER = f"{100 * GROWTH_MARGIN:g}", f"{100 * ORDER_MARGIN:g}"

_CLAIMS: list[tuple[str, str, str, Callable[[Results], list[Check]]]] = [
    (
        "fleet-bound",
        "The queueing bound calls for 35 cooperative agents",
        "The bound, in agents: exactly 35",
        _fleet_bound,
    ),
    (
        "greedy-comparable",
        "Unattacked, greedy with 50 agents does about as well as IA and IA-RA with 35",
        f"Gap in the failure rate at 1D, in points: at most {100 * RATE_MARGIN:g}",
        _greedy_comparable,
    ),
    (
        "cooperative-plateau",
        "Unattacked, the cost levels off with a window of a diameter or more",
        f"{_COST_GROWTH}: at most {_GROWTH}",
        _cooperative_plateau,
    ),
    (
        "short-window",
        "With half a diameter, the cost keeps growing even unattacked",
        f"{_COST_GROWTH}: over {_GROWTH}",
        _short_window,
    ),
    (
        "backlog-plateau",
        "Without expiry, the backlog levels off under every attack",
        f"{_BACKLOG_GROWTH}: at most {_GROWTH}",
        lambda results: _growth(results, paper.attacked("none"), "backlog", grows=False),
    ),
    (
        "long-waits",
        "Without expiry, attacked requests wait far too long",
        "Age of the oldest request at the end, in diameters: over 1",
        _long_waits,
    ),
    (
        "attack-persists",
        "With deadlines, every attack makes failures persist",
        "Failures in the second half, beyond those of the same fleet unattacked: over 0",
        _attack_persists,
    ),
    (
        "more-adversaries",
        "More adversaries do more harm",
        f"{_EXTRA_COST}, over the next smaller number: over {_ORDER}",
        _more_adversaries,
    ),
    (
        "more-knowledge",
        "Full knowledge does the most harm, then team, then request",
        f"{_EXTRA_COST}, over the next lower knowledge: over {_ORDER}",
        _more_knowledge,
    ),
    (
        "reassignment",
        "Informed adversaries (full or team) harm IA-RA more than IA",
        f"{_EXTRA_COST}, of IA-RA over IA: over {_ORDER}",
        _reassignment,
    ),
    (
        "degenerate",
        "With 30% adversaries, the backlog stays flat while the cost keeps growing",
        f"{_COST_GROWTH}: over {_GROWTH}, with the backlog's growth at most {_GROWTH}",
        _degenerate,
    ),
]
