"""The parts of a case that are bounded one by one, and the two methods that take turns at each."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from math import ceil, floor, prod
from typing import Any, TypeAlias

import numpy as np

from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.items import local_name
from perishopt._cycles.solvers.proof.dividing import Division
from perishopt._cycles.solvers.proof.enclosure import Box, Enclosure
from perishopt._cycles.solvers.proof.intervals import INF, Interval
from perishopt._cycles.solvers.proof.scip import GlobalProblem, OutOfRangeError, UnprovableError

# A coefficient is large if it is this many times the size of its row. Past the second, SCIP is not trusted.
_LARGE, _VERY_LARGE = 10.0, 1e3
_MOST_PARTS = 64
# The method that is behind gets this share of the time that the other has had.
_SHARE_WHEN_BEHIND = 0.25

Method: TypeAlias = Division | GlobalProblem


class Part:
    """Dividing boxes is the stronger with few decisions and long formulas, and SCIP with many decisions."""

    def __init__(self, instance: Instance, methods: list[Method], least_loss: float) -> None:
        self.instance, self.least_loss = instance, least_loss
        self._turns = dict.fromkeys(methods, 0)
        self._bounds = dict.fromkeys(methods, -INF)

    @property
    def untried(self) -> bool:
        return 0 in self._turns.values()

    @property
    def finished(self) -> bool:
        return any(isinstance(method, GlobalProblem) and method.finished for method in self._turns)

    def run(self, seconds: float) -> Vector | None:
        """Give one method a turn. Returns a point that it thinks worth solving from."""
        methods = [method for method in self._turns if not method.finished]
        leader = max(methods, key=self._bounds.__getitem__)
        method = min(methods, key=lambda m: self._turns[m] / (1 if m is leader else _SHARE_WHEN_BEHIND))
        method.run(seconds)
        self._turns[method] += 1
        self._bounds[method] = method.least_loss
        self.least_loss = max(self.least_loss, method.least_loss)
        return method.better_point()


def parts_of(
    instance: Instance,
    enclosure: Enclosure,
    near: Vector,
    cutoff: float,
    options: Mapping[str, Any],
    shown: bool,
) -> Iterator[Part]:
    if enclosure.box is None:
        return
    declaration = instance.compiled.case.model.declaration
    for name in instance.compiled.names if declaration.cycle else ():
        if name in declaration.decisions and enclosure.box[name].size == INF:
            raise UnprovableError(f"{name} has no finite bounds. Give it low= and high=, or a constraint")
    if any(local_name(name) == "cycle_time" and reach.high == INF for name, reach in enclosure.box.items()):
        raise OutOfRangeError
    for box, point in _with_switches_set(instance, enclosure.box, near):
        methods: list[Method] = []
        # It needs a finite box and functions that it knows. A user who tunes or watches SCIP gets it alone.
        if not (options or shown):
            with suppress(ArithmeticError, ValueError):
                methods.append(Division(instance, box, cutoff))
        methods.append(GlobalProblem(instance, box, point, cutoff, options, shown))
        yield Part(instance, methods, enclosure.least_loss)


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
