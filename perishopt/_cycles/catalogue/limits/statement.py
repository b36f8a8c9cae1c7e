"""Shared limits, such as `sum(peak_stock) <= 5000`: reading them, and pricing them in a model."""

import ast
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.core import ConcreteModel, ConstraintList, Expression, Param, Reals, Var
from pyomo.core.base.set import Any as AnyIndex
from pyomo.repn import generate_standard_repn

from formulations._model import Model, Term
from perishopt._base.errors import InputError
from perishopt._base.expressions import Text
from perishopt._cycles.item.additions.conditions import vocabulary
from perishopt._cycles.solvers.cases import sign_of

MOST_LIMITS = 20
_EXAMPLE = "sum(peak_stock) <= 5000"


@dataclass(frozen=True)
class Limit:
    """Σ over items of `usage` ≤ `room`. A lower limit is turned round, and has a `direction` of −1."""

    text: Text
    direction: int
    room: float
    # The weight of each sum, and what is summed.
    parts: tuple[tuple[float, ast.expr], ...]

    @property
    def names(self) -> set[str]:
        return {node.id for _, part in self.parts for node in ast.walk(part) if isinstance(node, ast.Name)}

    def usage(self, names: Mapping[str, Any]) -> Term:
        return sum(weight * self.text.term(part, names) for weight, part in self.parts)


class _SumsAsVariables(ast.NodeTransformer):
    def __init__(self) -> None:
        self._model = ConcreteModel()
        self._model.sums = Var(AnyIndex, dense=False)
        self.variables: dict[str, Term] = {}
        self.summed: dict[int, ast.expr] = {}
        self.outside: list[str] = []

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not (isinstance(node.func, ast.Name) and node.func.id.lower() == "sum" and len(node.args) == 1):
            return self.generic_visit(node)
        name = f"sum_{len(self.variables)}"
        self.variables[name] = self._model.sums[name]
        self.summed[id(self.variables[name])] = node.args[0]
        return ast.Name(name)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        self.outside.append(node.id)
        return node


def read_limits(texts: Sequence[str]) -> list[Limit]:
    if len(texts) > MOST_LIMITS:
        raise InputError(f"There are {len(texts)} shared limits. Give at most {MOST_LIMITS}.")
    return [_read(Text(text, "limit")) for text in texts]


def _read(text: Text) -> Limit:
    comparison, *more = text.comparisons(_EXAMPLE)
    if more or comparison.sense == "==":
        raise text.error("must be one upper or lower limit, with <= or >=. Give a range as two limits.")
    sums = _SumsAsVariables()
    left, right = sums.visit(comparison.left), sums.visit(comparison.right)
    if sums.outside or not sums.variables:
        raise text.error(
            f"needs every name inside sum(...), as in '{_EXAMPLE}'. To limit each item, use --constraint."
        )
    linear = generate_standard_repn(
        text.term(left, sums.variables) - text.term(right, sums.variables), quadratic=False
    )
    if not linear.is_linear() or not linear.linear_vars:
        raise text.error(
            "may add sums and scale them by numbers, but no more. Write sum(a) <= 0.1 * sum(b) for a ratio."
        )
    direction = 1 if comparison.sense == "<=" else -1
    weights = zip(linear.linear_coefs, linear.linear_vars, strict=True)
    parts = tuple((direction * float(weight), sums.summed[id(var)]) for weight, var in weights)
    return Limit(text, direction, -direction * float(linear.constant) + 0.0, parts)


def usage_name(number: int) -> str:
    return f"shared_use_{number}"


def price_limits(model: Model, limits: Sequence[Limit], columns: Collection[str]) -> None:
    """Charge the item `shared_price` for its use of each limit. The model's own names hide a column's."""
    own = vocabulary(model)
    model.shared_columns = Param(list(columns), initialize=0, mutable=True, within=Reals)
    model.shared_price = Param(range(len(limits)), initialize=0, mutable=True, within=Reals)
    names = {name: model.shared_columns[name] for name in columns} | own
    model.shared_cap = ConstraintList()
    charge: Term = 0
    for number, limit in enumerate(limits):
        model.add_component(usage_name(number), use := Expression(expr=limit.usage(names)))
        model.declaration.reported.append(usage_name(number))
        if limit.direction < 0 and limit.room < 0:
            # Paid for its use, an item could grow without end. None needs to meet a lower limit twice over.
            model.shared_cap.add(model.shared_price[number] * (use - 2 * limit.room) >= 0)
        charge = charge + model.shared_price[number] * use
    model.objective.expr = model.objective.expr + sign_of(model) * charge
