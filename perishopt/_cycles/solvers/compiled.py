"""A model's cases as CasADi functions of the variables x and the parameters p."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from pyomo.core import Var

from formulations._model import Term
from perishopt._cycles.solvers.cases import Case, Row, VariablesUsed, all_of, links_before
from perishopt._cycles.solvers.items import Items, local_name
from perishopt._cycles.solvers.splitting.building import split
from perishopt._cycles.solvers.splitting.choice import is_number
from perishopt._cycles.solvers.symbolic import Symbolic
from perishopt._cycles.solvers.translation import Translator

Vector = NDArray[np.float64]
# A row holds if it is broken by less than this share of its size.
FEASIBLE = 1e-9
# A row binds if it has less slack than this share of its size.
BINDING = 1e-7


def column(items: list[Any]) -> Any:
    return ca.vertcat(ca.SX(0, 1), *items)


class _Translated:
    """The model in CasADi with every variable a symbol. It is walked once; each case then substitutes."""

    def __init__(self, items: Items, cases: list[Case], uses: VariablesUsed) -> None:
        self.items, self.algebra, self._uses = items, Symbolic(), uses
        self.outputs = _outputs(items)
        variables = {id(var): var for case in cases for var in case.variables}
        self.symbols = {key: ca.SX.sym(var.name) for key, var in variables.items()}
        defined = {key for case in cases for key in case.definitions} - variables.keys()
        self.symbols |= {key: ca.SX.sym("defined") for key in defined}
        self._translate = Translator(items.model, self.algebra, self.symbols, {})

    def within(self, case: Case, *groups: list[Term]) -> list[Any]:
        """Each group of terms as a column, in terms of the case's free variables."""
        resolved = {key: ca.SX(float(term)) for key, term in case.definitions.items() if is_number(term)}

        def substituted(terms: list[Term]) -> Any:
            used = {key: var for term in terms for key, var in self._uses(term).items()}
            defined = [key for key in used if key in case.definitions]
            for key in defined:
                for link in () if key in resolved else (*links_before(used[key], resolved), used[key]):
                    if id(link) in case.definitions and id(link) not in resolved:
                        resolved[id(link)] = substituted([case.definitions[id(link)]])
            values = column([ca.SX(self._translate(term)) for term in terms])
            if not defined:
                return values
            return ca.substitute(
                values, column([self.symbols[k] for k in defined]), column([resolved[k] for k in defined])
            )

        joined = substituted([term for group in groups for term in group])
        return ca.vertsplit(ca.densify(joined), np.cumsum([0, *map(len, groups)]).tolist())


