"""A stability verdict as the block that opens a summary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dueline.report.blocks import Badge, Banner, Text, Tone

if TYPE_CHECKING:
    from dueline.stability.verdict import Verdict

_TONES: dict[str, Tone] = {
    "stable": "good",
    "degenerate": "bad",
    "unstable": "bad",
    "inconclusive": "warn",
}

LIMITS = Text(
    "A verdict is evidence about the observed horizon, never proof. No finite record can tell one "
    "fixed incident from rare recurring ones, a slow decay from persistence, or a trend from a "
    "cycle longer than the record."
)


def verdict_banner(
    verdict: Verdict, extra: Sequence[tuple[str, str]] = (), *, can_fail: bool = True
) -> Banner:
    findings = [
        (f"Failures: {verdict.failures}", verdict.failures_reason),
        (f"Backlog: {verdict.backlog}", verdict.backlog_reason),
    ]
    if can_fail and verdict.recent_rate.tasks:
        findings.append(("Recent failure rate", str(verdict.recent_rate)))
    if verdict.advice:
        findings.append(("To decide", verdict.advice))
    return Banner(verdict.headline, _TONES[verdict.regime], [*findings, *extra])


def regime_badge(regime: str) -> Badge:
    return Badge("consistent with stable" if regime == "stable" else regime, _TONES[regime])
