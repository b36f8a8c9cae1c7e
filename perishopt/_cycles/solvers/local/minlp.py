"""One case from one start: its whole numbers by enumeration or branch and bound, and the incumbent."""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.clock import Clock
from perishopt._base.threads import PROCESS
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance, Linearisation
from perishopt._cycles.solvers.local.coverage import Box, Coverage
from perishopt._cycles.solvers.local.ipopt import Ending, LocalSolver, Subproblem
from perishopt._cycles.solvers.local.optimality import Conditions
from perishopt._cycles.solvers.local.starts import defined_start
from perishopt._cycles.solvers.local.tangency import exactly_on, face_beside, just_missed
from perishopt._cycles.solvers.local.thresholds import Inside, move_inside, near_thresholds

MOST_NODES = 2000
# Losses closer than this share are a tie, which the first found wins.
TIE = 1e-10
# Branches that differ by less than this share differ by the solver's tolerance alone.
_STALL = 1e-9
# Rounding a whole number beyond this changes little, so the others are branched on first.
_HUGE_COUNT = 1000.0
# A trust region's first radius, as a share of each variable's size, and how often it may move and shrink.
_RADIUS, _MOST_MOVES, _MOST_SHRUNK = 3e-3, 25, 4
# Where a case only touches a threshold that it leaves out, it is searched this share of the row inside.
_CLEAR_OF_THRESHOLD = 1e-5


@dataclass(frozen=True)
class Candidate:
    """A feasible point."""

    instance: Instance
    x: Vector
    loss: float
    converged: bool
    # How it was put on its side of the case's conditions, if it lay on a threshold.
    inside: Inside | None = None
    # A term, in words, toward whose zero the loss falls without end from here.
    pole: str | None = None

    @property
    def limit(self) -> float | None:
        """The loss that is approached, and never reached, on an open side of a condition."""
        return self.inside.limit if self.inside else None

    def beats(self, other: "Candidate | None") -> bool:
        if other is None:
            return True
        margin = TIE * abs(other.loss)
        if self.converged != other.converged:
            margin = 1e-8 * abs(other.loss) * (1 if other.converged else -1)
        elif (self.limit is None) != (other.limit is None):
            margin *= 1 if other.limit is None else -1
        return self.loss < other.loss - margin


def candidate_at(instance: Instance, x: Vector, converged: bool) -> Candidate | list[int]:
    """For a feasible point of a case's closure. If it belongs to another case: the conditions that say so."""
    whole = x[instance.compiled.integer]
    if (whole != whole.round()).any() or not near_thresholds(instance, x):
        return Candidate(instance, x, instance.linearise(x).loss, converged)
    if not isinstance(inside := move_inside(instance, x), Inside):
        return inside
    return Candidate(instance, inside.x, instance.linearise(inside.x).loss, converged, inside)


