"""Mishra, Tijerina-Aguilera, Tiwari and Cárdenas-Barrón's model in closed form."""

from types import SimpleNamespace

import numpy as np

from benchmarks.random_items import GENERATORS
from tests.reference.search import Optimum, drain, fill, from_zero, maximise, spend_at

random_case = GENERATORS["three_rate_epq"]

EXAMPLE = {
    "setup_cost": 700, "production_rate": 400, "demand_rate": 20, "second_multiplier": 2,
    "third_multiplier": 2.5, "holding_cost": 0.2, "unit_cost": 0.8, "backorder_cost": 0.8,
    "deterioration_rate": 0.2, "preservation_efficiency": 0.7, "max_preservation": 14,
    "allow_shortages": True, "stage_shares": None, "max_cycle_time": None,
}  # fmt: skip
DIMENSIONS = {
    (1, 0): "max_cycle_time",
    (-1, 0): "production_rate demand_rate deterioration_rate",
    (0, 1): "setup_cost unit_cost",
    (-1, 1): "holding_cost backorder_cost max_preservation",
    (1, -1): "preservation_efficiency",
}


def stock_cycle(p, run, shares, decay):
    """Time until the stock is gone, area under it, and units made, for a production run of this length."""
    stock = area = made = 0
    for share, pace in zip(shares, (1, p.second_multiplier, p.third_multiplier), strict=True):
        stock, part = fill(stock, pace * (p.production_rate - p.demand_rate), decay, share * run)
        area, made = area + part, made + pace * p.production_rate * share * run
    selling, part = drain(stock, p.demand_rate, decay)
    return run + selling, area + part, made


def longest_run(p, shares, decay):
    """The run whose stock lasts for exactly max_cycle_time, by the secant method from below."""
    before, short_before = 0, p.max_cycle_time
    run = (
        p.max_cycle_time * p.demand_rate / p.production_rate / max(1, p.second_multiplier, p.third_multiplier)
    )
    for _ in range(40):
        short = p.max_cycle_time - stock_cycle(p, run, shares, decay)[0]
        done = np.abs(short) < 1e-12 * p.max_cycle_time
        if np.all(done):
            return run
        step = np.where(done, 0, short * (run - before) / (short_before - short))
        before, short_before, run = run, short, run + step
    return np.where(done, run, np.nan)


def policy(p, run_share, spend, shares):
    """The cost and decisions of a cycle with the best length of shortage, which is a square root."""
    decay = p.deterioration_rate * np.exp(-p.preservation_efficiency * spend)
    # Faster stages raise demand and so cost: with a forced ramp it can be best to hold no stock at all.
    if p.max_cycle_time:
        run = longest_run(p, shares, decay) * from_zero(1e4, run_share)
    else:
        classic = np.sqrt(2 * p.setup_cost * p.demand_rate / p.holding_cost) / p.production_rate
        run = 1e3 * classic * from_zero(1e6, run_share)
    stockout, area, made = stock_cycle(p, run, shares, decay)
    fixed, linear = p.setup_cost + p.unit_cost * made + p.holding_cost * area, p.unit_cost * p.demand_rate
    square = p.backorder_cost * p.demand_rate * (1 - p.demand_rate / p.production_rate) / 2
    length = stockout
    if p.allow_shortages:
        vertex = np.sqrt(stockout**2 + np.maximum(fixed - linear * stockout, 0) / square)
        length = np.minimum(vertex, p.max_cycle_time or np.inf)
    short = length - stockout
    names = ("first_stage_time", "second_stage_time", "third_stage_time")
    decisions = {name: share * run for name, share in zip(names, shares, strict=True)}
    decisions |= {"stockout_time": stockout, "cycle_time": length, "preservation": spend}
    return (fixed + linear * short + square * short**2) / length + spend, decisions


def optimum(parameters):
    p = SimpleNamespace(**parameters)

    def at(u, v, first=0, second=0):
        shares = p.stage_shares or (first, (1 - first) * second, (1 - first) * (1 - second))
        return policy(p, u, spend_at(p, v), shares)

    dimensions, points = (2, 60) if p.stage_shares else (4, 13)
    value, point = maximise(lambda *x: -at(*x)[0], dimensions, points, starts=2)
    with np.errstate(all="ignore"):
        return Optimum(-value, {name: float(x) for name, x in at(*point)[1].items()})
