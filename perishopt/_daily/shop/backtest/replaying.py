"""A shop's backtest: our orders day by day, then the other policies over the same days, and the caveats."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.shop.backtest import baselines
from perishopt._daily.shop.backtest.baselines import CyclePlanner, FixedPlan, fixed_plans
from perishopt._daily.shop.backtest.hindsight import in_hindsight
from perishopt._daily.shop.backtest.history import SHORT
from perishopt._daily.shop.backtest.our_orders import history_from, replay_orders
from perishopt._daily.shop.pool import ItemPool, Workers
from perishopt._daily.shop.results import POLICIES, Backtest, ItemReplay, scores_of
from perishopt._daily.shop.shop import Shop

# Products times days: in all, and in one worker's task.
_MOST, _CHUNK = 2_000_000, 400
# Fill rates are shown to a tenth of a point.
_ROUNDING = 0.0005
_MISSES_NAMED = 8


def backtest_shop(shop: Shop, start: int, end: int, plan_cycles: CyclePlanner, workers: Workers) -> Backtest:
    shop = shop.with_open_days(start)
    assert shop.sales is not None
    shop = replace(shop, sales=(sales := shop.sales.on_open_days(shop.calendar)))
    count, days = len(shop.products), end + 1 - start
    if days * count > _MOST:
        raise InputError(
            f"{count:,} items over {days:,} days are more than the {_MOST:,} orders that a backtest "
            "replays. Give fewer days, or a catalogue with a sample of the items."
        )
    workers.tell("Planning with batch", 0, count)
    plans, size = fixed_plans(shop, start, plan_cycles), max(_CHUNK // days, 1)
    with ItemPool(shop, ceil(count / size), workers) as pool:
        ours, forecasts = replay_orders(pool, shop, start, days)
        arguments = {
            row: (one.first_forecast, start, one.first, one.history.counts(), one.forecasts, plans[row])
            for row, one in ours.items()
        }
        found = pool.map(_compared, shop, None, arguments, "Comparing", size)
    unsold = Finding("nothing_to_replay", last=end)
    items = [found.get(row) or ItemReplay([pool.failures.get(row, unsold)]) for row in range(count)]
    findings = [*shop.findings, *_caveats(shop, sales, start, days, items)]
    method = Finding("from_sales", text=forecasts.method)
    return Backtest(shop, start, days, items, findings, method, pool.runner.workers)


def _compared(
    shop: Shop,
    row: int,
    _: None,
    forecast: Forecast,
    start: int,
    first: int,
    ours: Array,
    forecasts: Array,
    plan: FixedPlan | Finding,
) -> ItemReplay:
    history = history_from(shop, row, forecast, start, ours.shape[1], first)
    findings = shop.products[row].findings
    counts = {"perishopt": ours}
    counts["rule_of_thumb"], rule = baselines.rule_of_thumb(history)
    if isinstance(plan, FixedPlan):
        counts["fixed_plan"] = baselines.follow(history, plan)
    else:
        findings = [Finding("no_fixed_plan", why=plan), *findings]
    target, demand = history.morning.parameters.min_fill_rate, float(history.demand.sum())
    if target and (served := 1 - float(ours[SHORT].sum()) / (demand or 1)) < target - _ROUNDING:
        later = history.fill_rate(ours)
        later = later if later > served + _ROUNDING else 0.0
        findings = [
            Finding("served_less", shop.products[row].name, served=served, target=target, later=later),
            *findings,
        ]
    counts["hindsight"], is_proved = in_hindsight(history)
    return ItemReplay(
        findings,
        tables={policy: history.table(days) for policy, days in counts.items()},
        short={policy: float(days[SHORT].sum()) for policy, days in counts.items()},
        closing_stock={policy: history.closing_stock(days) for policy, days in counts.items()},
        forecasts=forecasts[:3],
        held=forecasts[3:, np.isfinite(forecasts[-1])],
        rule_of_thumb=rule,
        fixed_plan=plan.finding() if isinstance(plan, FixedPlan) else None,
        is_hindsight_proved=is_proved,
    )


def _fill_rates(shop: Shop, items: list[ItemReplay]) -> Iterator[Finding]:
    """Whether our orders kept to `min_fill_rate`, with the worst misses first."""
    pairs = zip(shop.products, items, strict=True)
    asked = [
        one
        for product, one in pairs
        if one.tables and product.parameters and product.parameters.min_fill_rate
    ]
    misses = [finding for one in asked for finding in one.findings if finding.code == "served_less"]
    misses.sort(key=lambda miss: miss.figures["served"] - miss.figures["target"])
    if misses:
        named = [
            Finding(
                "item_served", name=miss.item, served=miss.figures["served"], target=miss.figures["target"]
            )
            for miss in misses[:_MISSES_NAMED]
        ]
        by_start = sum(miss.figures["later"] >= miss.figures["target"] - _ROUNDING for miss in misses)
        more, kept = len(misses) - len(named), len(asked) - len(misses)
        yield Finding("fill_rate_not_kept", items=named, more=more, kept=kept, by_start=by_start)
    elif asked:
        yield Finding("fill_rate_kept")


def _caveats(shop: Shop, sales: Daily, start: int, days: int, items: list[ItemReplay]) -> Iterator[Finding]:
    given, totals = [p for product in shop.products if (p := product.parameters)], scores_of(items)
    yield from _fill_rates(shop, items)
    yield Finding("sales_as_demand")
    if sales.period > 1:
        yield Finding("weeks_spread_evenly")
    if sales.sold_out is not None and sales.sold_out.any():
        count = -(-int((days_of(sales.sold_out, sales.first, start, days, 0) > 0).sum()) // sales.period)
        yield Finding("sold_out_days", count=count)
    is_stocked = any(product.lots or product.open_orders for product in shop.products)
    ours, theirs = (sum(one.closing_stock.get(policy, 0.0) for one in items) for policy in POLICIES[:2])
    lead = totals["perishopt"].profit - totals["rule_of_thumb"].profit if totals else 0.0
    decides = abs(lead) >= 0.005 and (lead + ours - theirs) / lead < 0.5
    opening = Finding("stock_given" if is_stocked else "empty_shelf")
    yield Finding("closing_stock", opening=opening, ours=ours, theirs=theirs, decides=decides)
    yield Finding("hindsight_knows")
    if not all(one.is_hindsight_proved for one in items):
        yield Finding("hindsight_unproved")
    if sales.controls:
        yield Finding("controls_known", controls=list(sales.controls))
    if any(p.min_fill_rate for p in given):
        yield Finding("fill_rate_costs")
    if any(p.deterioration_rate or 0 < p.freshest_first_share < 1 for p in given):
        yield Finding("drawn_at_random")
    if any(p.discount_factor < 1 for p in given):
        yield Finding("undiscounted")
