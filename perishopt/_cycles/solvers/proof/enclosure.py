"""Valid bounds for a proof: the box outside which no policy can beat a given one.

The search's own limits are invented, so a proof may not use them. Instead the model's ceiling, a simple
term that its objective never beats, is evaluated on intervals that reach to infinity.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass

from formulations._model import Term
from perishopt._cycles.solvers.cases import VariablesUsed, is_variable, objective_in_terms_of_total, sign_of
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF, Interval, Intervals
from perishopt._cycles.solvers.translation import Translator

_SPLITS_PER_SIDE = 120
_LARGEST = sys.float_info.max
Box = dict[str, Interval]


@dataclass(frozen=True)
class Enclosure:
    # Where better policies may lie; None if there can be none.
    box: Box | None
    # No policy in the box has a smaller loss.
    least_loss: float


class _Evaluator:
    def __init__(self, instance: Instance, ceilings: Mapping[str, Term]) -> None:
        self._ceilings, self._items = ceilings, instance.compiled.items
        self._case = case = instance.compiled.case
        self._model = case.model
        self.variables = {var.name: var for var in case.variables}
        self.whole = {
            name: Interval(float(low), float(high))
            for name, low, high in zip(self.variables, instance.true_lower, instance.true_upper, strict=True)
        }
        self._apply_moving_bounds()
        self._loss = sign_of(self._model) * objective_in_terms_of_total(self._model)
        cycles = self._items.cycle_times
        self._rows = [
            (row.body, Interval(float(instance.row_lower[i]), float(instance.row_upper[i])))
            for i, row in enumerate(case.rows)
            if i in instance.compiled.general
            and (row.name not in self._items.own or any(row.body is cycle for cycle in cycles))
        ]
        for cycle in filter(is_variable, cycles):
            self.variables[cycle.name] = cycle
            # Where the phases' lengths add up to it, they bound it too.
            reach = Interval.of(self._translator(self.whole)(cycle))
            self.whole[cycle.name] = reach & Interval(0.0, INF)
            for body, allowed in self._rows:
                if body is cycle:
                    self.whole[cycle.name] &= allowed
        used = {key for ceiling in ceilings.values() for key in VariablesUsed()(ceiling)}
        self.branching = [name for name, var in self.variables.items() if id(var) in used]

    def _apply_moving_bounds(self) -> None:
        """A bound that holds a variable is the row `variable − bound ≤ 0`, or `bound − variable ≤ 0`."""
        for row in self._case.rows:
            name, _, side = row.name.rpartition("_")
            is_bound = side in ("lower", "upper") and row.sense == "<=" and row.name in self._items.own
            if is_bound and name in self.whole:
                rest = Interval.of(self._translator(self.whole | {name: Interval.of(0.0)})(row.body))
                self.whole[name] &= Interval(-INF, -rest.low) if side == "upper" else Interval(rest.low, INF)

    def _translator(self, box: Box, totals: Mapping[int, Interval] | None = None) -> Translator:
        leaves = {id(self.variables[name]): interval for name, interval in box.items()}
        return Translator(self._model, Intervals(), {**leaves, **(totals or {})}, self._case.definitions)

    def with_lengths(self, box: Box) -> Box:
        """No phase outlasts its cycle."""
        for item in self._items.all:
            longest = Interval(0.0, box.get(f"{item.prefix}cycle_time", Interval.of(INF)).high)
            lengths = [item.prefix + name for name in item.declaration.phase_lengths]
            box = box | {name: box[name] & longest for name in lengths if name in box}
        return box

    def least_loss(self, box: Box) -> float:
        box, totals = self.with_lengths(box), {}
        for item in self._items.all:
            if item.prefix in self._ceilings:
                reach = Interval.of(self._translator(box)(self._ceilings[item.prefix]))
                profit = item.declaration.total == "profit"
                totals[id(item.total)] = Interval(-INF, reach.high) if profit else Interval(reach.low, INF)
        translate = self._translator(box, totals)
        for body, allowed in self._rows:
            possible = Interval.of(translate(body))
            if possible.low - allowed.high > 1e-9 * abs(allowed.high):
                return INF
            if allowed.low - possible.high > 1e-9 * abs(allowed.low):
                return INF
        return Interval.of(translate(self._loss)).low


def enclose(
    instance: Instance, ceilings: Mapping[str, Term], cutoff: float, usual: dict[str, float]
) -> Enclosure:
    """Shave each side of the box for as long as the slice at its edge cannot reach `cutoff`.
    The ceilings are the items', by the prefixes of their names."""
    evaluator = _Evaluator(instance, ceilings)
    names = evaluator.branching

    def survivors(*boxes: Box) -> list[tuple[Box, float]]:
        return [(box, loss) for box in boxes if (loss := evaluator.least_loss(box)) <= min(cutoff, _LARGEST)]

    alive = survivors(evaluator.whole)
    edges = [(name, side) for name in names for side in (1, -1)]
    for _ in range(_SPLITS_PER_SIDE):
        for name, side in edges:
            if alive:
                outermost = max(alive, key=lambda item: (_reach(item[0][name], side), -item[1]))
                alive.remove(outermost)
                alive += survivors(*_halves(outermost[0], names, name, usual))
    if not alive:
        return Enclosure(None, cutoff)
    hull = {
        name: Interval(min(box[name].low for box, _ in alive), max(box[name].high for box, _ in alive))
        for name in evaluator.whole
    }
    return Enclosure(evaluator.with_lengths(hull), min(loss for _, loss in alive))


def _reach(interval: Interval, side: int) -> float:
    return interval.high if side > 0 else -interval.low


def _halves(box: Box, names: list[str], shaved: str, usual: dict[str, float]) -> list[Box]:
    def width(name: str) -> float:
        interval, size = box[name], usual.get(name) or 1.0
        if interval.high == INF:
            return 4.0 if interval.low < 1e7 * size else 0.0
        spread = (interval.high - interval.low) / (interval.size + size / 1000)
        return spread * (3 if name == shaved else 1)

    name = max(names, key=width)
    if not width(name):
        return [box]
    low, high, size = box[name].low, box[name].high, usual.get(name) or 1.0
    middle = max(4 * low, low + 2 * size) if high == INF else (low + high) / 2
    return [box | {name: Interval(low, middle)}, box | {name: Interval(middle, high)}]
