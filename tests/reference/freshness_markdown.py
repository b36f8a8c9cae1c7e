"""Tshinangi, Adetunji and Yadavalli's model in closed form. The price settles the cycle time."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from benchmarks.random_items import GENERATORS
from tests.reference.search import Optimum, drain, exprel2, fill

random_case = GENERATORS["freshness_markdown"]

EXAMPLE = {
    "demand_intercept": 40, "price_sensitivity": 0.2, "stock_sensitivity": 0.8, "first_rate": 150,
    "second_rate": 130, "first_defect_share": 0.08, "second_defect_share": 0.1, "first_unit_cost": 0.54,
    "second_unit_cost": 0.7, "first_setup_cost": 657, "second_setup_cost": 947, "holding_cost": 0.092,
    "deterioration_cost": 0.8, "disposal_cost": 0.5, "deterioration_rate": 0.004, "shelf_life": 40,
    "freshness_decline": 0.6, "markdown": 0.2, "shift_time": 1, "production_time": 2, "fresh_time": 3,
    "markdown_time": 6, "max_cycle_time": None,
}  # fmt: skip
DIMENSIONS = {
    (1, 0): "shelf_life shift_time production_time fresh_time markdown_time max_cycle_time",
    (-1, 0): "demand_intercept stock_sensitivity first_rate second_rate deterioration_rate",
    (0, 1): "first_unit_cost second_unit_cost first_setup_cost second_setup_cost deterioration_cost "
    "disposal_cost",
    (-1, 1): "holding_cost",
    (-1, -1): "price_sensitivity",
}


def exprel3(x):
    """(e^x − 1 − x − x²/2) / x³, also at 0."""
    return 1 / 6 + x / 24 + x**2 / 120 + x**3 / 720 if abs(x) < 1e-2 else (exprel2(x) - 1 / 2) / x


def age(p, stock, demand, start, end):
    """Time taken, closing stock, area and sales from start until the end or until the stock is gone."""
    slope = demand * p.freshness_decline / p.shelf_life
    first = demand - slope * (start - p.production_time)

    def after(time):
        closing, area = fill(stock, -first, p.deterioration_rate, time)
        x = -p.deterioration_rate * time
        return closing + slope * time**2 * exprel2(x), area + slope * time**3 * exprel3(x)

    time = end - start
    if after(time)[0] > 0:
        return time, *after(time), first * time - slope * time**2 / 2
    time = brentq(lambda t: after(t)[0], 0, time, xtol=1e-14 * end)
    return time, 0, after(time)[1], first * time - slope * time**2 / 2


def profit(p, price):
    """Profit and cycle time; -inf if the stock goes negative or is not gone in time."""
    demand, display = p.demand_intercept - p.price_sensitivity * price, p.stock_sensitivity
    stale = p.production_time + p.shelf_life / p.freshness_decline if p.freshness_decline else np.inf
    latest = min(p.shelf_life, p.max_cycle_time or np.inf, max(stale, p.fresh_time))
    stock, area, cost = 0, 0, p.first_setup_cost + p.second_setup_cost
    for time, rate, defects, unit_cost in (
        (p.shift_time, p.first_rate, p.first_defect_share, p.first_unit_cost),
        (p.production_time - p.shift_time, p.second_rate, p.second_defect_share, p.second_unit_cost),
    ):
        stock, part = fill(stock, (1 - defects) * rate - demand, display, time)
        area, cost = area + part, cost + (unit_cost + p.disposal_cost * defects) * rate * time
        if stock < 0:
            return -np.inf, 0.0

    time = min(p.fresh_time, latest) - p.production_time
    left, part = fill(stock, -demand, display, time)
    if left <= 0:
        time, part = drain(stock, demand, display)
    stock, area, now = left, area + part, p.production_time + time
    revenue, cost = price * (demand * now + display * area), cost + p.holding_cost * area
    for end, charged in ((min(p.markdown_time, latest), price), (latest, (1 - p.markdown) * price)):
        if stock > 0 and end > now:
            time, stock, area, sold = age(
                p, stock, p.demand_intercept - p.price_sensitivity * charged, now, end
            )
            now, revenue = now + time, revenue + charged * sold
            cost += (p.holding_cost + p.deterioration_cost * p.deterioration_rate) * area
    return (-np.inf if stock > 0 else float((revenue - cost) / now)), float(now)


def optimum(parameters):
    """Scan the feasible prices, whose ends are found by bisection, and refine every peak."""
    p = SimpleNamespace(**parameters)
    choke = p.demand_intercept / p.price_sensitivity

    def last_price(holds):
        low, high = 0.0, choke
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(*profit(p, middle)) else (low, middle)
        return low, high

    lowest = last_price(lambda value, length: length == 0)[1]
    highest = last_price(lambda value, length: length == 0 or value > -np.inf)[0]
    prices = np.linspace(lowest, highest, 150)
    values = np.array([-np.inf, *(profit(p, price)[0] for price in prices), -np.inf])
    candidates = [lowest, highest]
    for peak in np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])):
        bounds = prices[max(peak - 1, 0)], prices[min(peak + 1, len(prices) - 1)]
        options = {"xatol": 1e-11 * choke}
        candidates.append(minimize_scalar(lambda x: -profit(p, x)[0], bounds=bounds, options=options).x)
    price = float(max(candidates, key=lambda x: profit(p, x)[0]))
    value, length = profit(p, price)
    return Optimum(value, {"price": price, "cycle_time": length})
