"""``--fail-on``: an exit status that a pipeline can act on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from dueline._errors import InputError
from dueline.cli._console import tell

if TYPE_CHECKING:
    from dueline.stability.verdict import Verdict

WORDS = ("degenerate", "unstable", "inconclusive", "not-stable", "persist", "growing")
GATE_MET = 1

FailOnFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--fail-on",
        metavar="A,B",
        help=f"Exit with status 1 on any of these verdicts: {', '.join(WORDS)}.",
    ),
]


def parse_gate(given: Sequence[str] | None, extra: Sequence[str] = ()) -> set[str]:
    words = {word.strip().lower() for flag in given or () for word in flag.split(",")}
    known = [*WORDS, *extra]
    if unknown := sorted(words.difference(known)):
        raise InputError(f"--fail-on: {unknown[0]!r} is not one of {', '.join(known)}.")
    return words


def conditions(verdict: Verdict) -> set[str]:
    """The words that a verdict meets. "inconclusive" speaks of the regime alone."""
    met = {verdict.regime} | {verdict.failures, verdict.backlog} & {"persist", "growing"}
    return met if verdict.regime == "stable" else met | {"not-stable"}


def enforce(gate: set[str], met: set[str]) -> None:
    if hits := sorted(gate & met):
        tell("Failed", f"--fail-on {','.join(hits)} was met.")
        raise typer.Exit(GATE_MET)
