"""Profit over the horizon, exact and as printed. Cycles, price and spend may be arrays."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulations.epq_preservation import Parameters

# A number or an array of them.
Values: TypeAlias = Any


class UnitCycle(NamedTuple):
    """One cycle at a base demand of 1. Every flow is proportional to that demand."""

    sold: Values
    cost: Values
    stockout_time: Values
    peak_stock: Values
    backlog: Values
    stock_area: Values


def mean_growth(x: Values) -> Values:
    """(eˣ − 1) / x."""
    safe = np.where(x == 0, 1.0, x)
    return np.where(x == 0, 1.0, np.expm1(safe) / safe)


def _second_growth(x: Values) -> Values:
    """(eˣ − 1 − x) / x², by its series where the difference would cancel."""
    small = np.abs(x) < 1e-3
    safe, tiny = np.where(small, 1.0, x), np.where(small, x, 0.0)
    series = 1 / 2 + tiny * (1 / 6 + tiny * (1 / 24 + tiny / 120))
    return np.where(small, series, (np.expm1(safe) / safe - 1) / safe)


def stock_phases(p: Parameters, length: Values, loss: Values) -> tuple[Values, Values, Values]:
    """Peak stock, stockout time and stock area, when stock is lost at the rate `loss`."""
    run, surplus = p.production_share * length, 1 / p.utilisation - 1
    peak = surplus * run * mean_growth(-loss * run)
    exponent = np.log1p(loss * peak)
    selling = peak / mean_growth(exponent)
    area = surplus * run**2 * _second_growth(-loss * run) + selling**2 * _second_growth(exponent)
    return peak, run + selling, area


def exact_cycle(p: Parameters, cycles: Values, spend: Values) -> UnitCycle:
    """Holds for policies whose stock runs out within the cycle."""
    length = p.horizon / cycles
    decay = p.deterioration_rate * np.exp(-p.preservation_efficiency * spend)
    peak, stockout, area = stock_phases(p, length, decay + p.stock_sensitivity)
    short = np.maximum(length - stockout, 0.0)
    fading = -p.backlog_impatience * short
    waits = mean_growth(fading)
    backlog = short * waits
    cost = (
        p.unit_cost * (p.production_share * length / p.utilisation + backlog)
        + (p.holding_cost + p.deterioration_cost * decay) * area
        + p.backorder_cost * short**2 * (waits - _second_growth(fading))
        + p.lost_sale_cost * (short - backlog)
    )
    return UnitCycle(stockout + p.stock_sensitivity * area + backlog, cost, stockout, peak, backlog, area)


def published_cycle(p: Parameters, cycles: Values, spend: Values) -> UnitCycle:
    """(5.1), or (3.28) if customers are impatient, multiplied out so that nothing divides by ϑ."""
    length = p.horizon / cycles
    run, surplus = p.production_share * length, 1 / p.utilisation - 1
    loss = p.stock_sensitivity + p.deterioration_rate * (1 - p.preservation_efficiency * spend)
    selling = surplus * run
    area = (surplus * run**2 * (3 - loss * run) + selling**2 * (3 + loss * selling)) / 6
    short = length - run - selling
    x = p.backlog_impatience * short
    lost = short * (x / 2 - x**2 / 6)
    # The minus sign of the complete case is the paper's, in (3.15).
    waiting = short**2 * (1 / 2 - x / 3 + x**2 / 6) if p.backlog_impatience else -(short**2) / 2
    cost = (
        p.unit_cost * run / p.utilisation
        + (p.holding_cost - p.deterioration_cost * p.stock_sensitivity) * area
        + p.backorder_cost * waiting
        + p.lost_sale_cost * lost
    )
    return UnitCycle(length + p.stock_sensitivity * area, cost, run + selling, selling, short - lost, area)


def demand(p: Parameters, price: Values) -> Values:
    return p.price_sensitivity * (p.demand_intercept / p.price_sensitivity - price)


def profit(p: Parameters, cycle: UnitCycle, cycles: Values, price: Values, spend: Values) -> Values:
    return cycles * (demand(p, price) * (price * cycle.sold - cycle.cost) - p.setup_cost) - spend * p.horizon


def exact(p: Parameters, cycles: Values, price: Values, preservation: Values) -> Values:
    return profit(p, exact_cycle(p, cycles, preservation), cycles, price, preservation)


def published(p: Parameters, cycles: Values, price: Values, preservation: Values) -> Values:
    return profit(p, published_cycle(p, cycles, preservation), cycles, price, preservation)


def best_price(p: Parameters, cycle: UnitCycle) -> Values:
    """Profit is a parabola in the price: its vertex, as in (5.21). Sales must be positive."""
    choke = p.demand_intercept / p.price_sensitivity
    return np.clip((choke + cycle.cost / cycle.sold) / 2, 0.0, choke)


def stationary_price(p: Parameters, cycles: Values) -> Values:
    """(5.5): the lower price at which the printed profit is flat in the spend. Also holds at α = 0."""
    lam, alpha, b = p.utilisation, p.stock_sensitivity, p.price_sensitivity
    run = p.production_share * p.horizon / cycles
    effect = p.deterioration_rate * p.preservation_efficiency
    area_saved = effect * (run / lam) ** 3 * (1 - lam) * (1 - 2 * lam) / 6
    # (5.3) reads (a − bp)(carrying − αp) = target.
    carrying, target = p.holding_cost - p.deterioration_cost * alpha, p.horizon / cycles / area_saved
    root = np.sqrt((p.demand_intercept * alpha - b * carrying) ** 2 + 4 * b * alpha * target)
    return 2 * (p.demand_intercept * carrying - target) / (p.demand_intercept * alpha + b * carrying + root)


def stationary_spend(p: Parameters, cycles: Values, price: Values) -> Values:
    """(5.6): the spend at which the printed profit is flat in the price. That slope is linear in it."""

    def slope(spend: float) -> Values:
        cycle = published_cycle(p, cycles, spend)
        return demand(p, price) * cycle.sold - p.price_sensitivity * (price * cycle.sold - cycle.cost)

    step = 1 / p.preservation_efficiency
    return step * slope(0.0) / (slope(0.0) - slope(step))
