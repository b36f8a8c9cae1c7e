"""A model file's equations are put on ever finer grids, and its stocks kept from turning negative, until the
replay agrees with the best policy."""

from collections import defaultdict
from collections.abc import Callable, Container
from math import inf, isfinite
from typing import TYPE_CHECKING, Any

from formulations._model import Declaration
from formulations._parameters import BaseParameters
from formulations._stated.converting import as_function
from formulations._stated.cycle import CHANGED_OBJECTIVE, Cycle
from formulations._stated.grid import FINEST, FIRST_IMPLICIT
from perishopt._base.clock import Clock
from perishopt._base.results import PROVED_GAP
from perishopt._cycles.checks.replay.comparison import TOLERANCE, compare
from perishopt._cycles.checks.replay.simulation import Dip, Simulation
from perishopt._cycles.item.answer import Answer
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.items import Item
from perishopt._cycles.solvers.local.search import Candidate, Searcher

if TYPE_CHECKING:
    from perishopt._cycles.solvers.proof.bounding import Proof

Accepts = Callable[[Candidate], bool]
Values = dict[str, float]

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
# A grid whose results are this close to the integrator's is not to blame for anything.
_EXACT = 1e-9
# The coarsest explicit grid is stable until a stock settles this many times faster than its phase lasts.
_STIFF = 25.0
# Between checkpoints this share of a segment apart, a stock cannot dip by more than the integrator's error.
_CLOSEST, _MOST_CHECKPOINTS = 2e-5, 400


def _grids(problem: Problem) -> list[Item]:
    return [item for item in problem.items.all if (cycle := item.declaration.cycle) and cycle.has_grid]


def _fineness(problem: Problem) -> int:
    return max(
        (item.declaration.cycle.fineness for item in problem.items.all if item.declaration.cycle), default=0
    )


def _is_finest(problem: Problem) -> bool:
    """Of its kind: the explicit grids, or the implicit ones."""
    return _fineness(problem) in (FIRST_IMPLICIT - 1, FINEST)


def _replays(problem: Problem, items: list[Item], found: Values) -> list[tuple[Item, Values, Simulation]]:
    """Each item with its own part of the values, and their replay."""
    owned = [{n.removeprefix(i.prefix): v for n, v in found.items() if n.startswith(i.prefix)} for i in items]
    return [
        (item, values, problem.simulate(values, item if item.prefix else None))
        for item, values in zip(items, owned, strict=True)
    ]


def disagrees(problem: Problem, best: Candidate | None) -> bool:
    """Whether a grid may be to blame for the replay's verdict on this policy."""
    if not (best and _grids(problem)):
        return False
    for item, values, simulation in _replays(problem, _grids(problem), Answer(best).values):
        if not simulation.quantities:
            return True
        costs = {name: sign * values[name] for name, sign in item.declaration.money.items()}
        replay = compare(simulation, values[item.declaration.total], values, costs)
        sizes = simulation.yardsticks or {}
        is_inexact = any(
            not abs(values[name] - simulation.quantities[name]) <= _EXACT * sizes[name]
            for name in sizes.keys() & item.declaration.reported
            if name != CHANGED_OBJECTIVE
        )
        if is_inexact and (simulation.broken or len(replay.problems) > len(simulation.violations)):
            return True
    return False


def _turned_implicit(problem: Problem, values: Values) -> bool:
    """Move to the first implicit grid, if a phase is stiff at this policy."""
    if _fineness(problem) < FIRST_IMPLICIT and any(
        _is_stiff(simulation, item.declaration)
        for item, _, simulation in _replays(problem, _grids(problem), values)
    ):
        problem.set_fineness(FIRST_IMPLICIT)
        return True
    return False


def _is_stiff(simulation: Simulation, declaration: Declaration) -> bool:
    """Closed forms hold however stiff their phase is."""
    phases = declaration.cycle.on_grid & simulation.stiffness.keys() if declaration.cycle else ()
    return any(simulation.stiffness[name]() > _STIFF for name in phases)


def refined(problem: Problem, best: Candidate | None) -> bool:
    """Move to another grid, or constrain a stock at more times, if this policy calls for it."""
    if best is None:
        return False
    values = Answer(best).values
    if disagrees(problem, best):
        return _turned_implicit(problem, values) or next_grid(problem)
    return _constrained_stocks(problem, values)


def _constrained_stocks(problem: Problem, found: Values) -> bool:
    """The exchange method for the path constraint I(t) ≥ 0: add checkpoints about each dip below it."""
    items = [item for item in problem.items.all if item.declaration.cycle]
    has_changed = is_first_within = is_negative = False
    for item, values, simulation in _replays(problem, items, found):
        cycle = item.declaration.cycle
        assert cycle is not None
        is_negative |= (fails := any(dip.share < -TOLERANCE for dip in simulation.dips))
        if not (fails or cycle.checkpoints) or sum(map(len, cycle.checkpoints.values())) > _MOST_CHECKPOINTS:
            continue
        data = cycle.values(item.declaration.parameters if item.prefix else problem.parameters) | values
        before = dict(cycle.checkpoints)
        for dip in simulation.dips:
            _add_checkpoints(cycle, dip, data)
        has_changed |= cycle.checkpoints != before
        is_first_within |= _lie_within(cycle.checkpoints) and not _lie_within(before)
    if has_changed:
        # Between its points a grid is less exact than its integrals are.
        problem.set_fineness(_fineness(problem) + (is_first_within and not _is_finest(problem)))
        return True
    return is_negative and bool(_grids(problem)) and next_grid(problem)


