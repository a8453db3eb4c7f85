"""A network in the form that routing needs: adjacency arrays with whole-number travel times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Roads:
    """A strongly connected graph without self-loops or parallel edges.

    The edges out of node ``v`` are ``start[v]:start[v + 1]``, in rising order of ``head``. Times
    are in ticks, fine enough that only a route's total needs rounding up to epochs. In the hop
    model each edge takes one tick, and so does an epoch. No route exceeds 2**30 ticks.
    """

    start: NDArray[np.int32]
    head: NDArray[np.int32]
    ticks: NDArray[np.int32]
    ticks_per_epoch: int

    @property
    def nodes(self) -> int:
        return len(self.start) - 1
