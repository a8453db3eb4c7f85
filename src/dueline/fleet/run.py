"""Running the engine from Python."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
import psutil
from numpy.typing import NDArray

from dueline._errors import InputError
from dueline.city.requests import Requests
from dueline.city.roads import Roads
from dueline.fleet import driver, start, state
from dueline.fleet.assignment import new_kernel
from dueline.fleet.measures import outcome_of
from dueline.fleet.options import FleetOptions
from dueline.fleet.outcome import Outcome
from dueline.fleet.routes import Routes, new_routes, table_rows

_compiling = threading.Lock()


class Engine:
    """Runs fleets on one network, from any number of threads."""

    def __init__(self, roads: Roads, *, memory_bytes: int = FleetOptions().distance_bytes) -> None:
        self._roads, self._memory_bytes = roads, memory_bytes
        self._spare_routes: list[Routes] = []

    @property
    def table_bytes(self) -> int:
        """The most that each worker spends on distances."""
        return 4 * self._roads.nodes * table_rows(self._roads, self._memory_bytes)

    def run(
        self,
        requests: Requests,
        starts: NDArray[np.int32],
        options: FleetOptions,
        *,
        horizon: int,
        seed: int = 0,
        run: int = 0,
    ) -> Outcome:
        """One replication. ``starts`` has a node for each agent, the cooperative ones first."""
        try:
            routes = self._spare_routes.pop()
        except IndexError:
            routes = new_routes(self._roads, self._memory_bytes)
        entropy = start.seeds(seed, run)
        desk = start.new_desk(routes, requests, starts, options)
        world = start.new_world(desk, options, horizon, entropy)
        world = _run_to_the_end(world, None)
        self._spare_routes.append(routes)
        return outcome_of(world)


def _run_to_the_end(world: state.World, answer: Any) -> state.World:
    advance = compile_engine()
    world.nature["pause_at"] = len(world.counts)
    while (reason := advance(world)) != driver.PAUSED:
        if reason == driver.NEEDS_ROOM:
            world = _with_more_room(world)
        else:
            answer(reason, world)
    return world


def _with_more_room(world: state.World) -> state.World:
    agents, office = len(world.bodies), world.desk.office[0]
    waiting = int(office["outstanding"])
    requests = max(waiting * 3 // 2, agents if office["policy"] == state.ANTICIPATE else 0)
    if 4 * agents * requests > psutil.virtual_memory().available:
        raise InputError(
            f"At epoch {office['epoch']:,}, matching {agents:,} agents with {waiting:,} requests "
            "needs more memory than is free. Lower the rate, the window or the fleet size."
        )
    return world._replace(desk=world.desk._replace(kernel=new_kernel(agents, requests)))


def working_bytes(agents: int, requests: int, horizon: int) -> int:
    """What one worker needs for a run, apart from distances and an unusually large backlog."""
    per_agent = 3 * state.BIDDER.itemsize + 4 * start.FIRST_ROOM + 300
    per_request = state.REQUEST_RECORD.itemsize + 40 + agents // 8
    return agents * per_agent + requests * per_request + horizon * 32


@cache
def _signature() -> tuple[Any]:
    nothing = np.zeros(0, np.int32)
    routes = new_routes(Roads(np.zeros(2, np.int32), nothing, nothing, 1), 0)
    options = FleetOptions(cooperative=0)
    desk = start.new_desk(routes, Requests(nothing, nothing, nothing, nothing), nothing, options)
    return (numba.typeof(start.new_world(desk, options, 0, start.seeds(0, 0))),)


def is_compiled() -> bool:
    """False if the next run must compile first, which takes a while and happens once."""
    with _compiling:
        if driver.advance.overloads:
            return True
        try:
            disk = driver.advance._cache  # Numba has no public way to ask
            key = disk._index_key(_signature(), driver.advance.targetctx.codegen())
            return key in disk._cache_file._load_index()
        except AttributeError:
            return False


@cache
def compile_engine() -> Callable[[state.World], int]:
    """The compiled loop. Calling it directly spares working out the state's type each time."""
    with _compiling:
        advance: Callable[[state.World], int] = driver.advance.compile(_signature())
        return advance
