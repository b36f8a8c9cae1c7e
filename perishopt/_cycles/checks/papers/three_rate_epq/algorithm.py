"""The algorithm of Section 4.2: the best times for a spend, then the best spend for those times."""

import math
from collections.abc import Callable, Mapping

from scipy.optimize import brentq, minimize_scalar

from formulations.three_rate_epq import Parameters
from perishopt._cycles.checks.papers import Form, Iteration, NotApplicableError, Run
from perishopt._cycles.checks.papers.three_rate_epq.objective import (
    Policy,
    cost,
    decay_rate,
    multipliers,
    stages_for,
    stocked_cost,
    waiting_weight,
)

NAME = "alternating between times and preservation"

_MOST_ROUNDS = 150
# On ηζ, which has no unit. The paper's 1e-4 on ζ depends on the currency.
_ACCURACY = 1e-5
# The first spend cuts decay by e to this power, if the limit allows.
_FIRST_EFFORT = 10.0
# Times are sought within this factor of the textbook cycle.
_REACH = 1e6
# A production time this close, relatively, to the one that continuity asks for differs by rounding.
_ROUNDING = 1e-5


def run(parameters: Parameters, form: Form) -> Run:
    if min(multipliers(parameters)) < 1:
        raise NotApplicableError(
            "The paper steps production up from the first rate, but second_multiplier or third_multiplier "
            "is below 1."
        )
    try:
        found = _alternate(parameters, form)
    except (ArithmeticError, ValueError):
        found = None
    if found is None or not math.isfinite(found.objective):
        raise NotApplicableError("The data's numbers are too large or too small for the paper's formulas.")
    return found


def carry_out(parameters: Parameters, decisions: Mapping[str, float]) -> dict[str, float]:
    """The same policy, with rounding taken out of its production time. A real gap in the stock stays."""
    policy = Policy.of(decisions)
    production = sum(policy.stages)
    if production > 0 and policy.stockout_time > 0:
        shares = tuple(max(length, 0.0) / production for length in policy.stages)
        stages = stages_for(parameters, "exact", shares, policy.stockout_time, policy.preservation)
        if math.isclose(sum(stages), production, rel_tol=_ROUNDING):
            policy = policy._replace(stages=stages)
    return policy.decisions()


def _alternate(p: Parameters, form: Form) -> Run:
    efficiency = p.preservation_efficiency if p.deterioration_rate else 0.0
    most = math.inf if p.max_preservation is None else p.max_preservation
    spend = min(most, _FIRST_EFFORT / efficiency) if efficiency else 0.0
    iterations: list[Iteration] = []
    for _ in range(_MOST_ROUNDS):
        policy, stopped = _best_times(p, form, spend)
        objective = cost(p, form, policy)
        # No spend above the whole cost can pay.
        spend, case = _best_spend(p, form, policy, min(most, objective)) if efficiency else (0.0, "no effect")
        iterations.append({**policy.decisions(), "objective": objective, "case": case})
        moved = abs(spend - policy.preservation)
        if efficiency * moved <= _ACCURACY and moved <= _ACCURACY * spend:
            break
    else:
        stopped = f"The spend on preservation had not settled after {_MOST_ROUNDS} rounds."
    return Run(objective, policy.decisions(), iterations, stopped)


def _shares(p: Parameters) -> tuple[float, ...]:
    """(A.6) has no interior solution: cost falls until the faster stages have no length."""
    return p.stage_shares or (1.0, 0.0, 0.0)


def _best_times(p: Parameters, form: Form, spend: float) -> tuple[Policy, str | None]:
    """Step 2, as a search along t₄: the stages and the best t₆ follow from it."""
    carrying = p.demand_rate * (p.holding_cost + p.unit_cost * decay_rate(p, spend))
    textbook = math.sqrt(2 * p.setup_cost / carrying) if p.setup_cost and carrying else None
    usual = textbook or p.max_cycle_time or 1 / (p.deterioration_rate or 1.0)
    longest = p.max_cycle_time or usual * _REACH
    shortest = min(usual, longest) / _REACH
    weight = waiting_weight(p, form)

    def policy_at(stockout: float) -> Policy:
        stages, cycle = stages_for(p, form, _shares(p), stockout, spend), stockout
        if p.allow_shortages:
            fixed = stocked_cost(p, form, stages, stockout, spend)
            cycle = min(math.sqrt(stockout**2 + fixed / weight), longest) if weight else longest
        return Policy(stages, stockout, max(cycle, stockout), spend)

    highest = min(longest, usual * _REACH)
    span = math.log(highest / shortest)
    inside = _least(lambda x: cost(p, form, policy_at(highest * math.exp(-x))), span)
    candidates = [policy_at(time) for time in (highest, shortest, highest * math.exp(-inside))]
    best = min(candidates, key=lambda policy: cost(p, form, policy))
    if p.max_cycle_time is None and best.cycle_time > longest / 2:
        return best, "Cost keeps falling as the cycle grows, so no cycle is best."
    if best.cycle_time < 2 * shortest:
        return best, "Cost keeps falling as the cycle shrinks, so no cycle is best."
    return best, None


def _best_spend(p: Parameters, form: Form, policy: Policy, most: float) -> tuple[float, str]:
    """Step 3, with the signs of Proposition 4.2 put right."""

    def cost_at(spend: float) -> float:
        stages = policy.stages
        if form == "exact":
            stages = stages_for(p, form, _shares(p), policy.stockout_time, spend)
        return cost(p, form, Policy(stages, policy.stockout_time, policy.cycle_time, spend))

    step = 1e-4 / p.preservation_efficiency

    def slope(spend: float) -> float:
        return (cost_at(spend + step) - cost_at(spend - step)) / (2 * step)

    if slope(0.0) >= 0:
        spend, case = 0.0, "no spend"
    elif slope(most) <= 0:
        spend, case = most, "the most allowed"
    else:
        spend, case = float(brentq(slope, 0.0, most, xtol=step * 1e-3, disp=False)), "interior"
    present = cost_at(policy.preservation)
    if cost_at(spend) > present * (1 + 1e-12):
        # Fast decay makes the cost concave near no spend, where the three cases mislead.
        spend, case = _least(cost_at, min(most, 2 * policy.preservation)), "not convex"
        if cost_at(spend) >= present:
            spend = policy.preservation
    return spend, case


def _least(function: Callable[[float], float], high: float) -> float:
    """Where a function is least between 0 and `high`."""
    found = minimize_scalar(
        lambda x: function(float(x) * high), bounds=(0, 1), method="bounded", options={"xatol": 1e-9}
    )
    return float(found.x) * high
