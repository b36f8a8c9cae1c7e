"""Gives each result of each phase its algebra, on a grid of the fineness asked for."""

from contextlib import suppress

from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, Expression, Var, is_potentially_variable, value

from formulations._model import CHAIN, Model, Term
from formulations._stated.branching import Branching, Segment
from formulations._stated.cycle import NUMERICS, Cycle, StatedPhase
from formulations._stated.derivatives import ForwardMode
from formulations._stated.formulas import TIME, Formula, holds, leaves, line_in, moves, roots_taken
from formulations._stated.grid import FIRST_IMPLICIT, Grid, ImplicitGrid
from formulations._stated.mesh import Mesh, is_whole
from formulations._stated.solutions import solve


def discretise(m: Model, fineness: int) -> None:
    """The results stay the same components, so whatever has been built on them follows."""
    declaration = m.declaration
    cycle: Cycle = declaration.cycle
    cycle.fineness, cycle.on_grid, cycle.checkpoint_rows = fineness, set(), {}
    m.del_component(NUMERICS)
    for recorded in (m.integrals, m.integral_parts, declaration.integrals):
        recorded.clear()
    m.add_component(NUMERICS, numerics := Block())
    numerics.terms = Expression(AnyIndex)
    branching = Branching(m)
    for phase in cycle.phases.values():
        _Discretised(m, branching, phase).fill()
    _differentiate(m, cycle)
    own = {name for name in declaration.own if not name.startswith(f"{NUMERICS}.")}
    parts = numerics.component_data_objects((Var, Constraint))
    declaration.own = own | {part.getname(fully_qualified=True, relative_to=m) for part in parts}


def _differentiate(m: Model, cycle: Cycle) -> None:
    """A result was stated after all that it rests on, so their order will do."""
    modes: dict[str, ForwardMode] = {}
    for name, result in cycle.results.items():
        if result.kind == "derivative":
            of, by = (part.name for part in result.formula.parts)
            mode = modes.setdefault(by, ForwardMode(m, m.find_component(by)))
            m.component(name).set_value(mode(m.component(of)))


def start_stages(m: Model) -> None:
    """Give the stages the values that go with those of the decisions."""
    block = m.component(NUMERICS)
    chains = [links.local_name for links in block.component_objects(Var) if links.doc == CHAIN]
    for row in (row for name in chains for row in block.component(name.replace("stage", "step")).values()):
        link, term = row.expr.args
        link.set_value(0.0)
        with suppress(ArithmeticError, ValueError, TypeError):
            if abs(found := value(term, exception=False)) < 1e100:
                link.set_value(found)


class _Discretised:
    def __init__(self, m: Model, branching: Branching, phase: StatedPhase) -> None:
        self._m, self._branching, self._phase = m, branching, phase
        self._results = {
            name: result
            for name, result in branching.cycle.results.items()
            if result.phase == phase.name and result.kind != "derivative"
        }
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
        cycle, meshes = self._branching.cycle, self._meshes(0.0)
        cycle.segments[self._phase.name] = [(mesh.segment.start, mesh.segment.end) for mesh in meshes]
        for name in self._phase.stocks:
            self._keep_nonnegative(name, meshes)
        if any(mesh.uses_grid for meshes in self._solved.values() for mesh in meshes):
            cycle.on_grid.add(self._phase.name)

    def _keep_nonnegative(self, name: str, meshes: list[Mesh]) -> None:
        """A path constraint, at the checkpoints that a solve has found it to need."""
        phase, declaration = self._phase, self._m.declaration
        keys = [(phase.name, name, index) for index in range(len(meshes))]
        points = [(key, share) for key in keys for share in declaration.cycle.checkpoints.get(key, ())]
        levels = [meshes[key[2]].level(name, share) for key, share in points]
        # A level that the data settles is tested too, as a row that has no variable.
        levels = [level if is_potentially_variable(level) else self._named(level) for level in levels]
        if not levels:
            return
        block = self._m.component(NUMERICS)
        label = f"nonnegative_{len(block.component_map(Constraint))}"
        block.add_component(label, rows := Constraint(range(len(levels))))
        for index, (level, (key, _)) in enumerate(zip(levels, points, strict=True)):
            rows[index] = level >= 0
            row = f"{NUMERICS}.{label}[{index}]"
            declaration.cycle.checkpoint_rows.setdefault(key, []).append(row)
            declaration.rules[row] = f"that '{name}' stays at or above 0 in {phase.place}"
            declaration.reasons[row] = (
                f"'{name}' falls to 0 in the phase '{phase.name}', and may not go below, which holds the "
                "policy back. If it is a backlog, give shortage=True."
            )

    def _named(self, term: Term) -> Term:
        terms = self._m.component(NUMERICS).terms
        terms[index := len(terms)] = term
        return terms[index]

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
        if (fineness := self._branching.cycle.fineness) < FIRST_IMPLICIT:
            return Grid(fineness, at_start, at_end)
        return ImplicitGrid(fineness, at_start, at_end, tuple(s.forward for s in self._phase.stocks.values()))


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
