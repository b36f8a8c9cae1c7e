"""Farughi, Khanlarzade and Yegane's model: closed forms in stock, a quadrature in the shortage."""

from types import SimpleNamespace

import numpy as np
from scipy.special import exprel

from benchmarks.random_items import GENERATORS
from tests.reference.search import Optimum, between, exprel2, logrel, maximise

random_case = GENERATORS["noninstant_pricing"]

EXAMPLE = {
    "setup_cost": 250, "unit_cost": 200, "holding_cost": 40, "backorder_cost": 80, "lost_sale_cost": 120,
    "deterioration_rate": 0.08, "fresh_time": 0.04, "demand_intercept": 500, "price_sensitivity": 0.5,
    "demand_trend": -0.98, "backlog_impatience": 0.2, "allow_shortages": True, "max_cycle_time": None,
}  # fmt: skip
DIMENSIONS = {
    (1, 0): "fresh_time max_cycle_time",
    (-1, 0): "deterioration_rate demand_intercept demand_trend backlog_impatience",
    (0, 1): "setup_cost unit_cost lost_sale_cost",
    (-1, 1): "holding_cost backorder_cost",
    (-1, -1): "price_sensitivity",
}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def profit(p, stockout, length):
    """Profit at the best price, and that price. Every flow is proportional to demand, so it is a vertex."""
    trend, decay = p.demand_trend, p.deterioration_rate
    fresh = np.minimum(p.fresh_time, stockout)
    ageing, short = stockout - fresh, length - stockout
    carried = np.exp(trend * fresh) * ageing * exprel((trend + decay) * ageing)
    opening = carried + fresh * exprel(trend * fresh)
    ages = np.multiply.outer(ageing, NODES)
    area = np.exp(trend * fresh) * ageing * ((np.exp(trend * ages) * ages * exprel(decay * ages)) @ WEIGHTS)
    area += carried * fresh + fresh**2 * (exprel(trend * fresh) - exprel2(trend * fresh))

    # Substituting y = ln(1 + δw) / δ for the wait w absorbs the share who wait, and its nearby pole.
    reach = short * logrel(p.backlog_impatience * short)
    y = np.multiply.outer(reach, NODES)
    wait = y * exprel(p.backlog_impatience * y)
    arrivals = np.exp(trend * (np.expand_dims(length, -1) - wait))
    backlog, waiting = reach * (arrivals @ WEIGHTS), reach * ((arrivals * wait) @ WEIGHTS)

    sold = stockout * exprel(trend * stockout) + backlog
    cost = p.unit_cost * (opening + backlog) + p.holding_cost * area
    cost += (p.backorder_cost + p.lost_sale_cost * p.backlog_impatience) * waiting
    choke = p.demand_intercept / p.price_sensitivity
    price = np.minimum((choke + cost / sold) / 2, choke)
    return (p.price_sensitivity * (choke - price) * (price * sold - cost) - p.setup_cost) / length, price


def optimum(parameters):
    p = SimpleNamespace(**parameters)
    # A shorter cycle spends more on setups than the most that sales could bring in.
    shortest = p.setup_cost * p.price_sensitivity / p.demand_intercept**2
    longest = p.max_cycle_time or 1e7 * shortest

    def times(u, v):
        length = between(min(shortest, longest / 10), longest, u)
        return length * (v if p.allow_shortages else 1), length

    value, point = maximise(lambda u, v: profit(p, *times(u, v))[0], 2, points=50)
    stockout, length = map(float, times(*point))
    price = float(profit(p, stockout, length)[1])
    return Optimum(value, {"price": price, "stockout_time": stockout, "cycle_time": length})
