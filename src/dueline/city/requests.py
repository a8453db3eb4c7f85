"""The demand of one run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NEVER = 2**30  # the deadline of a request that can't expire


@dataclass(frozen=True, eq=False)
class Requests:
    """Requests in order of arrival. Times are epochs, and places are node indices."""

    arrival: NDArray[np.int32]
    deadline: NDArray[np.int32]
    pickup: NDArray[np.int32]
    dropoff: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.arrival)
