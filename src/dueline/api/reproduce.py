"""``dueline.reproduce``."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Unpack

from dueline._options import take, with_keywords
from dueline.api._result import Folder, Frames, SummaryParts
from dueline.api.sweep import StudyResult
from dueline.report.pages.reproduction import reproduction_summary
from dueline.report.parts.blocks import Picture
from dueline.study.paper.protocol import FIXED
from dueline.study.paper.reproduction import Reproduction, check_left_to_protocol, run_reproduction
from dueline.study.scenario import ClusterOptions, Scenario, ScenarioSource, combine

if TYPE_CHECKING:
    import polars as pl

    from dueline.api._keywords import ReproduceKeywords


class ReproductionResult(StudyResult):
    """The paper's configurations, and what they say of its claims."""

    _KIND, _RECORD = "reproduce", Reproduction
    _record: Reproduction

    def __init__(self, reproduction: Reproduction) -> None:
        super().__init__(reproduction.sweep)
        self._record = reproduction

    @cached_property
    def claims(self) -> pl.DataFrame:
        """A row per claim and reading. The reading is null for the scenario as it was given."""
        import polars as pl

        others = self._record.sensitivity.items()
        by_reading = {None: self._record.claims} | {str(r): claims for r, claims in others}
        rows = [
            (reading, claim.key, claim.claim, claim.holds, claim.evidence)
            for reading, claims in by_reading.items()
            for claim in claims
        ]
        columns = ("reading", "key", "claim", "holds", "evidence")
        return pl.DataFrame(rows, schema=dict.fromkeys(columns, pl.String), orient="row")

    def frames(self) -> Frames:
        return super().frames() | {"claims": self.claims}

    def _draw(self) -> dict[str, Picture]:
        from dueline.report.pages.reproduction import paper_pictures

        return paper_pictures(self._record)

    def _content(self) -> dict[str, Any]:
        return self._record.to_dict()

    def _summary(self) -> SummaryParts:
        return reproduction_summary(self._record)

    def _page(self) -> str:
        from dueline.report.pages.reproduction import reproduction_page

        return reproduction_page(self._record, self._pictures)


@with_keywords(Scenario, ClusterOptions, exclude=FIXED)
def reproduce(
    scenario: ScenarioSource = None,
    /,
    *,
    sensitivity: bool = False,
    out: Folder | None = None,
    progress: bool = False,
    **options: Unpack[ReproduceKeywords],
) -> ReproductionResult:
    """Run the paper's 63 configurations, and test each of its empirical claims.

    ``scenario`` and the other keywords choose the city, the demand and the runs; the protocol sets
    the fleets and windows. ``sensitivity`` repeats the attacks under each other reading of what
    the paper leaves open. ``out`` is as in ``sweep``.
    """
    check_left_to_protocol(options)
    given = dict(options)
    how, base = take(ClusterOptions, given), combine(scenario, given)
    return ReproductionResult._simulated(
        partial(run_reproduction, base, sensitivity), how, out, progress, base.input_paths()
    )
