"""A loss per unit time as a fraction. Its pole at a cycle of no length would keep a proof from closing."""

from pyomo.core.expr.numeric_expr import DivisionExpression

from formulations._model import Term
from perishopt._cycles.solvers.cases import objective_of, sign_of
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.items import Item
from perishopt._cycles.solvers.proof.enclosure import Box
from perishopt._cycles.solvers.proof.intervals import Interval, Intervals
from perishopt._cycles.solvers.translation import Translator


def as_fraction(instance: Instance, box: Box) -> tuple[Term, Term] | None:
    """A model file's loss, as the money of a cycle and the length, never negative, that it is divided by."""
    case, item = instance.compiled.case, instance.compiled.items.all[0]
    if not item.declaration.cycle or objective_of(case.model).expr is not item.total:
        return None
    parts = [(sign, item.block.component(name).expr) for name, sign in item.declaration.money.items()]
    parts = [(sign, part) for sign, part in parts if not (isinstance(part, int | float) and part == 0)]
    if not parts or not all(isinstance(part, DivisionExpression) for _, part in parts):
        return None
    length, leaves = parts[0][1].args[1], {id(var): box[var.name] for var in case.variables}
    if any(part.args[1] is not length for _, part in parts) or not _adds_up(item):
        return None
    if Interval.of(Translator(case.model, Intervals(), leaves, case.definitions)(length)).low < 0:
        return None
    return sign_of(case.model) * sum(sign * part.args[0] for sign, part in parts), length


def _adds_up(item: Item) -> bool:
    """Whether the total is still the sum of the money, which an extension may have changed."""
    money = item.declaration.money
    stated = sum(sign * item.block.component(name) for name, sign in money.items())
    return _outline(item.total.expr) == _outline(stated)


def _outline(term: Term) -> object:
    if isinstance(term, int | float):
        return term
    is_leaf = term.is_component_type() or not term.is_expression_type()
    return id(term) if is_leaf else (type(term), *map(_outline, term.args))
