"""An item that cannot pay has no optimum: its loss shrinks as its trade dwindles, and the search follows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from formulations._parameters import BaseParameters
from formulations._search import Search
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.explaining.losses import DWINDLING, Dwindling, loss_first, loss_warning
from perishopt._cycles.item.judging import Outcome
from perishopt._cycles.item.problem import Problem

# The shares of the cycle, and of the price's room to rise, that a search is cut back to in turn.
_CUTS = ((0.2, 1.0), (0.02, 1.0), (0.002, 1.0), (2e-4, 0.3), (2e-5, 0.1))


def with_loss_first(problem: Problem, outcome: Outcome, hindered: bool) -> Outcome:
    """`hindered` says that the user's options or time limit may be why the search did no better."""
    result, best = outcome.result, outcome.best
    if best is None or result.form != "exact":
        return outcome
    warnings = loss_first(result.warnings)
    if result.status == "feasible" and not (hindered or problem.conditions or "user_terms" in result.costs):
        values, limit = best.instance.values(best.x), best.instance.search_limit(best.x)
        idle = values.get("sold", 1.0) < 1e-9 * problem.search().scales.get("lot_size", 0.0)
        if loss := loss_warning(advice.on_money(values, problem.parameters, problem.entry.objective)):
            # Advice to set a limit, or to search for longer, would be beside the point.
            dwindles = idle or (limit and limit.upper)
            warnings = [DWINDLING, *problem.notes] if dwindles else loss_first([loss, *warnings])
    return replace(outcome, result=replace(result, warnings=warnings))


def within_reach(problem: Problem, outcome: Outcome, solve: Callable[[], Outcome]) -> Outcome:
    """If a loss dwindled until its figures were too extreme for the replay to confirm, stop sooner."""
    result, usual = outcome.result, problem.declaration.search
    lost = result.sense == "maximize" and sum(result.costs.values()) < 0
    if result.status != "error" or problem.entry.is_stated or not lost or problem.conditions or usual is None:
        return outcome

    def shorter(longest: float, room: float, parameters: BaseParameters) -> Search:
        search = usual(parameters)
        if "cycle_time" in search.limits:
            search.limits["cycle_time"] = search.limits["cycle_time"][0], longest
        if "price" in search.limits and room < 1:
            (lowest, highest), usual_price = search.limits["price"], search.starts[0]["price"]
            search.limits["price"] = lowest, usual_price + room * (highest - usual_price)
        return search

    try:
        for share, room in _CUTS:
            problem.declaration.search = partial(shorter, share * result.quantities["cycle_time"], room)
            if loss_warning((nearer := solve()).result.warnings, Dwindling):
                return nearer
    finally:
        problem.declaration.search = usual
    return outcome
