"""What each item would earn at its present price, with the rest of its policy chosen for that price."""

import numpy as np

from perishopt._base.arrays import Array
from perishopt._cycles.catalogue.gains.replanning import Replanner, optima
from perishopt._cycles.catalogue.results import Plan
from perishopt._io.catalogue.fitted import PRESENT_PRICE, parameter

# A model that cannot be given a price is compiled anew for each price that it is held at.
MOST_PRICES_COMPILED = 200
_STAGE = "At present prices"


def why_not_compared(again: Replanner, plan: Plan, present: Array) -> str | None:
    name = again.entry.name
    if "price" in again.entry.parameter_class.model_fields:
        return None
    if "price" not in plan.numbers:
        return f"{PRESENT_PRICE} is not used: {name} has no price."
    if plan.summary.limits:
        return f"present_objective and gain are empty: under shared limits, {name} cannot be given a price."
    if len(np.unique(present[present > 0])) > MOST_PRICES_COMPILED:
        return (
            f"present_objective and gain are empty: {name} can be compared at up to {MOST_PRICES_COMPILED} "
            "different present prices. Split the catalogue."
        )
    return None


def present_objective(again: Replanner, plan: Plan, present: Array, limits: tuple[str, ...]) -> Array:
    """NaN where there is no present price, or no optimum at it."""
    objective, given = plan.numbers["objective"], parameter(again.items, "price")
    planned, found = np.isfinite(objective), np.full(len(present), np.nan)
    known = planned & (present > 0)
    moved = known & (given != present)
    if limits and moved.any():
        # All the items compete for the limits at present prices too, so the two totals can be compared.
        rows = np.flatnonzero(planned)
        changes = again.held_at(rows, np.where(known, present, given)[rows])
        found[rows] = again.plan(_STAGE, rows, changes, limits=limits).numbers["objective"]
        return np.where(known, found, np.nan)
    found[known & ~moved] = objective[known & ~moved]
    if "price" not in again.entry.parameter_class.model_fields:
        for price in np.unique(present[moved]).tolist():
            rows = np.flatnonzero(moved & (present == price))
            found[rows] = optima(
                again.plan(_STAGE, rows, {}, constraints=[f"price == {price!r}"]), "objective"
            )
    elif (rows := np.flatnonzero(moved)).size:
        found[rows] = optima(again.plan(_STAGE, rows, again.held_at(rows, present[rows])), "objective")
    return found
