"""A shop's morning in three steps: the worth of each item's possible orders, one choice, and its reasons."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import ceil

from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecast, Forecaster
from perishopt._daily.shop.explaining import Explainer, days_projected
from perishopt._daily.shop.morning import days_needed, morning_of
from perishopt._daily.shop.pool import CHUNK, ItemPool, Workers
from perishopt._daily.shop.results import OrderLine, Orders
from perishopt._daily.shop.schedule import lead_times
from perishopt._daily.shop.shop import DAYS_AHEAD, Shop
from perishopt._daily.shop.today.deciding import Worth, appraise

# The reasons of items that get no order and no exception of their own, and the finding that names them all.
_UNLISTED = {
    "stopped_selling": "left_long_ago",
    "never_sold": "never_sold_items",
    "out_of_season": "off_season_items",
}


def order_shop(shop: Shop, today: int, workers: Workers) -> Orders:
    shop = shop.with_open_days(today)
    rows, forecasts = range(len(shop.products)), None
    with ItemPool(shop, ceil(len(rows) / CHUNK), workers) as pool:
        if shop.sales is not None:
            pool.tell("Forecasting", 0, len(rows))
            forecaster = Forecaster(shop.sales, shop.calendar, workers.number, shop.shelves(today))
            forecasts = forecaster.forecast(today, days_ahead(shop, today))

        appraised = pool.map(_appraise, shop, forecasts, dict.fromkeys(rows, (today,)), "Ordering")
        orders = choose({row: worth for row, (worth, _) in appraised.items()})
        found = {row: line for row, (_, line) in appraised.items() if line.order == orders[row]}
        others = {row: (today, appraised[row][0], orders[row]) for row in orders if row not in found}
        found |= pool.map(_explain, shop, forecasts, others)

    for row, failure in pool.failures.items():
        found[row] = OrderLine(status="error", findings=[failure, *shop.products[row].findings])
    lines = [found[row] for row in rows]
    findings = [*shop.findings, *(forecasts.notes if forecasts else ()), *_assumptions(shop, lines)]
    findings += _guesses(shop, lines)
    has_own = any(product.own_forecast is not None for product in shop.products)
    method = Finding("from_own_forecast" if has_own else "from_catalogue")
    method = Finding("from_sales", text=forecasts.method) if forecasts else method
    return Orders(shop, today, lines, findings, method, pool.runner.workers)


def choose(worths: Mapping[int, Worth]) -> dict[int, float]:
    """The shop's orders, by row. Nothing ties one item's to another's, so each is the item's own best."""
    return {row: worth.best for row, worth in worths.items()}


def days_ahead(shop: Shop, start: int, mornings: int = 1) -> int:
    """How far the forecasts of these mornings have to reach."""
    needed = [1]
    for row, product in enumerate(shop.products):
        if p := product.parameters:
            lead = max(lead_times(p, shop.calendar, row, start, mornings).tolist())
            needed.append(days_needed(p, min(lead, DAYS_AHEAD)))
    return max(needed)


def _appraise(shop: Shop, row: int, forecast: Forecast | None, today: int) -> tuple[Worth, OrderLine]:
    """With the line of its own best order, so that only an item that gets another is simulated again."""
    morning = morning_of(shop, row, forecast, today)
    morning.draw(max(days_projected(morning)))
    worth = appraise(morning)
    return worth, Explainer(shop, row, today, morning, worth, worth.best).line()


def _explain(
    shop: Shop, row: int, forecast: Forecast | None, today: int, worth: Worth, order: float
) -> OrderLine:
    return Explainer(shop, row, today, morning_of(shop, row, forecast, today), worth, order).line()


def _guesses(shop: Shop, lines: list[OrderLine]) -> Iterator[Finding]:
    """One finding for the whole shop for each kind of guess, so that they do not drown the rest."""
    items, days, left = defaultdict(list), defaultdict(set), defaultdict(list)
    for product, line in zip(shop.products, lines, strict=True):
        for code, day in line.guessed_days.items():
            items[code].append(product.name)
            days[code].add(day)
        if (
            line.reason
            and line.reason.code in _UNLISTED
            and all(one.code not in ("stopped_lately", "season_over") for one in line.findings)
        ):
            left[_UNLISTED[line.reason.code]].append(product.name)
    for code, names in items.items():
        dates = [Finding("a_day", day=day) for day in sorted(days[code])]
        yield Finding(code, "" if names[1:] else names[0], days=dates, items=names if names[1:] else None)
    for code, names in left.items():
        yield Finding(code, items=names)


def _assumptions(shop: Shop, lines: list[OrderLine]) -> Iterator[Finding]:
    items, closed_days = defaultdict(list), []
    for product, line in zip(shop.products, lines, strict=True):
        if (p := product.parameters) is None or line.status == "error":
            continue
        if p.shelf_life and any(lot.expiry is None for lot in product.lots):
            items["undated_items"].append(product.name)
        if p.shelf_life is None and not p.deterioration_rate:
            items["lasting_items"].append(product.name)
        if p.pack_size is None and line.is_weighed:
            items["weighed_in_steps"].append(product.name)
        if line.closed_order_day is not None:
            items["ordering_while_closed"].append(product.name)
            closed_days.append(line.closed_order_day)
    for code in ("undated_items", "lasting_items", "ordering_while_closed", "weighed_in_steps"):
        if code in items:
            yield Finding(code, items=items[code], day=min(closed_days, default=None))
