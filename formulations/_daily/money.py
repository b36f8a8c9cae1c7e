"""What is counted each day, and what it is worth. Every figure of a policy is linear in these counts."""

import numpy as np
from numpy.typing import NDArray

from formulations._daily.parameters import Parameters

# `short` is demand not served from stock, and `filled` the backorders that a delivery serves. `held` and
# `waiting` are counted at the close. `purchases` is money. `overflow` is backlog past the end of a finite
# list of states, which is made long enough for it to vanish.
COUNTS = (
    *("days", "demand", "short", "filled", "wasted", "held", "waiting"),
    *("orders", "ordered", "purchases", "overflow"),
)
DAYS, DEMAND, SHORT, FILLED, WASTED, HELD, WAITING, ORDERS, ORDERED, PURCHASES, OVERFLOW = range(len(COUNTS))

# A figure as its coefficient on each count.
Weights = NDArray[np.float64]


def count(index: int) -> Weights:
    return np.eye(len(COUNTS))[index]


def quantities(p: Parameters) -> dict[str, Weights]:
    waits = p.backlog_law == "complete"
    return {
        "demand": count(DEMAND),
        "orders": count(ORDERS),
        "ordered": count(ORDERED),
        "sold": count(DEMAND) - count(SHORT) + count(FILLED),
        "wasted": count(WASTED),
        "lost": count(SHORT) * (not waits),
        "backordered": count(SHORT) * waits,
        "average_stock": count(HELD),
    }


# Each share as what is counted, and the count that it is a share of.
SHARES = {"fill_rate": (count(DEMAND) - count(SHORT), DEMAND), "waste_share": (count(WASTED), ORDERED)}


def share_of(name: str, counts: NDArray[np.float64]) -> float:
    part, whole = SHARES[name]
    return float(np.clip(part @ counts / counts[whole], 0, 1)) if counts[whole] > 0 else 0.0


def money(p: Parameters, preservation: float) -> dict[str, Weights]:
    """Signed, so that they add up to the profit."""
    units = quantities(p)
    return {
        "revenue": (p.price or 0.0) * units["sold"],
        "salvage": p.salvage_share * p.deterioration_cost * count(WASTED),
        "purchasing": -count(PURCHASES),
        "setup": -p.setup_cost * count(ORDERS),
        "holding": -p.holding_cost * count(HELD),
        "deterioration": -p.deterioration_cost * count(WASTED),
        "backorder": -p.backorder_cost * count(WAITING),
        "lost_sales": -p.lost_sale_cost * units["lost"],
        "preservation_spend": -preservation * count(DAYS),
    }
