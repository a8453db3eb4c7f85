"""What an audit says first: how many missed, which way that is going, and against the budget."""

from dueline.logs.findings import Findings
from dueline.logs.findings.records import Course, Promise, Unfinished
from dueline.report.pages.audit_words import before_after_text, counting, length, when
from dueline.report.parts.blocks import Tone
from dueline.report.parts.numbers import counted, number
from dueline.stability.rates import Rate, Spending, percent

_NOTABLE = 0.1  # a share of the failures
_FAR_ABOVE = 1.5

Row = tuple[str, str]


def headline(audit: Findings) -> str:
    sentences = [_missed(audit) + _direction(audit)]
    if audit.budget and (audit.rate.tasks or audit.budget.spent):
        sentences.append(_against_budget(audit, audit.budget))
    if audit.unfinished and audit.unfinished.piling_up:
        doubt = ", unless they were dropped" * _maybe_dropped(audit.unfinished)
        sentences.append(f"Unfinished work is piling up: {audit.unfinished.now:,} tasks{doubt}")
    elif audit.unfinished is None and audit.verdict.backlog == "growing":
        sentences.append("The backlog is growing")
    elif _lacks_unfinished(audit):
        sentences.append("The log seems to lack its unfinished tasks, so it may be worse than that")
    return ". ".join(sentences) + "."


def tone(audit: Findings) -> Tone:
    piling_up = audit.unfinished.piling_up if audit.unfinished else False
    statuses = {check.status for check in (audit.budget, audit.recent_budget) if check}
    if piling_up or audit.verdict.backlog == "growing" or "over" in statuses:
        return "bad"
    worse = audit.course is not None and audit.course.change == "rose"
    if _lacks_unfinished(audit) and (audit.budget or audit.verdict.failures == "ceased"):
        return "warn"
    if audit.budget:
        return "good" if audit.budget.status == "within" and not worse else "warn"
    if audit.verdict.failures == "ceased":
        return "good"
    return "bad" if worse or audit.verdict.failures == "persist" else "warn"


def findings(audit: Findings) -> list[Row]:
    verdict, rows = audit.verdict, [("Verdict", _verdict_text(audit))]
    if audit.course and audit.rate.failed:
        rows.append(("Trend", _course_text(audit, audit.course)))
    if verdict.recent_rate.tasks:
        tasks = counted(round(verdict.recent_rate.tasks), "task")
        among = "quarter by weight" if audit.weighted else tasks
        rows.append(("Recent failure rate", f"{verdict.recent_rate}, in the latest {among}."))
    if audit.unfinished and audit.unfinished.trend == "growing" and audit.unfinished.now:
        rows.append(("Unfinished work", _pile_text(audit.unfinished)))
    if audit.budget and audit.recent_budget and (audit.rate.tasks or audit.budget.spent):
        rows.append(("Budget", _budget_text(audit.budget, audit.recent_budget)))
    if audit.promise:
        rows.append(("Could promise", _promise_text(audit, audit.promise)))
    if split := audit.before_after:
        rows.append((f"Change at {when(audit, split.time)}", before_after_text(split)))
    return [*rows, ("To decide", verdict.advice)] if verdict.advice else rows


def _missed(audit: Findings) -> str:
    tasks, failed = audit.served + audit.failed, audit.failed
    if audit.due:
        tasks, failed = audit.due.tasks, audit.due.failed
    if not tasks:
        return _nothing_to_judge(audit)
    timed = bool(audit.by_deadlines)
    partial = timed and tasks < audit.served + audit.failed + audit.open
    among = counted(tasks, "task") + " due so far" * partial
    by_status = (audit.failed_because or {}).get("status")
    verb = "missed the deadline" if timed and not by_status else "failed"
    if not failed:
        early = f", but {audit.failed:,} of the others did" * bool(audit.failed)
        return f"0 of {among} {verb}{early}"
    by_weight = " by weight" * bool(audit.weighted)
    return f"{failed:,} of {among} {verb} ({_rate(audit)}{by_weight})"


def _rate(audit: Findings) -> str:
    """With enough digits to tell it from the budget."""
    rate, budget = audit.rate.rate, audit.budget.budget if audit.budget else None
    if budget is None or rate == budget:
        return percent(rate)
    digits = next((n for n in range(2, 6) if percent(rate, n) != percent(budget, n)), 6)
    return percent(rate, digits)


def _nothing_to_judge(audit: Findings) -> str:
    if audit.no_deadline and not audit.served + audit.failed + audit.open:
        return "No task has a deadline, so none can miss one"
    if not audit.by_deadlines:
        return "No task has ended yet, so there is no failure rate"
    so_far = f"{audit.served:,} served and {audit.failed:,} failed"
    return f"No task is due yet, so there is no failure rate: so far, {so_far}"


def _direction(audit: Findings) -> str:
    course = audit.course
    if course is None or not audit.rate.failed:
        return ""
    if course.change == "unclear":
        if audit.verdict.failures == "ceased":
            return ", but none lately"
        return _in_incidents(audit) or ", with no clear trend"
    word = "worse" if course.change == "rose" else "better"
    since = "lately" if course.since is None else f"since about {when(audit, course.since)}"
    aside = course.without_incidents and _share_in_incidents(audit) > _NOTABLE
    verb = "looks" if word == "better" and _lacks_unfinished(audit) else "has been"
    text = f", and it {verb} {word} {since}" + ", incidents aside" * aside
    first = _first_rate(audit)
    if first and word == "better" and course.after.low > first.high:
        return f"{text}, though worse than at first"
    if first and word == "worse" and course.after.high < first.low:
        return f"{text}, though better than at first"
    return text


