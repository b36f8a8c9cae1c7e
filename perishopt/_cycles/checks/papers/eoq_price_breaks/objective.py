"""Profit per unit time at one all-units cost. The paper's (11) is exact, so the two forms agree."""

import math

from formulations.eoq_price_breaks import Parameters


def phi(order: int, x: float) -> float:
    """The sum of x^k / (k + order)! for x ≥ 0: what is left of e^x after its first terms."""
    if x < 0.1:
        total = 1.0
        for k in range(order + 10, order, -1):
            total = 1 + total * x / k
        return total / math.factorial(order)
    rest = math.expm1(x) / x
    for k in range(1, order):
        rest = (rest - 1 / math.factorial(k)) / x
    return rest


def demand(p: Parameters) -> float:
    return p.demand_intercept - p.price_sensitivity * p.price


def decay(p: Parameters, spend: float) -> float:
    effort = p.preservation_efficiency * spend
    left = math.exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
    return p.deterioration_rate * left


def decay_slope(p: Parameters, spend: float) -> float:
    slope = -p.preservation_efficiency * decay(p, spend)
    return slope if p.preservation_law == "exponential" else slope / (1 + p.preservation_efficiency * spend)


def loss_rate(p: Parameters, spend: float) -> float:
    return p.stock_sensitivity + decay(p, spend)


def spoilage_cost(p: Parameters, cost: float) -> float:
    return cost + (1 - p.salvage_share) * p.deterioration_cost


def stock_margin(p: Parameters, cost: float, spend: float) -> float:
    """What a unit in stock earns per unit time by drawing demand, less its holding and spoilage."""
    holding = p.holding_cost + p.holding_rate * cost
    return p.stock_sensitivity * (p.price - cost) - holding - decay(p, spend) * spoilage_cost(p, cost)


def lot_for(p: Parameters, cycle: float, spend: float) -> float:
    """Equation (3)."""
    return demand(p) * cycle * phi(1, loss_rate(p, spend) * cycle)


def cycle_for(p: Parameters, lot: float, spend: float) -> float:
    """Equation (4)."""
    x = loss_rate(p, spend) * lot / demand(p)
    return lot / demand(p) * (math.log1p(x) / x if x else 1.0)


def exact(p: Parameters, cost: float, cycle: float, spend: float) -> float:
    stock = cycle * phi(2, loss_rate(p, spend) * cycle)
    return demand(p) * (p.price - cost + stock_margin(p, cost, spend) * stock) - p.setup_cost / cycle - spend


def published(p: Parameters, cost: float, cycle: float, spend: float) -> float:
    """Equation (11), term by term."""
    net = (1 - p.salvage_share) * p.deterioration_cost
    area = demand(p) * cycle * cycle * phi(2, loss_rate(p, spend) * cycle)
    money = (
        demand(p) * (p.price + net) * cycle
        + (p.stock_sensitivity * (p.price + net) - p.holding_cost) * area
        - (cost + net) * lot_for(p, cycle, spend)
    )
    return (money - p.setup_cost) / cycle - spend


def cycle_slope(p: Parameters, cost: float, cycle: float, spend: float) -> float:
    """∂profit/∂T, in place of (13)."""
    x = loss_rate(p, spend) * cycle
    return demand(p) * stock_margin(p, cost, spend) * (phi(1, x) - phi(2, x)) + p.setup_cost / cycle / cycle


def spend_slope(p: Parameters, cost: float, cycle: float, spend: float) -> float:
    """∂profit/∂ξ at a fixed cycle, in place of (14)."""
    x = loss_rate(p, spend) * cycle
    more_stock = stock_margin(p, cost, spend) * cycle * (phi(2, x) - 2 * phi(3, x))
    return decay_slope(p, spend) * demand(p) * cycle * (more_stock - spoilage_cost(p, cost) * phi(2, x)) - 1


def lengthening(p: Parameters, cycle: float, spend: float) -> float:
    """dT/dξ at a fixed lot: equation (22)."""
    x = loss_rate(p, spend) * cycle
    return -decay_slope(p, spend) * cycle * cycle * (phi(1, x) - phi(2, x)) * math.exp(-x)
