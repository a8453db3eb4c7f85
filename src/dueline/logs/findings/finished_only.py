"""Signs that an export holds only the tasks that had finished, which flatters its latest ones."""

import numpy as np

from dueline._errors import warn
from dueline.logs.rules.outcomes import Outcomes
from dueline.logs.ticks import NO_TIME, Mask, Ticks, shown, spell
from dueline.stability.verdict import RECENT
from dueline.tables.times.clock import Clock

_SAMPLE = 50_000
_FEWEST_MISSING = 10  # a whole log, which ends with its last task, gives about 1
_MATTERS = 0.05  # of the recent failures
_LAST_LATE = 20  # late tasks expected in the stretch that is looked at
_NEARLY_ALL = 0.99


def missing_overdue(clock: Clock, outcomes: Outcomes, in_view: Mask, recent_failures: float) -> int:
    """For a log with nothing unfinished: how many should be overdue, if enough to warn of."""
    done = np.flatnonzero(in_view & (outcomes.done != NO_TIME))
    if len(done) < _FEWEST_MISSING:
        return 0
    sample, end = done[:: len(done) // _SAMPLE + 1], int(outcomes.done[done].max())
    arrival, took = outcomes.arrival[sample], outcomes.done[sample] - outcomes.arrival[sample]
    lately = np.sort(took[arrival >= np.quantile(arrival, RECENT, method="lower")])
    young = done[outcomes.arrival[done] > end - lately[-1]]
    still_running = 1 - lately.searchsorted(end - outcomes.arrival[young], "right") / len(lately)
    overdue = round(float(still_running[outcomes.deadline[young] < end].sum()))
    if overdue < max(_FEWEST_MISSING, _MATTERS * recent_failures):
        return 0
    if not _late_to_the_end(outcomes.done[done], outcomes.deadline[done]):
        return 0
    safe = end - int(np.quantile(took, _NEARLY_ALL))
    warn(
        f"No task is unfinished, though at the recent pace {overdue:,} or more would be overdue. "
        "If the export holds only finished tasks, the latest rates and times look better than they "
        f"are. Export the open tasks too, or set --as-of to {spell(shown(clock, safe))} or earlier."
    )
    return overdue


def _late_to_the_end(done: Ticks, deadline: Ticks) -> bool:
    """After a real cure the late finishes stop. In a cut export they go on at the usual pace."""
    is_late = (done > deadline)[done.argsort()][int(RECENT * len(done)) :]
    last = is_late[-round(_LAST_LATE / is_late.mean()) :] if is_late.any() else is_late
    return bool(last.sum() >= _LAST_LATE / 3)
