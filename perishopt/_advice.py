"""What a user should be told about a policy: the limits it sits at, and whether it is an optimum at all."""

from dataclasses import dataclass

import numpy as np

from formulations._model import Declaration
from perishopt._solvers.optimality import Conditions
from perishopt._solvers.search import Candidate

# The search's limits are far from any real optimum, so coming this close is running into them.
_NEAR_LIMIT = 0.9
_REMEDIES = {
    (
        "cycle_time",
        1,
    ): "longer cycles keep doing better. Set max_cycle_time to the longest cycle you would run",
    ("cycle_time", 0): "with no setup cost to spread, shorter cycles always pay. Give a setup_cost above 0, "
    "or add a constraint such as 'cycle_time >= 1'",
    (
        "cycles",
        1,
    ): "with no setup cost to spread, more cycles always pay. Set max_cycles, or give a setup_cost",
    ("price", 1): "higher prices keep doing better. Set max_price",
    ("price", 0): "lower prices keep doing better. Set min_price",
}


@dataclass(frozen=True)
class Runaway:
    """The best policy found lies where the search ends, so there is no optimum."""

    message: str
    unbounded: bool


def runaway(best: Candidate, values: dict[str, float]) -> Runaway | None:
    instance = best.instance
    compiled = instance.compiled
    for row, (name, side) in zip(np.flatnonzero(compiled.invented), compiled.limits, strict=True):
        value, limit = values[name], instance.bound[row]
        near = 1.0 if name == "cycles" else _NEAR_LIMIT
        if not (value >= near * limit if side else value <= limit / near):
            continue
        remedy = _REMEDIES[name, side]
        if _grows_without_end(best, int(row), value):
            return Runaway(f"The objective is unbounded: {remedy}.", True)
        return Runaway(
            f"This is no optimum. The search stopped at a limit of its own, {name} = {value:.6g}, "
            f"because {remedy}.",
            False,
        )
    for var, value in zip(compiled.case.variables, best.x, strict=True):
        if var.name not in compiled.case.model.declaration.own and abs(value) > 1e15:
            return Runaway(f"The objective is unbounded: {var.name} grows without end. Give it bounds.", True)
    return None


def _grows_without_end(best: Candidate, row: int, value: float) -> bool:
    """A gain that levels off has all but vanished this far out. One that goes on is as large as the total."""
    rate = Conditions(best.instance, best.x).rate(row) or 0.0
    return best.loss < 0 and abs(rate * value) > 0.1 * abs(best.loss)


def limits_reached(best: Candidate, conditions: Conditions, declaration: Declaration) -> list[str]:
    """A sentence for each of the model's own limits that holds the policy back."""
    compiled = best.instance.compiled
    rows = [i for i in np.flatnonzero(conditions.binding) if compiled.touches[i].any()]
    binding = {compiled.rows[i].name.replace("_upper", ".upper").replace("_lower", ".lower"): i for i in rows}
    sentences = []
    for name, row in binding.items():
        variable, _, side = name.rpartition(".")
        other = f"{variable}.{'lower' if side == 'upper' else 'upper'}"
        # A variable with no room is at both its bounds, and only one of them is to blame.
        if other in binding and not _holds_back(conditions.rate(int(row)), side):
            continue
        if variable in declaration.free:
            sentences.append(
                f"{variable} is at the {side} end of the range it was freed in. Widen the range."
            )
        elif name in declaration.reasons:
            sentences.append(declaration.reasons[name])
    return sentences


def _holds_back(rate: float | None, side: str) -> bool:
    return side == "upper" and (rate or 0.0) <= 0


def loses_money(profit: float, basis: str, lot_size: float) -> str:
    doing = "It makes and sells nothing" if lot_size == 0 else "Not trading at all would do better"
    return f"The best policy loses money: {basis} is {profit:.6g}. {doing}."
