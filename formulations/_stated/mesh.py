"""One segment of a phase as algebra: formulas at its Gauss points, and their integrals."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

from pyomo.core import Constraint, NonNegativeIntegers, Var, is_potentially_variable

from formulations._integrals import gauss_rule, record
from formulations._model import CHAIN, Model, Term
from formulations._stated.branching import Branching, Segment
from formulations._stated.cycle import NUMERICS
from formulations._stated.formulas import ANCHOR, OFFSET, Formula, Node, anchored, is_given, leaves, stock
from formulations._stated.grid import Grid, GridPoint, running_shares

# Added to the base of a power, so that a phase of no length has finite slopes.
TINY = 1e-80
_IN_A_GAP = 3

# The level at the far end, the levels at the points, and the area if it has a closed form.
Solution = tuple[Term, Callable[[], list[Term]], Callable[[], Term] | None]


def is_whole(branching: Branching, exponent: Formula) -> bool:
    """Whether a power with this exponent is a plain product or quotient."""
    if not isinstance(exponent, Node):
        return exponent % 1 == 0
    if not is_given(exponent):
        return False
    return branching.settle(Node("whole", (exponent,))) and branching.settle(Node("<=", (0.0, exponent)))


def keep(m: Model, term: Term) -> Term:
    """Name a term that is used many times, so that it is worked out once."""
    if isinstance(term, int | float) or not term.is_expression_type() or term.is_named_expression_type():
        return term
    terms = m.component(NUMERICS).terms
    terms[index := len(terms)] = term
    return terms[index]


def chain(m: Model) -> Callable[[Term], Term]:
    """A function that makes a variable of a term. Each may use those before it, to any depth."""
    block = m.component(NUMERICS)
    number = len(block.component_map(Var))
    block.add_component(f"stage_{number}", links := Var(NonNegativeIntegers, dense=False, doc=CHAIN))
    block.add_component(f"step_{number}", rows := Constraint(NonNegativeIntegers))

    def define(term: Term) -> Term:
        if isinstance(term, int | float) or term.is_variable_type():
            return term
        link = links[index := len(links)]
        rows[index] = link == term
        return link

    return define


class Mesh:
    def __init__(self, m: Model, branching: Branching, segment: Segment, grid: Grid) -> None:
        self.m, self.branching, self.write = m, branching, branching.write
        self.segment, self._grid = segment, grid
        self.is_implicit, self.uses_grid = grid.is_implicit, False
        self.length = self.keep(self.write(segment.lasts * (segment.end - segment.start)))
        # For each stock: its level at the start and at the end, and at each point when that is asked for.
        self.ends: dict[str, tuple[Term, Term]] = {}
        self.levels: dict[str, Callable[[], list[Term]]] = {}
        # The integrals of the stocks that have a closed form for it.
        self.areas: dict[str, Callable[[], Term]] = {}
        self._levels: dict[str, list[Term]] = {}

    @property
    def grid(self) -> Grid:
        self.uses_grid = True
        return self._grid

    @cached_property
    def _anchors(self) -> list[Term]:
        return [self.keep(self.write(time)) for time in (self.segment.start, self.segment.end)]

    def keep(self, term: Term) -> Term:
        return keep(self.m, term)

    def power(self, base: Term, exponent: Formula, exact: bool = True) -> Term:
        if not is_whole(self.branching, exponent):
            return self.root(base, exponent, exact)
        # As a number, since a negative base has no slope in the exponent.
        whole = self._whole_number(exponent) if isinstance(exponent, Node) else exponent
        return base**whole

    def root(self, base: Term, exponent: Formula, exact: bool = True) -> Term:
        """A power that has a value on the solver's way too. No policy makes an `exact` base negative."""
        written = self.write(exponent)
        value = (abs(base) + TINY) ** written
        if not is_potentially_variable(base):
            return value
        return record(self.m, "power", value, base if exact else abs(base), written)

    def _whole_number(self, exponent: Formula) -> int:
        number = round(self.branching.value(exponent))
        self.branching.settle(Node("==", (exponent, float(number))))
        return number

    def at(
        self, formula: Formula, point: GridPoint, stocks: Mapping[str, Term], *, exact: bool = True
    ) -> Term:
        """An anchored formula at a point. The stocks are `exact` unless they are a step's trial values."""
        offset = (
            (-point.distance if point.from_end else point.distance) * self.length if point.distance else 0.0
        )
        moving = {ANCHOR: self._anchors[point.from_end], OFFSET: offset}
        moving |= {stock(name): level for name, level in stocks.items()}
        return self.write(formula, moving, partial(self.power, exact=exact))

    def at_points(self, name: str) -> list[Term]:
        """A stock's level at each point."""
        if name not in self._levels:
            self._levels[name] = [self.keep(level) for level in self.levels[name]()]
        return self._levels[name]

    def level(self, name: str, share: float) -> Term:
        """A stock's level once this share of the segment has passed."""
        if share in (0, 1):
            return self.ends[name][int(share)]
        return sum(w * self.at_points(name)[index] for index, w in self.grid.interpolation(share))

    def along(self, formula: Formula) -> list[Term]:
        """The formula at each point."""
        names = sorted(leaf.name for leaf in leaves(formula) if leaf.kind == "stock")
        formula = anchored(formula)
        return [
            self.at(formula, point, {name: self.at_points(name)[index] for name in names})
            for index, point in enumerate(self.grid.points)
        ]

    def integral(self, values: list[Term]) -> Term:
        # The length comes first: where it is 0, the rest is never looked at.
        return self.length * sum(w * value for w, value in zip(self.grid.weights, values, strict=True))

    def gap_by_gap(self, integrand: Callable[[GridPoint], Term], forward: bool) -> tuple[list[Term], Term]:
        """As `running`, for an integrand that is known between the points too."""
        found, parts = [], []
        for panel, here, there, is_point in self.grid.gaps(forward):
            points = [(panel.point(here + x * (there - here)), w) for x, w in gauss_rule(_IN_A_GAP)]
            parts.append(self.keep(sum(w * (there - here) * at.pace * integrand(at) for at, w in points)))
            if is_point:
                found.append(self.length * sum(parts))
            else:
                parts = [self.keep(sum(parts))]
        return found if forward else found[::-1], self.length * sum(parts)

    def running(self, values: list[Term], forward: bool) -> tuple[list[Term], Term]:
        """The integral from the start, or else from the end, to each point, and to the other end."""
        count, span = len(self.grid.rule), self.length if forward else -self.length
        parts = [self.keep(w * value) for w, value in zip(self.grid.weights, values, strict=True)]
        panels = [parts[first : first + count] for first in range(0, len(parts), count)]
        found: list[Term] = []
        behind: Term = 0
        for panel in panels if forward else reversed(panels):
            within = [
                span * sum((share * part for share, part in zip(row, panel, strict=True)), behind)
                for row in running_shares(count, forward)
            ]
            found = found + within if forward else within + found
            behind = self.keep(sum(panel, behind))
        return found, span * behind
