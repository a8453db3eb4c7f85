"""A made-up log to try the audit on: eight weeks of a delivery service's orders.

Most orders are on time, evenings are tight, and in the fifth week one of the three depots starts
to run late and never recovers. Late orders are delivered or cancelled, so the backlog stays flat.
"""

from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

_SEED = 1
_START = datetime(2025, 3, 3)
_DAYS = 56
_TROUBLE_DAY = 29
_ORDERS_PER_DAY = 130
_BY_WEEKDAY = np.array([0.9, 0.9, 0.95, 1.0, 1.2, 1.2, 0.85])
_BY_HOUR = np.array([0] * 7 + [2, 4, 5, 6, 9, 11, 8, 6, 5, 7, 11, 14, 12, 7, 3] + [0] * 2)
_DEPOTS = {"Central": 0.45, "Harbour": 0.3, "Hillside": 0.25}
_EXPRESS_SHARE = 0.25
_PROMISED_MINUTES = {"express": 45, "standard": 90}


def example_log() -> pl.DataFrame:
    random = np.random.default_rng(_SEED)
    placed = _order_times(random)
    day, hour = placed // 86_400, placed // 3_600 % 24
    depot = random.choice(list(_DEPOTS), len(placed), p=list(_DEPOTS.values()))
    service = np.where(random.random(len(placed)) < _EXPRESS_SHARE, "express", "standard")
    allowed = 60 * np.array([_PROMISED_MINUTES[name] for name in service])
    strain = random.lognormal(0, 0.04, _DAYS)[day] * (0.82 + 0.36 * _BY_HOUR[hour] / _BY_HOUR.max())
    strain *= np.where((depot == "Harbour") & (day >= _TROUBLE_DAY), 1.45, 1)
    took = (allowed * strain * random.lognormal(np.log(0.48), 0.32, len(placed))).astype(int)
    cancelled = (took > 1.15 * allowed) & (random.random(len(placed)) < 0.5)
    under_way = placed + took > placed[-1]
    status = np.select([under_way, cancelled], ["open", "cancelled"], "delivered")
    return pl.DataFrame(
        {
            "order_id": 10_001 + np.arange(len(placed)),
            "depot": depot,
            "service": service,
            "placed_at": _moments(placed),
            "promised_by": _moments(placed + allowed),
            "delivered_at": _moments(placed + took).set(pl.Series(status != "delivered"), None),
            "status": status,
        }
    )


def _order_times(random: np.random.Generator) -> NDArray[np.int64]:
    """Seconds from the start. The export was taken at 19:00 on the last day."""
    demand = np.outer(np.resize(_BY_WEEKDAY, _DAYS), _BY_HOUR / _BY_HOUR.sum()).ravel()[:-5]
    hours = np.repeat(np.arange(len(demand)), random.poisson(_ORDERS_PER_DAY * demand))
    return np.sort(3_600 * hours + random.integers(3_600, size=len(hours)))


def _moments(seconds: NDArray[np.int64]) -> pl.Series:
    return pl.Series(np.datetime64(_START, "ms") + seconds.astype("timedelta64[s]"))
