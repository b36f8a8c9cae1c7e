"""From what a search found to a result that has been replayed, given a status and explained."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from perishopt._base.clock import Clock
from perishopt._base.results import PROVED_GAP, ConstraintResult, Status
from perishopt._cycles.checks.replay.comparison import compare, real_worth
from perishopt._cycles.item.additions.conditions import fixed_values, other_restrictions
from perishopt._cycles.item.answer import Answer
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.explaining.conflict import explain_conflict
from perishopt._cycles.item.explaining.shadow_prices import shadow_prices
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.result import BestPolicy, Result, clean_lot
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.items import Item
from perishopt._cycles.solvers.local.minlp import candidate_at
from perishopt._cycles.solvers.local.optimality import Conditions
from perishopt._cycles.solvers.local.search import Candidate, Searcher
from perishopt._cycles.solvers.local.thresholds import near_thresholds
from perishopt._cycles.solvers.settings import Settings

if TYPE_CHECKING:
    from perishopt._cycles.solvers.proof.bounding import Proof

_CONFLICT_SECONDS = 30.0
_MOST_NAMED = 5
_NONE_FOUND = "No policy was found that meets all the limits."
_PROVED = "It is proved that no policy meets all the limits."
_NOT_CONFIRMED = "The replay does not confirm this policy, so it is not a solution. Do not act on it."
_BREAKS_THE_MODEL = (
    "With its whole numbers rounded, this policy breaks the model, so it is not a solution. Do not act on "
    "it. If a constraint has a very large coefficient, make that smaller or use a Disjunction."
)


@dataclass(frozen=True)
class Outcome:
    result: Result
    # The point behind the result, if it is a solution.
    best: Candidate | None


def judge(
    problem: Problem, searcher: Searcher, proof: "Proof | None", settings: Settings, *, explain: bool
) -> Outcome:
    """`explain` adds shadow prices, conflicts and the comparison with an unfixed policy."""
    best, blank = searcher.best, _blank(problem, settings)
    if best is None:
        result = _without_policy(problem, blank, searcher, settings, explain)
    else:
        result = _with_policy(problem, blank, best, searcher, proof, explain)
    warnings = [*result.warnings, *searcher.notes, *problem.notes]
    if searcher.branched and settings.solver not in ("auto", "scip"):
        warnings.append(
            "There are too many whole numbers to try one by one, so branch and bound chose among them."
        )
    if problem.declaration.form == "published":
        warnings.insert(
            0, f"This is the published objective, which is flawed. {problem.entry.published.FLAWS}"
        )
    return Outcome(replace(result, warnings=warnings), best if result.solved else None)


def judge_point(problem: Problem, point: Candidate) -> Outcome:
    """The replayed result for a local optimum that was found by other means."""
    if not isinstance(inside := candidate_at(point.instance, point.x, point.converged), Candidate):
        return Outcome(_blank(problem, Settings()), None)
    result = _checked(problem, _blank(problem, Settings()), point := inside)
    if result.objective is None or advice.runaway(point):
        return Outcome(result, None)
    return Outcome(
        _explained(problem, replace(result, status="locally_optimal"), point, in_depth=False), point
    )


def judge_impossible(problem: Problem, settings: Settings, reason: str) -> Outcome:
    """The result for data that is known, without a search, to allow no policy."""
    return Outcome(
        replace(_blank(problem, settings), status="infeasible", proved=True, warnings=[reason]), None
    )


def _blank(problem: Problem, settings: Settings) -> Result:
    named = [c.text for c in problem.conditions if c.has_shadow_price]
    return Result(
        model=problem.entry.name,
        form=problem.declaration.form,
        solver="ipopt" if settings.solver == "auto" else settings.solver,
        sense="minimize" if sign_of(problem.model) > 0 else "maximize",
        status="error",
        constraints=[ConstraintResult(text=text, binding=None, shadow_price=None) for text in named],
        parameters={name: None if name in problem.declaration.free else v for name, v in problem.parameters},
        fixed=fixed_values(problem.model),
    )


def _without_policy(
    problem: Problem, blank: Result, searcher: Searcher, settings: Settings, explain: bool
) -> Result:
    proved = searcher.unproved is None
    if not proved and (failure := _failure(problem, searcher, settings)):
        return replace(blank, warnings=[failure])
    verdict = _PROVED if proved else f"It is not proved that there is no policy: {searcher.unproved}."
    if proved and searcher.possible and (cycle := problem.declaration.cycle) and cycle.has_grid:
        verdict += " The proof is for the equations as they are discretised."
    blank = replace(blank, status="infeasible", proved=proved)
    if not explain:
        return replace(blank, warnings=[verdict if proved else f"{_NONE_FOUND} {verdict}"])
    conflict, sentence = explain_conflict(problem, Clock(settings.time_limit or _CONFLICT_SECONDS))
    warnings = [sentence]
    if others := _listed(other_restrictions(problem.items)):
        # With nothing else to blame, the sentence would blame the data.
        opening = (
            "These take part too" if conflict else "No policy was found within the model's limits and these"
        )
        warnings[bool(conflict) :] = [f"{opening}: {others}. Check them, or ease one."]
    return replace(blank, conflict=conflict, warnings=[*warnings, verdict])


def _failure(problem: Problem, searcher: Searcher, settings: Settings) -> str | None:
    """What went wrong, if the search that found no policy did not even look properly."""
    # Some solvers say "infeasible" when they run out of iterations, so Ipopt has the last word.
    doubted = bool(settings.options) or settings.solver != "auto"
    if searcher.cut_short or (doubted and problem.quick_search(first_feasible=True)):
        return advice.NO_POLICY_YET
    if searcher.unfinished and not (doubted or problem.conditions):
        return advice.NO_POLICY_YET
    if not doubted and (unsolved := searcher.coverage.unsolved()):
        return _never_solved(unsolved, "No policy was found, but one may exist")
    return None


def _never_solved(cases: list[str], consequence: str) -> str:
    return (
        f"{consequence}: the solver failed from every start in the case of {_listed(cases)}. A function may "
        "have no value or no slope there. Bound your variables, or give them starting values."
    )


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def _with_policy(
    problem: Problem, blank: Result, best: Candidate, searcher: Searcher, proof: "Proof | None", explain: bool
) -> Result:
    runaway = advice.runaway(best)
    if runaway and runaway.unbounded:
        return replace(blank, status="unbounded", warnings=[runaway.message])
    result = _checked(problem, blank, best)
    if result.objective is None:
        return result

    # Solves that chase a runaway often run out of iterations, which then says nothing about the solver.
    chased = runaway is not None and searcher.endings["converged"] > 0 and not searcher.cut_short
    unfinished = not chased and (searcher.unfinished or not (best.converged or runaway))
    status: Status = "feasible" if runaway or unfinished else "locally_optimal"
    warnings = [advice.UNFINISHED] if unfinished else [runaway.message] if runaway else []
    if status == "locally_optimal" and (unsolved := searcher.coverage.unsolved()):
        status, warnings = "feasible", [_never_solved(unsolved, "A better policy may exist")]
    if searcher.doubts:
        status, warnings = "feasible", [*searcher.doubts, *warnings]
    elif proof is not None:
        gap = (best.loss - proof.least_loss) / (abs(best.loss) or 1.0)
        if gap < float("inf"):
            result = replace(result, bound=sign_of(problem.model) * proof.least_loss, gap=gap)
        if gap <= PROVED_GAP:
            status, warnings, unfinished = "optimal", [], False
        else:
            warnings.append(f"Optimality is not proved: {proof.obstacle or 'SCIP stopped with a gap'}.")
    result = replace(result, status=status, proved=status == "optimal", warnings=result.warnings + warnings)
    return result if unfinished else _explained(problem, result, best, explain)


def _checked(problem: Problem, blank: Result, best: Candidate) -> Result:
    """The policy, without its objective if the replay or the user's own model rejects it."""
    answer = Answer(best)
    result = _replayed(problem, _read_policy(problem, blank, best, answer), answer.values)
    if result.objective is None:
        return result
    problems = [text for item in problem.items.all[1:] for text in _replay_problems(problem, item, answer)]
    if problems:
        return replace(result, objective=None, warnings=[_NOT_CONFIRMED, *problems])
    if problems := answer.violations():
        return replace(result, objective=None, warnings=[_BREAKS_THE_MODEL, *problems[:_MOST_NAMED]])
    total = "objective" if "user_terms" in result.costs else problem.declaration.total
    return replace(result, digits=answer.digits(), warnings=[*result.warnings, *answer.remarks(total)])


