"""A global bound on the objective: valid boxes from the model's ceiling, then SCIP within them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import ceil, floor, prod

import numpy as np

from formulations._model import Term
from formulations._search import Search
from perishopt._errors import InputError
from perishopt._solvers.compiled import Vector
from perishopt._solvers.instance import Instance
from perishopt._solvers.items import local_name
from perishopt._solvers.local.search import Searcher
from perishopt._solvers.proof.enclosure import Box, enclose
from perishopt._solvers.proof.intervals import INF, Interval
from perishopt._solvers.proof.scip import GlobalProblem, OutOfRangeError, UnprovableError
from perishopt._solvers.settings import PROVED_GAP, Clock, Settings

_OUT_OF_TIME = "time ran out. Raise --time-limit"
# A coefficient is large if it is this many times the size of its row. Past the second, SCIP is not trusted.
_LARGE, _VERY_LARGE = 10.0, 1e3
_MOST_PARTS = 64


@dataclass(frozen=True)
class Proof:
    """No policy has a loss below `least_loss`. `obstacle` says why that is not closer to the best found."""

    least_loss: float
    obstacle: str | None


def prove(
    searcher: Searcher, search: Search, ceilings: Mapping[str, Term], settings: Settings, clock: Clock
) -> Proof:
    """Bound every case. A better policy that SCIP comes across is polished and left with `searcher`."""
    assert searcher.best is not None
    best = searcher.best
    options = dict(settings.options) if settings.solver == "scip" else {}
    # SCIP is asked only to rule out what would leave a gap; a little is kept back for rounding.
    gap = 0.9 * float(options.pop("limits/gap", PROVED_GAP))
    if "limits/time" in options:
        clock = Clock(min(clock.left, float(options.pop("limits/time"))))
    cutoff = best.loss - gap * abs(best.loss)

    # The bound on each part of the cases that SCIP has not been given, and on each that it has.
    aside, bounds = [cutoff], dict[GlobalProblem, float]()
    running: dict[GlobalProblem, Instance] = {}
    obstacle = None
    for instance in searcher.possible:
        if not clock.left:
            return Proof(-INF, _OUT_OF_TIME)
        least_loss = -INF
        try:
            enclosure = enclose(instance, ceilings, cutoff, search.scales)
            least_loss = enclosure.least_loss
            for box, near in _parts(instance, enclosure.box, instance.start(best.instance.values(best.x))):
                problem = GlobalProblem(instance, box, near, cutoff, options, settings.prints)
                running[problem], bounds[problem] = instance, least_loss
        except InputError:
            raise
        except (UnprovableError, ArithmeticError, ValueError) as error:
            aside.append(least_loss)
            obstacle = _obstacle(error)

    turn = 1.0
    while running and clock.left:
        for problem, instance in list(running.items()):
            problem.run(min(turn, clock.left / len(running)) + 1e-3)
            bounds[problem] = max(bounds[problem], problem.least_loss)
            if (point := problem.better_point()) is not None:
                _polish(searcher, instance, point)
            if problem.finished or bounds[problem] >= searcher.best.loss - gap * abs(searcher.best.loss):
                del running[problem]
        turn *= 2
    if running:
        obstacle = obstacle or _OUT_OF_TIME
    return Proof(min(*aside, *bounds.values(), searcher.best.loss), obstacle)


def _obstacle(error: Exception) -> str:
    if isinstance(error, OutOfRangeError | OverflowError):
        return "very long cycles could not be ruled out. Set max_cycle_time"
    if isinstance(error, UnprovableError):
        return str(error)
    return "in some case a function has no value. Rule that case out with a constraint"


def _parts(instance: Instance, box: Box | None, near: Vector) -> Iterator[tuple[Box, Vector]]:
    """SCIP takes a number within its tolerance of whole as whole, which a large coefficient turns into
    anything. So it gets each value of such a variable as a problem of its own."""
    if box is None:
        return
    if any(local_name(name) == "cycle_time" and reach.high == INF for name, reach in box.items()):
        raise OutOfRangeError
    compiled, at = instance.compiled, instance.linearise(near)
    rows = compiled.added_rows
    shares = np.nan_to_num(abs(at.jacobian[rows])) / instance.scaling(near, at).rows[rows, None]
    largest = shares.max(axis=0, initial=0.0) * compiled.integer
    for threshold in (_LARGE, _VERY_LARGE):
        places = np.flatnonzero(largest > threshold)
        names = [compiled.names[place] for place in places]
        if prod(box[name].high - box[name].low + 1 for name in names) <= _MOST_PARTS:
            break
    else:
        raise UnprovableError(
            f"{names[0]} has a very large coefficient. Make it smaller, or use a Disjunction"
        )
    for numbers in product(*(range(ceil(box[name].low), floor(box[name].high) + 1) for name in names)):
        point = near.copy()
        point[places] = numbers
        yield box | {name: Interval.of(float(n)) for name, n in zip(names, numbers, strict=True)}, point


def _polish(searcher: Searcher, instance: Instance, point: np.ndarray) -> None:
    """SCIP's points hold only to its tolerance."""
    searcher.offer(searcher.solve_at(instance, point, point[instance.compiled.integer].round()))
