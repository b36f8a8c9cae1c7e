"""Formulas as plain data, which can be compared, taken apart and rewritten.

A model file's rates are called once, and kept in this form. Unlike a Pyomo expression, a formula belongs to
no model, so it serves any copy, any grid and the replay.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import add, mul, neg, truediv
from typing import Any, TypeAlias

# A Node or a number.
Formula: TypeAlias = Any


@dataclass(frozen=True)
class Node:
    """`kind` is an operator, "call", "if" or "named", or a leaf: "param", "var", "result", "stock", "time".
    Its arithmetic drops zeros and ones."""

    kind: str
    parts: tuple[Formula, ...] = ()
    name: str = ""

    @cached_property
    def leaves(self) -> frozenset["Node"]:
        return frozenset().union(*map(leaves, self.parts)) if self.parts else frozenset([self])

    @cached_property
    def moves(self) -> bool:
        return holds(self, "time", "stock")

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.parts, self.name))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.kind, self.parts, self.name)

    def __deepcopy__(self, memo: Any) -> "Node":
        return self

    def __add__(self, other: Formula) -> Formula:
        return self if other == 0 else 0.0 if other == -self else Node("+", (self, other))

    def __radd__(self, other: float) -> Formula:
        return self if other == 0 else Node("+", (other, self))

    def __neg__(self) -> Formula:
        return self.parts[0] if self.kind == "neg" else Node("neg", (self,))

    def __sub__(self, other: Formula) -> Formula:
        return self + -other

    def __rsub__(self, other: float) -> Formula:
        is_complement = self.kind == "+" and self.parts[0] == other
        return -self.parts[1] if is_complement else other + -self

    def __mul__(self, other: Formula) -> Formula:
        return Node("*", (self, other)) if isinstance(other, Node) else other * self

    def __rmul__(self, other: float) -> Formula:
        if other in (1, -1):
            return self if other == 1 else -self
        return 0.0 if other == 0 else Node("*", (other, self))

    def __truediv__(self, other: Formula) -> Formula:
        return self * other if other in (1, -1) else Node("/", (self, other))

    def __rtruediv__(self, other: float) -> Formula:
        return 0.0 if other == 0 else Node("/", (other, self))

    def __pow__(self, other: Formula) -> Formula:
        return self if other == 1 else 1.0 if other == 0 else Node("**", (self, other))

    def __rpow__(self, other: float) -> Formula:
        return 1.0 if other == 1 else Node("**", (other, self))


TIME = Node("time")
# The time as a nearby end of the phase plus the little that has passed since.
ANCHOR, OFFSET = Node("time", name="anchor"), Node("time", name="offset")
ARITHMETIC: dict[str, Callable[..., Any]] = {"+": add, "*": mul, "/": truediv, "**": pow, "neg": neg}


def stock(name: str) -> Node:
    return Node("stock", name=name)


def leaves(formula: Formula) -> frozenset[Node]:
    return formula.leaves if isinstance(formula, Node) else frozenset()


def holds(formula: Formula, *kinds: str) -> bool:
    return any(leaf.kind in kinds for leaf in leaves(formula))


def moves(formula: Formula) -> bool:
    """Whether it changes within a phase."""
    return isinstance(formula, Node) and formula.moves


def is_given(formula: Formula) -> bool:
    """Whether the data alone settles it."""
    return all(leaf.kind == "param" for leaf in leaves(formula))


def nodes(formula: Formula) -> Iterator[Node]:
    """From the outside in."""
    if isinstance(formula, Node):
        yield formula
        for part in formula.parts:
            yield from nodes(part)


def rewritten(formula: Formula, rule: Callable[[Node], Formula | None]) -> Formula:
    """With each outermost node replaced for which the rule gives something."""
    if not isinstance(formula, Node):
        return formula
    if (replacement := rule(formula)) is not None:
        return replacement
    parts = tuple(rewritten(part, rule) for part in formula.parts)
    if formula.kind in ARITHMETIC:
        return ARITHMETIC[formula.kind](*parts)
    return Node(formula.kind, parts, formula.name)


def by_powers(formula: Formula, leaf: Node) -> dict[Formula, Formula] | None:
    """The formula as a sum of coefficient · leaf^exponent, by exponent. None if it is no such sum."""
    if leaf not in leaves(formula):
        return {0.0: formula}
    if formula == leaf:
        return {1.0: 1.0}
    parts = [part for part in (by_powers(part, leaf) for part in formula.parts) if part is not None]
    if len(parts) < len(formula.parts):
        return None
    first, last = parts[0], formula.parts[-1]
    match formula.kind:
        case "neg":
            pairs = [(exponent, -factor) for exponent, factor in first.items()]
        case "+":
            pairs = [*first.items(), *parts[1].items()]
        case "*":
            pairs = [(p + q, a * b) for (p, a), (q, b) in product(first.items(), parts[1].items())]
        case "/" if leaf not in leaves(last):
            pairs = [(exponent, factor / last) for exponent, factor in first.items()]
        case "**" if len(first) == 1 and not moves(last) and not _is_negative(*first.values()):
            pairs = [(exponent * last, factor**last) for exponent, factor in first.items()]
        case _:
            return None
    found: dict[Formula, Formula] = {}
    for exponent, factor in pairs:
        found[exponent] = found.get(exponent, 0.0) + factor
    return found


def _is_negative(factor: Formula) -> bool:
    return factor.kind == "neg" if isinstance(factor, Node) else factor < 0


def line_in(formula: Formula, leaf: Node) -> tuple[Formula, Formula] | None:
    """The intercept and the slope, if the formula is linear in the leaf."""
    powers = by_powers(formula, leaf)
    if powers is None or not powers.keys() <= {0.0, 1.0}:
        return None
    return powers.get(0.0, 0.0), powers.get(1.0, 0.0)


def crossing(formula: Formula) -> tuple[Formula, float] | None:
    """When a formula such as t − a is 0, and its slope, which has to be a number."""
    line = None if holds(formula, "stock") else line_in(formula, TIME)
    if line is None or isinstance(line[1], Node) or not line[1]:
        return None
    return -line[0] / line[1], line[1]


def anchored(formula: Formula) -> Formula:
    """In ANCHOR and OFFSET. Just after the time a, t − a is then the offset itself and not a rounding
    error, which a power below 1 would magnify."""

    def rule(node: Node) -> Formula | None:
        if node == TIME or (node.kind == "+" and TIME in node.leaves):
            found = crossing(node)
            return found and found[1] * (ANCHOR - found[0] + OFFSET)
        return None

    return rewritten(formula, rule)


def roots_taken(formula: Formula) -> Iterator[tuple[Formula, Formula]]:
    """The base and exponent of each power that may be steep at an end of a phase. A logarithm is as steep."""
    for node in nodes(formula):
        if node.kind == "**" and moves(node.parts[0]):
            yield node.parts[0], node.parts[1]
        elif node.kind == "call" and node.name in ("log", "log10") and moves(node):
            yield node.parts[0], 0.5


def kink_of(condition: Node) -> tuple[Formula, bool] | None:
    """The time at which a comparison of t turns, and whether it is true before then."""
    found = crossing(condition.parts[0] - condition.parts[1]) if condition.kind != "==" else None
    return found and (found[0], found[1] > 0)


def with_kinks_of_abs(formula: Formula) -> Formula:
    """|t − a| as the two laws that it is."""

    def rule(node: Node) -> Formula | None:
        if (node.kind, node.name) != ("call", "abs") or not crossing(inner := node.parts[0]):
            return None
        return Node("if", (Node("<=", (inner, 0.0)), -inner, inner))

    return rewritten(formula, rule)


def moving_conditions(formula: Formula) -> list[Node]:
    return [node.parts[0] for node in nodes(formula) if node.kind == "if" and moves(node.parts[0])]


def kinks_in(*formulas: Formula) -> list[Formula]:
    """The outermost first."""
    found = (kink_of(condition) for formula in formulas for condition in moving_conditions(formula))
    return list(dict.fromkeys(kink[0] for kink in found if kink))


def on_sides(formula: Formula, is_before: Mapping[Formula, bool]) -> Formula:
    """The law that holds before or after each of these kinks."""

    def rule(node: Node) -> Formula | None:
        kink = kink_of(node.parts[0]) if node.kind == "if" else None
        if kink is None or kink[0] not in is_before:
            return None
        return on_sides(node.parts[1 if is_before[kink[0]] == kink[1] else 2], is_before)

    return rewritten(formula, rule)
