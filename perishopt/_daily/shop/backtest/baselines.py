"""Two ways to order that a backtest compares with ours: a spreadsheet's rule, and the plan of `batch`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.findings import Finding
from perishopt._daily.shop.backtest.history import ORDERED, ItemHistory
from perishopt._daily.shop.shop import Shop

_TUNING_DAYS = 182
# With fewer days of sales before the backtest, there is nothing to tune on.
_FEWEST_DAYS = 14
_FACTORS = np.arange(10, 61) / 20
# The rule's forecast is a moving average of so many days, so far apart.
_AVERAGES = ((7, 1), (14, 1), (28, 1), (4, 7), (8, 7))
_UNTUNED = (1.2, _AVERAGES[0])
_LOOKBACK = max(count * apart for count, apart in _AVERAGES)
# These mean the same to general_cycle.
_SHARED = (
    *("price", "shelf_life", "setup_cost", "holding_cost", "pack_size", "min_lot_size"),
    *("unit_cost", "break_quantities", "unit_costs", "discount_kind"),
    *("deterioration_rate", "fresh_time", "deterioration_cost", "salvage_share"),
)


def rule_of_thumb(history: ItemHistory) -> tuple[Array, Finding]:
    """An order-up-to level of k times a moving average. Both did best in the half-year before."""
    sales, start = history.shop.sales, history.start
    assert sales is not None
    sold = np.flatnonzero(sales.sold[history.row, : max(start - sales.first, 0)] > 0)
    days = min(start - sales.first - int(sold[0]) - 1, _TUNING_DAYS) if len(sold) else 0
    factor, average = _UNTUNED
    best: tuple[float, ...] = (-np.inf,)
    before = replace(history, start=start - days, days=max(days, 0), is_stocked=False)
    if is_tuned := (before.demand > 0).sum() >= _FEWEST_DAYS / 2 and days >= _FEWEST_DAYS:
        for tried in _AVERAGES:
            need = _need(before, *tried)
            for k in _FACTORS.tolist():
                if (merit := _merit(before, before.counts(k * need, are_levels=True))) > best:
                    factor, average, best = k, tried, merit
    length = {"days" if average[1] == 1 else "weeks": average[0]}
    rule = Finding("rule_of_thumb", factor=factor, untuned=not is_tuned, **length)
    return history.counts(factor * _need(history, *average), are_levels=True), rule


def _merit(history: ItemHistory, counts: Array) -> tuple[float, ...]:
    """First how near it comes to `min_fill_rate`, then its profit, and then how little it orders."""
    least = history.morning.parameters.min_fill_rate
    fill_rate = min(history.fill_rate(counts), least) if least else 0.0
    return fill_rate, float(history.profits(counts).sum()), -float(counts[ORDERED].sum())


def _need(history: ItemHistory, count: int, apart: int) -> Array:
    """For each morning, the demand until the following order would arrive."""
    shop, row, days = history.shop, history.row, np.arange(history.days)
    past = shop.sold(row, history.start - _LOOKBACK - 7, history.days + _LOOKBACK + 7)
    unknown = (shop.days_into_period(history.start) + days[:, None]) % shop.period
    schedule = shop.schedule(row, history.start, history.days + 28)
    reach = (schedule.leads + schedule.gaps)[: history.days]

    def mean(lags: Array) -> Array:
        # The days of a week that is not over give way to those of the week before.
        shift = unknown if apart == 1 else 7 * (lags.min() <= unknown)
        seen = past[_LOOKBACK + 7 + days[:, None] - lags.astype(int) - shift]
        with np.errstate(invalid="ignore"):
            return np.nansum(seen, axis=1) / np.isfinite(seen).sum(axis=1)

    plain = np.nan_to_num(mean(np.arange(1.0, count * apart + 1)))
    if apart == 1:
        return plain * reach
    need = np.zeros(history.days)
    for ahead in range(7):
        weekday = mean(7 * np.arange(1.0, count + 1) - ahead)
        need += np.where(np.isnan(weekday), plain, weekday) * ((reach - ahead + 6) // 7)
    return need


class FixedPlan(NamedTuple):
    """The same lot at even intervals, for the mean demand of the half-year before."""

    lot: float
    cycle: float

    def finding(self) -> Finding:
        code = "lots_each_day" if self.cycle < 1 else "lot_each_day" if self.cycle == 1 else "lot_each_cycle"
        return Finding(code, lot=self.lot, cycle=self.cycle, daily=self.lot / self.cycle)


# From the parameters of `general_cycle` for some items to each one's plan, or why it has none.
CyclePlanner = Callable[[list[dict[str, Any]]], list[FixedPlan | Finding]]


def fixed_plans(shop: Shop, start: int, plan_cycles: CyclePlanner) -> dict[int, FixedPlan | Finding]:
    """For each product that has parameters its plan, or why it has none."""
    asked = {row: _cycle_item(shop, row, start) for row, one in enumerate(shop.products) if one.parameters}
    items = [item for item in asked.values() if isinstance(item, dict)]
    plans = iter(plan_cycles(items) if items else [])
    return {row: next(plans) if isinstance(item, dict) else item for row, item in asked.items()}


def _cycle_item(shop: Shop, row: int, start: int) -> dict[str, Any] | Finding:
    p, before = shop.priced(row, start), shop.sold(row, start - _TUNING_DAYS, _TUNING_DAYS)
    if not np.nansum(before):
        return Finding("unsold_before")
    if not p.price or not (p.unit_cost or p.unit_costs):
        return Finding("unpriced")
    has_packs = (p.pack_size or 1) != 1
    return {name: getattr(p, name) for name in _SHARED} | {
        "demand_intercept": float(np.nanmean(before)),
        "pack_size": p.pack_size if has_packs else None,
        # Without packs or whole days, and with orders that cost nothing, the best cycle would be no time.
        "cycle_step": None if has_packs or p.min_lot_size else 1.0,
        "allow_discards": bool(p.shelf_life and (has_packs or p.min_lot_size)),
    }


def follow(history: ItemHistory, plan: FixedPlan) -> Array:
    """Each order day orders the lots that fall due before the next delivery, and rounding does not add up."""
    schedule, pack, orders = history.schedule, history.morning.pack, np.zeros(history.days)
    days, arrivals = np.flatnonzero(schedule.can_order), schedule.arrivals[schedule.can_order]
    due = np.ceil((arrivals + schedule.gaps[days] - arrivals[:1]) / plan.cycle - 1e-6)
    orders[days] = np.diff(np.round(due * plan.lot / pack), prepend=0) * pack
    return history.counts(orders)
