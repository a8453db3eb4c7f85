"""The paper's claims as tables. The figures and the page are in ``reproduction_page``."""

from collections import Counter

from dueline.report.blocks import Badge, Banner, Block, Note, Rows, Section, Table, Tone
from dueline.report.scenarios import describe_setting
from dueline.study import paper
from dueline.study.evidence import Claim
from dueline.study.reproduction import Reproduction

_BADGES = {
    "yes": Badge("holds", "good"),
    "partly": Badge("holds in part", "warn"),
    "no": Badge("doesn't hold", "bad"),
    "inconclusive": Badge("too few runs", "neutral"),
}
_TALLY = {"yes": "upheld", "partly": "in part", "no": "not upheld", "inconclusive": "undecided"}


def reproduction_summary(reproduction: Reproduction) -> tuple[Banner, list[Block | Section]]:
    rows: Rows = [
        [claim.claim, _BADGES[claim.holds], _shown(claim)] for claim in reproduction.claims
    ]
    tables = [Table(["Claim", "Result", "Cases"], rows), *sensitivity_table(reproduction)]
    return claims_banner(reproduction), [*tables, *caveats(reproduction)]


def claims_banner(reproduction: Reproduction) -> Banner:
    claims, results = reproduction.claims, reproduction.results()
    counts = Counter(claim.holds for claim in claims)
    tally = ", ".join(f"{counts[holds]} {text}" for holds, text in _TALLY.items() if counts[holds])
    attacked = [results[setting].verdict.regime for setting in paper.attacked("1D")]
    findings = [
        (
            "Central result",
            f"{attacked.count('degenerate')} of the {len(attacked)} attacked fleets with deadlines "
            "show degenerate backlog stability: a bounded backlog, and failures that persist.",
        ),
        ("Setting", describe_setting(reproduction.sweep.summaries[0].plan) + "."),
    ]
    tone: Tone = "good" if counts["yes"] == len(claims) else "neutral"
    return Banner(f"The paper's {len(claims)} claims: {tally}", tone, findings)


def claims_table(reproduction: Reproduction) -> Table:
    rows: Rows = [
        [claim.claim, _BADGES[claim.holds], claim.evidence] for claim in reproduction.claims
    ]
    return Table(["Claim", "Result", "Test and evidence"], rows)


def sensitivity_table(reproduction: Reproduction) -> list[Block]:
    if not reproduction.readings:
        return []
    columns = zip(reproduction.claims, *reproduction.sensitivity.values(), strict=True)
    rows: Rows = [[claims[0].key, *(_brief(each) for each in claims)] for claims in columns]
    headings = [f"{reading.option}:\n{reading.value}" for reading in reproduction.readings]
    return [Table(["Claim", "as above", *headings], rows, "Under each other reading")]


def _shown(claim: Claim) -> str:
    shown = f"{claim.count(True)} of {len(claim.checks)}"
    return f"{shown}, {claim.count(None)} open" if claim.count(None) else shown


def _brief(claim: Claim) -> Badge:
    words = {"yes": "holds", "no": "fails", "inconclusive": "open"}
    in_part = f"{claim.count(True)} of {len(claim.checks)}"
    return Badge(words.get(claim.holds, in_part), _BADGES[claim.holds].tone)


def caveats(reproduction: Reproduction) -> list[Block]:
    bound, fleet = reproduction.sweep.summaries[0].plan.fleet_bound, paper.COOPERATIVE["ia"]
    if bound == fleet:
        return []
    return [
        Note(
            f"The paper's fleets were sized for a queueing bound of {fleet} agents, and this "
            f"city's is {bound:,}. To load them as the paper does, change --rate to match."
        )
    ]
