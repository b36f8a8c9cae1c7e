"""A search for the best numbers of a rule, which needs no slopes: whole units and packs leave it none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Worth
from perishopt._daily.policy.conditions import slacks
from perishopt._daily.policy.item import Item


@dataclass(frozen=True)
class Direction:
    along: Array
    first_step: float
    # Steps are this times a power of two.
    least_step: float


@dataclass(frozen=True)
class Point:
    numbers: Array
    worth: Worth
    # For each condition, what it has to spare beyond its margin.
    spare: Array
    shortfall: float

    @staticmethod
    def of(item: Item, numbers: Array, worth: Worth, margin: float) -> "Point":
        spare = slacks(item.conditions, worth.long_run) - margin * worth.slack_errors
        return Point(numbers, worth, spare, float(np.maximum(-spare - item.slack_tolerance, 0).sum()))

    @property
    def rank(self) -> tuple[float, float]:
        return -self.shortfall if self.worth.objective > -np.inf else -np.inf, self.worth.objective


class Climb:
    """Tries at most `trials` points. A condition must hold by `margin` standard errors."""

    def __init__(
        self, item: Item, judge: Callable[[Array], Worth], trials: float, margin: float = 0.0
    ) -> None:
        self._item, self._judge, self._trials, self._margin = item, judge, trials, margin
        self.seen: dict[bytes, Point] = {}

    @property
    def best(self) -> Point:
        return max(self.seen.values(), key=lambda point: point.rank)

    def at(self, numbers: Array) -> Point:
        key = (numbers.round(9) + 0.0).tobytes()
        if key not in self.seen:
            self.seen[key] = Point.of(self._item, numbers, self._judge(numbers), self._margin)
        return self.seen[key]

    def search(self, starts: Sequence[Array], directions: Sequence[Direction]) -> Point:
        """Under conditions an augmented Lagrangian leads, since a walk along their edge would get stuck."""
        item, rounds = self._item, 4 if self._item.conditions else 1
        prices, stiffness = np.zeros(len(item.conditions)), 30 * item.unit_money / item.mean

        def score(point: Point) -> float:
            excess = np.maximum(prices / stiffness - point.spare, 0)
            return point.worth.objective / item.horizon - stiffness / 2 * float(excess @ excess)

        here = max(map(self.at, starts[: max(int(self._trials / 3), 1)]), key=score)
        for done in range(rounds):
            until = len(self.seen) + (self._trials - len(self.seen)) / (rounds + bool(item.conditions) - done)
            here = self._walk(here, directions, score, until, 0.5**done)
            prices = np.maximum(prices - stiffness * here.spare, 0)
            stiffness *= 4 if here.shortfall else 1
        return self.mend(here.numbers, directions) if item.conditions else self.best

    def mend(self, start: Array, directions: Sequence[Direction], trials: float = np.inf) -> Point:
        """From a point that is nearly right, to the best nearby that meets the conditions."""
        self._walk(
            self.at(start),
            directions,
            lambda point: point.rank,
            min(self._trials, len(self.seen) + trials),
            0.25,
        )
        return self.best

    def _walk(
        self,
        here: Point,
        directions: Sequence[Direction],
        score: Callable[[Point], float] | Callable[[Point], tuple[float, float]],
        until: float,
        scale: float,
    ) -> Point:
        """Each direction keeps its own step, which doubles while it pays and halves when it does not."""
        steps = [2.0 ** max(round(np.log2(scale * d.first_step / d.least_step)), 0) for d in directions]
        moved = True
        while moved:
            moved = False
            for at, direction in enumerate(directions):
                start, step = here, steps[at]
                for _ in range(2):
                    while len(self.seen) < until:
                        there = self.at(here.numbers + step * direction.least_step * direction.along)
                        if not score(there) > score(here):  # type: ignore[operator]
                            break
                        here, steps[at], step = there, step, 2 * step
                    if here is not start:
                        break
                    step = -step
                if here is not start:
                    moved = True
                elif abs(step) > 1:
                    steps[at], moved = step / 2, True
        return here
