"""A solver's point as values of the model's own variables."""

from pyomo.core import BooleanVar, Var
from pyomo.core.base.piecewise import PiecewiseData

from formulations._model import Term
from perishopt._cycles.item.additions.conditions import fixed_values
from perishopt._cycles.item.verifying import violations
from perishopt._cycles.solvers.cases import all_of, sign_of, spelt
from perishopt._cycles.solvers.inventory import is_switched_on
from perishopt._cycles.solvers.local.search import Candidate
from perishopt._cycles.solvers.local.thresholds import ROUNDING, broken_conditions, reported_values

# Pages and the terminal show between so many digits. The last number tells any two floats apart.
_USUAL_DIGITS, _ALL_DIGITS = range(3, 8), 17


class Answer:
    """Whole numbers are rounded, and each condition, such as `lot_size >= 700`, is as true of the numbers
    that the user gets as its case says."""

    def __init__(self, best: Candidate) -> None:
        compiled = best.instance.compiled
        self._best, self._items, self._model = best, compiled.items, compiled.case.model
        self._variables, self._booleans = all_of(self._model, Var), all_of(self._model, BooleanVar)
        self.values = reported_values(best.instance, best.x)
        self._rounded = list(best.inside.rounded) if best.inside else []
        # A Boolean that was never decided matters to nothing.
        self._truth = {id(b): compiled.case.truth.get(id(b), bool(b.value)) for b in self._booleans}

    def violations(self) -> list[str]:
        point = {id(var): self.values[var.name] for var in self._variables} | self._truth
        objective = sign_of(self._model) * self._best.loss
        instance = self._best.instance
        missed = [row for row in self._rounded if row in broken_conditions(instance, self.values)]
        rounding = ROUNDING * instance.scaling(self._best.x).rows[missed].max(initial=0.0)
        return violations(self._items, point, objective, instance.eased, rounding)

    def digits(self) -> int | None:
        """The significant digits with which the figures stay on their side of each condition, if a reader's
        usual rounding would not do."""
        instance = self._best.instance

        def keeps_sides(digits: int) -> bool:
            shown = {name: float(f"{value:.{digits}g}") for name, value in self.values.items()}
            broken = {row for named in (False, True) for row in broken_conditions(instance, shown, named)}
            return broken <= set(self._rounded)

        if not instance.conditions or all(map(keeps_sides, _USUAL_DIGITS)):
            return None
        return next(filter(keeps_sides, range(_USUAL_DIGITS[-1], _ALL_DIGITS)), _ALL_DIGITS)

    def remarks(self, total: str) -> list[str]:
        """On the thresholds that the policy lies at. `total` is what the objective is called."""
        inside, rows, said = self._best.inside, self._best.instance.compiled.rows, []
        if inside and inside.limit is not None:
            sides = " and ".join(rows[row].text for row in inside.approached)
            body = self._best.instance.linearise(self._best.x).body
            figures = " and ".join(
                f"{spelt(rows[row].body)} = {body[row]:.{max(self.digits() or 0, 9)}g}"
                for row in inside.approached
            )
            said.append(
                f"The best value is only approached, and no policy attains it: the {total} tends to "
                f"{sign_of(self._model) * inside.limit:.9g} at the edge of {sides}, where the condition "
                f"turns. This policy stops just short, at {figures}, and has the value shown."
            )
        if self._rounded:
            sides = " and ".join(rows[row].text for row in self._rounded)
            said.append(
                f"This policy needs {sides} to hold with no room at all, and meets that only to rounding."
            )
        return said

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
