"""Telling a stray timestamp from the log that it lies far away from."""

import numpy as np

from dueline.logs.ticks import Ticks

_FEWEST_TIMES = 10
_STRAY_SHARE = 0.01
_SAMPLED_TIMES = 100_000


def main_stretch(times: Ticks, gap_in_spans: float, least_gap: int = 0) -> tuple[int, int]:
    """The first and last time, without the few beyond a gap of so many times the rest's span."""
    first, last = int(times.min()), int(times.max())
    if len(times) < _FEWEST_TIMES:
        return first, last
    low, high = central_stretch(times)
    gap = max(gap_in_spans * (high - low), least_gap)
    if not gap:
        return first, last
    if low - first > gap:
        first = -_reach(-times[times <= low], gap)
    if last - high > gap:
        last = _reach(times[times >= high], gap)
    return first, last


def central_stretch(times: Ticks) -> tuple[int, int]:
    """Where the times lie, but for a hundredth at each end."""
    sample = np.sort(times[:: len(times) // _SAMPLED_TIMES + 1])
    outer = max(2, int(_STRAY_SHARE * len(sample))) if len(sample) >= _FEWEST_TIMES else 0
    return int(sample[outer]), int(sample[-1 - outer])


def _reach(tail: Ticks, gap: float) -> int:
    tail = np.sort(tail)
    breaks = np.flatnonzero(np.diff(tail) > gap)
    return int(tail[breaks[0] if len(breaks) else -1])
