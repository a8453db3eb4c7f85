"""Matching bidders with requests, optimally or greedily. Requests come oldest first."""

from typing import Any

from dueline.fleet._jit import compiled, inlined
from dueline.fleet.assignment import NONE, pose, solve
from dueline.fleet.routes import in_epochs, row_to
from dueline.fleet.state import Desk


@inlined
def is_barred(desk: Desk, request: int, agent: int) -> Any:
    return desk.requests[request].bans and desk.barred[request, agent >> 3] >> (agent & 7) & 1


@inlined
def bar(desk: Desk, request: int, agent: int) -> None:
    desk.requests[request].bans += 1
    desk.barred[request, agent >> 3] |= 1 << (agent & 7)


@compiled
def match_optimally(desk: Desk, bidders: Any, wanted: Any, in_time: bool) -> None:
    """Most pairs, then least distance, then most seniority. ``in_time`` screens by deadline."""
    kernel = desk.kernel
    agents, requests = len(bidders), len(wanted)
    by_request = requests <= agents  # the shorter side goes in the rows
    if not _measure(desk, bidders, wanted, in_time, by_request):
        return
    agent_lines = kernel.columns if by_request else kernel.rows
    request_lines = kernel.rows if by_request else kernel.columns
    lucky = 0
    for index in range(agents):
        agent_lines[index].weight = bidders[index].luck
        lucky += bidders[index].luck - 1
    for index in range(requests):
        request_lines[index].weight = requests - index
    mixed = min(lucky, agents - lucky, requests)
    solve(kernel, requests * (mixed + 2), 2 * requests, mixed > 0)
    stride = kernel.problem[0].stride
    for index in range(agents):
        mate = agent_lines[index].mate
        if mate != NONE:
            cell = mate * stride + index if by_request else index * stride + mate
            bidders[index].choice, bidders[index].distance = wanted[mate], kernel.distance[cell]


@compiled
def match_nearest(desk: Desk, bidders: Any, wanted: Any, in_time: bool, exclusive: bool) -> None:
    """Each bidder in turn takes its nearest request. Unless ``exclusive``, several may share."""
    if not _measure(desk, bidders, wanted, in_time, False):
        return
    problem, distance, taken = desk.kernel.problem[0], desk.kernel.distance, desk.kernel.scanned
    left = len(wanted)
    for column in range(left):
        taken[column] = 0
    for row in range(len(bidders)):
        nearest, choice = problem.forbidden, NONE
        for column in range(len(wanted)):
            length = distance[row * problem.stride + column] + taken[column]
            if length < nearest:
                nearest, choice = length, column
        if choice != NONE:
            bidders[row].choice, bidders[row].distance = wanted[choice], nearest
            if exclusive:
                taken[choice] = problem.forbidden
                left -= 1
                if not left:
                    return


@compiled
def _measure(desk: Desk, bidders: Any, wanted: Any, in_time: bool, by_request: bool) -> bool:
    """Clear the choices and pose the problem, in epochs. False if there is nothing to match."""
    ledger, problem = desk.routes.ledger[0], desk.kernel.problem[0]
    agents, requests, lag = len(bidders), len(wanted), 0
    for index in range(agents):
        bidders[index].choice = NONE
        lag = max(lag, bidders[index].lag)
    if not agents or not requests:
        return False
    ticks_per_epoch = ledger.ticks_per_epoch
    longest = in_epochs(ledger.longest + lag, ticks_per_epoch)
    rows, columns = (requests, agents) if by_request else (agents, requests)
    pose(problem, rows, columns, longest)
    step, forbidden, distance = (
        1 if by_request else problem.stride,
        problem.forbidden,
        desk.kernel.distance,
    )
    for index in range(requests):
        request = desk.requests[wanted[index]]
        ticks = desk.routes.table[row_to(desk.routes, request.pickup)]
        slack = request.deadline - desk.office[0].epoch if in_time else longest
        first = index * problem.stride if by_request else index
        for place in range(agents):
            length = in_epochs(ticks[bidders[place].node] + bidders[place].lag, ticks_per_epoch)
            distance[first + place * step] = length if length <= slack else forbidden
        if request.bans:
            for place in range(agents):
                if is_barred(desk, wanted[index], bidders[place].agent):
                    distance[first + place * step] = forbidden
    return True


@inlined
def copy_bidder(bidders: Any, index: int, bidder: Any) -> None:
    place = bidders[index]
    place.agent, place.node, place.lag = bidder.agent, bidder.node, bidder.lag
    place.luck, place.choice = bidder.luck, NONE