def _replay_problems(problem: Problem, item: Item, answer: Answer) -> list[str]:
    """Those of an item that is attached as a block."""
    declaration = item.declaration
    if declaration.form == "published":
        return []
    values = {name: answer.values[item.prefix + name] for name in item.reported}
    needed = [*declaration.decisions, *(declaration.cycle.inputs if declaration.cycle else ())]
    given = {name: answer.values[key] for name in needed if (key := item.prefix + name) in answer.values}
    simulation = problem.simulate(given, item)
    costs = {name: sign * values[name] for name, sign in declaration.money.items()}
    replay = compare(simulation, values[declaration.total], values, costs)
    return [f"{item.block.name}: {text}" for text in replay.problems]


def _read_policy(problem: Problem, blank: Result, best: Candidate, answer: Answer) -> Result:
    declaration, values, decisions = problem.declaration, answer.values, answer.decisions()
    tidied = {
        name: given for name, given in blank.fixed.items() if abs(values[name] - given) <= 1e-9 * abs(given)
    }
    if "lot_size" in values and not near_thresholds(best.instance, best.x):
        tidied["lot_size"] = clean_lot(tidied.get("lot_size", values["lot_size"]))
    values = values | tidied
    objective = sign_of(problem.model) * best.loss + 0.0
    costs = {name: sign * values[name] + 0.0 for name, sign in declaration.money.items()}
    if abs(objective - values[declaration.total]) > 1e-12 * sum(map(abs, costs.values())):
        costs["user_terms"] = objective - values[declaration.total]
    return replace(
        blank,
        objective=objective,
        decisions={name: v if type(v) is int else values[name] for name, v in decisions.items()},
        regime=[disjunct.name for disjunct in best.instance.compiled.case.chosen if disjunct.name[0] != "_"],
        quantities={name: values[name] for name in declaration.quantities},
        costs=costs,
    )


