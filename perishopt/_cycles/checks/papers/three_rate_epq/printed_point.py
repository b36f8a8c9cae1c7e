"""The paper's formulas, and the derivatives of (3.23), at a printed solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from perishopt._cycles.checks.papers.three_rate_epq.objective import Policy, cost, published_stocks

if TYPE_CHECKING:
    from formulations.three_rate_epq import Parameters

# The paper's decisions, in its own symbols.
SYMBOLS = ("t1", "t2", "t3", "t4", "t6", "zeta")
Point = Mapping[str, float]


def point_of(policy: Policy) -> dict[str, float]:
    first, second, third = policy.stages
    return dict(zip(SYMBOLS, (first, first + second, first + second + third, *policy[1:]), strict=True))


def policy_of(point: Point) -> Policy:
    t1, t2, t3, t4, t6, spend = (point[symbol] for symbol in SYMBOLS)
    return Policy((t1, t2 - t1, t3 - t2), t4, t6, spend)


def outcomes(p: Parameters, point: Point) -> dict[str, float]:
    """Steps 5 and 6. S takes the printed t₅, as the authors did."""
    policy, load = policy_of(point), p.demand_rate / p.production_rate
    return {
        "t5": load * point["t4"] + (1 - load) * point["t6"],
        **dict(zip(("q1", "q2", "q3"), published_stocks(p, policy), strict=True)),
        "q": p.demand_rate * point["t6"],
        "S": p.demand_rate * (point["t5"] - point["t4"]),
        "TC": cost(p, "published", policy),
    }


def _moved(p: Parameters, point: Point, symbol: str, step: float) -> float:
    return cost(p, "published", policy_of({**point, symbol: point[symbol] + step}))


def slope(p: Parameters, point: Point, symbol: str, step: float = 1e-3) -> float:
    far, near = (_moved(p, point, symbol, h) - _moved(p, point, symbol, -h) for h in (2 * step, step))
    return (8 * near - far) / (12 * step)


def curvature(p: Parameters, point: Point, symbol: str, step: float = 2e-2) -> float:
    far, near = (_moved(p, point, symbol, h) + _moved(p, point, symbol, -h) for h in (2 * step, step))
    return (16 * near - far - 30 * _moved(p, point, symbol, 0.0)) / (12 * step**2)
