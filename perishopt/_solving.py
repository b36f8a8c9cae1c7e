"""From a problem to a result that has been checked and explained."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pyomo.core import Var
from pyomo.gdp import Disjunct

from perishopt import _advice
from perishopt._additions.conditions import fixed_values
from perishopt._additions.conflict import explain_conflict
from perishopt._additions.prices import shadow_prices
from perishopt._additions.rounding import easing_for_rounding, what_gave_way
from perishopt._problem import Eased, Problem
from perishopt._replay.comparison import compare, real_worth
from perishopt._result import BestPolicy, ConstraintResult, Result, Status, clean_lot
from perishopt._solvers.cases import all_of, sign_of
from perishopt._solvers.optimality import Conditions
from perishopt._solvers.search import Candidate, Searcher
from perishopt._solvers.settings import PROOF_SECONDS, PROVED_GAP, Clock, Settings, solver_output

if TYPE_CHECKING:
    from perishopt._solvers.proof import Proof

_CONFLICT_SECONDS = 30.0


@dataclass(frozen=True)
class Outcome:
    result: Result
    # The point behind the result, if it is a solution.
    best: Candidate | None


def solve_problem(
    problem: Problem, settings: Settings, *, explain: bool = True, thorough: bool = False
) -> Outcome:
    """For one of many solves, `explain=False` leaves out shadow prices, conflicts, the comparison with an
    unfixed policy and, unless `thorough`, the scattered starts. The replay is never left out."""
    clock = Clock(settings.time_limit)
    searcher, notes = _searched(problem, settings, clock, explain or thorough)
    best = searcher.best
    proof = None
    if best and settings.proves and not _advice.runaway(best):
        from perishopt._solvers.proof import prove

        with solver_output(settings.prints):
            clock = clock if settings.time_limit else Clock(PROOF_SECONDS)
            proof = prove(searcher, problem.search(), problem.ceiling, settings, clock)
    best, blank = searcher.best, _blank(problem, settings)
    if best is None:
        result = _without_policy(problem, blank, searcher, settings, explain)
    else:
        result = _judge(problem, blank, best, searcher, proof, explain)
    if searcher.branched and settings.solver not in ("auto", "scip"):
        notes.append(
            "There are too many whole numbers to try one by one, so branch and bound chose among them."
        )
    if problem.declaration.form == "published":
        flaws = f"This is the published objective, which is flawed. {problem.entry.published.FLAWS}"
        result = replace(result, warnings=[flaws, *result.warnings])
    return Outcome(replace(result, warnings=result.warnings + notes), best if result.solved else None)


def _searched(
    problem: Problem, settings: Settings, clock: Clock, thorough: bool
) -> tuple[Searcher, list[str]]:
    """Search. If the user's conditions leave no policy, rounding or the search's limits may be why."""

    def search(eased: Eased = None, thorough: bool = True) -> Searcher:
        with solver_output(settings.prints):
            searcher = problem.searcher(settings, clock, eased)
            searcher.run(thorough=thorough)
            return searcher

    problem.far_reaching = False
    searcher = search(thorough=thorough)
    if searcher.best or searcher.cut_short or not problem.conditions:
        return searcher, []
    if eased := easing_for_rounding(problem):
        searcher = search(eased)
        return searcher, [what_gave_way(problem, searcher.best)] if searcher.best else []
    problem.far_reaching = bool(problem.search().limits)
    if problem.far_reaching and problem.quick_search(first_feasible=True):
        return search(), []
    return searcher, []


def judge_point(problem: Problem, point: Candidate) -> Outcome:
    """The replayed result for a local optimum that was found by other means."""
    result = _replayed(problem, _read_policy(problem, _blank(problem, Settings()), point))
    if result.objective is None or _advice.runaway(point):
        return Outcome(result, None)
    return Outcome(
        _explained(problem, replace(result, status="locally_optimal"), point, in_depth=False), point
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
    # Some solvers say "infeasible" when they run out of iterations, so Ipopt has the last word.
    doubted = bool(settings.options) or settings.solver != "auto"
    if searcher.cut_short or (doubted and problem.quick_search(first_feasible=True)):
        return replace(blank, warnings=[_advice.NO_POLICY_YET])
    if searcher.unfinished and not (doubted or problem.conditions):
        return replace(blank, warnings=[_advice.NO_POLICY_YET])
    if not explain:
        return replace(
            blank, status="infeasible", warnings=["No policy meets all the limits, from any start."]
        )
    conflict, sentence = explain_conflict(problem, Clock(settings.time_limit or _CONFLICT_SECONDS))
    return replace(blank, status="infeasible", conflict=conflict, warnings=[sentence])


def _judge(
    problem: Problem, blank: Result, best: Candidate, searcher: Searcher, proof: "Proof | None", explain: bool
) -> Result:
    runaway = _advice.runaway(best)
    if runaway and runaway.unbounded:
        return replace(blank, status="unbounded", warnings=[runaway.message])
    result = _replayed(problem, _read_policy(problem, blank, best))
    if result.objective is None:
        return result

    # Solves that chase a runaway often run out of iterations, which then says nothing about the solver.
    chased = runaway is not None and searcher.endings["converged"] > 0 and not searcher.cut_short
    unfinished = not chased and (searcher.unfinished or not (best.converged or runaway))
    status: Status = "feasible" if runaway or unfinished else "locally_optimal"
    warnings = [_advice.UNFINISHED] if unfinished else [runaway.message] if runaway else []
    if proof is not None:
        gap = (best.loss - proof.least_loss) / (abs(best.loss) or 1.0)
        if gap < float("inf"):
            result = replace(result, bound=sign_of(problem.model) * proof.least_loss, gap=gap)
        if gap <= PROVED_GAP:
            status, warnings, unfinished = "optimal", [], False
        else:
            warnings.append(f"Optimality is not proved: {proof.obstacle or 'SCIP stopped with a gap'}.")
    result = replace(result, status=status, warnings=result.warnings + warnings)
    return result if unfinished else _explained(problem, result, best, explain)


def _read_policy(problem: Problem, blank: Result, best: Candidate) -> Result:
    model, declaration, values = problem.model, problem.declaration, best.instance.values(best.x)
    values |= {
        name: given for name, given in blank.fixed.items() if abs(values[name] - given) <= 1e-9 * abs(given)
    }
    values["lot_size"] = clean_lot(values["lot_size"])
    objective = sign_of(model) * best.loss + 0.0
    variables = {var.name: var for var in all_of(model, Var)}
    indicators = {d.binary_indicator_var.name for d in all_of(model, Disjunct)}
    added = [name for name in variables if name not in declaration.own and name not in indicators]
    costs = {name: sign * values[name] + 0.0 for name, sign in declaration.money.items()}
    if abs(objective - values[declaration.total]) > 1e-12 * sum(map(abs, costs.values())):
        costs["user_terms"] = objective - values[declaration.total]
    return replace(
        blank,
        objective=objective,
        decisions={
            name: round(values[name]) if variables[name].is_integer() else values[name]
            for name in (*declaration.decisions, *added)
        },
        regime=[disjunct.name for disjunct in best.instance.compiled.case.chosen],
        quantities={name: values[name] for name in declaration.quantities},
        costs=costs,
    )


def _replayed(problem: Problem, result: Result) -> Result:
    """The result with its replay, and without its objective if the replay rejects it."""
    assert result.objective is not None
    simulation = problem.simulate(result.decisions)
    if result.form == "published":
        replay = real_worth(simulation, result.objective, result.costs)
        simulated = _advice.what_was_simulated(result.decisions, simulation.quantities)
        warning = _advice.real_worth(replay, problem.entry.objective, simulated)
        return replace(result, replay=replay, warnings=[warning])
    replay = compare(simulation, result.objective, result.quantities, result.costs)
    if replay.passed:
        return replace(result, replay=replay)
    warning = "The replay does not confirm this policy, so it is not a solution. Do not act on it."
    return replace(result, objective=None, replay=replay, warnings=[warning, *replay.problems])


def _explained(problem: Problem, result: Result, best: Candidate, in_depth: bool) -> Result:
    optimality = Conditions(best.instance, best.x)
    warnings = list(result.warnings)
    if result.form == "exact":
        warnings += _advice.on_money(
            best.instance.values(best.x), problem.parameters, problem.entry.objective
        )
    binding = optimality.binding.nonzero()[0]
    warnings += _advice.limits_reached(best.instance.compiled, binding, result.fixed, optimality.rate)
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
    if runaway := _advice.runaway(unfixed):
        return replace(result, warnings=[*result.warnings, f"With nothing fixed: {runaway.message}"])
    other = _replayed(problem, _read_policy(problem, replace(result, fixed={}), unfixed))
    if other.objective is None:
        return result
    policy = BestPolicy(objective=other.objective, gain=best.loss - unfixed.loss, decisions=other.decisions)
    return replace(result, best_policy=policy)
