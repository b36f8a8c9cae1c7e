"""The whole way of a solve."""

from dataclasses import replace
from typing import TYPE_CHECKING

from formulations._model import Model
from perishopt._checks.papers.cross_check import paper_example, with_cross_check
from perishopt._item.explaining import advice
from perishopt._item.judging import Outcome, judge
from perishopt._item.problem import Eased, Problem
from perishopt._item.request import Request
from perishopt._item.rounding import easing_for_rounding, what_gave_way
from perishopt._result import Result
from perishopt._solvers.local.search import Searcher
from perishopt._solvers.settings import PROOF_SECONDS, Clock, Settings, solver_output

if TYPE_CHECKING:
    from perishopt._solvers.proof.bounding import Proof


def solve_item(item: Request | Model, settings: Settings) -> tuple[Problem, Result]:
    """Build, compile, search, prove, replay, cross-check, and leave the policy in the model."""
    request = item if isinstance(item, Request) else None
    model = request.build() if request else item
    problem = Problem(model)

    clock = Clock(settings.time_limit)
    searcher = _search(problem, settings, clock, thorough=True)
    proof = _prove(problem, searcher, settings, clock)
    outcome = judge(problem, searcher, proof, settings, explain=True)
    result = outcome.result

    # The paper's algorithm knows nothing of a user's additions.
    if not request.all_additions if request else problem.is_as_declared():
        result = with_cross_check(result, problem.entry, problem.parameters)
        result = replace(result, paper=paper_example(problem.entry, problem.parameters))
    if outcome.best:
        problem.load(outcome.best)

    source, notes = (request.inputs.source, request.inputs.notes) if request else ("a built model", ())
    return problem, replace(result, source=source, warnings=[*notes, *result.warnings])


def solve_again(problem: Problem, settings: Settings, *, thorough: bool = False) -> Outcome:
    """One of many solves of a compiled problem: the middle of `solve_item`, without its explanations and,
    unless `thorough`, without scattered starts. The replay is never left out."""
    clock = Clock(settings.time_limit)
    searcher = _search(problem, settings, clock, thorough)
    return judge(problem, searcher, _prove(problem, searcher, settings, clock), settings, explain=False)


def _search(problem: Problem, settings: Settings, clock: Clock, thorough: bool) -> Searcher:
    """If the user's conditions leave no policy, rounding or the search's own limits may be why."""

    def search(eased: Eased = None, thorough: bool = True) -> Searcher:
        with solver_output(settings.prints):
            searcher = problem.searcher(settings, clock, eased)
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
    from perishopt._solvers.proof.bounding import prove

    with solver_output(settings.prints):
        clock = clock if settings.time_limit else Clock(PROOF_SECONDS)
        return prove(searcher, problem.search(), problem.ceiling, settings, clock)
