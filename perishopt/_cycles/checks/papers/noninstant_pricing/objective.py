"""Profit per unit time, exactly and as the paper's (15) has it."""

from math import exp, expm1, log1p

import numpy as np
from scipy.special import expi

from formulations.noninstant_pricing import Parameters

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
# Demand that is e to this power below its peak is lost in rounding.
_NEGLIGIBLE = 40.0


def exact(p: Parameters, price: float, stockout_time: float, cycle_time: float) -> float:
    """Also holds where stock runs out fresh, and, as algebra only, where demand is negative."""
    demanded, area, spoiled = stock(p, stockout_time)
    backlog, waiting = shortage(p.demand_trend, p.backlog_impatience, stockout_time, cycle_time)
    waiting_cost = (p.backorder_cost or 0.0) + p.lost_sale_cost * p.backlog_impatience
    margin = (price - p.unit_cost) * (demanded + backlog)
    costs = p.unit_cost * spoiled + p.holding_cost * area + waiting_cost * waiting
    return (demand_at(p, price) * (margin - costs) - p.setup_cost) / cycle_time


def published(p: Parameters, price: float, stockout_time: float, cycle_time: float) -> float:
    """(15), for stockout_time ≥ fresh_time. Where (10) to (12) differ from their copies in (18), as (18)."""
    trend, impatience, short = p.demand_trend, p.backlog_impatience, cycle_time - stockout_time
    demand = demand_at(p, price)
    demanded, area, _ = stock(p, stockout_time)
    # (8) is the backlog of a demand e^t, whatever the price and the trend.
    backlog, _ = shortage(1.0, impatience, stockout_time, cycle_time)
    _, waiting = shortage(trend, impatience, stockout_time, cycle_time)
    bought = demand * stockout_time * _mean_growth((trend + p.deterioration_rate) * stockout_time) + backlog
    costs = p.setup_cost + p.unit_cost * bought
    costs += demand * (p.holding_cost * area + p.lost_sale_cost * impatience * waiting)
    if short > 0:
        # (11) reduces to the backlog's area with the wrong sign, and a stray exponential integral.
        stray = exp(trend * stockout_time) * _scaled_ei(-trend * (short + 1 / impatience))
        costs += (p.backorder_cost or 0.0) * demand**2 * (short * stray / impatience - waiting)
    return (price * (demand * demanded + backlog) - costs) / cycle_time


def demand_at(p: Parameters, price: float) -> float:
    return p.price_sensitivity * (p.demand_intercept / p.price_sensitivity - price)


def stock(p: Parameters, stockout_time: float) -> tuple[float, float, float]:
    """Units sold from stock, the stock's integral and units spoiled, for an opening demand of 1."""
    trend, decay = p.demand_trend, p.deterioration_rate
    fresh = min(p.fresh_time, stockout_time)
    ageing, level = stockout_time - fresh, exp(trend * fresh)
    aged_area = level * ageing**2 * _second_difference(trend * ageing, (trend + decay) * ageing)
    carried = level * ageing * _mean_growth((trend + decay) * ageing)
    fresh_area = carried * fresh + fresh**2 * _second_difference(trend * fresh, trend * fresh)
    return stockout_time * _mean_growth(trend * stockout_time), fresh_area + aged_area, decay * aged_area


def shortage(trend: float, impatience: float, start: float, end: float) -> tuple[float, float]:
    """The final backlog and the backlog's integral, for a demand of e^(trend·t)."""
    least, most = 0.0, end - start
    if most <= 0:
        return 0.0, 0.0
    if abs(trend) * most > _NEGLIGIBLE:
        least, most = (most + _NEGLIGIBLE / trend, most) if trend < 0 else (0.0, _NEGLIGIBLE / trend)
    # Integrating over ln(1 + δw) absorbs the share who accept a wait w, and its nearby pole.
    scale = 1 + impatience * least
    reach = (most - least) / scale
    if impatience * reach > 1e-16:
        reach = log1p(impatience * reach) / impatience
        waits = least + scale / impatience * np.expm1(impatience * reach * _POINTS)
    else:
        waits = least + scale * reach * _POINTS
    arrivals = _WEIGHTS * np.exp(trend * (end - waits))
    return reach * float(arrivals.sum()), reach * float(arrivals @ waits)


def _mean_growth(x: float) -> float:
    return expm1(x) / x if x else 1.0


def _second_difference(x: float, y: float) -> float:
    """The divided difference of exp at 0, x and y."""
    low, middle, high = sorted((0.0, x, y))
    if high - low < 1e-3:
        return 1 / 2 + (x + y) / 6 + (x * x + x * y + y * y) / 24 + (x + y) * (x * x + y * y) / 120
    upper, lower = exp(high) * _mean_growth(middle - high), exp(middle) * _mean_growth(low - middle)
    return (upper - lower) / (high - low)


def _scaled_ei(x: float) -> float:
    """e^(−x)·Ei(x), by its asymptotic series where the factors would overflow."""
    if abs(x) < 600:
        return exp(-x) * float(expi(x))
    return (1 + (1 + (2 + (6 + 24 / x) / x) / x) / x) / x
