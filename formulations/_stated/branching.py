"""Which of two times comes first, and so where a kink cuts a phase into segments.

Where the data decides, the equations are written for that data. Where a decision does, the model gets a
disjunction, whose binary variable picks the time. In each case every formula is then smooth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from pyomo.core import Constraint, LogicalConstraint
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._stated.converting import Writer, as_function
from formulations._stated.cycle import Cycle, StatedPhase
from formulations._stated.formulas import Formula, Node, is_given, kinks_in, moves, on_sides, rewritten
from formulations._stated.mistakes import MistakeError

# A time that is one of several: each with a weight, of which one is 1 and the others are 0.
Choice = dict[Formula, Formula]


@dataclass(frozen=True)
class Segment:
    """A part of a phase with no kink. It has no length where its kinks lie outside the phase."""

    start: Formula
    end: Formula
    # 1, or 0 where it is known to have no length.
    lasts: Formula
    # Each kink, and whether the segment lies before it.
    sides: tuple[tuple[Formula, bool], ...]

    def law(self, formula: Formula) -> Formula:
        return on_sides(formula, dict(self.sides))


class Branching:
    def __init__(self, m: Model) -> None:
        self._m, self.write = m, Writer(m)
        self.cycle: Cycle = m.declaration.cycle
        self._asked: list[Formula] = []

    def settle(self, condition: Node) -> bool:
        """The truth of a condition on the data. Other data may need other equations."""
        if condition not in self.cycle.settled:
            self.cycle.settled[condition] = bool(self.value(condition))
        return self.cycle.settled[condition]

    def value(self, given: Formula) -> float:
        return as_function(given)(self.cycle.values(self._m.declaration.parameters))

    def is_always_ordered(self, first: Formula, second: Formula) -> bool:
        reached, pending = {first}, [first]
        while pending:
            current = pending.pop()
            if self.is_never_negative(second - current):
                return True
            later = {high for low, high in self.cycle.ordered if low == current} - reached
            reached |= later
            pending += later
        return False

    def is_never_negative(self, formula: Formula) -> bool:
        return all(factor == 0 or (factor > 0 and self._is_plus(part)) for part, factor in _summands(formula))

    def _is_plus(self, part: Formula) -> bool:
        if not isinstance(part, Node):
            return True
        if part.kind in ("*", "/", "**"):
            return all(map(self.is_never_negative, part.parts[: 1 if part.kind == "**" else 2]))
        if (part.kind, part.name) == ("call", "exp"):
            return True
        # The known orders may run in a circle.
        lows = [low for low, high in self.cycle.ordered if high == part and part not in self._asked]
        self._asked.append(part)
        found = any(map(self.is_never_negative, lows))
        self._asked.pop()
        return found

    def at_most(self, first: Formula, second: Formula) -> Formula:
        """1 if the first is at most the second, and else 0. At a tie it may be either."""
        orders = self.cycle.orders
        if (first, second) not in orders:
            if self.is_always_ordered(first, second):
                weight = 1.0
            elif self.is_always_ordered(second, first):
                weight = 0.0
            elif is_given(first) and is_given(second):
                weight = float(self.settle(Node("<=", (first, second))))
            else:
                weight = self._either_way(first, second)
            orders[second, first] = 1 - weight
            orders[first, second] = weight
        return orders[first, second]

    def _either_way(self, first: Formula, second: Formula) -> Formula:
        if is_given(first):
            return 1 - self._either_way(second, first)
        m, parts = self._m, self.cycle.branching_parts
        labels = [_label(first), _label(second)]
        names = [f"_{side}_{len(parts)}" for side in ("below", "above", "against")]
        if all(labels):
            spoken = [f"{labels[0]}_{side}_{labels[1]}" for side in ("below", "above", "against")]
            names = names if any(hasattr(m, name) for name in spoken) else spoken
        excess = self.write(first) - self.write(second)
        for name, relation in zip(names, (excess <= 0, excess >= 0), strict=False):
            m.add_component(name, Disjunct())
            m.component(name).holds = Constraint(expr=relation)
        m.add_component(names[2], Disjunction(expr=[m.component(name) for name in names[:2]]))
        parts += names
        self._tie_to_earlier(first, second, m.component(names[0]).indicator_var)
        return Node("var", name=f"{names[0]}.binary_indicator_var")

    def decided(self, formula: Formula) -> Formula:
        """Without the conditions that do not depend on the time."""

        def rule(node: Node) -> Formula | None:
            if node.kind != "if" or moves(node.parts[0]):
                return None
            condition, then, otherwise = node.parts
            if is_given(condition):
                return self.decided(then if self.settle(condition) else otherwise)
            if condition.kind == "==":
                raise MistakeError("Expr_if cannot test a decision with ==. Use <= or >=, or a Disjunction.")
            weight = self.at_most(*map(self.decided, condition.parts))
            return weight * self.decided(then) + (1 - weight) * self.decided(otherwise)

        return rewritten(formula, rule)

    def segments(self, phase: StatedPhase, formulas: list[Formula]) -> list[Segment]:
        """The phase, cut at the kinks of these formulas, in order of time."""

        def cut(start: Choice, end: Choice, lasts: Formula, sides: dict[Formula, bool]) -> Iterator[Segment]:
            if lasts == 0:
                return
            kinks = kinks_in(*(on_sides(formula, sides) for formula in formulas))
            if not kinks:
                first, last = (sum(w * time for time, w in choice.items()) for choice in (start, end))
                yield Segment(first, last, lasts, tuple(sides.items()))
                return
            kink = kinks[0]
            early = _weight(start, {time: 1 - self.at_most(time, kink) for time in start})
            late = (1 - early) * _weight(end, {time: 1 - self.at_most(kink, time) for time in end})
            middle: Choice = {}
            for share, choice in ((early, start), (late, end), (1 - early - late, {kink: 1.0})):
                for time, weight in choice.items() if share != 0 else ():
                    middle[time] = middle.get(time, 0.0) + share * weight
            yield from cut(start, middle, lasts * (1 - early), sides | {kink: True})
            yield from cut(middle, end, lasts * (1 - late), sides | {kink: False})

        return list(cut({phase.start: 1.0}, {phase.end: 1.0}, 1.0, {}))

    def _tie_to_earlier(self, first: Formula, second: Formula, chosen: Term) -> None:
        """What is before an early time is before a later one. That spares the search hopeless cases."""

        def is_ordered(low: Formula, high: Formula) -> bool:
            if is_given(low) and is_given(high):
                return self.at_most(low, high) == 1
            return self.is_always_ordered(low, high)

        parts = self.cycle.branching_parts
        for (low, high), weight in list(self.cycle.orders.items()):
            if isinstance(weight, Node) and weight.kind == "var":
                earlier = self.write(weight).parent_block().indicator_var
                for (a, b, known), (c, d, follows) in product(
                    ((low, high, earlier), (high, low, ~earlier)),
                    ((first, second, chosen), (second, first, ~chosen)),
                ):
                    if is_ordered(c, a) and is_ordered(b, d):
                        parts.append(f"_order_{len(parts)}")
                        self._m.add_component(parts[-1], LogicalConstraint(expr=known.implies(follows)))


def _weight(choice: Choice, weights: Choice) -> Formula:
    """The weight that goes with whichever time is chosen."""
    if len(distinct := set(weights.values())) == 1:
        return distinct.pop()
    return sum(choice[time] * weights[time] for time in choice)


def _label(formula: Formula) -> str:
    is_named = isinstance(formula, Node) and formula.kind in ("param", "var", "result", "named")
    return formula.name if is_named and formula.name.isidentifier() else ""


def _summands(formula: Formula) -> list[tuple[Formula, float]]:
    """Each distinct part of a sum, with its factor."""
    found: dict[Formula, float] = {}
    pending = [(formula, 1.0)]
    while pending:
        part, factor = pending.pop()
        if not isinstance(part, Node):
            found[1.0] = found.get(1.0, 0.0) + factor * part
        elif part.kind in ("+", "named", "neg"):
            pending += [(inner, -factor if part.kind == "neg" else factor) for inner in part.parts]
        elif part.kind == "*" and not isinstance(part.parts[0], Node):
            pending.append((part.parts[1], factor * part.parts[0]))
        else:
            found[part] = found.get(part, 0.0) + factor
    return list(found.items())
