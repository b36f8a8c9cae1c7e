"""The page of today's orders."""

from functools import partial

from perishopt._base.dates import day_name, full_date
from perishopt._daily.pages.outlook import PAST_DAYS, item_charts
from perishopt._daily.shop.results import Orders
from perishopt._daily.shop.writing import wording
from perishopt._daily.shop.writing.grouping import descriptions, kinds, notes_of, suppliers
from perishopt._io.tables.source import FilePath
from perishopt._pages.page import write_page

# Past these the page folds what it holds: a kind of exception, and the orders and charts of each supplier.
MOST_UNFOLDED, MOST_OPEN_ITEMS = 5, 200
# Past this a browser would stall, so only those that cost most are drawn.
MOST_CHARTS = 20_000


def write_order_report(path: FilePath, orders: Orders) -> None:
    products, lines = orders.shop.products, orders.lines
    chartable = [row for row, line in enumerate(lines) if line.outlook is not None]
    ranked = sorted(chartable, key=lambda row: (not lines[row].alerts, -(lines[row].cost or 0)))
    write_page(
        path,
        __package__,
        "orders.html",
        orders=orders,
        summary=orders.summary,
        products=products,
        lines=lines,
        names=descriptions(orders.shop),
        rows={product.name: row for row, product in reversed(list(enumerate(products)))},
        kinds=kinds(orders),
        suppliers=suppliers(orders),
        charted=set(ranked[:MOST_CHARTS]),
        chartable=len(chartable),
        charts_of=partial(item_charts, orders),
        say=wording,
        day_name=day_name,
        full_date=full_date,
        notes=notes_of(orders.findings, orders.today),
        most_unfolded=MOST_UNFOLDED,
        is_large=len(products) > MOST_OPEN_ITEMS,
        past_days=PAST_DAYS,
    )
