"""Gives each result of each phase its algebra, on a grid of the fineness asked for."""

from contextlib import suppress

from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, Expression, Var, value

from formulations._model import Model, Term
from formulations._stated.cycle import NUMERICS, Cycle, StatedPhase
from formulations._stated.formulas import TIME, Formula, holds, leaves, line_in, moves, roots_taken
from formulations._stated.grid import Grid
from formulations._stated.ordering import Ordering, Piece
from formulations._stated.solutions import solve
from formulations._stated.stretch import Stretch, is_whole


def discretise(m: Model, fineness: int) -> None:
    """The results stay the same components, so whatever has been built on them follows."""
    declaration = m.declaration
    cycle: Cycle = declaration.cycle
    cycle.fineness = fineness
    m.del_component(NUMERICS)
    for recorded in (m.integrals, m.integral_parts, declaration.integrals):
        recorded.clear()
    m.add_component(NUMERICS, numerics := Block())
    numerics.terms = Expression(AnyIndex)
    ordering = Ordering(m)
    for phase in cycle.phases.values():
        _Discretised(m, ordering, phase).fill()
    own = {name for name in declaration.own if not name.startswith(f"{NUMERICS}.")}
    parts = numerics.component_data_objects((Var, Constraint))
    declaration.own = own | {part.getname(fully_qualified=True, relative_to=m) for part in parts}


def start_stages(m: Model) -> None:
    """Give the stages the values that go with those of the decisions."""
    for row in m.component(NUMERICS).component_data_objects(Constraint):
        link, term = row.expr.args
        link.set_value(0.0)
        with suppress(ArithmeticError, ValueError, TypeError):
            if abs(found := value(term, exception=False)) < 1e100:
                link.set_value(found)


class _Discretised:
    def __init__(self, m: Model, ordering: Ordering, phase: StatedPhase) -> None:
        self._m, self._ordering, self._phase = m, ordering, phase
        self._results = {name: r for name, r in ordering.cycle.results.items() if r.phase == phase.name}
        self._rates = [stock.rate for stock in phase.stocks.values()]
        self._solved: dict[tuple[Piece, ...], list[Stretch]] = {}

    def fill(self) -> None:
        for name, result in self._results.items():
            stretches = self._stretches(result.formula)
            if result.kind == "integral":
                term = sum(_integral(stretch, stretch.piece.law(result.formula)) for stretch in stretches)
            else:
                side = 0 if result.kind == "opening" else -1
                term = stretches[side].ends[result.formula.name][side]
            self._m.component(name).set_value(term)

    def _stretches(self, integrand: Formula) -> list[Stretch]:
        """The stocks over the phase, cut where they or this integrand have a kink."""
        pieces = tuple(self._ordering.pieces(self._phase, [*self._rates, integrand]))
        if pieces not in self._solved:
            stretches = [Stretch(self._m, self._ordering, piece, self._grid(piece)) for piece in pieces]
            stocks = self._phase.stocks
            for group in self._phase.groups():
                levels = {name: self._ordering.write(stocks[name].known) for name in group}
                for stretch in stretches if stocks[group[0]].forward else reversed(stretches):
                    levels = solve(stretch, self._phase, levels)
            self._solved[pieces] = stretches
        return self._solved[pieces]

    def _grid(self, piece: Piece) -> Grid:
        """Crowded toward each end at which the base of a power may be near 0."""
        at_start = at_end = False
        for formula in (*self._rates, *(result.formula for result in self._results.values())):
            for base, exponent in roots_taken(piece.law(formula)):
                if moves(exponent) or not is_whole(self._ordering, exponent):
                    line = None if holds(base, "stock") else line_in(base, TIME)
                    at_start |= not (line and self._ordering.is_never_negative(-line[1]))
                    at_end |= not (line and self._ordering.is_never_negative(line[1]))
        return Grid(self._ordering.cycle.fineness, at_start, at_end)


def _integral(stretch: Stretch, integrand: Formula) -> Term:
    rest, closed = integrand, []
    for leaf in sorted(leaves(integrand), key=lambda leaf: leaf.name):
        if leaf.kind == "stock" and leaf.name in stretch.areas:
            line = line_in(rest, leaf)
            if line and not moves(line[1]):
                rest = line[0]
                closed.append(stretch.areas[leaf.name]() * stretch.write(line[1]))
    if moves(rest):
        return sum(closed, stretch.integral(stretch.along(rest)))
    return sum(closed, 0 if rest == 0 else stretch.length * stretch.write(rest))
