"""The search for the best policy: every case, every whole number, several starts."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from formulations._search import Search
from perishopt._base.clock import Clock
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.coverage import Box, Coverage
from perishopt._cycles.solvers.local.descent import descend
from perishopt._cycles.solvers.local.ipopt import Ending, LocalSolver
from perishopt._cycles.solvers.local.optimality import Conditions
from perishopt._cycles.solvers.local.starts import most_promising, scattered

# `auto` solves up to this many combinations of whole numbers one by one, and branches on more.
AUTO_ENUMERATES = 60
MOST_NODES = 2000
_SCATTERED_STARTS = 3
_RETRIES = 6
_HURRIED_RETRIES = 2
_MOST_RETRIED = 20
_MOST_NUDGED = 8
# How many times further out a limit of the search is tried, in case the user has one of their own there.
_FURTHER = (2.0, 5.0, 20.0, 1000.0)
# Losses closer than this share are a tie, which the first found wins.
TIE = 1e-10
# Branches that differ by less than this share differ by the solver's tolerance alone.
_STALL = 1e-9
# Rounding a whole number beyond this changes little, so the others are branched on first.
_HUGE_COUNT = 1000.0


@dataclass(frozen=True)
class Candidate:
    """A feasible point."""

    instance: Instance
    x: Vector
    loss: float
    converged: bool

    def beats(self, other: "Candidate | None") -> bool:
        if other is None:
            return True
        margin = TIE * abs(other.loss)
        if self.converged != other.converged:
            margin = 1e-8 * abs(other.loss) * (1 if other.converged else -1)
        return self.loss < other.loss - margin


class Searcher:
    """Keeps the best policy found. Up to `enumerated` combinations of whole numbers are each solved;
    beyond that it branches on them."""

    def __init__(
        self, instances: list[Instance], search: Search, solver: LocalSolver, clock: Clock, enumerated: int
    ) -> None:
        self.possible = [instance for instance in instances if instance.possible]
        self.instances = [i for i in self.possible if i.compiled.has_room(i.lower, i.upper)]
        self.best: Candidate | None = None
        self.endings: Counter[Ending] = Counter()
        self.coverage = Coverage()
        self.cut_short = False
        self.branched = False
        # What the user should be told about how the search went.
        self.notes: list[str] = []
        # A test that each new best policy must pass, and why a better one may have been passed over.
        self.accepts: Callable[[Candidate], bool] | None = None
        self.doubts: list[str] = []
        self._search, self._solver, self._clock, self._enumerated = search, solver, clock, enumerated
        self._may_branch = enumerated <= AUTO_ENUMERATES
        # Each case in which any point was found, with the losses of the relaxed optima branched from.
        self._reached: dict[Instance, list[float]] = {}

    def run(self, *, thorough: bool = True, first_feasible: bool = False) -> Candidate | None:
        """`thorough` adds scattered starts to the model's own. `first_feasible` stops at any policy."""
        self._run(thorough, first_feasible)
        if not first_feasible and not self.cut_short and (wider := self._wide_enough()):
            self.instances, self.best, self.coverage = wider, None, Coverage()
            self.possible = [next((w for w in wider if w.compiled is i.compiled), i) for i in self.possible]
            self.endings.clear()
            self._run(thorough, first_feasible)
        return self.best

    def _run(self, thorough: bool, first_feasible: bool) -> None:
        for number, (instance, start) in enumerate(
            self._starts(thorough, _RETRIES if thorough or first_feasible else _HURRIED_RETRIES)
        ):
            # In a hurry, only the first start is taken through every whole number.
            hurried = not thorough and self._may_branch and number >= len(self.instances)
            self.explore(instance, start, 0 if hurried else self._enumerated)
            if self.cut_short or (first_feasible and self.best):
                return
        for attempt in range(0 if self.diverges else _RETRIES if thorough else _HURRIED_RETRIES):
            for instance, box in self.coverage.open()[:_MOST_RETRIED]:
                self.explore(instance, self._scattered(instance, attempt + 1), box=box)
        if self.best and thorough and not self.diverges:
            self._challenge(self.best)
            self._try_other_cases(self.best)
            self._try_neighbours(self.best)
            self._try_ends(self.best)

    def _wide_enough(self) -> list[Instance] | None:
        """If the best policy has run into a limit of the search, and one of the user's lies a little
        further on: the instances that reach it."""
        best = self.best
        limit = best.instance.search_limit(best.x) if best and best.instance.compiled.users_limits else None
        # Other limits than those on what is reported mark where the formulas stop being accurate.
        if best is None or limit is None or limit.name not in best.instance.compiled.outputs:
            return None
        trial = Searcher([], self._search, self._solver, self._clock, 0)
        for factor in _FURTHER:
            wider = best.instance.widened(limit, factor)
            found = trial.solve_within(wider, best.x, wider.lower, wider.upper)
            if found is None or found.loss > best.loss + 1e-7 * abs(best.loss):
                return None
            best = found
            if found.converged and not wider.search_limit(found.x):
                if not Conditions(wider, found.x).binding[wider.compiled.users_limits].any():
                    return None
                self._search = replace(self._search, starts=[wider.values(found.x), *self._search.starts])
                return [instance.widened(limit, factor) for instance in self.instances]
        return None

    @property
    def diverges(self) -> bool:
        limit = self.best and self.best.instance.search_limit(self.best.x)
        return bool(limit and limit.diverges)

    @property
    def unfinished(self) -> bool:
        """Whether limits or failures kept the search from looking properly."""
        # Of starts that are scattered blindly, many fail.
        if self._search.scattered and self.best:
            return self.cut_short
        gave_up = self.endings["stopped"] + self.endings["failed"]
        return self.cut_short or gave_up > self.endings["converged"] + self.endings["infeasible"]

    def _starts(self, thorough: bool, retries: int) -> Iterator[tuple[Instance, Vector]]:
        probes = [(i, i.start(point)) for point, i in product(self._search.extremes, self.instances)]
        losses = []
        for instance, probe in probes:
            at = instance.linearise(probe)
            losses.append(at.loss if at.finite else math.inf)
            if instance.feasible(probe, at) and instance.search_limit(probe):
                self.offer(Candidate(instance, probe, at.loss, converged=False))
        if self.diverges:
            return
        for point, instance in product(self._search.starts, self.instances):
            yield instance, instance.start(point)
        for instance in self.instances if self._search.scattered else ():
            yield from ((instance, x) for x in most_promising(instance, self._search.scattered))
        for (instance, probe), loss in zip(probes, losses, strict=True):
            if loss < math.inf and (self.best is None or loss <= self.best.loss):
                yield instance, probe
        # A local solver's "infeasible" is only about where it started.
        for attempt, instance in product(range(retries), self.instances):
            if self.best is None or (thorough and attempt == 0 and instance not in self._reached):
                yield instance, self._scattered(instance, attempt)

    def _challenge(self, best: Candidate) -> None:
        """Try other basins at the best whole numbers."""
        instance, whole = best.instance, best.instance.compiled.integer
        lower, upper = np.where(whole, best.x, instance.lower), np.where(whole, best.x, instance.upper)
        for attempt in range(_SCATTERED_STARTS):
            start = self._scattered(instance, attempt)
            found = self.solve_within(instance, start, lower, upper)
            if found and found.loss < best.loss - 1e-7 * abs(best.loss):
                self.offer(found)
                for other in self.instances:
                    self.explore(other, other.start(instance.values(found.x)))
                return

    def _try_other_cases(self, best: Candidate) -> None:
        """Hold the best whole numbers in each case that has more of them. Branching may have dropped that
        case on a poor local optimum, such as a long markdown where a brief one clears the last pack."""
        compiled = best.instance.compiled
        held = {compiled.names[i]: best.x[i] for i in np.flatnonzero(compiled.integer)}
        aside = Searcher([], self._search, self._solver, self._clock, 0)
        aside.best = best
        for other in self.instances if held and self.branched else ():
            numbers = np.array([held.get(name, np.nan) for name in other.compiled.names])
            shared = (other.lower <= numbers) & (numbers <= other.upper)
            if len(held) == shared.sum() < other.compiled.integer.sum():
                box = np.where(shared, numbers, other.lower), np.where(shared, numbers, other.upper)
                aside.explore(other, other.start(self._search.starts[0]), box=box)
        self.offer(aside.best)

    def _try_neighbours(self, best: Candidate) -> None:
        """Move each of several whole numbers by one. A relaxation's local optimum is no
        bound, so branching can pass over a neighbour."""
        instance, whole = best.instance, best.instance.compiled.integer
        if not self.branched or not 2 <= whole.sum() <= _MOST_NUDGED:
            return
        aside = Searcher([], self._search, self._solver, self._clock, 0)
        aside.best = best
        for step, sign in product(np.eye(whole.sum()), (-1, 1)):
            numbers = aside.best.x[whole] + sign * step
            if ((instance.lower[whole] <= numbers) & (numbers <= instance.upper[whole])).all():
                aside.offer(aside.solve_at(instance, aside.best.x, numbers))
        self.offer(aside.best)

    def _try_ends(self, best: Candidate) -> None:
        """Move each whole number of a model file to its bounds, and nothing else. One long cycle may be best
        where nothing is sold, yet too steep for a solver to enter."""
        instance = best.instance
        whole = np.flatnonzero(instance.compiled.integer) if self._search.scattered else ()
        for index, ends in product(whole, (instance.lower, instance.upper)):
            x = best.x.copy()
            x[index] = ends[index]
            at = instance.linearise(x)
            if at.finite and at.loss < best.loss and instance.feasible(x, at):
                self.offer(Candidate(instance, x, at.loss, Conditions(instance, x).stationary))
                self.offer(self.solve_at(instance, x, x[instance.compiled.integer]))

    def _scattered(self, instance: Instance, attempt: int) -> Vector:
        return scattered(instance, self._search.starts[0], attempt)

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

    def polish(self, instance: Instance, point: Vector) -> None:
        """Solve from a point of a proof's. A failure there says nothing of how the search went."""
        aside = Searcher([], self._search, self._solver, self._clock, 0)
        self.offer(aside.solve_at(instance, point, point[instance.compiled.integer].round()))

    def solve_at(self, instance: Instance, start: Vector, numbers: Vector) -> Candidate | None:
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[instance.compiled.integer] = upper[instance.compiled.integer] = numbers
        return self.solve_within(instance, start, lower, upper)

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

    def offer(self, found: Candidate | None) -> None:
        if found is None:
            return
        whole = found.x[found.instance.compiled.integer]
        if (whole != whole.round()).any():
            return
        self._reached.setdefault(found.instance, [])
        if found.beats(self.best) and (self.accepts is None or self.accepts(found)):
            self.best = found

    def solve_within(
        self, instance: Instance, start: Vector, lower: Vector, upper: Vector
    ) -> Candidate | None:
        x, ending = descend(self._solver, self._clock, instance, start, lower, upper)
        self.cut_short |= ending == "stopped" and not self._clock.left
        self.endings[ending] += 1
        x = instance.settle(x, lower, upper)
        at, found = instance.linearise(x), None
        if instance.feasible(x, at):
            converged = ending == "converged" or (ending != "stopped" and Conditions(instance, x).stationary)
            found = Candidate(instance, x, at.loss, converged)
            solved = converged or instance.search_limit(x) is not None
        else:
            solved = ending == "infeasible" or not (lower < upper).any()
        self.coverage.record(instance, lower, upper, solved)
        return found
