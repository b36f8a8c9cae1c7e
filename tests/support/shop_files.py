"""Reads a shop from a few lines of text for each file."""

from perishopt._daily.shop.reading.loading import read_shop
from perishopt._daily.shop.reading.request import day_of, request_from_keywords
from perishopt._daily.shop.writing.wording import Wording

FILES = ("items", "sales", "forecast", "stock", "open_orders", "calendar", "recipes")
KEYWORDS = (
    *FILES,
    *(
        "holidays",
        "columns",
        "read_options",
        "item",
        "date",
        "quantity",
        "price",
        "revenue",
        "cost",
        "margin",
    ),
    *("sold_out", "control", "wide", "ignore", "merge_names", "period", "date_order", "missing"),
    *("in_stock", "week_date", "time_zone", "day_starts"),
)
TODAY = day_of("2025-03-20", "today")
ITEMS = "item,mean_demand,price,unit_cost,shelf_life\nmilk,4,3,1.5,5\nbread,9,2,0.5,2"


def shop_from(folder, today="2025-03-20", backtest=False, **given):
    """A text is a file's content, with any indentation."""
    for name in FILES:
        if isinstance(given.get(name), str):
            text, given[name] = given[name], folder / f"{name}.csv"
            lines = [line.strip() for line in text.strip().splitlines()]
            given[name].write_text("\n".join(lines) + "\n", encoding="utf-8")
    parameters = {name: value for name, value in given.items() if name not in KEYWORDS}
    keywords = given | {"parameters": parameters}
    return read_shop(request_from_keywords(keywords, day_of(today, "today"), is_backtest=backtest))


def by_name(shop):
    return {product.name: product for product in shop.products}


def alerts(holder):
    return Wording(TODAY).alerts(holder.findings)


def kinds(holder):
    return [alert.kind for alert in alerts(holder)]


def remarks(product):
    return Wording(TODAY).of_kind(product.findings, "remark")


def said(shop):
    return " ".join(Wording(TODAY).warnings(shop.findings))