class MinlpSolver:
    """Keeps the best policy found. Up to `enumerated` combinations of whole numbers are each solved;
    beyond that it branches on them."""

    def __init__(self, solver: LocalSolver, clock: Clock, enumerated: int) -> None:
        self.best: Candidate | None = None
        self.endings: Counter[Ending] = Counter()
        self.coverage = Coverage()
        self.cut_short = False
        self.branched = False
        # A test that each new best policy must pass.
        self.accepts: Callable[[Candidate], bool] | None = None
        # For each case that was seen to touch a threshold and go no further: how far to keep off it.
        self.margins: dict[Instance, Vector] = {}
        # The least loss that is approached on an open side of a condition.
        self.least_limit = math.inf
        self._solver, self._clock, self._enumerated = solver, clock, enumerated
        # Each case in which any point was found, with the losses of the relaxed optima branched from.
        self._reached: dict[Instance, list[float]] = {}
        self._optimised: set[Instance] = set()
        # The boxes in which nothing lies clear of the thresholds.
        self._empty: set[tuple[Instance, bytes]] = set()

    def _aside(self) -> "MinlpSolver":
        """One whose failures say nothing of how this search went."""
        aside = MinlpSolver(self._solver, self._clock, 0)
        aside.margins, aside._empty = self.margins, self._empty
        return aside

    def explore(
        self, instance: Instance, start: Vector, enumerated: int | None = None, box: Box | None = None
    ) -> None:
        """Solve from one start, over all the whole numbers."""
        whole = np.flatnonzero(instance.compiled.integer)
        lower, upper = box or (instance.lower, instance.upper)
        if not len(whole) or self._solver.branches:
            self.offer(self.solve_within(instance, start, lower, upper))
            if len(whole):
                # Its branching may leave the start's basin, as it assumes that there is only one.
                self.offer(self.solve_at(instance, start, start[whole].round()))
        elif math.prod((upper - lower + 1)[whole].tolist()) <= (
            self._enumerated if enumerated is None else enumerated
        ):
            ranges = [range(int(lower[i]), int(upper[i]) + 1) for i in whole]
            for numbers in product(*ranges):
                self.offer(self.solve_at(instance, start, np.array(numbers, dtype=float)))
                if self.cut_short:
                    return
        else:
            self.branched = True
            self._branch(instance, start, lower, upper)

    def solve_at(self, instance: Instance, start: Vector, numbers: Vector) -> Candidate | None:
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[instance.compiled.integer] = upper[instance.compiled.integer] = numbers
        return self.solve_within(instance, start, lower, upper)

    def solve_in_trust_region(self, instance: Instance, x: Vector) -> Candidate | None:
        """By short steps, none of which may lose, with the whole numbers held."""
        found, radius, shrunk, pins = None, _RADIUS, 0, True
        for _ in range(_MOST_MOVES):
            at = instance.linearise(x)
            # An interior-point method starts well off a bound, which may be off a steep peak too.
            pinned = pins & (x == np.where(at.gradient > 0, instance.lower, instance.upper))
            reach = radius * np.maximum(instance.usual, abs(x)) * ~(instance.compiled.integer | pinned)
            box = np.maximum(instance.lower, x - reach), np.minimum(instance.upper, x + reach)
            step = self.solve_within(instance, x, *box)
            most = at.loss + 1e-6 * abs(at.loss) if instance.feasible(x, at) else math.inf
            if step and step.converged and step.loss <= most:
                is_held = bool((abs(step.x - x) > 0.999 * reach)[reach > 0].any())
                if not is_held and (not pinned.any() or Conditions(instance, step.x).stationary):
                    return step
                found, x, radius, pins = replace(step, converged=False), step.x, 3 * radius, is_held
            elif (shrunk := shrunk + 1) > _MOST_SHRUNK:
                break
            else:
                radius /= 10
        return found

    def _branch(self, instance: Instance, start: Vector, lower: Vector, upper: Vector) -> None:
        whole, order = instance.compiled.integer, count()
        nodes = [(-math.inf, next(order), -1, start, lower, upper)]
        for _ in range(MOST_NODES):
            least = self.best.loss - _STALL * abs(self.best.loss) if self.best else math.inf
            if not nodes or self.cut_short or nodes[0][0] >= least:
                return
            floor, number, last, start, lower, upper = heapq.heappop(nodes)
            relaxed = self.solve_within(instance, start, lower, upper)
            if relaxed and number == 0:
                roots = self._reached.setdefault(instance, [])
                if any(math.isclose(relaxed.loss, loss, rel_tol=TIE) for loss in roots):
                    return
                roots.append(relaxed.loss)
            if relaxed is None or (self.best and relaxed.loss >= self.best.loss):
                continue
            distance = abs(relaxed.x - relaxed.x.round()) * whole
            if distance.max() < 1e-6:
                exact = (
                    self.solve_at(instance, relaxed.x, relaxed.x.round()[whole])
                    if distance.any()
                    else relaxed
                )
                self.offer(exact)
                # Beside a large coefficient, all but whole is far from whole.
                if not distance.any() or (exact and exact.loss <= relaxed.loss + 1e-7 * abs(relaxed.loss)):
                    continue
            if math.isclose(relaxed.loss, floor, rel_tol=_STALL):
                # The number last branched on has no effect, like a full price that is never charged.
                self.offer(self.solve_at(instance, relaxed.x, relaxed.x.round()[whole]))
                distance[last] *= 1e-3
            index = int((distance / np.maximum(abs(relaxed.x), _HUGE_COUNT)).argmax())
            below, above = upper.copy(), lower.copy()
            below[index], above[index] = math.floor(relaxed.x[index]), math.ceil(relaxed.x[index])
            for box in ((lower, below), (above, upper)):
                heapq.heappush(nodes, (relaxed.loss, next(order), index, relaxed.x, *box))
        self.cut_short = True

    def _offer_point(self, instance: Instance, x: Vector, converged: bool) -> None:
        if instance.feasible(x, instance.linearise(x)):
            found = candidate_at(instance, x, converged)
            self.offer(found if isinstance(found, Candidate) else None)

    def offer(self, found: Candidate | None) -> None:
        if found is None:
            return
        whole = found.x[found.instance.compiled.integer]
        if (whole != whole.round()).any():
            return
        self._reached.setdefault(found.instance, [])
        if found.converged:
            self._optimised.add(found.instance)
        if found.limit is not None:
            self.least_limit = min(self.least_limit, found.limit)
        if found.beats(self.best) and (self.accepts is None or self.accepts(found)):
            self.best = found

    def solve_within(
        self, instance: Instance, start: Vector, lower: Vector, upper: Vector
    ) -> Candidate | None:
        x, ending = descend(self._solver, self._clock, instance, start, lower, upper)
        self.cut_short |= ending == "stopped" and not self._clock.left
        self.endings[counted := ending] += 1
        x = instance.settle(x, lower, upper)
        if instance.conditions and (cusps := (x == lower) & ~_sloped(instance.linearise(x))).any():
            # Beside an endless slope, the other variables were hardly optimised.
            x, ending = descend(self._solver, self._clock, instance, x, lower, np.where(cusps, x, upper))
            x = instance.settle(x, lower, upper)
        if (on_face := self._on_face(instance, x, (lower, upper))) is not None:
            self.endings[counted] -= 1
            self.endings["converged"] += 1
            x, ending = on_face, "converged"
        found = None
        if instance.feasible(x, instance.linearise(x)):
            converged = ending == "converged" or (ending != "stopped" and Conditions(instance, x).stationary)
            solved = converged or instance.search_limit(x) is not None
            found = self._on_own_side(instance, x, converged, (lower, upper))
        else:
            solved = ending == "infeasible" or not (lower < upper).any()
        self.coverage.record(instance, lower, upper, solved)
        return found

    def _on_face(self, instance: Instance, x: Vector, box: Box) -> Vector | None:
        """If x lies just beyond a threshold, and no step leads back: the best point on that edge."""
        if not (missed := just_missed(instance, x)):
            return None
        if instance.feasible(x, instance.linearise(x)) and (
            instance.compiled.strict[missed].all() or isinstance(candidate_at(instance, x, False), Candidate)
        ):
            return None
        face = face_beside(instance, x, missed, *box)
        x, ending = descend(self._solver, self._clock, face, x, face.lower, face.upper)
        x = exactly_on(face, face.settle(x, face.lower, face.upper))
        return x if ending == "converged" and instance.feasible(x, instance.linearise(x)) else None

    def _on_own_side(self, instance: Instance, x: Vector, converged: bool, box: Box) -> Candidate | None:
        """If x only touches the case, the best point that is clear of the thresholds at fault."""
        compiled, margins = instance.compiled, np.zeros(len(instance.compiled.rows))
        while not isinstance(found := candidate_at(instance, x, converged), Candidate):
            rows = [row for row in found if compiled.rows[row].sense != "==" and not margins[row]]
            if not rows:
                return None
            margins[rows] = _CLEAR_OF_THRESHOLD * instance.scaling(x).rows[rows]
            # A closed side may be nothing but its threshold, which a proof must not lose.
            is_open = compiled.strict | ~compiled.touches[:, (box[0] < box[1]) & ~compiled.integer].any(
                axis=1
            )
            known = self.margins.get(instance, margins * is_open)
            self.margins[instance] = np.where(known > 0, known, margins * is_open)
            tight, key = (
                instance.tightened(margins),
                (instance, np.concatenate([*box, margins > 0]).tobytes()),
            )
            lower, upper = np.maximum(box[0], tight.lower), np.minimum(box[1], tight.upper)
            if key in self._empty or not tight.possible or (lower > upper).any():
                return None
            x, ending = descend(self._solver, self._clock, tight, x, lower, upper)
            x, converged = tight.settle(x, lower, upper), ending == "converged"
            if not tight.feasible(x, tight.linearise(x)):
                self._empty.add(key)
                return None
        return found


