"""Which of two times comes first, and so where a kink cuts a phase into segments.

Where the data decides, the equations are written for that data. Where a decision does, the model gets a
disjunction, whose binary variable picks the time. In each case every formula is then smooth. A condition
at which a formula jumps gets a disjunction too, and there a tie belongs to one side alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from pyomo.core import Constraint, LogicalConstraint, ceil, floor, is_potentially_variable, sqrt
from pyomo.core.expr import numeric_expr
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._stated.converting import Writer, as_function
from formulations._stated.cycle import LOOSE, Cycle, StatedPhase
from formulations._stated.formulas import Formula, Node, is_given, kinks_in, moves, on_sides, rewritten

# A time that is one of several: each with a weight, of which one is 1 and the others are 0.
Choice = dict[Formula, Formula]
# Other solvers know no strict inequality, and forgive 1e-6. So for them an open side ends this far short.
_MARGIN = 1e-5
_WORDS = {LOOSE: ("below", "above"), "<": ("below", "above"), "<=": ("at_most", "at_least")}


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
                weight = self._disjunction(Node(LOOSE, (first, second)), Node(LOOSE, (second, first)))
            orders[second, first] = 1 - weight
            orders[first, second] = weight
        return orders[first, second]

    def _exactly_at_most(self, first: Formula, second: Formula) -> Formula:
        """As `at_most`, but 1 at a tie."""
        holds, orders = Node("<=", (first, second)), self.cycle.orders
        if is_given(holds):
            return float(self.settle(holds))
        # A decision's bounds are left to the solver, since an extension may move them.
        if not (is_given(first) or is_given(second)) and self.is_always_ordered(first, second):
            return 1.0
        for name, comparison in self.cycle.comparisons.items():
            if comparison == holds:
                return _indicator(name)
        weight = self._disjunction(holds, Node("<", (second, first)))
        orders.setdefault((first, second), weight)
        orders.setdefault((second, first), 1 - weight)
        return weight

    def _disjunction(self, holds: Node, otherwise: Node) -> Formula:
        """The weight of the first of two opposite comparisons."""
        if is_given(holds.parts[0]):
            return 1 - self._disjunction(otherwise, holds)
        m, parts = self._m, self.cycle.branching_parts
        labels = [_label(part) for part in holds.parts]
        words = (_WORDS[holds.kind][0], _WORDS[otherwise.kind][1], "against")
        names = [f"_{word}_{len(parts)}" for word in words]
        if all(labels):
            spoken = [f"{labels[0]}_{word}_{labels[1]}" for word in words]
            spoken[2] = names[2] if hasattr(m, spoken[2]) else spoken[2]
            names = names if any(hasattr(m, name) for name in spoken) else spoken
        first, second = map(self.write, holds.parts)
        relations = (
            strictly_below(first, second) if holds.kind == "<" else first - second <= 0,
            strictly_below(second, first) if otherwise.kind == "<" else first - second >= 0,
        )
        for name, relation in zip(names, relations, strict=False):
            m.add_component(name, Disjunct())
            m.component(name).holds = Constraint(expr=relation)
        m.add_component(names[2], Disjunction(expr=[m.component(name) for name in names[:2]]))
        parts += names
        added = dict(zip(names, (holds, otherwise), strict=False))
        self._tie_to_earlier(added)
        self.cycle.comparisons |= added
        return _indicator(names[0])

    def decided(self, formula: Formula) -> Formula:
        """Without the conditions that do not depend on the time."""

        def rule(node: Node) -> Formula | None:
            if node.kind != "if" or moves(node.parts[0]):
                return None
            condition, then, otherwise = node.parts
            if is_given(condition):
                return self.decided(then if self.settle(condition) else otherwise)
            first, second = map(self.decided, condition.parts)
            then, otherwise = self.decided(then), self.decided(otherwise)
            if condition.kind == "==":
                weight = self._exactly_at_most(first, second) * self._exactly_at_most(second, first)
            elif _is_multiple(then - otherwise, first - second):
                # As in a minimum, the branches meet at a tie.
                weight = self.at_most(first, second)
            elif condition.kind == "<":
                weight = 1 - self._exactly_at_most(second, first)
            else:
                weight = self._exactly_at_most(first, second)
            return weight * then + (1 - weight) * otherwise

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

    def _tie_to_earlier(self, added: dict[str, Node]) -> None:
        """What is before an early time is before a later one. That spares the search hopeless cases."""
        m, parts = self._m, self.cycle.branching_parts
        for (earlier, known), (later, follows) in product(self.cycle.comparisons.items(), added.items()):
            if self._implies(known, follows):
                parts.append(f"_order_{len(parts)}")
                rule = m.component(earlier).indicator_var.implies(m.component(later).indicator_var)
                m.add_component(parts[-1], LogicalConstraint(expr=rule))

    def _implies(self, known: Node, follows: Node) -> bool:
        pairs = [(follows.parts[0], known.parts[0]), (known.parts[1], follows.parts[1])]
        given = [pair for pair in pairs if all(map(is_given, pair))]
        if not all(self.at_most(*p) == 1 if p in given else self.is_always_ordered(*p) for p in pairs):
            return False
        if known.kind == "<" or follows.kind == "<=" or known.kind == follows.kind == LOOSE:
            return True
        # What is known allows a tie, which only a gap between the limits rules out.
        return any(low != high and self.settle(Node("<", (low, high))) for low, high in given)


def strictly_below(left: Term, right: Term) -> Term:
    """left < right as a constraint that any solver takes."""
    if _is_whole(left) and (_is_whole(right) or not is_potentially_variable(right)):
        return left - (right if _is_whole(right) else ceil(right)) <= -1
    if _is_whole(right) and not is_potentially_variable(left):
        return right - floor(left) >= 1
    limit = next((side for side in (left, right) if not is_potentially_variable(side)), 0)
    return left - right + _MARGIN * sqrt(1 + limit**2) <= 0


def _is_whole(term: Term) -> bool:
    if isinstance(term, int | float):
        return term % 1 == 0
    if term.is_variable_type():
        return bool(term.is_integer())
    keeps_whole = (
        numeric_expr.SumExpression,
        numeric_expr.ProductExpression,
        numeric_expr.NegationExpression,
    )
    if isinstance(term, keeps_whole) or (term.is_named_expression_type() and term.expr is not None):
        return all(map(_is_whole, term.args))
    return False


def _indicator(disjunct: str) -> Node:
    return Node("var", name=f"{disjunct}.binary_indicator_var")


def _is_multiple(formula: Formula, of: Formula) -> bool:
    first, second = ({part: factor for part, factor in _summands(f) if factor} for f in (formula, of))
    return first.keys() == second.keys() and len({first[part] / second[part] for part in first}) == 1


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
