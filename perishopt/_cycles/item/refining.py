"""A model file's equations are put on ever finer grids, until the replay agrees with the best policy."""

from collections.abc import Callable
from math import inf, isfinite
from typing import TYPE_CHECKING

from formulations._stated.grid import FINEST
from perishopt._base.clock import Clock
from perishopt._base.results import PROVED_GAP
from perishopt._cycles.checks.replay.comparison import TOLERANCE, compare
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.items import Item
from perishopt._cycles.solvers.local.search import Candidate, Searcher

if TYPE_CHECKING:
    from perishopt._cycles.solvers.proof.bounding import Proof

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
TOO_COARSE = (
    "within the bounds lie policies that even the finest grid makes look worse than they are. Narrow the "
    "decisions' bounds"
)
TOO_STIFF = (
    "Even the finest grid cannot follow the equations from the first guess: a stock changes far faster than "
    "its phase lasts. Give a nearer guess, split the phase, or state a fast stock by its steady level."
)
# A grid that is this close at the first start is good enough to search on.
_ROUGHLY = 0.01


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
    return _fineness(problem) < FINEST and disagrees(problem, best) and next_grid(problem)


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


def _losses(problem: Problem, instance: Instance, x: Vector) -> tuple[float, float]:
    """What the items on a grid lose at any point: by the algebra, and by the replay."""
    found, stated, replayed = instance.values(x), 0.0, 0.0
    for item in _grids(problem):
        values = {n.removeprefix(item.prefix): v for n, v in found.items() if n.startswith(item.prefix)}
        sign = 1 if item.declaration.total == "cost" else -1
        stated += sign * values[item.declaration.total]
        replayed += sign * problem.simulate(values, item if item.prefix else None).objective
    return stated, replayed


def _is_lost(problem: Problem) -> bool:
    """Whether the replay can follow the first start, and the grid cannot."""
    start = problem.search().starts[0]
    for instance in problem.instances():
        if _meets_inequalities(instance, x := instance.start(start), unknown=True):
            stated, replayed = _losses(problem, instance, x)
            return isfinite(replayed) and not abs(stated - replayed) <= _ROUGHLY * abs(replayed)
    return False


def refined_to_start(problem: Problem, searcher: Searcher) -> bool:
    """If the search failed for want of a grid, move to the first that can follow its first start."""
    if searcher.best or not (searcher.unfinished and _grids(problem) and _is_lost(problem)):
        return False
    while _fineness(problem) < FINEST:
        problem.set_fineness(_fineness(problem) + 1)
        if not _is_lost(problem):
            return True
    searcher.notes.append(TOO_STIFF)
    return False


def _meets_inequalities(instance: Instance, x: Vector, unknown: bool = False) -> bool:
    """Outside its own case, the algebra means nothing. `unknown` is the verdict on a row with no value."""
    rows = instance.compiled.general
    body, lower, upper = instance.linearise(x).body[rows], instance.row_lower[rows], instance.row_upper[rows]
    is_met = ((lower <= body) & (body <= upper)) | (lower == upper) | (unknown & (body != body))
    return bool(is_met.all() and (instance.lower <= instance.upper).all())


def hides_policies(problem: Problem, best: Candidate, clock: Clock) -> bool:
    """A bound is worth nothing if the grid makes other policies look worse than they are. So the scattered
    points are replayed, and the grid's error at each must be small beside its distance from the best."""
    if not _grids(problem):
        return False
    least, _ = _losses(problem, best.instance, best.x)
    search = problem.search()
    for instance in problem.instances():
        for x in map(instance.start, search.scattered or search.starts):
            if clock.left and _meets_inequalities(instance, x):
                stated, replayed = _losses(problem, instance, x)
                error = stated - replayed if isfinite(stated) else least - replayed
                if error > max(PROVED_GAP * abs(least), abs(replayed - least) / 2):
                    return True
    return False


def next_grid(problem: Problem) -> bool:
    if _fineness(problem) == FINEST:
        return False
    problem.set_fineness(_fineness(problem) + 1)
    return True


def remarks(problem: Problem, searcher: Searcher, proof: "Proof | None") -> list[str]:
    """What a bound is worth or, with no policy, which line of the file has no value at the first start."""
    if searcher.best:
        return [DISCRETISED] if proof and proof.least_loss > -inf and _grids(problem) else []
    start, reasons = problem.search().starts[0], list[str]()
    for instance in problem.instances() if problem.declaration.cycle else ():
        simulation = problem.simulate(instance.values(instance.start(start)))
        reasons += [] if simulation.quantities else simulation.violations
    return [f"{reason} Check the data, the bounds and the guesses." for reason in reasons[:1]]
