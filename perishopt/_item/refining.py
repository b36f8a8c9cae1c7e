"""A model file's equations are put on ever finer grids, until the replay agrees with the best policy."""

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING

from formulations._stated.grid import FINEST
from perishopt._checks.replay.comparison import TOLERANCE, compare
from perishopt._item.problem import Problem
from perishopt._solvers.items import Item
from perishopt._solvers.local.search import Candidate, Searcher

if TYPE_CHECKING:
    from perishopt._solvers.proof.bounding import Proof

Accepts = Callable[[Candidate], bool]

DISAGREE = (
    f"The model's algebra and the adaptive integrator do not agree to {TOLERANCE:g}, even on the finest "
    "grid. Narrow the decisions' bounds, state each kink with Expr_if, or split a violent phase in two."
)
PASSED_OVER = (
    "Some policies looked better, but the model's algebra and the adaptive integrator do not agree there, "
    "even on the finest grid. Narrow the decisions' bounds to rule them out."
)
DISCRETISED = (
    "The bound is for the equations as they are discretised. The replay confirms that form at this policy, "
    "and not at every other."
)


def _grids(problem: Problem) -> list[Item]:
    return [item for item in problem.items.all if (cycle := item.declaration.cycle) and cycle.has_grid]


def _fineness(problem: Problem) -> int:
    return max(
        (item.declaration.cycle.fineness for item in _grids(problem) if item.declaration.cycle), default=0
    )


def disagrees(problem: Problem, best: Candidate | None) -> bool:
    """Whether a grid may be to blame for the replay's verdict on this policy."""
    found = best.instance.values(best.x) if best else {}
    for item in _grids(problem) if best else ():
        values = {
            name.removeprefix(item.prefix): v for name, v in found.items() if name.startswith(item.prefix)
        }
        simulation = problem.simulate(values, item if item.prefix else None)
        costs = {name: sign * values[name] for name, sign in item.declaration.money.items()}
        replay = compare(simulation, values[item.declaration.total], values, costs)
        if not simulation.quantities or len(replay.problems) > len(simulation.violations):
            return True
    return False


def refined(problem: Problem, best: Candidate | None) -> bool:
    """Move to the next grid, if this policy calls for it and there is one."""
    if _fineness(problem) == FINEST or not disagrees(problem, best):
        return False
    problem.set_fineness(_fineness(problem) + 1)
    return True


def confirmed(problem: Problem, searcher: Searcher, search: Callable[[Accepts], Searcher]) -> Searcher:
    """Far from any sensible policy, a grid's error can pass for a gain. If it does so on the finest, the
    best policy that the replay confirms is still worth having."""
    if _fineness(problem) < FINEST or not disagrees(problem, searcher.best):
        return searcher
    wary = search(lambda found: found.converged and not disagrees(problem, found))
    if wary.best is None:
        searcher.notes.append(DISAGREE)
        return searcher
    wary.doubts.append(PASSED_OVER)
    return wary


def remarks(problem: Problem, searcher: Searcher, proof: "Proof | None") -> list[str]:
    """What a bound is worth or, with no policy, which line of the file has no value at the first start."""
    if searcher.best:
        return [DISCRETISED] if proof and proof.least_loss > -inf and _grids(problem) else []
    start, reasons = problem.search().starts[0], list[str]()
    for instance in problem.instances() if problem.declaration.cycle else ():
        simulation = problem.simulate(instance.values(instance.start(start)))
        reasons += [] if simulation.quantities else simulation.violations
    return [f"{reason} Check the data, the bounds and the guesses." for reason in reasons[:1]]
