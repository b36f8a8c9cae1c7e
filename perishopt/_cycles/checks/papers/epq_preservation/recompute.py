"""The figures that the paper reports, worked out from its own formulas."""

import tomllib

import numpy as np

from formulations.epq_preservation import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers.epq_preservation import objective

MODEL = "epq_preservation"


def example(name: str) -> Parameters:
    return Parameters(**tomllib.loads(find_model(MODEL).example_file(name).read_text(encoding="utf-8")))


def stationary_point(p: Parameters, cycles: float) -> tuple[float, float]:
    """Price and spend from (5.5) and (5.6), with no limit on the spend."""
    price = objective.stationary_price(p, cycles)
    return float(price), float(objective.stationary_spend(p, cycles, price))


def figures(p: Parameters, cycles: float, price: float, spend: float) -> dict[str, float]:
    cycle, demand = objective.published_cycle(p, cycles, spend), objective.demand(p, price)
    # (3.24) counts the backlog as produced, and (3.8) does not.
    made = cycle.stockout_time + (cycle.backlog if p.backlog_impatience else 0)
    # The paper's R is (3.4) with no series. A very negative spend makes the decay rate huge.
    with np.errstate(over="ignore"):
        untruncated = objective.exact_cycle(p, cycles, spend)
    values = {
        "cycles": cycles,
        "price": price,
        "preservation": spend,
        "profit": objective.published(p, cycles, price, spend),
        "quantity": cycles * demand * made,
        "peak_stock": demand * untruncated.peak_stock,
        "production_time": p.production_share * p.horizon / cycles,
        "stockout_time": cycle.stockout_time,
        "cycle_time": p.horizon / cycles,
        "total_demand": cycles * demand * cycle.sold,
    }
    return {name: float(value) for name, value in values.items()}


def curvatures(p: Parameters, cycles: float, price: float, spend: float) -> dict[str, float]:
    """Second derivatives of (3.19) with the quadratic θ(ξ) of (5.7), by central differences."""

    def profit(point: np.ndarray) -> float:
        n, at_price, at_spend = point
        # The spend at which the linear θ equals the quadratic one.
        linear = at_spend - p.preservation_efficiency * at_spend**2 / 2
        return float(objective.profit(p, objective.published_cycle(p, n, linear), n, at_price, at_spend))

    centre, step = np.array([cycles, price, spend]), 0.01
    moves = step * np.eye(3)

    def second(i: int, j: int) -> float:
        corners = (a * b * profit(centre + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1))
        return sum(corners) / (4 * step**2)

    values = {
        "curvature_cycles": second(0, 0),
        "curvature_price": second(1, 1),
        "curvature_preservation": second(2, 2),
        "determinant_price_cycles": second(0, 0) * second(1, 1) - second(0, 1) ** 2,
        "determinant_price_preservation": second(1, 1) * second(2, 2) - second(1, 2) ** 2,
    }
    # Later digits are rounding noise.
    return {name: float(f"{value:.5g}") for name, value in values.items()}
