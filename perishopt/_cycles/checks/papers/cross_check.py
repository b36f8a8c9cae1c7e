"""Holds a result against its paper: the algorithm on the same data, and the printed example."""

from dataclasses import replace

from formulations._parameters import BaseParameters
from perishopt._base.models import ModelEntry
from perishopt._base.results import CrossCheck, Status
from perishopt._cycles.checks.papers import NotApplicableError, algorithm_of, printed_policies
from perishopt._cycles.checks.replay import simulate
from perishopt._cycles.result import PaperExample, Result

AGREEMENT = 1e-6
_NO_PAPER = "This model comes from no paper."
_NO_ALGORITHM = "A model file has no second algorithm to compare with."


def with_cross_check(result: Result, entry: ModelEntry, parameters: BaseParameters) -> Result:
    check = _cross_check(result, entry, parameters)
    result = replace(result, cross_check=check)
    if check.better != "algorithm":
        return result
    warning = (
        f"The paper's algorithm found a better policy than the solver, with an objective of "
        f"{check.objective:.9g}, so this one is not the best. See cross_check, or try another solver."
    )
    status: Status = "feasible" if result.solved else "error"
    # A published form's flaws stay the first warning.
    place = int(result.form == "published")
    warnings = [*result.warnings[:place], warning, *result.warnings[place:]]
    return replace(result, status=status, proved=False, bound=None, gap=None, warnings=warnings)


def _cross_check(result: Result, entry: ModelEntry, parameters: BaseParameters) -> CrossCheck:
    if entry.authors is None:
        return CrossCheck(verdict="not applicable", reason=_NO_ALGORITHM if entry.is_stated else _NO_PAPER)
    algorithm = algorithm_of(entry.name)
    try:
        run = algorithm.run(parameters, result.form)
    except NotApplicableError as reason:
        return CrossCheck(algorithm=algorithm.NAME, verdict="not applicable", reason=str(reason))
    check = CrossCheck(
        algorithm=algorithm.NAME,
        verdict="disagrees",
        agrees=False,
        objective=run.objective,
        decisions=run.decisions,
        reason=run.stopped,
        iterations=run.iterations,
    )
    if result.status == "unbounded":
        return replace(check, reason="The objective is unbounded, so no policy is best.")
    # Only a policy that works can count against the solver.
    flaws = simulate(entry.name, parameters, run.decisions).violations if result.form == "exact" else ()
    if result.objective is None:
        return replace(check, better=None if flaws or result.status == "error" else "algorithm")
    lead = (run.objective - result.objective) * (1 if result.sense == "maximize" else -1)
    size = max(abs(result.objective), 1e-3 * sum(map(abs, result.costs.values())))
    if abs(lead) <= AGREEMENT * size:
        return replace(check, verdict="agrees", agrees=True)
    if flaws:
        return replace(check, better="solver", reason=f"Its policy cannot be carried out. {flaws[0]}")
    if result.status == "feasible" and lead > 0:
        return replace(check, reason="It went further than the solver, which stopped at a limit.")
    return replace(check, better="algorithm" if lead > 0 else "solver")


def paper_example(entry: ModelEntry, parameters: BaseParameters) -> PaperExample | None:
    """What the paper prints for exactly these parameters, if it does, and what that policy is worth."""
    for example, printed in printed_policies(entry.name).items() if entry.authors else ():
        if dict(entry.example(example)) == dict(parameters):
            policy = algorithm_of(entry.name).carry_out(parameters, printed["decisions"])
            simulation = simulate(entry.name, parameters, policy)
            return PaperExample(
                authors=str(entry.authors),
                decisions=printed["decisions"],
                objective=printed["objective"],
                real_objective=simulation.objective if simulation.quantities else None,
                problems=list(simulation.violations),
                simulated=dict(simulation.quantities),
                policy=policy,
                can_be_carried_out=not simulation.violations,
            )
    return None
