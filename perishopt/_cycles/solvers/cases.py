"""A case, which is a model with every either-or decided, and how to read the parts of a model."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from pyomo.core import Block, Objective, Var, is_potentially_variable, minimize
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.logical_expr import CountIfExpression
from pyomo.core.expr.numeric_expr import Expr_ifExpression, NegationExpression, SumExpression
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunct

from formulations._model import CHAIN, Model, Term
from perishopt._base.errors import InputError

# Terms that jump. Each case defines them, as it does some variables, and so is smooth.
SWITCHES = (Expr_ifExpression, CountIfExpression)
# Nearly all of a quadrature is made of these, so a walk asks for them first.
ARITHMETIC_NODES = {
    *(nodes.SumExpression, nodes.NegationExpression, nodes.ProductExpression),
    *(nodes.DivisionExpression, nodes.PowExpression, nodes.UnaryFunctionExpression),
}
_LONGEST_SPELT = 80


@dataclass(frozen=True)
class Row:
    """body ≤ bound, body ≥ bound or body = bound. The bound holds no variable."""

    name: str
    body: Term
    sense: Literal["<=", ">=", "=="]
    bound: Term
    # Whether it is a side of a condition. Its bound is then a threshold, at which no tolerance applies.
    is_condition: bool = False
    # Whether the threshold itself belongs to the other side.
    strict: bool = False
    # For a condition between two terms: those, of which the body is the difference.
    sides: tuple[Term, ...] = ()

    @property
    def text(self) -> str:
        left, right = map(spelt, self.sides or (self.body, self.bound))
        return f"{left} {self.sense[0] if self.strict else self.sense} {right}"


def spelt(term: Term) -> str:
    """A term for a message, with the names of its named parts and not their formulas."""
    if isinstance(term, int | float):
        return f"{term:.12g}"
    if term.is_component_type():
        return str(term.name)
    names = {}
    for part in _named_parts(term):
        names[id(part)] = Var(name=part.name)
        names[id(part)].construct()
    text = str(replace_expressions(term, names, descend_into_named_expressions=False))
    return text if len(text) <= _LONGEST_SPELT else f"{text[:_LONGEST_SPELT]}..."


def _named_parts(term: Term) -> Iterator[Term]:
    if type(term) not in native_types and term.is_expression_type():
        if term.is_named_expression_type():
            yield term
        else:
            yield from (found for part in term.args for found in _named_parts(part))


def condition_row(name: str, left: Term, sense: str, right: Term) -> Row:
    """`sense` is <, <=, ==, >= or >."""
    if not is_potentially_variable(left) and is_potentially_variable(right):
        left, sense, right = right, sense.translate(str.maketrans("<>", "><")), left
    closed: Any = sense[0] + "="
    if not is_potentially_variable(right):
        return Row(name, left, closed, right, is_condition=True, strict=sense != closed)
    # Pyomo's own subtraction would reorder the terms, and so round differently.
    difference = SumExpression([left, NegationExpression((right,))])
    return Row(name, difference, closed, 0, is_condition=True, strict=sense != closed, sides=(left, right))


@dataclass(frozen=True)
class Case:
    """A model with its disjuncts chosen: the variables left, and the rows that they must satisfy."""

    model: Model
    chosen: tuple[Any, ...]
    variables: list[Term]
    definitions: dict[int, Term]
    rows: list[Row]
    # The objective, as something to minimise.
    loss: Term
    # Whether each Boolean variable and each comparison that was decided is true, by its id.
    truth: dict[int, bool] = field(default_factory=dict)
    # In words, what sets it apart from other cases with the same disjuncts.
    remarks: tuple[str, ...] = ()
    # Whether the values of Params went into the split, so that other values need another.
    assumes_parameters: bool = False


def objective_of(model: Model) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives and needs exactly one. Change "
            "model.objective.expr, or call model.objective.deactivate() before adding another."
        )
    return objectives[0]


def objective_in_terms_of_total(model: Model) -> Term:
    """`objective.expr -= tax` makes Pyomo spell the profit out, which would hide it from its ceiling."""
    objective, total = objective_of(model).expr, model.component(model.declaration.total)
    if isinstance(objective, SumExpression) and isinstance(total.expr, SumExpression):
        count = total.expr.nargs()
        if list(map(id, objective.args[:count])) == list(map(id, total.expr.args)):
            return sum(objective.args[count:], total)
    return objective


def adds_to_total(model: Model) -> bool:
    """Whether the objective is the model's profit or cost plus terms of the user's."""
    objective, total = objective_in_terms_of_total(model), model.component(model.declaration.total)
    return isinstance(objective, SumExpression) and any(term is total for term in objective.args)


def sign_of(model: Model) -> int:
    """The factor that turns the objective into a loss, and back."""
    return 1 if objective_of(model).sense == minimize else -1


def all_of(model: Model, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, descend_into=(Block, Disjunct)))


def active_in(block: Any, kind: Any) -> list[Any]:
    """Those that hold whenever the block does, so none from the disjuncts within it."""
    return list(block.component_data_objects(kind, active=True, descend_into=Block))


def is_variable(term: Term) -> bool:
    return type(term) not in native_types and term.is_variable_type()


def links_before(var: Term, known: Container[int]) -> list[Term]:
    """The earlier variables of a chain that are not yet known, by their ids. Taking these first, in order,
    keeps a walk from recursing as deep as the chain is long."""
    if not is_variable(var) or (chain := var.parent_component()).doc != CHAIN:
        return []
    first = last = var.index()
    while first and id(chain[first - 1]) not in known:
        first -= 1
    return [chain[index] for index in range(first, last)]


def enclosing_disjunct(part: Any) -> Any | None:
    block = part.parent_block()
    return block if block is None or block.ctype is Disjunct else enclosing_disjunct(block)


class VariablesUsed:
    """The variables and switches in a term. Remembers named expressions, which nest too deeply to walk
    afresh."""

    def __init__(self) -> None:
        self._named: dict[int, dict[int, Term]] = {}

    def __call__(self, term: Term) -> dict[int, Term]:
        if type(term) not in ARITHMETIC_NODES:
            if type(term) in native_types or not term.is_potentially_variable():
                return {}
            if term.is_variable_type() or type(term) in SWITCHES:
                return {id(term): term}
            if term.is_named_expression_type():
                if id(term) not in self._named:
                    self._named[id(term)] = self(term.expr)
                return self._named[id(term)]
        found: dict[int, Term] = {}
        for argument in term.args:
            if type(argument) is not float:
                found |= self(argument)
        return found


def idle_value(var: Term) -> float:
    """The value nearest to 0 that a variable's bounds allow."""
    low, high = var.bounds
    return float(min(max(0, -float("inf") if low is None else low), float("inf") if high is None else high))
