"""Valid bounds for a proof: the box outside which no policy can beat a given one.

The search's own limits are invented, so a proof may not use them. Instead the model's ceiling, a simple
term that its objective never beats, is evaluated on intervals that reach to infinity.
"""

from dataclasses import dataclass

from formulations._model import Term
from perishopt._solvers.cases import VariablesUsed, objective_in_terms_of_total, sign_of
from perishopt._solvers.instance import Instance
from perishopt._solvers.proof.intervals import INF, Interval, Intervals
from perishopt._solvers.translation import Translator

_SPLITS_PER_SIDE = 120
Box = dict[str, Interval]


@dataclass(frozen=True)
class Enclosure:
    # Where better policies may lie; None if there can be none.
    box: Box | None
    # No policy in the box has a smaller loss.
    least_loss: float


class _Evaluator:
    def __init__(self, instance: Instance, ceiling: Term | None) -> None:
        self._instance, self._ceiling = instance, ceiling
        self._case = case = instance.compiled.case
        self._model = case.model
        self.variables = {var.name: var for var in case.variables}
        self.whole = {
            name: Interval(float(low), float(high))
            for name, low, high in zip(self.variables, instance.true_lower, instance.true_upper, strict=True)
        }
        self._apply_moving_bounds()
        self._loss = sign_of(self._model) * objective_in_terms_of_total(self._model)
        own = self._model.declaration.own
        self._rows = [
            (row.body, Interval(float(instance.row_lower[i]), float(instance.row_upper[i])))
            for i, row in enumerate(case.rows)
            if i in instance.compiled.general and (row.name not in own or row.body is self._model.cycle_time)
        ]
        cycle = self._model.cycle_time
        if cycle.is_variable_type():
            self.variables["cycle_time"] = cycle
            # Where the phases' lengths add up to it, they bound it too.
            reach = Interval.of(self._translator(self.whole)(cycle))
            self.whole["cycle_time"] = reach & Interval(0.0, INF)
            for body, allowed in self._rows:
                if body is cycle:
                    self.whole["cycle_time"] &= allowed
        used = VariablesUsed()(ceiling if ceiling is not None else 0)
        self.branching = [name for name, var in self.variables.items() if id(var) in used]

    def _apply_moving_bounds(self) -> None:
        """A bound that holds a freed parameter is the row `variable − bound ≤ 0`."""
        for row in self._case.rows:
            name = row.name.removesuffix("_upper")
            if name in self.whole and row.name in self._model.declaration.own:
                rest = Interval.of(self._translator(self.whole | {name: Interval.of(0.0)})(row.body))
                self.whole[name] &= Interval(-INF, -rest.low)

    def _translator(self, box: Box, total: Interval | None = None) -> Translator:
        leaves = {id(self.variables[name]): interval for name, interval in box.items()}
        if total is not None:
            leaves[id(self._model.component(self._model.declaration.total))] = total
        return Translator(self._model, Intervals(), leaves, self._case.definitions)

    def with_lengths(self, box: Box) -> Box:
        """No phase outlasts the cycle."""
        longest = Interval(0.0, box["cycle_time"].high if "cycle_time" in box else INF)
        return box | {n: box[n] & longest for n in self._model.declaration.phase_lengths if n in box}

    def least_loss(self, box: Box) -> float:
        box, total = self.with_lengths(box), None
        if self._ceiling is not None:
            reach = Interval.of(self._translator(box)(self._ceiling))
            profit = self._model.declaration.total == "profit"
            total = Interval(-INF, reach.high) if profit else Interval(reach.low, INF)
        translate = self._translator(box, total)
        for body, allowed in self._rows:
            possible = Interval.of(translate(body))
            if possible.low - allowed.high > 1e-9 * abs(allowed.high):
                return INF
            if allowed.low - possible.high > 1e-9 * abs(allowed.low):
                return INF
        return Interval.of(translate(self._loss)).low


def enclose(instance: Instance, ceiling: Term | None, cutoff: float, usual: dict[str, float]) -> Enclosure:
    """Shave each side of the box for as long as the slice at its edge cannot reach `cutoff`."""
    evaluator = _Evaluator(instance, ceiling)
    names = evaluator.branching

    def survivors(*boxes: Box) -> list[tuple[Box, float]]:
        return [(box, loss) for box in boxes if (loss := evaluator.least_loss(box)) <= cutoff]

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
