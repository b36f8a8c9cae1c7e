"""The parts of a case that are bounded one by one, and the two methods that take turns at each."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from math import ceil, floor, prod
from typing import Any, TypeAlias

import numpy as np

from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF, Interval
from perishopt._cycles.solvers.items import local_name
from perishopt._cycles.solvers.proof.branch_and_bound import BoxBranchAndBound
from perishopt._cycles.solvers.proof.enclosure import Box, Enclosure
from perishopt._cycles.solvers.proof.relaxation import MOST_SIDES
from perishopt._cycles.solvers.proof.scip import GlobalProblem, OutOfRangeError, UnprovableError

# A coefficient is large if it is this many times the size of its row. Past the second, SCIP is not trusted.
_LARGE, _VERY_LARGE = 10.0, 1e3
_MOST_PARTS = 64
# The method that is behind gets this share of the time that the other has had.
_SHARE_WHEN_BEHIND = 0.25

# A bound is wrong if a policy beats it by this share, which is well beyond SCIP's tolerance.
_BEATEN = 1e-5
# What may keep a proof from being attempted. None of it takes the local answer away.
OBSTACLES = (UnprovableError, ArithmeticError, ValueError, RecursionError, MemoryError)

Method: TypeAlias = BoxBranchAndBound | GlobalProblem


class Part:
    """Our own branch and bound is the stronger with few decisions and long formulas, and SCIP with many
    decisions. A method is set up only when its turn comes."""

    def __init__(self, instance: Instance, makers: list[Callable[[], Method]], least_loss: float) -> None:
        self.instance, self._enclosed, self._makers = instance, least_loss, makers
        self._turns: dict[Method, int] = {}
        self._bounds: dict[Method, float] = {}
        # What has kept a method from bounding the part.
        self.error: Exception | None = None

    @property
    def least_loss(self) -> float:
        return max([self._enclosed, *self._bounds.values()])

    @property
    def untried(self) -> bool:
        return bool(self._makers)

    @property
    def finished(self) -> bool:
        return not self._makers and all(method.finished for method in self._turns)

    def run(self, seconds: float) -> Vector | None:
        """Give one method a turn. Returns a point that it thinks worth solving from."""
        method = None
        try:
            method = self._makers.pop(0)() if self._makers else self._next()
            method.run(seconds)
        except OBSTACLES as error:
            self.error = error
            # What stops one method is apt to stop another that has made no headway yet.
            self._turns = {m: n for m, n in self._turns.items() if m is not method and self._bounds[m] > -INF}
            return None
        if isinstance(method, GlobalProblem):
            self.error = _lacking(method.lacking[0]) if method.lacking else None
        self._turns[method] = self._turns.get(method, 0) + 1
        self._bounds[method] = method.least_loss
        return method.better_point()

    def _next(self) -> Method:
        methods = [method for method in self._turns if not method.finished]
        leader = max(methods, key=self._bounds.__getitem__)
        return min(methods, key=lambda m: self._turns[m] / (1 if m is leader else _SHARE_WHEN_BEHIND))

    def refute(self, loss: float) -> None:
        """A policy has this loss. A method that had ruled it out has lost its accuracy here."""
        for method, bound in list(self._bounds.items()):
            if loss < bound - _BEATEN * abs(bound) or bound == INF:
                del self._bounds[method]
                self._turns.pop(method, None)
                self.error = UnprovableError(
                    "the objective is too steep for SCIP. Narrow the decisions' bounds"
                )


def _lacking(function: str) -> UnprovableError:
    return UnprovableError(
        f"SCIP has no {function}, and the other method needs at most {MOST_SIDES} decisions, all with finite "
        "bounds. Give bounds, or fix some"
    )


def parts_of(
    instance: Instance,
    enclosure: Enclosure,
    near: Vector,
    cutoff: float,
    options: Mapping[str, Any],
    shown: bool,
) -> Iterator[Part]:
    """With an infinite cutoff, the question is only whether there is any policy."""
    if enclosure.box is None:
        return
    declaration = instance.compiled.case.model.declaration
    for name in instance.compiled.names if declaration.cycle and cutoff < INF else ():
        if name in declaration.decisions and enclosure.box[name].size == INF:
            raise UnprovableError(f"{name} has no finite bounds. Give it low= and high=, or a constraint")
    cycles = [reach for name, reach in enclosure.box.items() if local_name(name) == "cycle_time"]
    if cutoff < INF and any(reach.high == INF for reach in cycles):
        raise OutOfRangeError
    for box, point in _with_switches_set(instance, enclosure.box, near):
        makers: list[Callable[[], Method]] = [
            partial(GlobalProblem, instance, box, point, cutoff, options, shown)
        ]
        # A user who tunes or watches SCIP gets it alone.
        if not (options or shown):
            makers.insert(0, partial(BoxBranchAndBound, instance, box, cutoff))
        yield Part(instance, makers, enclosure.least_loss)


def _with_switches_set(instance: Instance, box: Box, near: Vector) -> Iterator[tuple[Box, Vector]]:
    """SCIP takes a number within its tolerance of whole as whole, which a large coefficient turns into
    anything. So each value of such a variable gets a box of its own."""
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
