"""Roots of the first-order conditions (47) and (48), as printed and as the authors seem to have had them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scipy.optimize import brentq

from perishopt._cycles.checks.papers.freshness_markdown import objective

if TYPE_CHECKING:
    from formulations.freshness_markdown import Parameters


def best_price(p: Parameters, cycle_time: float) -> float:
    """The root of (48). Equation (45) is a parabola in the price."""
    half = objective.choke_price(p) / 2
    low, middle, high = (objective.published(p, i * half, cycle_time) for i in range(3))
    return half * (1 - (high - low) / (2 * (high - 2 * middle + low)))


def cycle_slope(p: Parameters, price: float, cycle_time: float) -> float:
    """The value of (47)."""
    step = 1e-5 * cycle_time
    before, after = (objective.published(p, price, cycle_time + shift) for shift in (-step, step))
    return (after - before) / (2 * step)


def stationary_point(p: Parameters, *, cost_per_cycle: bool) -> dict[str, float]:
    """The root between the markdown and the shelf life; empty if (47) has one sign at both ends.

    With `cost_per_cycle`, the last term of (47) takes the cost of a whole cycle for the cost per unit time.
    """

    def slope(time: float) -> float:
        price = best_price(p, time)
        slip = objective.published_cost(p, price, time) * (1 - 1 / time) / time if cost_per_cycle else 0.0
        return cycle_slope(p, price, time) + slip

    if slope(p.markdown_time) * slope(p.shelf_life) > 0:
        return {}
    time = float(brentq(slope, p.markdown_time, p.shelf_life))
    price = best_price(p, time)
    return {"price": price, "cycle_time": time, "profit": objective.published(p, price, time)}
