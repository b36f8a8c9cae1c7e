"""A product's price and cost: the parameters, or else those of its latest sales."""

from statistics import median

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array

# The median of so many days, so that one odd day does not decide an order.
_LATEST = 3


def latest_rate(seen: Array, first: int, today: int) -> float | None:
    """`seen` has a price or a cost for each day from `first` on, or NaN."""
    past = seen[: max(today - first, 0)]
    latest = past[np.isfinite(past)][-_LATEST:].tolist()
    return median(latest) if latest else None


def given_rate(p: StockedParameters, name: str) -> float | None:
    """`name` is price or unit_cost. With price breaks, the cost is that of the smallest lot."""
    rate: float | None = p.unit_costs[0] if name == "unit_cost" and p.unit_costs else getattr(p, name)
    return rate
