"""For each price break within reach, a search over the lot and the spend, from the textbook lot."""

from math import exp, inf, sqrt
from typing import Any

from benchmarks.catalogue.slsqp.tools import descend, first_spend, least, phi1, sell_off


def _decay(p: Any, spend: float) -> float:
    effort = p.preservation_efficiency * spend
    return p.deterioration_rate * (exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort))


def _within_break(p: Any, unit_cost: float, surcharge: float, low: float, high: float) -> float:
    """`surcharge` is what an incremental discount adds to the bill for the units below the break."""
    demand = p.demand_intercept - p.price_sensitivity * p.price
    disposal = (1 - p.salvage_share) * p.deterioration_cost

    def loss(lot: float, spend: float) -> float:
        decay, bill = _decay(p, spend), surcharge + unit_cost * lot
        cycle, area = sell_off(lot, demand, decay + p.stock_sensitivity)
        per_area = p.holding_cost + p.holding_rate * bill / lot + disposal * decay
        per_area -= p.price * p.stock_sensitivity
        return (p.setup_cost + bill + per_area * area) / cycle + spend - p.price * demand

    def time_left(lot: float, spend: float) -> float:
        return 1 - sell_off(lot, demand, _decay(p, spend) + p.stock_sensitivity)[0] / p.max_cycle_time

    if p.max_cycle_time:
        fastest = p.deterioration_rate + p.stock_sensitivity
        high = min(high, demand * p.max_cycle_time * phi1(fastest * p.max_cycle_time))
    if low > high:
        return inf
    lot = sqrt(2 * (p.setup_cost + surcharge) * demand / (p.holding_cost + p.holding_rate * unit_cost))
    lot = min(max(lot, low), high)
    spend = first_spend(p, (unit_cost + disposal) * p.deterioration_rate * lot / 2)
    return descend(
        loss,
        [lot, spend],
        [3 * lot, 10 / p.preservation_efficiency],
        [(low or lot / 1000, high), (0.0, p.max_preservation)],
        [time_left] if p.max_cycle_time else [],
    )[0]


def solve(p: Any) -> float:
    losses, surcharge, dearer = [], 0.0, p.unit_costs[0]
    for unit_cost, low, high in zip(
        p.unit_costs, p.break_quantities, [*p.break_quantities[1:], inf], strict=True
    ):
        if p.discount_kind == "incremental":
            surcharge, dearer = surcharge + (dearer - unit_cost) * low, unit_cost
        losses.append(_within_break(p, unit_cost, surcharge, low, high))
    return -least(losses)
