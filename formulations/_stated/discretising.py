"""Gives each result of each phase its algebra, on a grid of the fineness asked for."""

from contextlib import suppress

from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, Expression, Var, value

from formulations._model import Model, Term
from formulations._stated.branching import Branching, Segment
from formulations._stated.cycle import NUMERICS, Cycle, StatedPhase
from formulations._stated.formulas import TIME, Formula, holds, leaves, line_in, moves, roots_taken
from formulations._stated.grid import Grid
from formulations._stated.mesh import Mesh, is_whole
from formulations._stated.solutions import solve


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
    branching = Branching(m)
    for phase in cycle.phases.values():
        _Discretised(m, branching, phase).fill()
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
    def __init__(self, m: Model, branching: Branching, phase: StatedPhase) -> None:
        self._m, self._branching, self._phase = m, branching, phase
        self._results = {name: r for name, r in branching.cycle.results.items() if r.phase == phase.name}
        self._rates = [stock.rate for stock in phase.stocks.values()]
        self._solved: dict[tuple[Segment, ...], list[Mesh]] = {}

    def fill(self) -> None:
        for name, result in self._results.items():
            meshes = self._meshes(result.formula)
            if result.kind == "integral":
                term = sum(_integral(mesh, mesh.segment.law(result.formula)) for mesh in meshes)
            else:
                side = 0 if result.kind == "opening" else -1
                term = meshes[side].ends[result.formula.name][side]
            self._m.component(name).set_value(term)

    def _meshes(self, integrand: Formula) -> list[Mesh]:
        """The stocks over the phase, cut where they or this integrand have a kink."""
        segments = tuple(self._branching.segments(self._phase, [*self._rates, integrand]))
        if segments not in self._solved:
            meshes = [Mesh(self._m, self._branching, segment, self._grid(segment)) for segment in segments]
            stocks = self._phase.stocks
            for group in self._phase.groups():
                levels = {name: self._branching.write(stocks[name].known) for name in group}
                for mesh in meshes if stocks[group[0]].forward else reversed(meshes):
                    levels = solve(mesh, self._phase, levels)
            self._solved[segments] = meshes
        return self._solved[segments]

    def _grid(self, segment: Segment) -> Grid:
        """Crowded toward each end at which the base of a power may be near 0."""
        at_start = at_end = False
        for formula in (*self._rates, *(result.formula for result in self._results.values())):
            for base, exponent in roots_taken(segment.law(formula)):
                if moves(exponent) or not is_whole(self._branching, exponent):
                    line = None if holds(base, "stock") else line_in(base, TIME)
                    at_start |= not (line and self._branching.is_never_negative(-line[1]))
                    at_end |= not (line and self._branching.is_never_negative(line[1]))
        return Grid(self._branching.cycle.fineness, at_start, at_end)


def _integral(mesh: Mesh, integrand: Formula) -> Term:
    rest, closed = integrand, []
    for leaf in sorted(leaves(integrand), key=lambda leaf: leaf.name):
        if leaf.kind == "stock" and leaf.name in mesh.areas:
            line = line_in(rest, leaf)
            if line and not moves(line[1]):
                rest = line[0]
                closed.append(mesh.areas[leaf.name]() * mesh.write(line[1]))
    if moves(rest):
        return sum(closed, mesh.integral(mesh.along(rest)))
    return sum(closed, 0 if rest == 0 else mesh.length * mesh.write(rest))
