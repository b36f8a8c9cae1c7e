"""A solver's point as values of the model's own variables."""

from math import isclose

from pyomo.core import BooleanVar, Var
from pyomo.core.base.piecewise import PiecewiseData

from formulations._model import Term
from perishopt._cycles.item.additions.conditions import fixed_values
from perishopt._cycles.item.verifying import violations
from perishopt._cycles.solvers.cases import all_of, is_variable, sign_of
from perishopt._cycles.solvers.domains import nearest_member
from perishopt._cycles.solvers.inventory import is_switched_on
from perishopt._cycles.solvers.local.search import Candidate


class Answer:
    """Whole numbers are rounded, and a value that all but meets a limit is put on it, so that a condition
    such as `lot_size >= 700` is true of the numbers that the user gets."""

    def __init__(self, best: Candidate) -> None:
        compiled = best.instance.compiled
        self._best, self._items, self._model = best, compiled.items, compiled.case.model
        self._variables, self._booleans = all_of(self._model, Var), all_of(self._model, BooleanVar)
        # Every variable, quantity and sum of money, by name.
        self.values = values = best.instance.values(best.x)
        for row, bound in zip(compiled.case.rows, best.instance.bound.tolist(), strict=False):
            if (
                is_variable(row.body)
                and row.body.name in values
                and isclose(values[row.body.name], bound, rel_tol=1e-12)
            ):
                values[row.body.name] = bound
        for var in self._variables:
            if var.fixed and var.value is not None:
                values[var.name] = var.value
            elif not var.is_continuous():
                values[var.name] = nearest_member(var, values[var.name]) + 0.0
        # A Boolean that was never decided matters to nothing.
        self._truth = {id(b): compiled.case.truth.get(id(b), bool(b.value)) for b in self._booleans}

    def violations(self) -> list[str]:
        point = {id(var): self.values[var.name] for var in self._variables} | self._truth
        objective = sign_of(self._model) * self._best.loss
        return violations(self._items, point, objective, self._best.instance.eased)

    def decisions(self) -> dict[str, float]:
        """Each item's, and then the user's variables. A Boolean is 0 or 1."""
        variables = [
            item.block.component(name) for item in self._items.all for name in item.declaration.decisions
        ]
        variables += [var for var in self._variables if self._is_added(var)]
        found = {
            v.name: round(self.values[v.name]) if v.is_integer() else self.values[v.name] for v in variables
        }
        return found | {b.name: int(self._truth[id(b)]) for b in self._booleans if self._is_added(b)}

    def _is_added(self, var: Term) -> bool:
        block = var.parent_block()
        is_indicator = any(
            var is getattr(block, name, None) for name in ("indicator_var", "binary_indicator_var")
        )
        is_helper = is_indicator or isinstance(block, PiecewiseData)
        return var.name not in self._items.own and not is_helper and is_switched_on(block)

    def load(self) -> None:
        """Leave the policy in the model's variables, as a Pyomo solver would."""
        for var in self._variables:
            if not var.fixed:
                var.set_value(self.values[var.name], skip_validation=True)
        for boolean in self._booleans:
            boolean.set_value(self._truth[id(boolean)])
        # A fix may have given way to rounding.
        for name in fixed_values(self._model):
            self._model.fixed_values[name] = self.values[name]
