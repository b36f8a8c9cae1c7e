"""The chart of one item's sales against its price, with the fitted curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from perishopt._io.catalogue.fitted import RANGE_SEEN
from perishopt._pages.charts import Axis, Pair, Plot
from perishopt._pages.page import price as as_price

_CURVE_POINTS = 25


@dataclass(frozen=True)
class Curve:
    law: str
    intercept: float
    sensitivity: float

    def at(self, price: float) -> float:
        if self.law == "linear":
            return self.intercept - self.sensitivity * price
        x = np.log(price) if self.law == "isoelastic" else price
        return float(np.exp(np.log(self.intercept) - self.sensitivity * x))

    def between(self, low: float, high: float) -> list[Pair]:
        if self.law == "linear" and self.sensitivity:
            high = min(high, self.intercept / self.sensitivity)
        with np.errstate(all="ignore"):
            points = [(price, self.at(price)) for price in np.linspace(low, high, _CURVE_POINTS).tolist()]
        return [point for point in points if low <= high and isfinite(point[1])]


def demand_plot(seen: Sequence[Pair], curve: Curve | None, item: Mapping[str, float]) -> Plot:
    """A flagged item has no curve. `item` has its numbers, NaN for those it lacks."""
    price, present = item["price"], item["present_price"]
    covered = [*(x for x, _ in seen), *filter(isfinite, (item[name] for name in RANGE_SEEN))]
    low, high = min(covered), max(covered)
    prices = [low, high, *filter(isfinite, (price, present))]
    backed = curve.between(low, high) if curve else []
    ends = [(min(prices), low), (high, max(prices))]
    beyond = [curve.between(*end) for end in ends if curve and end[0] < end[1]]
    demand = [y for part in (seen, backed, *beyond) for _, y in part]
    x, y = (
        Axis.over(prices, margin=0.06),
        Axis(min(0.0, *demand), 1.08 * max(demand) if max(demand) > 0 else 1),
    )
    description = f"Demand against price, {'with the fitted curve' if curve else 'with no curve'}"
    plot = Plot(x, y, "Price", f"{description}. The planned price is {as_price(price)}.")
    if isfinite(item["price_low"]):
        right = min(item["price_high"], x.high) if isfinite(item["price_high"]) else x.high
        plot.area([(max(item["price_low"], x.low), y.high), (right, y.high)], "interval")
    if isfinite(present):
        plot.line([(present, y.low), (present, y.high)], "dashed present")
    for points, style in ((backed, "curve"), *((part, "dashed curve") for part in beyond)):
        if points:
            plot.line(points, style)
    for point in seen:
        plot.dot(*point, "seen")
    if curve:
        plot.dot(price, curve.at(price), "chosen")
    return plot
