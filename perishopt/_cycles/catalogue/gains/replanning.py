"""Plans a catalogue's items again with some parameters changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.models import ModelEntry
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Plan
from perishopt._io.catalogue.fitted import parameter
from perishopt._io.catalogue.items import ItemColumns

# Starting processes takes longer than planning this many items.
_WORTH_PROCESSES = 4000


@dataclass(frozen=True)
class Replanner:
    entry: ModelEntry
    items: ItemColumns
    # As for `plan_items`.
    how: Mapping[str, Any]

    def plan(
        self,
        stage: str,
        rows: Indices,
        changes: Mapping[str, Array],
        *,
        limits: Sequence[str] = (),
        constraints: Sequence[str] = (),
    ) -> Plan:
        """`rows` may repeat, and `changes` has a value for each of them."""
        items, how = self.items.take(rows), dict(self.how)
        items = replace(
            items,
            values=items.values | dict(changes),
            shared={name: value for name, value in items.shared.items() if name not in changes},
            columns=items.columns if limits else {},
        )
        how["constraints"] = [*how.get("constraints", ()), *constraints]
        if progress := how.get("progress"):
            how["progress"] = lambda _, done, total: progress(stage, done, total)
        if len(rows) < _WORTH_PROCESSES and not limits and how.get("scheduler") is None:
            how["workers"] = 1
        return plan_items(self.entry, items, limits=limits, **how)

    def held_at(self, rows: Indices, prices: Array) -> dict[str, Array]:
        """The changes that give these prices, even outside the range that a price may be chosen from."""
        changes = {"price": prices}
        for name, widest in (("min_price", np.fmin), ("max_price", np.fmax)):
            bound = parameter(self.items, name)[rows]
            if not np.isnan(bound).all():
                changes[name] = np.where(np.isnan(bound), np.nan, widest(bound, prices))
        return changes


def at_optimum(plan: Plan) -> Flags:
    return np.isin(plan.status, ("optimal", "locally_optimal"))


def optima(plan: Plan, name: str) -> Array:
    """A result, NaN where the search found no optimum."""
    return np.where(at_optimum(plan), plan.numbers.get(name, np.nan), np.nan)
