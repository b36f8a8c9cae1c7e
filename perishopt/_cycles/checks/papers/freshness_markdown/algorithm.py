"""The paper's Newton–Raphson iteration on the first-order conditions.

Repairs: steps stay within the limits and must raise the profit, since the plain iteration is drawn to any
stationary point. On the exact objective I(T) = 0 ties the price to the cycle time, which leaves one unknown,
and each phase in which the stock can run out is searched by itself, since the profit has kinks between them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from formulations.freshness_markdown import Parameters
from perishopt._cycles.checks.papers import Form, Iteration, NotApplicableError, Run
from perishopt._cycles.checks.papers.freshness_markdown import objective

NAME = "Newton–Raphson"
_MOST_STEPS = 25
# Both are shares of the range searched, so that units do not matter.
_DIFFERENCE = 1e-5
_SETTLED = 1e-8

# A point of the unit box → profit, price and cycle time.
_Policy = Callable[[Sequence[float]], tuple[float, float, float]]


def run(parameters: Parameters, form: Form) -> Run:
    p, runs = parameters, []
    try:
        with np.errstate(all="raise", under="ignore"):
            if form == "published":
                policy = _published_policy(p)
                starts = [(0.5, 0.5), *product((0.0, 1.0), repeat=2)]
                runs = [_newton(policy, start) for start in starts]
            else:
                for low, high in _sell_out_ranges(p):
                    policy = _exact_policy(p, low, high)
                    runs += [_newton(policy, (start,)) for start in (0.5, 0.0, 1.0)]
    except (ArithmeticError, np.linalg.LinAlgError):
        raise NotApplicableError("The data is too extreme for Newton–Raphson to compute with.") from None
    best = max(runs, key=lambda each: each.objective)
    return Run(best.objective, best.decisions, [i for each in runs for i in each.iterations], best.stopped)


def carry_out(parameters: Parameters, decisions: Mapping[str, float]) -> dict[str, float]:
    """The policy as stated. Its cycle time is a free decision in the paper, so a mismatch is no rounding."""
    return {name: float(decisions[name]) for name in ("price", "cycle_time")}


def sell_out_time(p: Parameters, price: float) -> float:
    """When the stock is gone at this price, or the latest end allowed if some is left then."""
    first, last = p.production_time, _latest_end(p)

    def stock(time: float) -> float:
        return objective.exact(p, price, time).closing_stock

    if stock(first) <= 0:
        return first
    if stock(last) >= 0:
        return last
    return float(brentq(stock, first, last, xtol=1e-15 * first, maxiter=500, disp=False))


def _latest_end(p: Parameters) -> float:
    stale = p.production_time + p.shelf_life / p.freshness_decline if p.freshness_decline else math.inf
    return min(p.shelf_life, p.max_cycle_time or math.inf, max(stale, p.fresh_time))


def _lowest_price(p: Parameters) -> float:
    """Below it, the first production rate does not keep up with demand."""
    shortfall = p.demand_intercept - objective.good_rates(p)[0]
    return max(shortfall / p.price_sensitivity, 0.0) if p.shift_time else 0.0


def _sell_out_ranges(p: Parameters) -> list[tuple[float, float]]:
    """The cycle times that some price achieves, split where the demand law changes."""
    lowest, latest = _lowest_price(p), _latest_end(p)
    rounding = 1e-12 * p.first_rate * p.production_time
    if latest < p.production_time or objective.exact(p, lowest, latest).closing_stock > rounding:
        raise NotApplicableError("No price sells the whole batch within the limits on the cycle.")
    low, high = sell_out_time(p, lowest), sell_out_time(p, objective.choke_price(p))
    # At the highest price, stock that has decayed to nothing in floating point still lasts to the markdown.
    high = max(high, min(p.markdown_time, latest))
    kinks = sorted({time for time in (p.fresh_time, p.markdown_time) if low < time < high})
    return list(pairwise([low, *kinks, high]))


def _exact_policy(p: Parameters, low: float, high: float) -> _Policy:
    lowest, highest = _lowest_price(p), objective.choke_price(p)

    def policy(point: Sequence[float]) -> tuple[float, float, float]:
        time = min(low * (high / low) ** point[0], high)
        # The closing stock is linear in the price, so two prices give the one that sells out.
        short, left = (objective.exact(p, price, time).closing_stock for price in (lowest, highest))
        share = short / (short - left) if short < left else 0.0
        price = min(lowest + max(share, 0.0) * (highest - lowest), highest)
        return objective.exact(p, price, time).profit, price, time

    return policy


def _published_policy(p: Parameters) -> _Policy:
    low, high = p.markdown_time, min(p.shelf_life, p.max_cycle_time or math.inf)
    if high < low:
        raise NotApplicableError("The paper's cycle lasts until markdown_time, which the limits rule out.")

    def policy(point: Sequence[float]) -> tuple[float, float, float]:
        price, time = point[0] * objective.choke_price(p), min(low * (high / low) ** point[1], high)
        return objective.published(p, price, time), price, time

    return policy


def _newton(policy: _Policy, start: Sequence[float]) -> Run:
    def profit(point: NDArray[np.float64]) -> float:
        value = policy(point.tolist())[0]
        if not math.isfinite(value):
            raise OverflowError
        return value

    point, iterations = np.array(start), list[Iteration]()
    for count in range(_MOST_STEPS):
        value, price, time = policy(point.tolist())
        iterations.append(
            {"step": "Newton step" if count else "start", "price": price, "cycle_time": time}
            | {"objective": value}
        )
        step = _step(profit, point)
        while np.abs(step).max() > _SETTLED and profit(np.clip(point + step, 0, 1)) <= value:
            step /= 2
        if np.abs(step).max() <= _SETTLED:
            return Run(value, {"price": price, "cycle_time": time}, iterations)
        point = np.clip(point + step, 0, 1)
    stopped = f"Newton–Raphson had not settled after {_MOST_STEPS} steps."
    return Run(value, {"price": price, "cycle_time": time}, iterations, stopped)


def _step(profit: Callable[[NDArray[np.float64]], float], point: NDArray[np.float64]) -> NDArray[np.float64]:
    """Newton's step in the unknowns that no limit holds, turned uphill where the profit is not concave."""
    centre = np.clip(point, _DIFFERENCE, 1 - _DIFFERENCE)
    shifts, middle = _DIFFERENCE * np.eye(len(point)), profit(centre)
    up, down = (np.array([profit(centre + sign * shift) for shift in shifts]) for sign in (1, -1))
    hessian = np.diag(up - 2 * middle + down) / _DIFFERENCE**2
    if len(point) == 2:
        hessian[0, 1] = hessian[1, 0] = (profit(centre + _DIFFERENCE) - up.sum() + middle) / _DIFFERENCE**2
    slope = (up - down) / (2 * _DIFFERENCE) + hessian @ (point - centre)
    free = ~(((point <= 0) & (slope <= 0)) | ((point >= 1) & (slope >= 0)))
    step = np.zeros(len(point))
    if slope[free].any():
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
        # The floor keeps the step within the size of the box where the profit is nearly straight.
        step[free] = axes @ (axes.T @ slope[free] / np.maximum(np.abs(curvatures), np.abs(slope[free]).max()))
    return step
