"""A global bound on the objective: valid boxes from the model's ceiling, then SCIP within them."""

from dataclasses import dataclass

import numpy as np

from formulations._model import Term
from formulations._search import Search
from perishopt._solvers.instance import Instance
from perishopt._solvers.local.search import Searcher
from perishopt._solvers.proof.enclosure import enclose
from perishopt._solvers.proof.intervals import INF
from perishopt._solvers.proof.scip import GlobalProblem, OutOfRangeError
from perishopt._solvers.settings import PROVED_GAP, Clock, Settings


@dataclass(frozen=True)
class Proof:
    """No policy has a loss below `least_loss`. `obstacle` says why that is not closer to the best found."""

    least_loss: float
    obstacle: str | None


def prove(
    searcher: Searcher, search: Search, ceiling: Term | None, settings: Settings, clock: Clock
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

    bounds: dict[Instance, float] = {}
    running: dict[Instance, GlobalProblem] = {}
    obstacle = None
    for instance in searcher.possible:
        if not clock.left:
            return Proof(-INF, "time ran out. Raise --time-limit")
        enclosure = enclose(instance, ceiling, cutoff, search.scales)
        bounds[instance] = min(enclosure.least_loss, cutoff)
        if enclosure.box is None:
            continue
        near = instance.start(best.instance.values(best.x))
        try:
            if "cycle_time" in enclosure.box and enclosure.box["cycle_time"].high == INF:
                raise OutOfRangeError
            running[instance] = GlobalProblem(instance, enclosure.box, near, cutoff, options, settings.prints)
        except (OutOfRangeError, OverflowError):
            obstacle = "very long cycles could not be ruled out. Set max_cycle_time"

    turn = 1.0
    while running and clock.left:
        for instance, problem in list(running.items()):
            problem.run(min(turn, clock.left / len(running)) + 1e-3)
            bounds[instance] = max(bounds[instance], problem.least_loss)
            if (point := problem.better_point()) is not None:
                _polish(searcher, instance, point)
            if problem.finished or bounds[instance] >= searcher.best.loss - gap * abs(searcher.best.loss):
                del running[instance]
        turn *= 2
    if running:
        obstacle = obstacle or "time ran out. Raise --time-limit"
    return Proof(min(*bounds.values(), searcher.best.loss), obstacle)


def _polish(searcher: Searcher, instance: Instance, point: np.ndarray) -> None:
    """SCIP's points hold only to its tolerance."""
    searcher.offer(searcher.solve_at(instance, point, point[instance.compiled.integer].round()))