def _first_rate(audit: Findings) -> Rate | None:
    """The log's first level, if the course is about a later change and no incident made it."""
    if not (audit.course and audit.course.since is not None and len(audit.changes) > 1):
        return None
    first = audit.changes[0]
    in_incident = any(start < first.epoch for start, _ in audit.evidence.incidents or [])
    return None if in_incident or first.before == audit.course.before else first.before


def _lacks_unfinished(audit: Findings) -> bool:
    return bool(audit.unfinished and audit.unfinished.missing)


def _in_incidents(audit: Findings) -> str:
    if not audit.incidents or _share_in_incidents(audit) <= 1 / 2:
        return ""
    return f", most of them in {counted(len(audit.incidents), 'incident')}"


def _share_in_incidents(audit: Findings) -> float:
    return sum(incident.share_of_failures for incident in audit.incidents or [])


def _against_budget(audit: Findings, check: Spending) -> str:
    budget = f"the budget of {100 * check.budget:.6g}%"
    recent = audit.recent_budget.status if audit.recent_budget else None
    if (check.spent or 0) > 1 and not audit.rate.rate > check.budget:
        return f"With those that failed before they were due, that is above {budget}"
    if check.status == "over":
        return f"That is over {budget}" + ", though lately within it" * (recent == "within")
    if audit.rate.rate > check.budget:
        words = f"That is above {budget}"
        return words + (
            ", and lately clearly over it" if recent == "over" else ", perhaps by chance"
        )
    if recent == "over":
        return f"That keeps to {budget}, but the recent rate is over it"
    return (
        f"That is within {budget}" if check.status == "within" else f"So far that keeps to {budget}"
    )


def _verdict_text(audit: Findings) -> str:
    verdict, work = audit.verdict, audit.unfinished
    text = f"{verdict.headline}. {verdict.failures_reason}"
    if work and work.overdue:
        return f"{text} That backlog leaves out {counted(work.overdue, 'overdue task')}."
    if verdict.backlog_trend and not audit.by_deadlines:
        return f"{text} {verdict.backlog_reason}"
    return text


def _course_text(audit: Findings, course: Course) -> str:
    before, after = percent(course.before.rate, 3), percent(course.after.rate, 3)
    aside = ", incidents aside" * course.without_incidents
    if course.since is not None:
        moment = when(audit, course.since)
        text = f"The failure rate {course.change} from {before} to {after} around {moment}{aside}."
        first = _first_rate(audit)
        return f"{text} At first it was {percent(first.rate, 3)}." if first else text
    doubt = " That is no clear difference." * (course.change == "unclear")
    return f"The latest tasks failed at {after}, and the earlier ones at {before}{aside}.{doubt}"


def _maybe_dropped(work: Unfinished) -> bool:
    return 2 * work.beyond_slowest > work.now


def _pile_text(work: Unfinished) -> str:
    text = (
        f"It grew while tasks arrived: from {work.halfway:,} halfway through, to {work.now:,} now."
    )
    if work.now <= work.halfway:
        return f"It grew while tasks arrived, and has since fallen to {work.now:,}."
    if not work.piling_up and work.overdue:
        return f"{text} The log shows few late tasks getting done, so these may have been dropped."
    if _maybe_dropped(work):
        return (
            f"{text} {work.beyond_slowest:,} have waited longer than any task took, so check "
            "whether they were dropped."
        )
    return text


def _budget_text(whole: Spending, recent: Spending) -> str:
    spent = ""
    if whole.spent is not None and whole.budget:
        share = (
            f"{number(whole.spent)} times" if whole.spent >= 2 else percent(whole.spent, 3) + " of"
        )
        spent = f"The log spent {share} its budget. "
    lately = {"inconclusive": "too close to it to call", "over": "over it", "within": "within it"}
    if recent.spent is None and whole.spent is not None:
        return spent + whole.reason
    return f"{spent}{whole.reason} The recent rate is {lately[recent.status]}."


def _promise_text(audit: Findings, promise: Promise) -> str:
    missed = percent(promise.missed, 3) + " by weight" * bool(audit.weighted)
    if promise.window is None:
        longest = length(audit, promise.longest_tried) + counting(audit)
        return (
            f"No window that this log can test would have met the budget. Even at {longest}, "
            f"{missed} would have failed."
        )
    text = (
        f"A window of {length(audit, promise.window)} for every task would have met the budget"
        f"{counting(audit)}: {missed} would have failed."
    )
    if len(audit.milestones or []) > 1:
        text += " That counts the last milestone alone, and not the misses of earlier ones."
    if audit.budget and audit.time_to_done and not audit.weighted:
        undone = 1 - audit.time_to_done.reached
        if (
            undone > _FAR_ABOVE * audit.budget.budget
            and audit.unfinished
            and audit.unfinished.overdue
        ):
            text += f" But with the newer tasks, {percent(undone)} have yet to be done."
    return text
