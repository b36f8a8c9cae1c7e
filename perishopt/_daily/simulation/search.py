"""The one tuner of rules: a pattern search, since whole units and packs leave the objective no slopes.

See Kolda, Lewis and Torczon, "Optimization by direct search: new perspectives on some classical and modern
methods".
"""

from collections.abc import Callable, Sequence
from math import inf, log2
from typing import Any, Generic, NamedTuple, TypeVar

from perishopt._base.arrays import Array

Value = TypeVar("Value")


class Direction(NamedTuple):
    along: Array
    first_step: float
    # Steps are this times a power of two.
    least_step: float


class PatternSearch(Generic[Value]):
    """Evaluates each point once, however many searches meet it."""

    def __init__(self, evaluate: Callable[[Array], Value]) -> None:
        self._evaluate = evaluate
        self.seen: dict[bytes, Value] = {}

    def at(self, point: Array) -> Value:
        # Adding 2²⁰ rounds off what a step there and back leaves, and is far quicker than `round`.
        key = (point + 2.0**20).tobytes()
        if key not in self.seen:
            self.seen[key] = self._evaluate(point)
        return self.seen[key]

    def maximise(
        self,
        score: Callable[[Value], Any],
        start: Array,
        directions: Sequence[Direction],
        until: float = inf,
        scale: float = 1.0,
    ) -> Array:
        """Each direction keeps its own step, which doubles while it pays and halves when it does not.
        It ends when no least step pays, or when `until` points have been seen in all."""
        steps = [2.0 ** max(round(log2(scale * d.first_step / d.least_step)), 0) for d in directions]
        here, best, is_open = start, score(self.at(start)), True
        while is_open:
            is_open = False
            for at, direction in enumerate(directions):
                before, first = here, steps[at]
                for step in (first, -first):
                    while len(self.seen) < until:
                        there = here + step * direction.least_step * direction.along
                        if not (found := score(self.at(there))) > best:
                            break
                        here, best, steps[at], step = there, found, step, 2 * step
                    if here is not before:
                        break
                if here is before and abs(first) > 1:
                    steps[at] = first / 2
                is_open |= here is not before or abs(first) > 1
        return here
