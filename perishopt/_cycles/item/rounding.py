"""Fixed decisions that determine one another conflict on rounding alone, unless the times give way."""

from collections.abc import Iterator
from math import isclose

from perishopt._cycles.item.additions.conditions import fixed_values
from perishopt._cycles.item.problem import Eased, Problem
from perishopt._cycles.solvers.local.search import Candidate

_MOST = 1e-3


def easing_for_rounding(problem: Problem) -> Eased:
    """The least easing that leaves a policy: of one time if that will do, and else of all."""
    fixed = fixed_values(problem.model)
    rows = {
        c.fixes: row for c in problem.conditions if c.fixes and c.fixes.endswith("_time") for row in c.rows
    }

    def eased(names: list[str], share: float) -> dict[str, float]:
        return {rows[name]: share * abs(fixed[name]) for name in names}

    def milder() -> Iterator[dict[str, float]]:
        yield from (eased([name], _MOST) for name in ("stockout_time", "cycle_time") if name in rows)
        yield from (eased(list(rows), share) for share in (1e-6, 1e-5, 1e-4))

    def works(easing: dict[str, float]) -> bool:
        return problem.quick_search(easing, first_feasible=True) is not None

    if len(fixed) < 2 or not rows or not works(widest := eased(list(rows), _MOST)):
        return None
    return next(filter(works, milder()), widest)


def what_gave_way(problem: Problem, best: Candidate) -> str:
    values = best.instance.values(best.x)
    changes = [
        f"{name} {values[name]:.9g} is used in place of {given:.9g}"
        for name, given in fixed_values(problem.model).items()
        if not isclose(values[name], given, rel_tol=1e-9)
    ]
    return f"The fixed decisions determine one another, so {', and '.join(changes)}."
