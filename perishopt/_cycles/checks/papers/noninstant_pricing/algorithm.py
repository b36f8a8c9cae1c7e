"""The paper's section 3: the best times for a price, then the best price for those times, until it settles.

Three repairs. Each step maximises within the limits, since (16) to (18) are not the derivatives of (15) and
their roots may lie outside. The price stays at or below a/b. On the exact form stock may run out fresh.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from math import inf, isfinite, sqrt

import numpy as np
from scipy.optimize import minimize_scalar

from formulations.noninstant_pricing import Parameters
from perishopt._cycles.checks.papers import Form, Iteration, NotApplicableError, Run
from perishopt._cycles.checks.papers.noninstant_pricing import objective

NAME = "alternating between schedule and price"

_MOST_ROUNDS = 60
# The price has settled once it moves by less than this share of a/b.
_SETTLED = 1e-7
# Cycles are sought up to this many times shorter and longer than the textbook one.
_REACH = 1e5
# Nothing may grow by more than e to this power.
_LARGEST_GROWTH = 100.0

Profit = Callable[[float, float, float], float]


def run(parameters: Parameters, form: Form) -> Run:
    if form == "published":
        _check_published(parameters)
    try:
        with np.errstate(all="ignore"):
            return _alternate(parameters, form)
    except ArithmeticError:
        raise NotApplicableError("The data's units or money are too large or small to compute.") from None


def carry_out(parameters: Parameters, decisions: Mapping[str, float]) -> dict[str, float]:
    """Both forms have the same decisions, and the lot follows from them."""
    return {name: float(decisions[name]) for name in ("price", "stockout_time", "cycle_time")}


def _check_published(p: Parameters) -> None:
    if p.allow_shortages and not (p.demand_trend and p.backlog_impatience):
        raise NotApplicableError("The paper's (11) divides by demand_trend and backlog_impatience: one is 0.")
    if p.max_cycle_time is not None and p.max_cycle_time < p.fresh_time:
        raise NotApplicableError("The paper's stock outlasts fresh_time, which max_cycle_time rules out.")


def _alternate(p: Parameters, form: Form) -> Run:
    profit = partial(objective.exact if form == "exact" else objective.published, p)
    earliest = p.fresh_time if form == "published" else 0.0
    choke = p.demand_intercept / p.price_sensitivity
    price = min((choke + p.unit_cost) / 2, choke)
    cycle, shortest, longest = _cycle_range(p, form, price, earliest)
    iterations: list[Iteration] = []
    stopped: str | None = f"The price was still moving after {_MOST_ROUNDS} rounds."
    for _ in range(_MOST_ROUNDS):
        stockout, cycle = _best_times(p, partial(profit, price), earliest, cycle, (shortest, longest))
        previous, price = price, _best_price(profit, choke, stockout, cycle)
        value = profit(price, stockout, cycle)
        if not isfinite(value):
            raise OverflowError
        decisions = {"price": price, "stockout_time": stockout, "cycle_time": cycle}
        iterations.append({"trial_price": previous, **decisions, "objective": value})
        if abs(price - previous) <= _SETTLED * choke:
            stopped = None
            break
    if cycle not in (p.max_cycle_time, earliest) and not shortest * 1.001 < cycle < longest / 1.001:
        stopped = f"Profit was still rising at a cycle_time of {cycle:.6g}, where the search ends."
    return Run(value, decisions, iterations, stopped)


def _cycle_range(p: Parameters, form: Form, price: float, earliest: float) -> tuple[float, float, float]:
    """The textbook cycle to start from, and the shortest and longest to try."""
    fading = max(price - p.unit_cost, 0.0) * max(-p.demand_trend, 0.0)
    holding = p.holding_cost + p.unit_cost * p.deterioration_rate + fading
    carrying = objective.demand_at(p, price) * holding
    if p.setup_cost > 0 and carrying > 0:
        start = sqrt(2 * p.setup_cost / carrying)
    else:
        start = 1 / (max(p.deterioration_rate, abs(p.demand_trend), holding / price) or 1.0)
    longest = p.max_cycle_time or max(start, earliest) * _REACH
    growth = max(p.demand_trend, 1.0 if form == "published" and p.allow_shortages else 0.0)
    if growth > 0:
        longest = min(longest, _LARGEST_GROWTH / growth)
    if not p.allow_shortages:
        longest = min(longest, _latest_stockout(p))
    if longest < earliest:
        raise OverflowError
    start = max(min(start, longest), earliest)
    return start, max(start / _REACH, earliest), longest


def _latest_stockout(p: Parameters) -> float:
    return p.fresh_time + _LARGEST_GROWTH / p.deterioration_rate if p.deterioration_rate else inf


def _best_times(
    p: Parameters,
    profit: Callable[[float, float], float],
    earliest: float,
    cycle: float,
    limits: tuple[float, float],
) -> tuple[float, float]:
    """Step 2: climb from `cycle` to the nearest peak, with the best stockout_time for each cycle."""

    @cache
    def best_for(length: float) -> tuple[float, float]:
        if not p.allow_shortages:
            return profit(length, length), length
        return _peak(lambda stockout: profit(stockout, length), earliest, min(length, _latest_stockout(p)))

    while True:
        shorter, longer = max(cycle / 2, limits[0]), min(cycle * 2, limits[1])
        best = max(cycle, shorter, longer, key=lambda length: best_for(length)[0])
        if best == cycle:
            break
        cycle = best
    _, cycle = _peak(lambda length: best_for(length)[0], shorter, longer)
    return best_for(cycle)[1], cycle


def _peak(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The greatest value and its place. Brent's method never tries the ends, so they are added."""
    inside = minimize_scalar(
        lambda share: -function(low + float(share) * (high - low)),
        bounds=(0, 1),
        method="bounded",
        options={"xatol": 1e-7, "maxiter": 60},
    )
    places = (high, low, min(low + float(inside.x) * (high - low), high))
    return max(((function(place), place) for place in places), key=lambda found: found[0])


def _best_price(profit: Profit, choke: float, stockout: float, cycle: float) -> float:
    """Step 3. Both objectives are quadratic in the price, so three values give the vertex."""
    free, middle, dearest = (profit(price, stockout, cycle) for price in (0.0, choke / 2, choke))
    curvature = free - 2 * middle + dearest
    if curvature >= 0:
        return choke if dearest >= free else 0.0
    return choke * min(max(1 / 2 + (free - dearest) / (4 * curvature), 0.0), 1.0)
