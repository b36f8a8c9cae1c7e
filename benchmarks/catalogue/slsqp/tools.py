"""The call to SLSQP, and the scalar stock equations that the hand-written models share."""

from collections.abc import Callable, Iterable, Sequence
from math import exp, expm1, inf, log, log1p, nan
from typing import Any

from scipy.optimize import minimize

# On an objective scaled to about 1: the loosest power of ten that reaches the optimum to 1e-6.
TOLERANCE = 1e-8
FEASIBLE = 1e-8


def descend(
    loss: Callable[..., float],
    start: Sequence[float],
    scales: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    slacks: Sequence[Callable[..., float]] = (),
) -> tuple[float, list[float]]:
    """The least loss found and where. Slacks are of about size 1; the loss is inf if one is left below 0."""

    def scaled(function: Callable[..., float], size: float = 1.0) -> Callable[[Any], float]:
        return lambda z: function(*[x * scale for x, scale in zip(z.tolist(), scales, strict=True)]) / size

    start = [min(max(x, low), high) for x, (low, high) in zip(start, bounds, strict=True)]
    size = abs(loss(*start)) or 1.0
    try:
        found = minimize(
            scaled(loss, size),
            [x / scale for x, scale in zip(start, scales, strict=True)],
            method="SLSQP",
            bounds=[(low / scale, high / scale) for (low, high), scale in zip(bounds, scales, strict=True)],
            constraints=[{"type": "ineq", "fun": scaled(slack)} for slack in slacks],
            options={"ftol": TOLERANCE},
        )
    except ArithmeticError:
        return inf, start
    point = [x * scale for x, scale in zip(found.x.tolist(), scales, strict=True)]
    return (found.fun * size if all(slack(*point) >= -FEASIBLE for slack in slacks) else inf), point


def least(losses: Iterable[float]) -> float:
    return min((loss for loss in losses if loss < inf), default=nan)


def first_spend(p: Any, spoilage_cost: float) -> float:
    """Where preservation stops paying, were this cost per unit time proportional to the decay rate."""
    payback = max(spoilage_cost * p.preservation_efficiency, 1.0)
    return min(log(payback) / p.preservation_efficiency, p.max_preservation)


def phi1(x: float) -> float:
    return expm1(x) / x if x else 1.0


def phi2(x: float) -> float:
    """(φ₁ − 1) / x, by its series where that would cancel."""
    return (expm1(x) - x) / (x * x) if abs(x) > 1e-3 else 0.5 + x * (1 / 6 + x * (1 / 24 + x / 120))


def phi3(x: float) -> float:
    return (phi2(x) - 0.5) / x if abs(x) > 1e-2 else 1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))


def build_up(stock: float, inflow: float, rate: float, time: float) -> tuple[float, float]:
    """Closing stock and area under dI/dt = inflow − rate·I."""
    x = -rate * time
    kept = time * phi1(x)
    return stock * exp(x) + inflow * kept, stock * kept + inflow * time * time * phi2(x)


def sell_off(stock: float, demand: float, rate: float) -> tuple[float, float]:
    """Time to empty and area under dI/dt = −demand − rate·I."""
    time = log1p(rate * stock / demand) / rate if rate else stock / demand
    return time, demand * time * time * phi2(rate * time)


def best_margin(p: Any, sold: float, cost: float) -> float:
    """Revenue less cost at the best price under linear demand, given sales and cost for a demand of 1."""
    markup = max(p.demand_intercept / p.price_sensitivity - cost / sold, 0.0) / 2
    return p.price_sensitivity * markup * markup * sold
