"""The plan of `batch`: the same lot at even intervals, for the mean demand of the half-year before."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.days import days_of
from perishopt._daily.shop.backtest.rule_of_thumb import TUNING_DAYS
from perishopt._daily.shop.backtest.span import Span
from perishopt._daily.shop.morning import Record
from perishopt._daily.shop.shop import Shop

# These mean the same to general_cycle.
_SHARED = (
    *(
        "shelf_life",
        "setup_cost",
        "holding_cost",
        "unit_cost",
        "break_quantities",
        "unit_costs",
        "discount_kind",
    ),
    *("pack_size", "min_lot_size", "deterioration_rate", "fresh_time", "deterioration_cost", "salvage_share"),
)


class FixedPlan(NamedTuple):
    lot: float
    cycle: float

    def __str__(self) -> str:
        if self.cycle < 1:
            return f"{self.lot / self.cycle:,.3g} a day, in lots of {self.lot:,.4g}"
        return f"{self.lot:,.4g} every {'day' if self.cycle == 1 else f'{self.cycle:.3g} days'}"


# From the parameters of `general_cycle` for some items to each one's plan, or why it has none.
CyclePlanner = Callable[[list[dict[str, Any]]], list[FixedPlan | str]]


def fixed_plans(shop: Shop, start: int, plan_cycles: CyclePlanner) -> list[FixedPlan | str]:
    """For each product its plan, or why it has none."""
    asked = [_asked(Record.of(shop, row), start) for row in range(len(shop.products))]
    items = [item for item in asked if isinstance(item, dict)]
    plans = iter(plan_cycles(items) if items else [])
    return [item if isinstance(item, str) else next(plans) for item in asked]


def _asked(record: Record, start: int) -> dict[str, Any] | str:
    if record.product.parameters is None:
        return record.product.problem
    p, before = (
        record.priced(start),
        days_of(record.sold, record.first, start - TUNING_DAYS, TUNING_DAYS, np.nan),
    )
    if not np.nansum(before):
        return "it sold nothing in the half-year before."
    if not p.price or not (p.unit_cost or p.unit_costs):
        return "batch needs a price and a unit cost."
    item = {name: getattr(p, name) for name in _SHARED} | {"price": p.price}
    has_packs = (p.pack_size or 1) != 1
    return item | {
        "demand_intercept": float(np.nanmean(before)),
        "pack_size": p.pack_size if has_packs else None,
        # Without packs or whole days, and with orders that cost nothing, the best cycle would be no time.
        "cycle_step": None if has_packs or p.min_lot_size else 1.0,
        "allow_discards": bool(p.shelf_life and (has_packs or p.min_lot_size)),
    }


def follow(span: Span, plan: FixedPlan) -> Array:
    """Each order day orders the lots that fall due before the next, and rounding does not add up."""
    days, pack = np.flatnonzero(span.can_order), span.morning.pack
    due = (
        np.ceil((np.append(days[1:], span.days) - days[:1]) / plan.cycle - 1e-6) if len(days) else np.zeros(0)
    )
    orders = np.zeros(span.days)
    orders[days] = np.diff(np.round(due * plan.lot / pack), prepend=0) * pack
    return span.counts(orders, are_levels=False)
