"""The hours and weekdays at which tasks fail more, in words."""

from itertools import groupby

from dueline.logs.findings import Findings
from dueline.logs.findings.patterns import WEEKDAYS
from dueline.report.parts.numbers import percent


def pattern_sentences(audit: Findings) -> list[str]:
    subject = "Tasks fail more often" + ("" if audit.columns.one("arrived") else " if they arrive")
    sentences = []
    for _, same_kind in groupby(audit.patterns or [], lambda pattern: type(pattern.slot)):
        patterns = list(same_kind)
        rates = dict.fromkeys(map(percent, sorted(pattern.rate for pattern in patterns)))
        lowest, *higher = rates
        sentences.append(
            f"{subject} {_slots([pattern.slot for pattern in patterns])}: "
            f"{' to '.join([lowest, *higher[-1:]])}, "
            f"against {percent(patterns[0].rate_elsewhere)} otherwise."
        )
    return sentences


def _slots(slots: list[int | str]) -> str:
    if days := [f"{day}s" for day in WEEKDAYS if day in slots]:
        return "on " + _one_after_another(days)
    spans = []
    for first in (hour for hour in range(24) if hour in slots and (hour - 1) % 24 not in slots):
        last = next(hour for hour in range(first, 48) if (hour + 1) % 24 not in slots)
        spans.append(f"from {first:02}:00 to {last % 24:02}:59")
    return _one_after_another(spans)


def _one_after_another(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
