"""A global bound on the objective: valid boxes from the ceiling, then branch and bound within them."""

from collections.abc import Mapping
from dataclasses import dataclass

from formulations._model import Term
from formulations._search import Search
from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._base.results import PROVED_GAP
from perishopt._cycles.solvers.local.search import Searcher
from perishopt._cycles.solvers.proof.enclosure import enclose
from perishopt._cycles.solvers.proof.intervals import INF
from perishopt._cycles.solvers.proof.parts import Part, parts_of
from perishopt._cycles.solvers.proof.scip import OutOfRangeError, UnprovableError
from perishopt._cycles.solvers.settings import Settings

_OUT_OF_TIME = "time ran out. Raise --time-limit"
_TURN_SECONDS = 0.5


@dataclass(frozen=True)
class Proof:
    """No policy has a loss below `least_loss`. `obstacle` says why that is not closer to the best found."""

    least_loss: float
    obstacle: str | None


def prove(
    searcher: Searcher, search: Search, ceilings: Mapping[str, Term], settings: Settings, clock: Clock
) -> Proof:
    """Bound every case. A better policy that is come across is polished and left with `searcher`."""
    assert searcher.best is not None
    best = searcher.best
    options = dict(settings.options) if settings.solver == "scip" else {}
    # The methods are asked only to rule out what would leave a gap; a little is kept back for rounding.
    gap = 0.9 * float(options.pop("limits/gap", PROVED_GAP))
    if "limits/time" in options:
        clock = Clock(min(clock.left, float(options.pop("limits/time"))))
    cutoff = best.loss - gap * abs(best.loss)

    # The bounds on cases that neither method can take.
    aside, parts, obstacle = [cutoff], list[Part](), None
    for instance in searcher.possible:
        if not clock.left:
            return Proof(-INF, _OUT_OF_TIME)
        least_loss, near = -INF, instance.start(best.instance.values(best.x))
        try:
            enclosure = enclose(instance, ceilings, cutoff, search.scales)
            least_loss = enclosure.least_loss
            parts += parts_of(instance, enclosure, near, cutoff, options, settings.prints)
        except InputError:
            raise
        except (UnprovableError, ArithmeticError, ValueError) as error:
            aside.append(least_loss)
            obstacle = _obstacle(error)

    while True:
        enough = searcher.best.loss - gap * abs(searcher.best.loss)
        running = [part for part in parts if not part.finished and part.least_loss < enough]
        if not (running and clock.left):
            break
        part = min(running, key=lambda part: (not part.untried, part.least_loss))
        if (point := part.run(min(_TURN_SECONDS, clock.left) + 1e-3)) is not None:
            searcher.polish(part.instance, point)
    if running:
        obstacle = obstacle or _OUT_OF_TIME
    return Proof(min(*aside, *(part.least_loss for part in parts), searcher.best.loss), obstacle)


def _obstacle(error: Exception) -> str:
    if isinstance(error, OutOfRangeError | OverflowError):
        return "very long cycles could not be ruled out. Set max_cycle_time"
    if isinstance(error, UnprovableError):
        return str(error)
    return "in some case a function has no value. Rule that case out with a constraint"
