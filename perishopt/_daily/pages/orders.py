"""The page of today's orders, with two small charts for each item: sales and forecast, and stock.

The charts are terse, since a page has thousands. A day is one unit wide and the top is 100 high, so a bar is
one thick stroke between whole numbers.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from perishopt._base.dates import day_name, full_date, written
from perishopt._base.wording import amount
from perishopt._daily.days import days_of
from perishopt._daily.shop.writing import wording
from perishopt._daily.shop.writing.orders import MOST_UNFOLDED, OrderReport
from perishopt._pages.page import render_page

# Past this the page folds the orders and charts of each supplier.
MOST_OPEN_ITEMS = 200
# Past this a browser would stall, so only those that cost most are drawn.
MOST_CHARTS = 20_000
PAST_DAYS = 21
_DAY = "{day} {month:.3}"
_ROUND_TOPS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def order_page(orders: OrderReport) -> str:
    shop, lines = orders.shop, orders.lines
    listed = {alert.item for alert in orders.summary.exceptions}
    chartable = [row for row, line in enumerate(lines) if line.outlook is not None]
    ranked = sorted(
        chartable, key=lambda row: (shop.products[row].name not in listed, -(lines[row].cost or 0))
    )
    sold = sold_out = np.zeros((len(lines), 0))
    if shop.sales is not None:
        window = (shop.sales.first, orders.today - PAST_DAYS, PAST_DAYS, 0)
        sold = np.nan_to_num(days_of(shop.sales.sold, *window))
        sold_out = sold_out if shop.sales.sold_out is None else days_of(shop.sales.sold_out, *window)
    return render_page(
        __package__,
        "orders.html",
        orders=orders,
        rows={product.name: row for row, product in reversed(list(enumerate(shop.products)))},
        charts={row: _charts(orders, row, sold[row], sold_out[row]) for row in ranked[:MOST_CHARTS]},
        chartable=len(chartable),
        say=wording,
        day_name=partial(day_name, today=orders.today),
        full_date=full_date,
        most_unfolded=MOST_UNFOLDED,
        is_large=len(lines) > MOST_OPEN_ITEMS,
        past_days=PAST_DAYS,
    )


def _charts(orders: OrderReport, row: int, sold: Any, sold_out: Any) -> Markup:
    """Only our own numbers and dates go into this markup. A template's macros would take thrice as long."""
    line, today, past = orders.lines[row], orders.today, len(sold)
    assert line.outlook is not None
    outlook, days = line.outlook.astype(float), line.outlook.shape[1]
    last = f"<span>{written(today + days - 1, _DAY)}</span>"

    # A slow seller's thousandths of a unit would fill the chart.
    top = _round_top(max(sold.max(initial=not line.is_weighed), outlook[:3].max()))
    mean, low, high = _levels(outlook[:3], top)
    demand = _pane(
        past + days,
        top,
        out=_strokes((day, 0, 100) for day in (sold_out > 0).nonzero()[0].tolist()),
        sold=_bars(_levels(sold, top)),
        range=_strokes(zip(range(past, past + days), low, high, strict=True)),
        mean="".join([f"M{day - 0.4:g} {level}h.8" for day, level in enumerate(mean, past)]),
    )
    if past:
        place = round(100 * past / (past + days), 1)
        demand += f'<span>{written(today - past, _DAY)}</span><u style="left:{place}%">today</u>'
    else:
        demand += f"<span>today</span>{last}"

    top = _round_top(outlook[3:].max())
    mean, low, high = _levels(outlook[3:], top)
    due = sorted({order.arrival - today for order in orders.shop.products[row].open_orders})
    new = [line.arrival - today] if line.arrival is not None and line.arrival - today < days else []
    stock = _pane(
        days,
        top,
        due=_strokes((day, 0, 100) for day in due if 0 <= day < days),
        new=_strokes((day, 0, 100) for day in new),
        held=_bars(mean),
        arrived=_strokes((day, mean[day], 100) for day in new),
        spread=_strokes(zip(range(days), low, high, strict=True)),
    )
    return Markup(f"{demand}</div>{stock}<span>today</span>{last}</div>")


def _pane(days: int, top: float, **paths: str) -> str:
    """Each path is named by the CSS class that styles it. The caller adds the labels and closes it."""
    label, shapes = (
        amount(top),
        "".join([f'<path class="{name}" d="{d}"/>' for name, d in paths.items() if d]),
    )
    svg = f'<svg viewBox="-.5 0 {days} 100" preserveAspectRatio="none">{shapes}</svg>'
    return f'<div style="--digits:{len(label)}"><b>{label}</b>{svg}'


def _round_top(highest: float) -> float:
    if not highest > 0:
        return 1
    power = 10.0 ** math.floor(math.log10(highest))
    return next((power * top for top in _ROUND_TOPS if power * top >= highest), 10 * power)


def _levels(values: Any, top: float) -> Any:
    """From the top. Customers who wait are stock below nothing, which is drawn as an empty shelf."""
    return (100 - np.rint(100 * np.maximum(values, 0) / top)).astype(int).tolist()


def _bars(levels: list[int]) -> str:
    return "".join([f"M{day} {level}V100" for day, level in enumerate(levels) if level < 100])


def _strokes(spans: Iterable[tuple[int, int, int]]) -> str:
    return "".join([f"M{day} {start}V{end}" for day, start, end in spans if start != end])
