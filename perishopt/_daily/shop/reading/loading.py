"""From a shop's files to its products, with their sales, stock and calendar."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from formulations._daily.parameters import WAYS_TO_GIVE_DEMAND
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.calendar import find_region, public_holidays, read_calendar
from perishopt._daily.shop.reading.catalogue import CATALOGUE_COLUMNS, Listing, read_listing
from perishopt._daily.shop.reading.files import ShopFile, ShopReader
from perishopt._daily.shop.reading.ingredients import as_ingredients, with_rows
from perishopt._daily.shop.reading.matching import Matcher, name_of_each_row
from perishopt._daily.shop.reading.own_forecast import open_forecast, read_forecast
from perishopt._daily.shop.reading.products import (
    DEMAND,
    checked_settings,
    cost_share,
    products_of,
    refuse,
    with_cost_share,
)
from perishopt._daily.shop.reading.recipes import open_recipes, read_recipes, with_dishes
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._daily.shop.reading.sales import Sales, read_sales
from perishopt._daily.shop.reading.sales_columns import open_sales_files
from perishopt._daily.shop.reading.stock import open_stock, read_open_orders, read_stock
from perishopt._daily.shop.reading.units import keep_units_whole, refuse_unit, set_unit
from perishopt._daily.shop.shop import DAYS_AHEAD, Product, Shop, given_rate, latest_rate
from perishopt._io.columns.mapping import ColumnMap
from perishopt._io.columns.vocabulary import section
from perishopt._io.sales.cleaning import ONLY_ITEM
from perishopt._io.sales.money import number_given
from perishopt._io.sales.request import flag_of
from perishopt._io.tables.names import same_text
from perishopt._io.tables.source import shown
from perishopt._io.tables.totals import total_label

# A given price or cost is named if that of the latest sales differs by this share.
_FAR_OFF = 0.1
_FILES = ("sales", "stock", "open_orders", "forecast", "calendar", "recipes")


def read_shop(request: ShopRequest) -> Shop:
    given = dict(request.settings)
    share = cost_share(given)
    settings = checked_settings(given)
    region = None if request.holidays is None else find_region(request.holidays)
    reader = _reader_of(request)

    files = open_sales_files(reader) if request.sales else None
    listing = None if request.items is None else read_listing(reader, settings)
    recipes = open_recipes(reader)
    if listing and recipes:
        listing = with_dishes(listing, recipes)
    sales = read_sales(reader, files, listing) if files else None
    del files
    forecast = None if request.forecast is None else open_forecast(reader)
    stock = None if request.stock is None else open_stock(reader)
    if listing is None:
        matcher = sales.matcher if sales else _items_of(forecast or stock, forecast is not None, settings)
        if list(matcher.names) == [ONLY_ITEM] and len(stocked := _names(stock)) == 1:
            matcher = Matcher(stocked)
        listing = Listing(matcher, [{} for _ in matcher.names], facts=sales.facts if sales else {})
        listing = with_dishes(listing, recipes, and_ingredients=True) if recipes else listing
    matcher = listing.matcher
    daily = with_rows(sales.daily, len(matcher.names)) if sales else None

    # What is known of a product before its parameters, which depend on whether it has a history.
    drafts = _with_units(listing, sales)
    if forecast:
        read_forecast(forecast, matcher, drafts)
    has_history = np.array([product.own_forecast is not None for product in drafts])
    if daily:
        has_history |= np.isfinite(daily.sold).any(axis=1)
    products = products_of(listing, settings, reader.findings, has_history)
    if (share := _margin_share(request, sales) if share is None else share) is not None:
        daily = with_cost_share(products, daily, share)
    uses = read_recipes(recipes, matcher) if recipes else None
    for row, (product, draft) in enumerate(zip(products, drafts, strict=True)):
        product.own_forecast, product.unit, product.is_weighed = (
            draft.own_forecast,
            draft.unit,
            draft.is_weighed,
        )
        product.findings += draft.findings
        if uses and not uses.is_stocked(row):  # it is not ordered, so its parameters may be anything
            product.problem = ""
        if draft.problem:
            refuse(product, draft.problem)
    if (unused := sorted(DEMAND & settings.keys())) and has_history.any():
        reader.note("demand_settings_unused", names=unused)
    if daily:
        reader.findings += _overruled(products, daily, request.today)

    if stock:
        read_stock(stock, matcher, products, _unit_costs(products, daily, request.today))
    elif request.stock is None and not request.is_backtest:
        reader.note("no_stock_list")
        for product in products:
            product.is_counted = False
    first = daily.first if daily else request.today
    end = max(daily.end if daily else 0, request.today) + DAYS_AHEAD + 1
    calendar = read_calendar(reader, matcher, daily, sales.controls if sales else [], first, end)
    if request.open_orders is not None:
        read_open_orders(reader, matcher, products, calendar)
    if region:
        calendar = replace(calendar, holidays=public_holidays(*region, first, end - 1))
    shop = Shop(products, daily, calendar, listing.labels, reader.findings)
    if uses:
        shop = as_ingredients(shop, uses, reader)
    keep_units_whole(products[row] for row in reader.converted)
    reader.pass_on(request.clock.unused())
    _refuse_unused_columns(reader.column_map)
    return shop


def _reader_of(request: ShopRequest) -> ShopReader:
    controls, key = (request.flags.get(name, []) for name in ("control", "item"))
    if not all(isinstance(name, str) for name in (*controls, *key)):
        raise InputError("Columns are named by texts. Give each column's name as a str.")
    meanings = [*CATALOGUE_COLUMNS, *(role for file in _FILES for role in section(file)), "status", "time"]
    column_map = ColumnMap(request.mapped, meanings, "no file has a use for", controls)
    return ShopReader(request, column_map, [key] if key and not request.flags.get("wide") else [])


def _with_units(listing: Listing, sales: Sales | None) -> list[Product]:
    products = [Product(name, None) for name in listing.matcher.names]
    for row, unit in (*enumerate(listing.facts.get("unit", ())), *(sales.units.items() if sales else ())):
        set_unit(products[row], unit)
    for row, other in sales.clashes.items() if sales else ():
        refuse_unit(products[row], other, sales.source if sales else "")
    return products


def _margin_share(request: ShopRequest, sales: Sales | None) -> float | None:
    """The cost's share of the price, if --margin is about the catalogue's prices."""
    if "margin" not in request.flags or (sales and sales.daily.cost is not None):
        return None
    margin = number_given(None, "margin", request.flags["margin"])
    if margin is None and not sales:
        raise InputError("--margin names a column of the sales. Give --sales too, or a share such as 60%.")
    return None if margin is None else 1 - margin


def _refuse_unused_columns(column_map: ColumnMap) -> None:
    for header, name in column_map.unused.items():
        remedy = f" If it is a column of the sales, give it as {flag_of(name)}." * (name in section("sales"))
        raise InputError(
            f"--column names {shown(header)}, but no file that has a use for {name} has such a column. "
            f"Check the header, or leave it out.{remedy}"
        )


def _items_of(file: ShopFile | None, is_forecast: bool, settings: dict[str, Any]) -> Matcher:
    if not is_forecast and not any(settings.get(name) is not None for name in WAYS_TO_GIVE_DEMAND):
        raise InputError(
            "Nothing tells of the demand. Give --sales, --forecast, or a catalogue with a mean_demand."
        )
    return Matcher(_names(file) or [ONLY_ITEM])


def _names(file: ShopFile | None) -> list[str]:
    if file is None or not file.item_columns:
        return []
    names = {same_text(name): name for name in name_of_each_row(file.table, file.item_columns[0]) if name}
    return [name for name in names.values() if total_label(name) != "plain"]


def _unit_costs(products: list[Product], sales: Daily | None, today: int) -> list[float | None]:
    costs = [given_rate(p, "unit_cost") if (p := product.parameters) else None for product in products]
    if sales is None or sales.cost is None:
        return costs
    return [
        latest_rate(seen, sales.first, today) if cost is None else cost
        for cost, seen in zip(costs, sales.cost, strict=True)
    ]


def _overruled(products: list[Product], sales: Daily, today: int) -> Iterator[Finding]:
    """A catalogue is written once, and the market moves on."""
    for name, table in (("price", sales.price), ("unit_cost", sales.cost)):
        far_off = []
        for product, seen in zip(products, () if table is None else table, strict=False):
            given = given_rate(p, name) if (p := product.parameters) else None
            lately = given and latest_rate(seen, sales.first, today)
            if given and lately and abs(lately - given) > _FAR_OFF * given:
                far_off.append(Finding("given_against_latest", name=product.name, given=given, latest=lately))
        if far_off:
            yield Finding("rate_overruled", rate=name, items=far_off)
