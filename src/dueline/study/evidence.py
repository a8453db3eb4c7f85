"""A claim as a set of cases, each decided by the interval of a run-by-run difference."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from dueline.stability.estimates import Estimate, mean_interval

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


def check(subject: str, differences: NDArray[Any], margin: float, above: bool = True) -> Check:
    """Whether the mean of per-run differences is clearly above the margin, or clearly not."""
    estimate = mean_interval(differences)
    exceeds = True if estimate.low > margin else False if estimate.high <= margin else None
    return Check(subject, estimate, margin, None if exceeds is None else exceeds == above)


@dataclass(frozen=True)
class Claim:
    key: str
    claim: str
    test: str
    unit: str  # of the checks' differences, as it follows a number
    checks: list[Check]

    @property
    def holds(self) -> str:
        if self.count(True):
            return "yes" if self.count(True) == len(self.checks) else "partly"
        return "no" if self.count(False) else "inconclusive"

    def count(self, outcome: bool | None) -> int:
        return sum(check.supports is outcome for check in self.checks)

    @property
    def evidence(self) -> str:
        shown = f"Shown in {self.count(True)} of {len(self.checks)}"
        if means := [check.difference.mean for check in self.checks if check.supports]:
            ends = dict.fromkeys([self._figure(min(means)), self._figure(max(means))])
            shown += f" ({' to '.join(ends)})"
        sentences = [self.test, shown]
        if against := [check for check in self.checks if check.supports is False]:
            listed = [f"{c.subject} ({self._figure(c.difference.mean)})" for c in against]
            more = [f"and {len(against) - _EXAMPLES} more"] * (len(against) > _EXAMPLES)
            sentences.append("Not so for " + "; ".join(listed[:_EXAMPLES] + more))
        if self.count(None):
            sentences.append(f"These runs leave {self.count(None)} open")
        return ". ".join(sentences) + "."

    def _figure(self, value: float) -> str:
        digits = 0 if abs(value) >= 10 else 1 if abs(value) >= 0.1 else 3
        return f"{round(value, digits) + 0:,g}{self.unit}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "claim": self.claim,
            "holds": self.holds,
            "evidence": self.evidence,
            "key": self.key,
            "checks": [check.to_dict() for check in self.checks],
        }