class CompiledCase:
    """One case. Its rows are the case's, then two for each search limit, whose bounds come at solve time."""

    def __init__(self, case: Case, limited: list[str], translated: _Translated) -> None:
        self.case = case
        self.items = items = translated.items
        self.names = [var.name for var in case.variables]
        self.integer = np.array([var.is_integer() for var in case.variables], dtype=bool)
        self.x = column([translated.symbols[id(var)] for var in case.variables])

        (terms,) = translated.within(case, [items.term(name) for name in limited])
        moving = [name for row, name in enumerate(limited) if ca.depends_on(terms[row], self.x)]
        self.limits = [(name, side) for name in moving for side in (0, 1)]
        self.rows = case.rows + [
            Row(name, items.term(name), "<=" if side else ">=", 0) for name, side in self.limits
        ]
        self.invented = np.arange(len(self.rows)) >= len(case.rows)
        self.has_lower = np.array([row.sense != "<=" for row in self.rows], dtype=bool)
        self.has_upper = np.array([row.sense != ">=" for row in self.rows], dtype=bool)

        self.conditions = np.array([i for i, row in enumerate(self.rows) if row.is_condition], dtype=int)
        self.strict = np.array([row.strict for row in self.rows], dtype=bool)
        places = {id(var): index for index, var in enumerate(case.variables)}
        # The conditions that compare one of x itself with a threshold, each with its place in x.
        self.direct = {
            i: places[k] for i in self.conditions.tolist() if (k := id(self.rows[i].body)) in places
        }

        self.outputs = translated.outputs
        bodies, bounds = [row.body for row in self.rows], [row.bound for row in self.rows]
        loss, body, self.bound, self.values = translated.within(
            case, [case.loss], bodies, bounds, list(self.outputs.values())
        )
        self.loss, self.body = ca.cse([loss, body])
        self.params = list(translated.algebra.params)
        self.p = column(translated.algebra.symbols)
        self.jacobian = ca.jacobian(self.body, self.x)
        self._sort_rows()
        # The user's variables and rows.
        self.added = np.array([name not in items.own for name in self.names], dtype=bool)
        theirs = np.array([row.name not in items.own for row in self.rows], dtype=bool) & ~self.invented
        theirs &= np.array([row.name.rpartition(".")[0] not in items.own for row in self.rows], dtype=bool)
        self.added_rows = np.flatnonzero(theirs)
        # Solvers keep what they have built for this case here.
        self.cache: dict[Any, Any] = {}

    def _sort_rows(self) -> None:
        """Tell constant rows, and rows that only bound one variable, from the general ones."""
        pattern = np.array(ca.DM(self.jacobian.sparsity(), 1)).reshape(self.jacobian.shape) != 0
        self.touches = pattern
        self.constant = np.flatnonzero(~pattern.any(axis=1))
        self.simple: list[tuple[int, int, float]] = []
        general = []
        for row in np.flatnonzero(pattern.any(axis=1)).tolist():
            columns = np.flatnonzero(pattern[row]).tolist()
            slope = self.jacobian[row, columns[0]]
            if len(columns) == 1 and slope.is_constant() and float(slope) != 0:
                self.simple.append((row, columns[0], float(slope)))
            else:
                general.append(row)
        self.general = np.array(general, dtype=int)

    def box(self, row_lower: Vector, row_upper: Vector, offset: Vector) -> tuple[Vector, Vector]:
        """The variables' bounds, from the rows that hold one variable. A second axis may run over items."""
        shape = (len(self.names), *offset.shape[1:])
        lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
        for row, index, slope in self.simple:
            ends = [(side[row] - offset[row]) / slope for side in (row_lower, row_upper)]
            lower[index] = np.maximum(lower[index], np.minimum(*ends))
            upper[index] = np.minimum(upper[index], np.maximum(*ends))
        whole = self.integer
        lower[whole], upper[whole] = np.ceil(lower[whole] - FEASIBLE), np.floor(upper[whole] + FEASIBLE)
        open_ends = [(row, index) for row, index in self.direct.items() if self.strict[row]]
        for row, index in open_ends:
            if whole[index]:
                lower[index] = np.maximum(lower[index], np.floor(row_lower[row]) + 1)
                upper[index] = np.minimum(upper[index], np.ceil(row_upper[row]) - 1)
        upper = np.where(np.isclose(lower, upper, rtol=1e-12, atol=0), lower, upper)
        # A box is closed. But it is empty if it holds nothing besides a threshold that is left out.
        for row, index in open_ends:
            empty = (upper[index] <= row_lower[row]) | (lower[index] >= row_upper[row])
            upper[index] = np.where(empty, lower[index] - np.maximum(abs(lower[index]), 1.0), upper[index])
        return lower, upper

    def on_thresholds(self, slack: Vector) -> Any:
        """Whether rounding may decide a condition at a point with these slacks, of one item or of many."""
        exact = [row for row in self.direct if not self.strict[row]]
        others = [row for row in self.conditions.tolist() if row not in exact]
        return (slack[others] <= BINDING).any(axis=0) | (slack[exact] < 0).any(axis=0)

    def constants_hold(self, row_lower: Vector, row_upper: Vector, offset: Vector) -> Any:
        body = offset[self.constant]
        # The user's decimals, such as 0.1 + 0.2 − 0.3, leave a crumb that is no share of anything.
        slack = FEASIBLE * abs(body) + (1e-12 if len(self.added_rows) else 0.0)
        return ((body >= row_lower[self.constant] - slack) & (body <= row_upper[self.constant] + slack)).all(
            axis=0
        )

    def ignores(self, index: int) -> bool:
        """Whether a variable is in nothing but its own bounds."""
        name, rows = self.names[index], np.flatnonzero(self.touches[:, index] & ~self.invented)
        bounds = {f"{name}{mark}{side}" for mark in "._" for side in ("lower", "upper")}
        return {self.rows[row].name for row in rows} <= bounds and not ca.depends_on(self.loss, self.x[index])

    def has_room(self, lower: Vector, upper: Vector) -> Any:
        """Whether the bounds leave any point, and a cycle of some length."""
        room = (lower <= upper).all(axis=0)
        for row, (name, _) in zip(np.flatnonzero(self.invented), self.limits, strict=True):
            if local_name(name) == "cycle_time" and self._is_sum[int(row)]:
                room &= (upper[self.touches[row]] > 0).any(axis=0)
        return room

    @cached_property
    def users_limits(self) -> list[int]:
        """The user's rows, and the bounds that they have put on the model's own variables."""
        variables = [var for var in all_of(self.case.model, Var) if self.items.has_users_bound(var)]
        names = {f"{var.name}.{side}" for var in variables for side in ("lower", "upper")}
        return [*self.added_rows.tolist(), *(i for i, row in enumerate(self.rows) if row.name in names)]

    @cached_property
    def _is_sum(self) -> dict[int, bool]:
        """Which limited terms are 0 when all their variables are."""
        zeros = ca.SX.zeros(self.x.shape[0])
        return {
            int(r): ca.substitute(self.body[r], self.x, zeros).is_zero()
            for r in np.flatnonzero(self.invented)
        }

    @cached_property
    def _first_order(self) -> Any:
        # CasADi stores a matrix by columns, and NumPy by rows.
        outputs = [self.loss, ca.gradient(self.loss, self.x), self.body, self.jacobian.T]
        return ca.Function("first_order", [self.x, self.p], [ca.densify(out) for out in outputs])

    def first_order(self, x: Vector, p: Vector) -> tuple[float, Vector, Vector, Vector]:
        """The loss, its gradient, the rows' bodies and their Jacobian, from contiguous arrays of floats."""
        rows, columns = shape = self.touches.shape
        loss, gradient, body, jacobian = results = [np.empty(size) for size in (1, columns, rows, shape)]
        # CasADi's own conversions would cost more than the arithmetic.
        buffer, evaluate = self._first_order.buffer()
        for place, argument in enumerate((x, p)):
            buffer.set_arg(place, argument.data)
        for place, result in enumerate(results):
            buffer.set_res(place, result.data)
        evaluate()
        return float(loss[0]), gradient, body, jacobian

    @cached_property
    def bounds(self) -> Any:
        """p → the rows' bounds, and their bodies at x = 0, which offset the rows that bound one variable."""
        at_origin = ca.substitute(self.body, self.x, ca.SX.zeros(self.x.shape[0]))
        return ca.Function("bounds", [self.p], [ca.densify(self.bound), ca.densify(at_origin)])

    @cached_property
    def report(self) -> Any:
        return ca.Function("report", [self.x, self.p], [ca.densify(self.values)])


def _outputs(items: Items) -> dict[str, Term]:
    terms = {var.name: var for var in all_of(items.model, Var)}
    for item in items.all:
        terms |= {item.prefix + name: item.block.component(name) for name in item.reported}
    return terms


def compile_cases(items: Items, limited: list[str]) -> list[CompiledCase]:
    uses = VariablesUsed()
    cases = split(items, uses)
    translated = _Translated(items, cases, uses)
    return [CompiledCase(case, limited, translated) for case in cases]
