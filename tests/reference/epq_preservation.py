"""Singh and Khedlekar's model in closed form."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.special import exprel

from benchmarks.random_items import GENERATORS
from tests.reference.search import Optimum, drain, exprel2, fill, maximise, spend_at

random_case = GENERATORS["epq_preservation"]

EXAMPLE = {
    "horizon": 220, "demand_intercept": 140, "price_sensitivity": 10, "stock_sensitivity": 0.001,
    "unit_cost": 5, "holding_cost": 0.02, "deterioration_cost": 0.1, "backorder_cost": 0.1,
    "lost_sale_cost": 7, "production_share": 0.19, "utilisation": 0.201, "deterioration_rate": 0.08,
    "preservation_efficiency": 0.8, "max_preservation": 10, "backlog_impatience": 0, "setup_cost": 0,
    "max_cycles": 14, "max_cycle_time": None,
}  # fmt: skip
DIMENSIONS = {
    (1, 0): "horizon max_cycle_time",
    (-1, 0): "demand_intercept stock_sensitivity deterioration_rate backlog_impatience",
    (0, 1): "unit_cost deterioration_cost lost_sale_cost setup_cost",
    (-1, 1): "holding_cost backorder_cost max_preservation",
    (1, -1): "preservation_efficiency",
    (-1, -1): "price_sensitivity",
}


def profit(p, cycles, spend):
    """Profit at the best price, and that price. Every flow is proportional to demand, so it is a vertex."""
    length, decay = p.horizon / cycles, p.deterioration_rate * np.exp(-p.preservation_efficiency * spend)
    run, rate = p.production_share * length, decay + p.stock_sensitivity
    peak, rising = fill(0, 1 / p.utilisation - 1, rate, run)
    selling, falling = drain(peak, 1, rate)
    area, short = rising + falling, length - run - selling
    x = -p.backlog_impatience * short
    backlog, waiting = short * exprel(x), short**2 * (exprel(x) - exprel2(x))
    sold = run + selling + p.stock_sensitivity * area + backlog
    cost = p.unit_cost * (run / p.utilisation + backlog) + p.backorder_cost * waiting
    cost += (p.holding_cost + p.deterioration_cost * decay) * area + p.lost_sale_cost * (short - backlog)
    choke = p.demand_intercept / p.price_sensitivity
    price = np.minimum((choke + cost / sold) / 2, choke)
    margin = p.price_sensitivity * (choke - price) * (price * sold - cost)
    total = cycles * (margin - p.setup_cost) - spend * p.horizon
    return np.where(short >= -1e-13 * length, total, -np.inf), price


def optimum(parameters):
    p = SimpleNamespace(**parameters)
    fewest = math.ceil(p.horizon / p.max_cycle_time - 1e-9) if p.max_cycle_time else 1
    found = []
    for cycles in range(fewest, p.max_cycles + 1):
        value, (share,) = maximise(lambda u, n=cycles: profit(p, n, spend_at(p, u))[0], 1, points=200)
        spend = float(spend_at(p, share))
        price = float(profit(p, cycles, spend)[1])
        found.append(Optimum(value, {"cycles": cycles, "price": price, "preservation": spend}))
    return max(found, key=lambda candidate: candidate.objective)