def _replayed(problem: Problem, result: Result, values: dict[str, float]) -> Result:
    """The result with its replay, and without its objective if the replay rejects it."""
    assert result.objective is not None
    simulation = problem.simulate(values if problem.declaration.cycle else result.decisions)
    if result.form == "published":
        replay = real_worth(simulation, result.objective, result.costs)
        simulated = advice.what_was_simulated(result.decisions, simulation.quantities)
        warning = advice.real_worth(replay, problem.entry.objective, simulated)
        return replace(result, replay=replay, warnings=[warning])
    replay = compare(simulation, result.objective, values | result.quantities, result.costs)
    if replay.passed:
        return replace(result, replay=replay, warnings=[*result.warnings, *simulation.notes])
    return replace(result, objective=None, replay=replay, warnings=[_NOT_CONFIRMED, *replay.problems])


def _explained(problem: Problem, result: Result, best: Candidate, in_depth: bool) -> Result:
    optimality = Conditions(best.instance, best.x)
    warnings = list(result.warnings)
    if result.form == "exact":
        warnings += advice.on_money(best.instance.values(best.x), problem.parameters, problem.entry.objective)
    binding = optimality.binding.nonzero()[0]
    warnings += advice.limits_reached(best.instance.compiled, binding, result.fixed, optimality.rate)
    result = replace(result, warnings=warnings)
    if not in_depth:
        return result
    result = replace(result, constraints=shadow_prices(problem, best, optimality))
    return _with_gain(problem, result, best) if result.fixed else result


def _with_gain(problem: Problem, result: Result, best: Candidate) -> Result:
    """What the user would gain by fixing nothing."""
    unfixed = problem.quick_search(
        {row: float("inf") for c in problem.conditions if c.fixes for row in c.rows}
    )
    if unfixed is None or unfixed.loss > best.loss:
        unfixed = best
    if runaway := advice.runaway(unfixed):
        return replace(result, warnings=[*result.warnings, f"With nothing fixed: {runaway.message}"])
    other = _checked(problem, replace(result, fixed={}), unfixed)
    if other.objective is None:
        return result
    policy = BestPolicy(objective=other.objective, gain=best.loss - unfixed.loss, decisions=other.decisions)
    return replace(result, best_policy=policy)
