"""A global bound on the objective: valid boxes from the ceiling, then branch and bound within them."""

from collections.abc import Mapping
from dataclasses import dataclass

from formulations._model import Term
from formulations._search import Search
from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._base.results import PROVED_GAP
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF
from perishopt._cycles.solvers.local.search import Searcher
from perishopt._cycles.solvers.proof.enclosure import enclose
from perishopt._cycles.solvers.proof.parts import OBSTACLES, Part, parts_of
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
    """Bound every case. A better policy that is come across is polished and left with `searcher`.

    If the searcher has no policy, this ends when one is found, or with an infinite bound if there is none.
    """
    best = searcher.best
    options = dict(settings.options) if settings.solver == "scip" else {}
    # The methods are asked only to rule out what would leave a gap; a little is kept back for rounding.
    gap = 0.9 * float(options.pop("limits/gap", PROVED_GAP))
    if "limits/time" in options:
        clock = Clock(min(clock.left, float(options.pop("limits/time"))))

    def enough() -> float:
        return searcher.best.loss - gap * abs(searcher.best.loss) if searcher.best else INF

    # The bounds on cases that neither method can take, and what stood in the way.
    cutoff, aside = enough(), list[tuple[float, Exception]]()
    parts: dict[Instance, list[Part]] = {}
    margins: dict[Instance, int] = {}

    def lay_out(instance: Instance) -> None:
        """A case is bounded together with the thresholds that it leaves out, which covers every value that
        it approaches. Only where it touches one and goes no further is it held clear of that."""
        margins[instance], parts[instance], least_loss = _count(searcher, instance), [], -INF
        region = instance.tightened(searcher.margins[instance]) if margins[instance] else instance
        if not region.possible:
            return
        near = region.start(best.instance.values(best.x) if best else search.starts[0])
        try:
            enclosure = enclose(region, ceilings, cutoff, search.scales)
            least_loss = enclosure.least_loss
            parts[instance] = list(parts_of(region, enclosure, near, cutoff, options, settings.prints))
        except OBSTACLES as error:
            aside.append((least_loss, error))

    for instance in searcher.possible:
        if not clock.left:
            return Proof(-INF, _OUT_OF_TIME)
        lay_out(instance)

    while True:
        short = [(i, part) for i, found in parts.items() for part in found if part.least_loss < enough()]
        running = [(instance, part) for instance, part in short if not part.finished]
        if not (running and clock.left):
            break
        instance, part = min(running, key=lambda pair: (not pair[1].untried, pair[1].least_loss))
        if (point := part.run(min(_TURN_SECONDS, clock.left) + 1e-3)) is None:
            continue
        before = searcher.best
        if found := searcher.polish(instance, point):
            part.refute(found.loss)
        if searcher.best is not before:
            searcher.seek_poles()
            if best is None or searcher.diverges:
                return Proof(-INF, None)
        if _count(searcher, instance) > margins[instance]:
            lay_out(instance)

    errors = [error for least_loss, error in aside if least_loss < enough()]
    errors += [part.error for _, part in short if part.error and (part.finished or _is_named(part.error))]
    obstacle = _obstacle(errors[0]) if errors else _OUT_OF_TIME if running else None
    bounds = [least_loss for least_loss, _ in aside] + [p.least_loss for ps in parts.values() for p in ps]
    return Proof(
        min(cutoff, *bounds, searcher.least_limit, searcher.best.loss if searcher.best else INF), obstacle
    )


def _count(searcher: Searcher, instance: Instance) -> int:
    """How many thresholds the case is held clear of."""
    return int((searcher.margins[instance] > 0).sum()) if instance in searcher.margins else 0


def _is_named(error: Exception) -> bool:
    return isinstance(error, UnprovableError | OutOfRangeError)


def _obstacle(error: Exception) -> str:
    if isinstance(error, OutOfRangeError | OverflowError):
        return "very long cycles could not be ruled out. Set max_cycle_time"
    if isinstance(error, UnprovableError | InputError):
        return str(error).removesuffix(".")
    if isinstance(error, RecursionError | MemoryError):
        return "the formulas are too large to bound. Fix some decisions"
    return "in some case a function has no value. Rule that case out with a constraint"
