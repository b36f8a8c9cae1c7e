"""Which of the user's constraints bind, and what easing each would be worth."""

from perishopt._base.results import ConstraintResult
from perishopt._cycles.item.additions.conditions import Condition
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.local.optimality import Conditions
from perishopt._cycles.solvers.local.search import Candidate


def shadow_prices(problem: Problem, best: Candidate, optimality: Conditions) -> list[ConstraintResult]:
    wanted = [c for c in problem.conditions if c.has_shadow_price]
    return [_priced(problem, best, optimality, condition) for condition in wanted]


def _priced(
    problem: Problem, best: Candidate, optimality: Conditions, condition: Condition
) -> ConstraintResult:
    compiled, model = best.instance.compiled, problem.model
    rows = [i for i, row in enumerate(compiled.rows) if row.name in condition.rows and optimality.binding[i]]
    if not rows:
        return ConstraintResult(text=condition.text, binding=False, shadow_price=0.0)
    if compiled.touches[rows][:, ~compiled.integer].any():
        rate = max((optimality.rate(row) for row in rows), key=lambda rate: abs(rate or 0.0))
    else:
        rate = _whole_step(problem, best, condition)
    price = None if rate is None else sign_of(model) * rate + 0.0
    return ConstraintResult(text=condition.text, binding=True, shadow_price=price)


def _whole_step(problem: Problem, best: Candidate, condition: Condition) -> float | None:
    """A limit on whole numbers has no derivative, so it is raised by 1 and the model is solved again."""
    texts = getattr(problem.model, "typed_texts", [])
    if condition.text not in texts:
        return None
    rise = problem.model.typed_rise[texts.index(condition.text)]
    rise.value = 1
    try:
        eased = problem.quick_search()
    finally:
        rise.value = 0
    return None if eased is None else eased.loss - best.loss
