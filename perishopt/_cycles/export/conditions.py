"""An extension's Expr_if as disjunctions, since GAMS and most readers of .nl files have no such term."""

from functools import reduce
from itertools import pairwise
from operator import mul

from pyomo.core import Block, Constraint, Expression, Objective, value
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numeric_expr import Expr_ifExpression
from pyomo.core.expr.numvalue import is_fixed, native_types
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._stated.branching import strictly_below
from perishopt._base.errors import InputError


def state_conditions_as_disjunctions(model: Model) -> None:
    """Changes the model. Each branch is multiplied by a sum of binary variables that is 1 where it holds."""
    conditions = _Conditions(model)
    kinds = (Expression, Objective, Constraint)
    for part in list(model.component_data_objects(kinds, active=True, descend_into=(Block, Disjunct))):
        if part.expr is not None and (restated := conditions.without(part.expr)) is not part.expr:
            part.set_value(restated)


class _Conditions:
    def __init__(self, model: Model) -> None:
        self._model, self._count = model, 0

    def without(self, term: Term) -> Term:
        if type(term) in native_types or not term.is_expression_type() or term.is_named_expression_type():
            return term
        if isinstance(term, Expr_ifExpression):
            condition, then, otherwise = term.args
            if is_fixed(condition):
                return self.without(then if value(condition) else otherwise)
            weight = self._weight(condition)
            return weight * self.without(then) + (1 - weight) * self.without(otherwise)
        parts = [self.without(part) for part in term.args]
        is_same = all(new is old for new, old in zip(parts, term.args, strict=True))
        return term if is_same else term.create_node_with_local_data(tuple(parts))

    def _weight(self, condition: Term) -> Term:
        if is_fixed(condition):
            return int(bool(value(condition)))
        if condition.is_named_expression_type():
            return self._weight(condition.expr)
        if not condition.is_logical_type():
            return 1 - self._equal(self.without(condition), 0)
        if condition.is_variable_type() and (binary := condition.get_associated_binary()) is not None:
            return binary
        match condition:
            case relations.InequalityExpression() | relations.RangedExpression():
                strict = condition.strict if condition.nargs() == 3 else [condition.strict]
                pairs = zip(pairwise(map(self.without, condition.args)), strict, strict=True)
                return reduce(
                    mul, [1 - self._at_most(b, a) if s else self._at_most(a, b) for (a, b), s in pairs]
                )
            case relations.EqualityExpression() | relations.NotEqualExpression():
                equal = self._equal(*map(self.without, condition.args))
                return equal if isinstance(condition, relations.EqualityExpression) else 1 - equal
            case logic.NotExpression():
                return 1 - self._weight(condition.args[0])
            case logic.AndExpression():
                return reduce(mul, map(self._weight, condition.args))
            case logic.OrExpression():
                return 1 - reduce(mul, [1 - self._weight(part) for part in condition.args])
        raise InputError(f"Expr_if on {condition} cannot be exported. State it as a Disjunction.")

    def _equal(self, left: Term, right: Term) -> Term:
        return self._at_most(left, right) + self._at_most(right, left) - 1

    def _at_most(self, left: Term, right: Term) -> Term:
        if is_fixed(left) and is_fixed(right):
            return int(value(left) <= value(right))
        self._count += 1
        self._model.add_component(f"_condition_{self._count}", block := Block())
        block.either = Disjunction(expr=[[left - right <= 0], [strictly_below(right, left)]])
        return block.either.disjuncts[0].binary_indicator_var
