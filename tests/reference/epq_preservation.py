"""Singh and Khedlekar's model in closed form."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.special import exprel

from reference.search import Draw, Optimum, drain, exprel2, fill, maximise, spend_at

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


def random_case(seed):
    draw = Draw(seed)
    length, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
    cycles, outlay = round(draw.scale(2, 12)), demand * cost
    utilisation, efficiency = draw.uniform(0.1, 0.9), draw.scale(20, 3000) / outlay
    max_cycles = max(2, round(cycles * draw.uniform(0.7, 2)))
    return {
        "horizon": cycles * length,
        "demand_intercept": 2 * demand,
        "price_sensitivity": 2 * demand / (cost * draw.scale(2.5, 8)),
        "stock_sensitivity": draw.often(draw.scale(0.005, 0.5) / length),
        "unit_cost": cost,
        "holding_cost": draw.scale(0.01, 0.4) * cost / length,
        "deterioration_cost": draw.often(draw.scale(0.02, 1) * cost),
        "backorder_cost": draw.scale(0.02, 1) * cost / length,
        "lost_sale_cost": draw.often(draw.scale(0.1, 1.5) * cost),
        "production_share": utilisation * draw.uniform(0.4, 1),
        "utilisation": utilisation,
        "deterioration_rate": draw.scale(0.02, 3) / length,
        "preservation_efficiency": efficiency,
        "max_preservation": draw.scale(0.5, 30) / efficiency,
        "backlog_impatience": draw.often(draw.often(draw.scale(0.05, 5) / length)),
        "setup_cost": draw.often(draw.scale(0.005, 0.2) * outlay * length),
        "max_cycles": max_cycles,
        "max_cycle_time": cycles * length / max_cycles * draw.uniform(1, 2) if draw.chance(0.25) else None,
    }