def _lie_within(checkpoints: dict[Any, list[float]]) -> bool:
    return any(0 < share < 1 for shares in checkpoints.values() for share in shares)


def _add_checkpoints(cycle: Cycle, dip: Dip, values: Values) -> None:
    segments = [[as_function(time)(values) for time in ends] for ends in cycle.segments[dip.phase]]
    index = min(range(len(segments)), key=lambda i: max(segments[i][0] - dip.time, dip.time - segments[i][1]))
    (start, end), key = segments[index], (dip.phase, dip.stock, index)
    share = min(max((dip.time - start) / (end - start), 0.0), 1.0) if end > start else 0.0
    share, known = round(share, 7), cycle.checkpoints.get(key, [])
    if any(abs(share - other) < _CLOSEST for other in known):
        return
    wanted = [share]
    if 0 < share < 1:
        below = max((other for other in known if other < share), default=0.0)
        above = min((other for other in known if other > share), default=1.0)
        # The next minimum is likely to be near, so the checkpoints crowd toward this one.
        wanted += [
            share + (side - share) * part for side in (below, above) for part in (0.5, 0.2, 0.05, 0.01)
        ]
    for new in wanted:
        if all(abs(new - other) >= _CLOSEST for other in known):
            known = sorted([*known, new])
    cycle.checkpoints[key] = known


def confirmed(problem: Problem, searcher: Searcher, search: Callable[[Accepts], Searcher]) -> Searcher:
    """Far from any sensible policy, a grid's error can pass for a gain. If it does so on the finest, the
    best policy that the replay confirms is still worth having."""
    if not (_is_finest(problem) and disagrees(problem, searcher.best)):
        return searcher
    wary = search(lambda found: found.converged and not disagrees(problem, found))
    if wary.best is None:
        searcher.notes.append(DISAGREE)
        return searcher
    wary.doubts.append(PASSED_OVER)
    return wary


def _losses(problem: Problem, instance: Instance, x: Vector) -> tuple[float, float]:
    """What the items on a grid lose at any point: by the algebra, and by the replay."""
    stated = replayed = 0.0
    for item, values, simulation in _replays(problem, _grids(problem), instance.values(x)):
        sign = 1 if item.declaration.total == "cost" else -1
        stated += sign * values[item.declaration.total]
        replayed += sign * simulation.objective
    return stated, replayed


def _lost_at(problem: Problem) -> Values | None:
    """The first start, if the replay can follow it and the grid cannot."""
    start = problem.search().starts[0]
    for instance in problem.instances() if _grids(problem) else ():
        if _meets_inequalities(instance, x := instance.start(start), unknown=True):
            stated, replayed = _losses(problem, instance, x)
            is_lost = isfinite(replayed) and not abs(stated - replayed) <= _ROUGHLY * abs(replayed)
            return instance.values(x) if is_lost else None
    return None


def prepare_for_stiffness(problem: Problem) -> None:
    """A search on a grid that explodes would be slow, and in vain."""
    if _fineness(problem) < FIRST_IMPLICIT and (values := _lost_at(problem)):
        _turned_implicit(problem, values)


def refined_to_start(problem: Problem, searcher: Searcher) -> bool:
    """If the search failed for want of a grid, move to the first that can follow its first start."""
    if searcher.best or not (values := _lost_at(problem)):
        return False
    while _turned_implicit(problem, values) or (searcher.unfinished and next_grid(problem)):
        if not _lost_at(problem):
            return True
    searcher.notes += [TOO_STIFF] * bool(searcher.unfinished)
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
    if _is_finest(problem):
        return False
    problem.set_fineness(_fineness(problem) + 1)
    return True


def next_grids(
    problem: Problem, unsolved: dict[int, BaseParameters], unconfirmed: Container[int]
) -> dict[int, dict[int, BaseParameters]]:
    """The unsolved rows of a catalogue that another grid may mend, by that grid's fineness."""
    declaration, found = problem.declaration, defaultdict[int, dict[int, BaseParameters]](dict)
    for row, parameters in unsolved.items() if _grids(problem) else ():
        assert declaration.search is not None
        start, fineness = declaration.search(parameters).starts[0], _fineness(problem)
        if fineness < FIRST_IMPLICIT and _is_stiff(
            problem.simulate(start, parameters=parameters), declaration
        ):
            found[FIRST_IMPLICIT][row] = parameters
        elif row in unconfirmed and not _is_finest(problem):
            found[fineness + 1][row] = parameters
    return found


def remarks(problem: Problem, searcher: Searcher, proof: "Proof | None") -> list[str]:
    """What a bound is worth or, with no policy, which line of the file has no value at the first start."""
    if searcher.best:
        return [DISCRETISED] if proof and proof.least_loss > -inf and _grids(problem) else []
    start, reasons = problem.search().starts[0], list[str]()
    for instance in problem.instances() if problem.declaration.cycle else ():
        simulation = problem.simulate(instance.values(instance.start(start)))
        reasons += [] if simulation.quantities else simulation.violations
    return [f"{reason} Check the data, the bounds and the guesses." for reason in reasons[:1]]
