"""De's model in closed form, with incremental discounts and a holding rate."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.special import exprel

from benchmarks.random_items import GENERATORS
from tests.reference.search import Optimum, between, drain, maximise, spend_at

random_case = GENERATORS["eoq_price_breaks"]

EXAMPLE = {
    "setup_cost": 500, "demand_intercept": 100, "price_sensitivity": 1.5, "stock_sensitivity": 0.03,
    "price": 20, "holding_cost": 0.8, "deterioration_cost": 1, "salvage_share": 0.08,
    "deterioration_rate": 0.025, "preservation_efficiency": 2, "preservation_law": "exponential",
    "max_preservation": 20, "break_quantities": [0, 300, 550], "unit_costs": [2, 1.75, 1.5],
    "holding_rate": 0, "discount_kind": "all_units", "max_cycle_time": None,
}  # fmt: skip
DIMENSIONS = {
    (1, 0): "max_cycle_time",
    (-1, 0): "demand_intercept stock_sensitivity deterioration_rate holding_rate",
    (0, 1): "setup_cost price deterioration_cost unit_costs",
    (-1, 1): "holding_cost max_preservation",
    (1, -1): "preservation_efficiency",
    (-1, -1): "price_sensitivity",
}


def policy(p, tier, lot_share, spend):
    """Profit and decisions for a lot that lies the given share of the way through a break's range."""
    demand, effort = p.demand_intercept - p.price_sensitivity * p.price, p.preservation_efficiency * spend
    decay = p.deterioration_rate * (
        np.exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
    )
    rate, breaks, costs = decay + p.stock_sensitivity, p.break_quantities, p.unit_costs
    classic = np.sqrt(2 * p.setup_cost * demand / (p.holding_cost + p.holding_rate * costs[0]))
    high = breaks[tier + 1] if tier + 1 < len(breaks) else 1e4 * max(classic, breaks[-1])
    if p.max_cycle_time:
        high = np.minimum(high, demand * p.max_cycle_time * exprel(rate * p.max_cycle_time))
    low = breaks[tier] or np.minimum(classic, high) / 1e3
    lot = between(low, high, lot_share)
    bill = costs[tier] * lot
    if p.discount_kind == "incremental":
        bill += sum(
            (costs[i] - costs[tier]) * (b - a) for i, (a, b) in enumerate(pairwise(breaks[: tier + 1]))
        )
    length, area = drain(lot, demand, rate)
    carrying = (
        p.holding_cost + p.holding_rate * bill / lot + (1 - p.salvage_share) * p.deterioration_cost * decay
    )
    money = p.price * (demand * length + p.stock_sensitivity * area) - bill - p.setup_cost - carrying * area
    decisions = {"cycle_time": length, "lot_size": lot, "preservation": spend, "price_break": tier + 1}
    return np.where(high >= low, money / length - spend, -np.inf), decisions


def optimum(parameters):
    p = SimpleNamespace(**parameters)
    found = []
    for tier in range(len(p.unit_costs)):
        value, (u, v) = maximise(lambda u, v, i=tier: policy(p, i, u, spend_at(p, v))[0], 2, points=50)
        decisions = policy(p, tier, u, spend_at(p, v))[1]
        found.append(Optimum(value, {name: float(x) for name, x in decisions.items()}))
    return max(found, key=lambda candidate: candidate.objective)
