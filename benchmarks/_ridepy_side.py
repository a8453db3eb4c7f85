"""Run by RidePy's own interpreter: prints the CPU seconds of a run, and the requests accepted."""

import itertools
import sys
import time

from ridepy.data_structures_cython import LocType, TransportationRequest
from ridepy.extras.spaces import make_nx_grid
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.request_generators import RandomRequestGenerator
from ridepy.util.spaces_cython import Graph
from ridepy.vehicle_state_cython import VehicleState

side, vehicles, count, window, horizon = map(int, sys.argv[1:])
space = Graph.from_nx(make_nx_grid((side, side)))
stream = RandomRequestGenerator(
    space=space, rate=count / horizon, request_class=TransportationRequest, max_pickup_delay=window
)
requests = list(itertools.islice(stream, count))
fleet = SlowSimpleFleetState(
    initial_locations={vehicle: space.random_point() for vehicle in range(vehicles)},
    vehicle_state_class=VehicleState,
    space=space,
    dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(LocType.INT),
    seat_capacities=1,
)
start = time.process_time()
events = list(fleet.simulate(requests))
seconds = time.process_time() - start
print(seconds, sum(event["event_type"] == "RequestAcceptanceEvent" for event in events))
