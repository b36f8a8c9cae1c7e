"""An item's two small charts: sales and forecast, and stock. They are terse, since a page has thousands.

A day is one unit wide and the top is 100 high, so a bar is one thick stroke between whole numbers.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from perishopt._base.dates import written
from perishopt._base.wording import amount
from perishopt._daily.days import days_of
from perishopt._daily.shop.results import Orders

_DAY = "{day} {month:.3}"
PAST_DAYS = 21
_ROUND_TOPS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


class Pane(NamedTuple):
    days: int
    top: str
    # Each path has the CSS class that styles it.
    paths: list[tuple[str, str]]
    first: str
    last: str


class Charts(NamedTuple):
    demand: Pane
    stock: Pane
    past_days: int


def item_charts(orders: Orders, row: int) -> Charts | None:
    line, sales, today = orders.lines[row], orders.shop.sales, orders.today
    if line.outlook is None:
        return None
    mean, low, high, stock, stock_low, stock_high = (values.tolist() for values in line.outlook)
    sold: list[float] = []
    sold_out: list[int] = []
    if sales is not None:
        window = (sales.first, today - PAST_DAYS, PAST_DAYS, 0)
        sold = np.nan_to_num(days_of(sales.sold[row], *window)).tolist()
        if sales.sold_out is not None:
            sold_out = np.flatnonzero(days_of(sales.sold_out[row], *window) > 0).tolist()
    past, last = len(sold), written(today + len(mean) - 1, _DAY)

    # A slow seller's thousandths of a unit would fill the chart.
    top = _round_top(max(*sold, *high, *mean, float(not line.is_weighed)))
    paths = [
        ("out", _columns(sold_out)),
        ("sold", _bars(sold, top)),
        ("range", _spans(low, high, top, past)),
        ("mean", "".join(f"M{day - 0.4:g} {_level(value, top)}h.8" for day, value in enumerate(mean, past))),
    ]
    demand = Pane(past + len(mean), amount(top), paths, written(today - past, _DAY) if past else "", last)

    top = _round_top(max(*stock, *stock_high))
    coming = {order.arrival - today for order in orders.shop.products[row].open_orders}
    ordered = [line.arrival - today] if line.order and line.arrival is not None else []
    paths = [
        ("due", _columns(day for day in sorted(coming) if 0 <= day < len(stock))),
        ("new", _columns(day for day in ordered if day < len(stock))),
        ("held", _bars(stock, top)),
        ("arrived", "".join(f"M{day} {_level(stock[day], top)}V100" for day in ordered if day < len(stock))),
        ("spread", _spans(stock_low, stock_high, top)),
    ]
    return Charts(demand, Pane(len(stock), amount(top), paths, "today", last), past)


def _round_top(highest: float) -> float:
    if not highest > 0:
        return 1
    power = 10.0 ** math.floor(math.log10(highest))
    return next((power * top for top in _ROUND_TOPS if power * top >= highest), 10 * power)


def _level(value: float, top: float) -> int:
    """Customers who wait are stock below nothing, which is drawn as an empty shelf."""
    return 100 - round(100 * value / top) if value > 0 else 100


def _columns(days: Iterable[int]) -> str:
    return "".join(f"M{day} 0V100" for day in days)


def _bars(values: Sequence[float], top: float) -> str:
    return "".join(f"M{day} {_level(value, top)}V100" for day, value in enumerate(values) if value > 0)


def _spans(low: Sequence[float], high: Sequence[float], top: float, start: int = 0) -> str:
    pairs = enumerate(zip(low, high, strict=True), start)
    return "".join(f"M{day} {_level(a, top)}V{_level(b, top)}" for day, (a, b) in pairs if b > a)
