"""The whole way of a solve."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._cycles.checks.papers.cross_check import paper_example, with_cross_check
from perishopt._cycles.item import refining
from perishopt._cycles.item.claims.reading import read_claim
from perishopt._cycles.item.claims.verdict import with_verdict
from perishopt._cycles.item.dwindling import with_loss_first, within_reach
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.explaining.alternatives import offers
from perishopt._cycles.item.explaining.losses import loss_first
from perishopt._cycles.item.explaining.oversights import oversights
from perishopt._cycles.item.judging import Outcome, judge, judge_impossible
from perishopt._cycles.item.problem import Eased, Problem
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.rounding import easing_for_rounding, what_gave_way
from perishopt._cycles.item.second_order import second_order
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.local.search import Searcher
from perishopt._cycles.solvers.output import solver_output
from perishopt._cycles.solvers.settings import PROOF_SECONDS, Settings

if TYPE_CHECKING:
    from perishopt._cycles.solvers.proof.bounding import Proof

# The same item and additions, with other parameters.
Rebuild = Callable[[BaseParameters], Problem]

_ALTERNATIVE_SECONDS = 10.0


def solve_item(
    item: Request | Model, settings: Settings, claimed: Mapping[str, Any] | None = None
) -> tuple[Problem, Result]:
    """Build, compile, search, prove, replay, advise, cross-check, and leave the policy in the model."""
    request = item if isinstance(item, Request) else None
    model = request.build() if request else item
    problem = Problem(model)
    claim = read_claim(problem, claimed) if claimed else None
    as_declared = not request.all_additions if request else problem.is_as_declared()

    def rebuild(parameters: BaseParameters) -> Problem:
        return Problem(request.build(parameters) if request else problem.entry.formulation.build(parameters))

    # An extension or a freed parameter may allow what the data alone does not.
    loosened = bool(request.additions.extend or request.additions.free) if request else not as_declared
    problem.unknown_shape |= bool(request.additions.extend) if request else loosened
    outcome = solve_explained(problem, settings, rebuild if request or as_declared else None, loosened)
    result = outcome.result

    # The paper's algorithm knows nothing of a user's additions.
    if as_declared:
        result = with_cross_check(result, problem.entry, problem.parameters)
        result = replace(result, paper=paper_example(problem.entry, problem.parameters))
    if outcome.best:
        result = replace(result, second_order=second_order(problem, result, outcome.best))
        problem.load(outcome.best)
    result = with_verdict(problem, result, claim, settings.time_limit)

    source, notes = (request.inputs.source, request.inputs.notes) if request else ("a built model", ())
    return problem, replace(result, source=source, warnings=loss_first([*notes, *result.warnings]))


def solve_explained(
    problem: Problem, settings: Settings, rebuild: Rebuild | None, loosened: bool = False
) -> Outcome:
    """A thorough solve, with all that the model can say of it. `rebuild` lets it try other parameters."""
    entry, parameters = problem.entry, problem.parameters
    if not loosened and (obstacle := entry.diagnostics(parameters).obstacle()):
        outcome = judge_impossible(problem, settings, obstacle)
    else:
        outcome = _solve(problem, settings, thorough=True, explain=True)
        outcome = within_reach(problem, outcome, partial(solve_again, problem, settings))
    result, policy, said = outcome.result, None, []
    if result.solved:
        policy = result.decisions | result.quantities | {"profit": result.objective or 0.0}
        parameters = parameters.model_copy(update={name: policy[name] for name in problem.declaration.free})
    settled = result.status in ("optimal", "locally_optimal")
    if policy and settled:
        said += entry.diagnostics(parameters).remarks(policy)
    if rebuild and result.sense == "maximize" and (settled or result.status in ("infeasible", "error")):
        profit_with = partial(best_profit, rebuild, settings)
        said += offers(entry, parameters, policy, bool(problem.conditions), profit_with)
    return replace(outcome, result=replace(result, warnings=[*result.warnings, *said]))


def solve_again(problem: Problem, settings: Settings, *, thorough: bool = False) -> Outcome:
    """One of many solves of a compiled problem: `solve_explained` without its explanations and,
    unless `thorough`, without scattered starts. The replay is never left out."""
    return _solve(problem, settings, thorough=thorough, explain=False)


def _solve(problem: Problem, settings: Settings, *, thorough: bool, explain: bool) -> Outcome:
    clock = Clock(settings.time_limit)
    if any(item.declaration.cycle for item in problem.items.all):
        searcher, proof = _search_until_confirmed(problem, settings, clock, thorough)
    else:
        searcher = _search(problem, settings, clock, thorough)
        proof = _prove(problem, searcher, settings, clock)
    outcome = judge(problem, searcher, proof, settings, explain=explain)
    return with_loss_first(problem, outcome, hindered=bool(settings.options) or searcher.cut_short)


def _search_until_confirmed(
    problem: Problem, settings: Settings, clock: Clock, thorough: bool
) -> tuple[Searcher, "Proof | None"]:
    """For a model file. A proof may come across a better policy, which needs confirming too."""
    search = partial(_search, problem, settings, clock, thorough)
    if thorough:
        refining.prepare_for_stiffness(problem)
    while True:
        searcher = search()
        if clock.left and (
            refining.refined(problem, searcher.best) or refining.refined_to_start(problem, searcher)
        ):
            continue
        searcher = refining.confirmed(problem, searcher, search) if clock.left else searcher
        found, proof = searcher.best, None
        if found and settings.proves and not (searcher.doubts or advice.runaway(found)):
            if not refining.hides_policies(problem, found, clock):
                proof = _prove(problem, searcher, settings, clock)
            elif refining.next_grid(problem):
                continue
            else:
                from perishopt._cycles.solvers.proof.bounding import Proof

                proof = Proof(-inf, refining.TOO_COARSE)
        if searcher.best is found or not (clock.left and refining.refined(problem, searcher.best)):
            searcher.notes += refining.remarks(problem, searcher, proof)
            searcher.notes += oversights(problem, searcher.best) if searcher.best else []
            return searcher, proof


def best_profit(rebuild: Rebuild, settings: Settings, parameters: BaseParameters) -> float | None:
    """None if there is no policy, or if it only tends toward trading nothing."""
    try:
        problem = rebuild(parameters)
    # The user's additions need not suit the other parameters.
    except InputError:
        return None
    if problem.entry.diagnostics(parameters).obstacle():
        return None
    hurried = Settings(time_limit=min(settings.time_limit or _ALTERNATIVE_SECONDS, _ALTERNATIVE_SECONDS))
    result = solve_again(problem, hurried).result
    return result.objective if result.status == "locally_optimal" or (result.objective or 0.0) > 0 else None


def _search(
    problem: Problem,
    settings: Settings,
    clock: Clock,
    thorough: bool,
    accepts: refining.Accepts | None = None,
) -> Searcher:
    """Where a local search finds no policy, a proof looks for one, or shows that there is none."""
    searcher = _search_locally(problem, settings, clock, thorough, accepts)
    if searcher.best or not (settings.proves and searcher.unproved) or accepts:
        return searcher
    proof = _bound(problem, searcher, settings, clock)
    if proof.least_loss == inf:
        searcher.unproved = None
    else:
        searcher.unproved = proof.obstacle or "the global method could not tell. Narrow the decisions' bounds"
    return searcher


def _search_locally(
    problem: Problem, settings: Settings, clock: Clock, thorough: bool, accepts: refining.Accepts | None
) -> Searcher:
    """If the user's conditions leave no policy, rounding or the search's own limits may be why."""

    def search(eased: Eased = None, thorough: bool = True) -> Searcher:
        with solver_output(settings.prints):
            searcher = problem.searcher(settings, clock, eased)
            searcher.accepts = accepts
            searcher.run(thorough=thorough)
            return searcher

    problem.far_reaching = False
    searcher = search(thorough=thorough)
    if searcher.best or searcher.cut_short or not problem.conditions:
        return searcher
    if eased := easing_for_rounding(problem):
        searcher = search(eased)
        if searcher.best:
            searcher.notes.append(what_gave_way(problem, searcher.best))
        return searcher
    problem.far_reaching = bool(problem.search().limits)
    if problem.far_reaching and problem.quick_search(first_feasible=True):
        return search()
    return searcher


def _prove(problem: Problem, searcher: Searcher, settings: Settings, clock: Clock) -> "Proof | None":
    if not (searcher.best and settings.proves) or advice.runaway(searcher.best):
        return None
    return _bound(problem, searcher, settings, clock)


def _bound(problem: Problem, searcher: Searcher, settings: Settings, clock: Clock) -> "Proof":
    from perishopt._cycles.solvers.proof.bounding import prove

    with solver_output(settings.prints):
        clock = clock if settings.time_limit else Clock(PROOF_SECONDS)
        return prove(searcher, problem.search(), problem.ceiling if searcher.best else {}, settings, clock)
