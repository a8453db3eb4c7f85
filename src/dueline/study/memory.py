"""Refusing a run that can't fit, before it starts and with the options that make it large."""

from pathlib import Path

import psutil

from dueline._errors import InputError
from dueline.study.world import Plan

# Counts are held as 32-bit integers, and their analysis takes a few copies in floating point.
_BYTES_PER_RUN_EPOCH = 100
_BYTES_PER_RUN = 2000
_BYTES_PER_EPOCH = 200
_BYTES_PER_REQUEST = 100
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    limits = [int(psutil.virtual_memory().available)]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def check_results_fit(plan: Plan, available: int) -> int:
    """The bytes that the counts of all runs need."""
    runs, horizon = plan.scenario.runs, plan.scenario.horizon
    needed = runs * (horizon * _BYTES_PER_RUN_EPOCH + _BYTES_PER_RUN) + horizon * _BYTES_PER_EPOCH
    if needed > available:
        stray = " A replay this long often comes from one wrong date." * plan.scenario.replay
        raise InputError(
            f"runs = {runs:,} with horizon = {horizon:,} {_shortfall(needed, available)} "
            f"Lower runs or horizon.{stray}"
        )
    return needed


def workers_that_fit(plan: Plan, wanted: int, available: int) -> int:
    """As many of the wanted workers as memory allows."""
    results = check_results_fit(plan, available)
    from dueline.fleet.run import working_bytes

    horizon = plan.scenario.horizon
    requests = plan.demand.expected_requests(horizon)
    each = working_bytes(plan.agents, requests, horizon) + requests * _BYTES_PER_REQUEST
    each += min(plan.world.distance_bytes, 4 * plan.city.nodes**2)
    if results + each > available:
        raise InputError(
            f"A run with {plan.agents:,} agents and about {requests:,} requests "
            f"{_shortfall(results + each, available)} Lower cooperative, adversaries, rate, "
            "horizon or distance_memory."
        )
    return min(wanted, (available - results) // each)


def _shortfall(needed: int, available: int) -> str:
    return f"needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is free."
