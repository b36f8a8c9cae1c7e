"""The search for the best policy: every case, every whole number, several starts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np

from formulations._search import Point, Search
from perishopt._base.clock import Clock
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.coverage import Coverage
from perishopt._cycles.solvers.local.feasibility import (
    bisected_starts,
    is_all_but_feasible,
    is_on_plateau,
    stated_rows,
)
from perishopt._cycles.solvers.local.ipopt import LocalSolver
from perishopt._cycles.solvers.local.minlp import TIE as TIE
from perishopt._cycles.solvers.local.minlp import Candidate as Candidate
from perishopt._cycles.solvers.local.minlp import MinlpSolver
from perishopt._cycles.solvers.local.optimality import Conditions
from perishopt._cycles.solvers.local.poles import PoleSearch
from perishopt._cycles.solvers.local.starts import from_given, most_promising, other_basins, scattered

# `auto` solves up to this many combinations of whole numbers one by one, and branches on more.
AUTO_ENUMERATES = 60
_SCATTERED_STARTS = 3
_RETRIES = 6
_HURRIED_RETRIES = 2
_MOST_RETRIED = 20
_MOST_NUDGED = 8
# How many times further out a limit of the search is tried, in case the user has one of their own there.
_FURTHER = (2.0, 5.0, 20.0, 1000.0)
_SAMPLED, _BISECTED_STARTS, _BASIN_ROUNDS = 64, 3, 3
_NOT_ASKED = "--certify looks everywhere, by a global method"


class Searcher(MinlpSolver):
    """Chooses the starts: the model's, the user's, and others that challenge the best policy."""

    def __init__(
        self, instances: list[Instance], search: Search, solver: LocalSolver, clock: Clock, enumerated: int
    ) -> None:
        super().__init__(solver, clock, enumerated)
        self.possible = [instance for instance in instances if instance.possible]
        self.instances = [i for i in self.possible if i.compiled.has_room(i.lower, i.upper)]
        # What the user should be told about how the search went.
        self.notes: list[str] = []
        # Why a better policy may have been passed over.
        self.doubts: list[str] = []
        # The values that the user has set on the model's variables.
        self.given: Point = {}
        # Whether the formulas are a user's, and so may have poles, and optima that no start was chosen for.
        self.unknown_shape = False
        # If there is no policy: why that is not proved, or None if it is.
        self.unproved: str | None = _NOT_ASKED if self.possible else None
        self._search = search
        self._may_branch = enumerated <= AUTO_ENUMERATES

    def run(self, *, thorough: bool = True, first_feasible: bool = False) -> Candidate | None:
        """`thorough` adds scattered starts to the model's own. `first_feasible` stops at any policy."""
        self._run(thorough, first_feasible)
        if not first_feasible and not self.cut_short and (wider := self._wide_enough()):
            self.instances, self.best, self.coverage = wider, None, Coverage()
            self.possible = [next((w for w in wider if w.compiled is i.compiled), i) for i in self.possible]
            self.endings.clear()
            self._run(thorough, first_feasible)
        if not first_feasible:
            self.seek_poles()
        return self.best

    def _run(self, thorough: bool, first_feasible: bool) -> None:
        own = [(i, from_given(i, self._search.starts[0], self.given)) for i in self.instances if self.given]
        for instance, start in own:
            self._offer_point(instance, start, converged=False)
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
        for instance, start in () if self.diverges else own:
            self._solve_carefully(instance, start)
        for instance in () if self.diverges else self.instances:
            if instance not in self._optimised and not (first_feasible and self.best):
                self._seek_narrow_region(instance, thorough)
        if self.best and self.unknown_shape and not (first_feasible or self.diverges):
            self._try_other_basins(thorough)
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
        trial = self._aside()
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
        if self.best is None or self.best.pole:
            return self.best is not None
        limit = self.best.instance.search_limit(self.best.x)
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
                self._offer_point(instance, probe, converged=False)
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

    def _seek_narrow_region(self, instance: Instance, thorough: bool) -> None:
        """In a case where no start has led to an optimum."""
        first, is_reached = self._first(instance), instance in self._reached
        if not stated_rows(instance):
            return
        if instance.feasible(first, instance.linearise(first)) and not is_reached:
            self._solve_carefully(instance, first)
        elif (thorough and self.best is None) or is_on_plateau(instance, first):
            for start in islice(bisected_starts(instance, first, self._clock), _BISECTED_STARTS):
                if self._solve_carefully(instance, start):
                    break

    def _solve_carefully(self, instance: Instance, start: Vector) -> bool:
        """A solver's first step may leave a narrow feasible region, and find no slope to lead it back. So if
        it loses a good start, it is held within a trust region. Returns whether it found an optimum."""
        aside, whole = self._aside(), instance.compiled.integer
        x = np.where(whole, start.round(), start)
        self._offer_point(instance, x, converged=False)
        found = aside.solve_at(instance, x, x[whole])
        at = instance.linearise(x)
        is_lost = not (found and found.converged) or (instance.feasible(x, at) and at.loss < found.loss)
        if is_lost and is_all_but_feasible(instance, x):
            self.offer(found)
            found = aside.solve_in_trust_region(instance, x)
        self.offer(found)
        if not (found and found.converged):
            return False
        self.endings["converged"] += 1
        self.coverage.record(
            instance, np.where(whole, x, instance.lower), np.where(whole, x, instance.upper), True
        )
        if whole.any():
            self.explore(instance, found.x)
        return True

    def _try_other_basins(self, thorough: bool) -> None:
        assert self.best is not None
        instance, starts = self.best.instance, list[Vector]()
        if thorough and not self._search.scattered:
            sample = (self._scattered(instance, attempt) for attempt in range(_SAMPLED))
            starts = most_promising(
                instance, [dict(zip(instance.compiled.names, x, strict=True)) for x in sample]
            )
        for _ in range(_BASIN_ROUNDS):
            best = self.best
            for start in (*starts, *other_basins(instance, best.x)):
                self.polish(instance, start := np.where(instance.compiled.integer, best.x, start))
                # A solver starts off a bound, and so may slide from one that is best, as 0 is for √x.
                at = instance.linearise(start)
                if at.loss < self.best.loss - 1e-7 * abs(at.loss) and instance.feasible(start, at):
                    self._solve_carefully(instance, start)
            if self.best.loss >= best.loss - 1e-7 * abs(best.loss):
                return
            starts = []

    def seek_poles(self) -> None:
        """If the loss falls without end toward a pole, a point on the way becomes the best."""
        for instance in self.instances if self.unknown_shape else ():
            if self.diverges or not self._clock.left:
                return
            search = PoleSearch(instance)
            if pole := search.find(partial(self._starts_toward_poles, instance)):
                found = Candidate(instance, pole.x, instance.linearise(pole.x).loss, True, pole=pole.term)
                self.best = found if self.accepts is None or self.accepts(found) else self.best
            elif (peak := search.peak) is not None and self.best and search.peak_loss < self.best.loss:
                self._solve_carefully(instance, peak)

    def _starts_toward_poles(self, instance: Instance) -> list[Vector]:
        starts = [self._first(instance), *(self._scattered(instance, n) for n in range(2))]
        if self.best and self.best.instance is instance:
            # The best point may be on the pole already.
            starts[0] = self.best.x + 0.03 * (starts[1] - self.best.x)
            starts[0][instance.compiled.integer] = self.best.x[instance.compiled.integer]
        return [np.where(instance.compiled.integer, start.round(), start) for start in starts]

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
        aside = self._aside()
        aside.best = best
        for other in self.instances if held and self.branched else ():
            numbers = np.array([held.get(name, np.nan) for name in other.compiled.names])
            shared = (other.lower <= numbers) & (numbers <= other.upper)
            if len(held) == shared.sum() < other.compiled.integer.sum():
                box = np.where(shared, numbers, other.lower), np.where(shared, numbers, other.upper)
                aside.explore(other, self._first(other), box=box)
        self.offer(aside.best)

    def _try_neighbours(self, best: Candidate) -> None:
        """Move each of several whole numbers by one. A relaxation's local optimum is no
        bound, so branching can pass over a neighbour."""
        instance, whole = best.instance, best.instance.compiled.integer
        if not self.branched or not 2 <= whole.sum() <= _MOST_NUDGED:
            return
        aside = self._aside()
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
                self._offer_point(instance, x, Conditions(instance, x).stationary)
                self.offer(self.solve_at(instance, x, x[instance.compiled.integer]))

    def _scattered(self, instance: Instance, attempt: int) -> Vector:
        return scattered(instance, self._search.starts[0], attempt)

    def polish(self, instance: Instance, point: Vector) -> Candidate | None:
        """Solve from a point that may be far from feasible, such as one of a proof's."""
        found = self._aside().solve_at(instance, point, point[instance.compiled.integer].round())
        self.offer(found)
        if (
            found is None
            and is_all_but_feasible(instance, point)
            and is_on_plateau(instance, self._first(instance))
        ):
            self._solve_carefully(instance, point)
        return found

    def _first(self, instance: Instance) -> Vector:
        return instance.start(self._search.starts[0])
