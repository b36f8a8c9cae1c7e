"""A day's metrics, such as the units wasted, and their money. Every figure of a policy is linear in them."""

import numpy as np
from numpy.typing import NDArray

from formulations._daily.parameters import Parameters

# `short` is demand not served from stock, and `filled` the backorders that a delivery serves. `held` and
# `waiting` are counted at the close. `purchases` is money. `overflow` is backlog past the end of a finite
# list of states, which is made long enough for it to vanish.
METRICS = (
    *("days", "demand", "short", "filled", "wasted", "held", "waiting"),
    *("orders", "ordered", "purchases", "overflow"),
)
DAYS, DEMAND, SHORT, FILLED, WASTED, HELD, WAITING, ORDERS, ORDERED, PURCHASES, OVERFLOW = range(len(METRICS))

# A figure as its coefficient on each metric.
Weights = NDArray[np.float64]


def metric(index: int) -> Weights:
    return np.eye(len(METRICS))[index]


def quantities(p: Parameters) -> dict[str, Weights]:
    waits = p.backlog_law == "complete"
    return {
        "demand": metric(DEMAND),
        "orders": metric(ORDERS),
        "ordered": metric(ORDERED),
        "sold": metric(DEMAND) - metric(SHORT) + metric(FILLED),
        "wasted": metric(WASTED),
        "lost": metric(SHORT) * (not waits),
        "backordered": metric(SHORT) * waits,
        "average_stock": metric(HELD),
    }


# Each share as its numerator, and the metric that is its denominator.
SHARES = {"fill_rate": (metric(DEMAND) - metric(SHORT), DEMAND), "waste_share": (metric(WASTED), ORDERED)}


def share_of(name: str, metrics: NDArray[np.float64]) -> float:
    part, whole = SHARES[name]
    return float(np.clip(part @ metrics / metrics[whole], 0, 1)) if metrics[whole] > 0 else 0.0


def money(p: Parameters, preservation: float) -> dict[str, Weights]:
    """Signed, so that they add up to the profit."""
    units = quantities(p)
    return {
        "revenue": (p.price or 0.0) * units["sold"],
        "salvage": p.salvage_share * p.deterioration_cost * metric(WASTED),
        "purchasing": -metric(PURCHASES),
        "setup": -p.setup_cost * metric(ORDERS),
        "holding": -p.holding_cost * metric(HELD),
        "deterioration": -p.deterioration_cost * metric(WASTED),
        "backorder": -p.backorder_cost * metric(WAITING),
        "lost_sales": -p.lost_sale_cost * units["lost"],
        "preservation_spend": -preservation * metric(DAYS),
    }