# Scales that change by this factor within a solve were the wrong ones for it.
_DRIFT = 10**1.5


def descend(
    solver: LocalSolver, clock: Clock, instance: Instance, start: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Ending]:
    x = np.clip(start, lower, upper)
    ending: Ending = "converged"
    if not (lower < upper).any():
        return x, ending
    if not _has_slopes(instance, x, lower, upper):
        defined = defined_start(instance, x, lower, upper)
        if isinstance(defined, str):
            return x, defined
        x = defined
    # A solve that ends far from its start was badly scaled, so it is repeated from there.
    for _ in range(4):
        if not clock.left:
            return x, "stopped"
        at = instance.linearise(x)
        scaling, held = (
            instance.scaling(x, at),
            tuple(np.flatnonzero((lower == upper) & ~_sloped(at)).tolist()),
        )
        # A fork in the middle of a solve would leave the child with the solver's own locks held.
        with PROCESS:
            found, ending = solver.solve(Subproblem(instance, x, lower, upper, scaling, held), clock)
        if not np.isfinite(found).all():
            break
        if solver.branches:
            found = np.where(instance.compiled.integer, found.round(), found)
        x = np.clip(found, lower, upper)
        after = instance.scaling(x)
        drift = np.concatenate([after.x / scaling.x, [after.loss / scaling.loss]])
        if ending == "infeasible" or abs(np.log(drift)).max() < np.log(_DRIFT):
            break
    else:
        # Beside a loss that was taken to be far larger, any slope looked like none.
        ending = "failed" if ending == "converged" and drift[-1] < 1 / _DRIFT else ending
    return x, ending


def _sloped(at: Linearisation) -> Flags:
    """For each variable, whether every slope along it is a number."""
    return np.isfinite(at.gradient) & np.isfinite(at.jacobian).all(axis=0)


def _has_slopes(instance: Instance, x: Vector, lower: Vector, upper: Vector) -> bool:
    """Whether a solver can start at x, or at the point just inside the bounds that it would move x to."""

    def smooth_at(x: Vector) -> bool:
        at = instance.linearise(x)
        return at.finite and bool(_sloped(at)[lower < upper].all())

    inside = 1e-3 * np.minimum(np.maximum(instance.usual, abs(x)), upper - lower)
    return smooth_at(x) or smooth_at(np.clip(x, lower + inside, upper - inside))
