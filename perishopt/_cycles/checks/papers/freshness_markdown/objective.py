"""Profit per unit time, from the differential equations (4) to (8) and as printed in (45)."""

import math
from typing import NamedTuple

from formulations.freshness_markdown import Parameters


class Outcome(NamedTuple):
    profit: float
    closing_stock: float


def choke_price(p: Parameters) -> float:
    return p.demand_intercept / p.price_sensitivity


def demand(p: Parameters, price: float) -> float:
    return p.price_sensitivity * (choke_price(p) - price)


def freshness(p: Parameters, time: float) -> float:
    return 1 - p.freshness_decline * (time - p.production_time) / p.shelf_life


def batch_cost(p: Parameters) -> float:
    """Setups, production and disposal, (33), (39) and (40), which no decision changes."""
    first = (p.first_unit_cost + p.first_defect_share * p.disposal_cost) * p.first_rate * p.shift_time
    second = (p.second_unit_cost + p.second_defect_share * p.disposal_cost) * p.second_rate
    return p.first_setup_cost + p.second_setup_cost + first + second * (p.production_time - p.shift_time)


def good_rates(p: Parameters) -> tuple[float, float]:
    return (1 - p.first_defect_share) * p.first_rate, (1 - p.second_defect_share) * p.second_rate


def _decay_weights(x: float) -> tuple[float, float, float]:
    """The sums of (−x)^j / (j + k)! over j, for k = 1, 2, 3, without cancellation near 0."""
    if x > 0.05:
        first = -math.expm1(-x) / x
        second = (1 - first) / x
        return first, second, (0.5 - second) / x
    third = 1.0
    for divisor in range(11, 3, -1):
        third = 1 - x * third / divisor
    third /= 6
    second = 0.5 - x * third
    return 1 - x * second, second, third


def _flow(stock: float, inflow: float, slope: float, loss: float, length: float) -> tuple[float, float]:
    """Closing stock and area under dI/dt = inflow + slope·t − loss·I."""
    first, second, third = _decay_weights(loss * length)
    closing = stock * math.exp(-loss * length) + length * (inflow * first + slope * length * second)
    return closing, length * (stock * first + length * (inflow * second + slope * length * third))


def exact(p: Parameters, price: float, cycle_time: float) -> Outcome:
    """The cycle cut off at `cycle_time`. It is a policy only if the closing stock is zero."""
    stock = money = now = 0.0
    base = demand(p, price)
    ends = (p.shift_time, p.production_time, p.fresh_time)
    for end, supply in zip(ends, (*good_rates(p), 0.0), strict=True):
        length = max(min(end, cycle_time) - now, 0.0)
        stock, area = _flow(stock, supply - base, 0.0, p.stock_sensitivity, length)
        money += price * (base * length + p.stock_sensitivity * area) - p.holding_cost * area
        now = end
    carrying = p.holding_cost + p.deterioration_cost * p.deterioration_rate
    for end, charged in ((p.markdown_time, price), (cycle_time, (1 - p.markdown) * price)):
        length = max(min(end, cycle_time) - now, 0.0)
        base = demand(p, charged)
        fade = base * p.freshness_decline / p.shelf_life
        stock, area = _flow(stock, -base * freshness(p, now), fade, p.deterioration_rate, length)
        money += charged * base * freshness(p, now + length / 2) * length - carrying * area
        now = end
    return Outcome((money - batch_cost(p)) / cycle_time, stock)


def published_stocks(p: Parameters, price: float) -> tuple[float, float, float, float]:
    """I₁ to I₄ from the first-order series (14), (19), (23) and (28)."""
    base, (first, second) = demand(p, price), good_rates(p)
    i1 = (first - base) * p.shift_time
    i2 = i1 - (p.stock_sensitivity * i1 - second + base) * (p.production_time - p.shift_time)
    i3 = i2 - (p.stock_sensitivity * i2 + base) * (p.fresh_time - p.production_time)
    fall = p.deterioration_rate * (i3 + base * freshness(p, p.fresh_time))
    return i1, i2, i3, i3 - fall * (p.markdown_time - p.fresh_time)


def marked_down_sales(p: Parameters, price: float, cycle_time: float) -> float:
    average_freshness = freshness(p, (p.markdown_time + cycle_time) / 2)
    return demand(p, (1 - p.markdown) * price) * average_freshness * (cycle_time - p.markdown_time)


def published(p: Parameters, price: float, cycle_time: float) -> float:
    """Equation (45)."""
    t1, t2, t3, t4 = p.shift_time, p.production_time, p.fresh_time, p.markdown_time
    i1, i2, _, _ = published_stocks(p, price)
    base, display = demand(p, price), p.stock_sensitivity
    sales = (
        (base + display * i1 / 2) * t1
        + (base + display * (i1 + i2) / 2) * (t2 - t1)
        + (1 - display * (t3 - t2) / 2) * (base + display * i2) * (t3 - t2)
        + freshness(p, (t3 + t4) / 2) * (t4 - t3) * base
        + (1 - p.markdown) * marked_down_sales(p, price, cycle_time)
    )
    return (price * sales - published_cost(p, price, cycle_time)) / cycle_time


def published_cost(p: Parameters, price: float, cycle_time: float) -> float:
    """The cost of one cycle: the braces of (41)."""
    t1, t2, t3, t4 = p.shift_time, p.production_time, p.fresh_time, p.markdown_time
    i1, i2, i3, i4 = published_stocks(p, price)
    holding = p.holding_cost * (i1 * t2 + i2 * (t3 - t1) + i3 * (t4 - t2) + i4 * (cycle_time - t3)) / 2
    spoilage = p.deterioration_cost * p.deterioration_rate * (i3 * (t4 - t3) + i4 * (cycle_time - t3)) / 2
    return holding + spoilage + batch_cost(p)
