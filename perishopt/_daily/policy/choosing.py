"""Chooses the price and the preservation spend, each trial with its own best policy."""

from collections.abc import Callable
from dataclasses import dataclass
from math import expm1, inf, log1p

import numpy as np

from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Budget, NoPolicyError, OverBudgetError
from perishopt._daily.policy.exact.caps import first_caps
from perishopt._daily.policy.exact.shelves import Size, size_of
from perishopt._daily.policy.exact.solving import effort, solve_listed, starting_caps
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.request import PolicyRequest
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.tuning import quick_rule

_SCAN = 7
_REFINEMENTS = 16
# e^(−vξ) leaves no decay worth another cent beyond this vξ.
_MOST_EFFORT = 14.0


@dataclass(frozen=True)
class Chosen:
    item: Item
    # The decisions that were searched, and whether each trial was solved exactly.
    names: tuple[str, ...] = ()
    exactly: bool = True


def can_preserve(p: Parameters) -> bool:
    return p._spoils() and p.preservation_efficiency > 0 and p.max_preservation != 0


def choose(request: PolicyRequest, seconds: float, exact_seconds: float) -> Chosen:
    """Trials are solved exactly if all can be within `exact_seconds`, and else simulated within `seconds`."""
    p = request.parameters
    names = ("price",) * (request.prices is not None) + ("preservation",) * can_preserve(p)
    if not names:
        return Chosen(Item(p, 0.0, request.constraints))
    item_at = _placing(request, names)
    trials = len(names) * (_SCAN + _REFINEMENTS)
    # Exact trials are judged at the middle price, with full decay. Any that outgrows its share is simulated.
    middle = item_at(np.array([0.5 if name == "price" else 0.0 for name in names]))
    share, budget, exactly = exact_seconds / trials, Budget(exact_seconds), set()
    exact = request.method != "lookahead" and 2 * effort(middle, size_of(middle, first_caps(middle))) <= share

    def objective(point: Array) -> float:
        item = item_at(point)

        def fits(size: Size) -> bool:
            return effort(item, size) <= 4 * share

        if exact and budget.left > 0 and fits(size_of(item, caps := starting_caps(item, 0.003))):
            try:
                answer = solve_listed(item, caps, budget, fits, thorough=False)
                exactly.add(point.tobytes())
                return answer.payoff.objective
            except NoPolicyError:
                return -inf
            except OverBudgetError:
                pass
        found = quick_rule(Layout(item), request.seed, seconds / trials)
        return -inf if found.shortfall else found.payoff.objective

    best = _maximise(objective, len(names))
    return Chosen(item_at(best), names, best.tobytes() in exactly)


def _placing(request: PolicyRequest, names: tuple[str, ...]) -> Callable[[Array], Item]:
    """From a point in the unit square to its item. The spend is on a logarithmic scale."""
    p, efficiency = request.parameters, request.parameters.preservation_efficiency

    def item_at(point: Array) -> Item:
        at, priced, spend = dict(zip(names, point.tolist(), strict=True)), p, 0.0
        if request.prices:
            low, high = request.prices
            priced = p.model_copy(
                update={"price": high if at["price"] == 1 else low + at["price"] * (high - low)}
            )
        if "preservation" in at:
            # No spend can pay that exceeds all the money that there is to save.
            most = min(inf if p.max_preservation is None else p.max_preservation, 3 * Item(priced).turnover)
            most = min(most, _MOST_EFFORT / efficiency if p.preservation_law == "exponential" else inf)
            share = at["preservation"]
            spend = most if share == 1 else expm1(share * log1p(efficiency * most)) / efficiency
        return Item(priced, spend, request.constraints)

    return item_at


def _maximise(objective: Callable[[Array], float], dimensions: int) -> Array:
    """Scans each axis, since whole units make the objective ripple, and refines by Nelder and Mead."""
    from scipy.optimize import minimize

    seen: dict[tuple[float, ...], float] = {}

    def loss(point: Array) -> float:
        # Folded back at the edges, where clipping would flatten the simplex.
        key = tuple((1 - abs(1 - abs(point) % 2)).round(12).tolist())
        if key not in seen:
            seen[key] = min(-objective(np.array(key)), 1e300)
        return seen[key]

    def best() -> Array:
        return np.array(min(seen, key=seen.__getitem__)) if seen else np.full(dimensions, 0.5)

    axes = np.eye(dimensions)
    for axis in axes:
        others = best() * (1 - axis)
        for place in np.linspace(0, 1, _SCAN):
            loss(others + place * axis)
    start = best()
    simplex = np.vstack([start, start + axes * np.where(start < 0.5, 1, -1) / (2 * (_SCAN - 1))])
    options = {
        "initial_simplex": simplex,
        "maxfev": dimensions * (_REFINEMENTS + 1),
        "xatol": 1e-4,
        "fatol": inf,
    }
    minimize(loss, start, method="Nelder-Mead", options=options)
    return best()
