"""Section 5.2: from the cheapest break down, until the best lot at a unit cost is large enough to get it.

Repairs: the derivatives of (11) replace (13), (14) and (23), which are miscopied from those of a series;
the limits on the cycle and the spend are kept; and a lot above its break's range gets the cost it reaches.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq

from formulations.eoq_price_breaks import Parameters
from perishopt._cycles.checks.papers import Form, Iteration, NotApplicableError, Run
from perishopt._cycles.checks.papers.eoq_price_breaks import objective as eq

NAME = "walking down the price breaks"

# The values of vξ between which a maximum is looked for. The last leaves no decay to speak of.
_EFFORTS = {
    "exponential": [0.0, *(2.0 ** (k / 2) for k in range(-4, 20))],
    "reciprocal": [0.0, *(2.0**k for k in range(-2, 10)), *(10.0**k for k in range(3, 19))],
}
_LARGEST_EXPONENT = 600.0
# A lot printed to six digits may miss the one that its cycle needs by this share.
_ROUNDING = 1e-5


class Policy(NamedTuple):
    cycle_time: float
    lot_size: float
    preservation: float


def run(parameters: Parameters, form: Form) -> Run:
    _check_scope(parameters, form)
    try:
        return _walk(parameters, form)
    except ArithmeticError as error:
        raise NotApplicableError(
            "The stock or the money is too large or too small for the paper's formulas to be computed."
        ) from error


def carry_out(parameters: Parameters, decisions: Mapping[str, float]) -> dict[str, float]:
    """The lot is what is ordered, so a cycle that is off by rounding alone is worked out from it."""
    cycle, spend = decisions["cycle_time"], decisions["preservation"]
    lot = decisions["lot_size"] if "lot_size" in decisions else eq.lot_for(parameters, cycle, spend)
    lasts = eq.cycle_for(parameters, lot, spend)
    return {
        "cycle_time": lasts if math.isclose(lasts, cycle, rel_tol=_ROUNDING) else cycle,
        "lot_size": lot,
        "preservation": spend,
        "price_break": decisions.get("price_break", bisect_right(parameters.break_quantities, lot)),
    }


def free_policy(p: Parameters, cost: float) -> Policy:
    """Step 2: the best policy at this unit cost, whatever its lot."""
    spend = _best_spend(
        p,
        lambda s: eq.exact(p, cost, _best_cycle(p, cost, s), s),
        lambda s: eq.spend_slope(p, cost, _best_cycle(p, cost, s), s),
        _most_spend(p),
    )
    cycle = _best_cycle(p, cost, spend)
    return Policy(cycle, eq.lot_for(p, cycle, spend), spend)


def policy_at_lot(p: Parameters, cost: float, lot: float) -> Policy | None:
    """Step 3: the best policy with this lot, or None if it cannot go within max_cycle_time."""
    longest, most = p.max_cycle_time or math.inf, _most_spend(p)
    if eq.cycle_for(p, lot, 0.0) > longest:
        return None
    if eq.cycle_for(p, lot, most) > longest:
        # Preservation makes the lot last longer, so the limit on the cycle limits the spend too.
        most = _root(lambda s: eq.cycle_for(p, lot, s) - longest, 0.0, most)

    def slope(spend: float) -> float:
        cycle = eq.cycle_for(p, lot, spend)
        by_cycle = eq.cycle_slope(p, cost, cycle, spend) * eq.lengthening(p, cycle, spend)
        return eq.spend_slope(p, cost, cycle, spend) + by_cycle

    spend = _best_spend(p, lambda s: eq.exact(p, cost, eq.cycle_for(p, lot, s), s), slope, most)
    return Policy(min(eq.cycle_for(p, lot, spend), longest), lot, spend)


def _check_scope(p: Parameters, form: Form) -> None:
    if p.discount_kind == "incremental" and len(p.unit_costs) > 1:
        raise NotApplicableError("The paper covers all-units discounts only, and these are incremental.")
    if form == "published" and p.holding_rate:
        raise NotApplicableError("The paper's objective has no holding_rate.")
    if p.setup_cost == 0:
        raise NotApplicableError("With no setup_cost the paper's condition for the cycle has no solution.")
    if p.max_cycle_time is None and eq.stock_margin(p, p.unit_costs[-1], _most_spend(p)) >= 0:
        raise NotApplicableError(
            "Stock can earn at least what it costs to hold, so the paper's algorithm finds no best cycle."
        )


def _walk(p: Parameters, form: Form) -> Run:
    profit = eq.exact if form == "exact" else eq.published
    iterations: list[Iteration] = []
    candidates: list[tuple[float, dict[str, float]]] = []

    def record(step: str, policy: Policy, number: int, allowed: bool) -> None:
        value = profit(p, p.unit_costs[number - 1], policy.cycle_time, policy.preservation)
        if not math.isfinite(value + policy.lot_size):
            raise OverflowError
        decisions = policy._asdict() | {"price_break": number}
        iterations.append({"step": step, **decisions, "objective": value})
        if allowed:
            candidates.append((value, decisions))

    for number in range(len(p.unit_costs), 0, -1):
        cost, smallest = p.unit_costs[number - 1], p.break_quantities[number - 1]
        free = free_policy(p, cost)
        if free.lot_size >= smallest:
            record("best lot, large enough", free, bisect_right(p.break_quantities, free.lot_size), True)
            break
        record("best lot, too small for the break", free, number, False)
        if raised := policy_at_lot(p, cost, smallest):
            record("lot raised to the break", raised, number, True)
    return Run(*max(candidates, key=lambda candidate: candidate[0]), iterations)


def _most_spend(p: Parameters) -> float:
    if p.preservation_efficiency == 0 or p.deterioration_rate == 0:
        return 0.0
    useful = _EFFORTS[p.preservation_law][-1] / p.preservation_efficiency
    return useful if p.max_preservation is None else min(useful, p.max_preservation)


def _best_cycle(p: Parameters, cost: float, spend: float) -> float:
    """Profit is concave in the cycle where stock costs money, and rises with it where not."""
    longest, carrying = p.max_cycle_time or math.inf, -eq.stock_margin(p, cost, spend)
    if carrying <= 0:
        return longest
    # Stock that grows exponentially only shortens the textbook cycle.
    high = min(longest, math.sqrt(2 * p.setup_cost / (eq.demand(p) * carrying)))
    if rate := eq.loss_rate(p, spend):
        high = min(high, _LARGEST_EXPONENT / rate)
    if eq.cycle_slope(p, cost, high, spend) >= 0:
        return high
    low = high / 2
    while eq.cycle_slope(p, cost, low, spend) < 0:
        low, high = low / 2, low
    return _root(lambda cycle: eq.cycle_slope(p, cost, cycle, spend), low, high)


def _best_spend(
    p: Parameters, profit: Callable[[float], float], slope: Callable[[float], float], most: float
) -> float:
    """The best of the two limits and the points where profit turns from rising to falling."""
    if most == 0:
        return 0.0
    spends = [effort / p.preservation_efficiency for effort in _EFFORTS[p.preservation_law]]
    slopes = [(spend, slope(spend)) for spend in (*(s for s in spends if s < most), most)]
    peaks = [_root(slope, low, high) for (low, up), (high, down) in pairwise(slopes) if up > 0 >= down]
    return max(0.0, *peaks, most, key=profit)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    try:
        return float(brentq(function, low, high, xtol=1e-300, rtol=1e-13, maxiter=200, disp=False))
    except ValueError as error:  # The bracket holds a sign change, so only an overflow gets here.
        raise OverflowError from error
