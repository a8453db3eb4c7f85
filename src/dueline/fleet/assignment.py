"""The matching kernel: most pairs, then least distance, then most weight.

It is the shortest-augmenting-path method of Jonker and Volgenant, on exact integers. A pair costs
``distance * scale - row weight * column weight``, and a row may give up, at a cost above that of
any chain of allowed pairs. A forbidden pair costs more still, so it is never used.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dueline.fleet._jit import compiled, inlined
from dueline.fleet._lanes import LANES, bit_or, least, load, minus, plus, spread, store, times
from dueline.fleet._lanes import where_less as pick

NONE = -1

# The rows of a table of columns. A column's discount is its dual variable, negated.
_WEIGHT, _DISCOUNT, _SHORTEST, _VIA, _STATUS, _INDEX = range(6)
# Costs are even, so a status can be or-ed in: a free column wins a tie, a scanned one never wins.
_FREE, _TAKEN, _SCANNED = 0, 1, -1

PROBLEM = np.dtype(
    [
        ("rows", np.int64),
        ("columns", np.int64),
        ("stride", np.int64),  # of the distance matrix
        ("forbidden", np.int64),  # the distance that marks a forbidden pair
        ("scale", np.int64),
        ("offset", np.int64),  # keeps costs from going negative
        ("give_up", np.int64),
    ],
    align=True,
)
LINE = np.dtype([("weight", np.int64), ("dual", np.int64), ("mate", np.int64)], align=True)


class Kernel(NamedTuple):
    """A problem and the room to solve it in. Callers fill ``distance`` and the weights."""

    problem: NDArray[Any]
    distance: NDArray[np.int32]
    rows: NDArray[Any]
    columns: NDArray[Any]
    scanned: NDArray[np.int64]
    narrow: NDArray[np.int32]  # twice as fast as ``wide``, where the costs fit
    wide: NDArray[np.int64]


def new_kernel(agents: int, requests: int) -> Kernel:
    """Room for problems up to this size, with either side in the rows."""
    side = max(agents, requests) + LANES
    table = np.zeros((6, side), np.int64)
    table[_INDEX] = np.arange(side)
    return Kernel(
        problem=np.zeros(1, PROBLEM),
        distance=np.empty((agents + LANES) * (requests + LANES), np.int32),
        rows=np.zeros(side, LINE),
        columns=np.zeros(side, LINE),
        scanned=np.zeros(side, np.int64),
        narrow=table.astype(np.int32),
        wide=table,
    )


@inlined
def pose(problem: Any, rows: int, columns: int, longest: int) -> None:
    """Set the size of a problem whose allowed distances are at most ``longest``."""
    problem.rows, problem.columns = rows, columns
    problem.stride = (columns + LANES - 1) // LANES * LANES
    problem.forbidden = min(rows, columns) * longest + 3


@compiled
def solve(kernel: Kernel, weight_range: int, heaviest: int, zeros_first: bool) -> None:
    """Set each row's and column's ``mate``.

    No pair weighs more than ``heaviest``, and no single exchange of partners, however long,
    changes the total weight by more than ``weight_range``. ``zeros_first`` starts from the pairs
    at distance zero: that is quicker, but it settles complete ties in their favour.
    """
    problem = kernel.problem[0]
    problem.scale = 2 * (weight_range + 1)
    problem.offset = 2 * heaviest
    problem.give_up = (problem.forbidden - 1) * problem.scale
    if 4 * problem.give_up < 2**32:
        _solve(kernel, kernel.narrow, zeros_first)
    else:
        _solve(kernel, kernel.wide, zeros_first)


@compiled
def _solve(kernel: Kernel, table: Any, zeros_first: bool) -> None:
    problem = kernel.problem[0]
    for column in range(problem.stride):
        kernel.columns[column].mate = NONE
        table[_WEIGHT, column] = 2 * kernel.columns[column].weight
        table[_DISCOUNT, column] = 0
        table[_STATUS, column] = _FREE if column < problem.columns else _SCANNED
    for row in range(problem.rows):
        kernel.rows[row].mate = NONE
        kernel.rows[row].dual = 0
        if zeros_first:
            key, column = _relax(kernel, table, row, 0, True)
            if key & _TAKEN == 0 and kernel.distance[row * problem.stride + column] == 0:
                kernel.rows[row].dual = key
                _flip_path(kernel, table, column)
    for row in range(problem.rows):
        if kernel.rows[row].mate == NONE:
            _augment(kernel, table, row)


@inlined
def _augment(kernel: Kernel, table: Any, start: int) -> None:
    """Bring one more row in, by the cheapest chain that ends in a free column or a give-up."""
    give_up = kernel.problem[0].give_up
    row, length, count = start, 0, 0
    quitter, quitting = start, give_up
    while True:
        key, column = _relax(kernel, table, row, length - kernel.rows[row].dual, row == start)
        if key < 0 or key > quitting:
            length, column = quitting, kernel.rows[quitter].mate
            break
        length = key & ~_TAKEN
        if key & _TAKEN == 0:
            quitter = NONE
            break
        table[_STATUS, column] = _SCANNED
        kernel.scanned[count] = column
        count += 1
        row = kernel.columns[column].mate
        if length + give_up - kernel.rows[row].dual < quitting:
            quitter, quitting = row, length + give_up - kernel.rows[row].dual

    kernel.rows[start].dual += length
    for index in range(count):
        scanned = kernel.scanned[index]
        change = length - table[_SHORTEST, scanned]
        table[_DISCOUNT, scanned] += change
        table[_STATUS, scanned] = _TAKEN
        kernel.rows[kernel.columns[scanned].mate].dual += change
    if quitter != NONE:
        kernel.rows[quitter].mate = NONE
    _flip_path(kernel, table, column)


@inlined
def _flip_path(kernel: Kernel, table: Any, column: int) -> None:
    while column != NONE:
        row = table[_VIA, column]
        table[_STATUS, column] = _TAKEN
        kernel.columns[column].mate = row
        column, kernel.rows[row].mate = kernel.rows[row].mate, column


@inlined
def _relax(kernel: Kernel, table: Any, row: int, base: int, fresh: bool) -> tuple[int, int]:
    """Offer every column a path through ``row``. Returns the nearest unscanned: key and index."""
    problem, side = kernel.problem[0], table.shape[1]
    first = row * problem.stride
    scale, weight = spread(problem.scale, table), spread(kernel.rows[row].weight, table)
    start, via = spread(base + problem.offset, table), spread(row, table)
    forget, never = spread(-1 if fresh else 0, table), spread(-1, table)
    best, best_at = never, never
    for block in range(problem.stride // LANES):
        at = block * LANES
        cost = times(load(kernel.distance, first + at, table), scale)
        cost = minus(cost, times(load(table, _WEIGHT * side + at, table), weight))
        offer = plus(cost, plus(start, load(table, _DISCOUNT * side + at, table)))
        shortest = bit_or(load(table, _SHORTEST * side + at, table), forget)
        before = load(table, _VIA * side + at, table)
        store(table, _VIA * side + at, pick(offer, shortest, via, before))
        shortest = pick(offer, shortest, offer, shortest)
        store(table, _SHORTEST * side + at, shortest)
        key = bit_or(shortest, load(table, _STATUS * side + at, table))
        best_at = pick(key, best, load(table, _INDEX * side + at, table), best_at)
        best = pick(key, best, key, best)
    nearest = least(best)
    return nearest, least(pick(spread(nearest, table), best, never, best_at))
