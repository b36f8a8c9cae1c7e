"""The sales as a table of products by days. No row changes what is known of an earlier day."""

from dataclasses import dataclass

import numpy as np

from perishopt._base.arrays import Flags, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily
from perishopt._daily.shop.reading.controls import Control, read_control
from perishopt._daily.shop.reading.grids import Cells, without_strays
from perishopt._daily.shop.reading.headers import ITEM, SUPPLIER, UNIT, columns_called
from perishopt._daily.shop.reading.matching import UNKNOWN, Matcher
from perishopt._daily.shop.reading.sales_checks import check_daily, notes_on_last_days, notes_on_rows
from perishopt._daily.shop.reading.sales_columns import load_with_columns
from perishopt._daily.shop.reading.sheets import Desk
from perishopt._io.sales.columns import LARGEST, read_sold_out, unused_sold_out
from perishopt._io.sales.files import drop_repeated_days
from perishopt._io.sales.history import Rows, read_rows
from perishopt._io.sales.money import doubts_about_money, one_number, prices_as_written, read_costs
from perishopt._io.sales.request import SalesRequest
from perishopt._io.sales.returns import settle_returns
from perishopt._io.sales.strays import stray_dates
from perishopt._io.tables.labels import tidy_label
from perishopt._io.tables.table import Table

# What fit calls the item of a history that names none.
ONLY_ITEM = "all"


@dataclass(frozen=True)
class Sales:
    daily: Daily
    controls: list[Control]
    # Without a catalogue the products are those of the sales, with any supplier and unit that they name.
    matcher: Matcher
    facts: dict[str, list[str]]


def read_sales(desk: Desk, matcher: Matcher | None) -> Sales:
    table, request = load_with_columns(desk, matcher)
    rows = read_rows(table, request)
    items, days, dropped, notes = rows.items, rows.dates.values, rows.dropped, rows.notes
    desk.date_order = rows.dates.order
    desk.key_headers.insert(0, [table.header_of(column) for column in request.item] or ["item"])
    is_dated = _dated(desk, table, request, rows)
    drop_repeated_days(table, items, days, rows.quantity, dropped, notes)
    number = one_number(table, request, "price")
    price = (
        prices_as_written(table, request, rows.quantity) if number is None else np.full(len(table), number)
    )
    # A return on a later day does not undo that the goods left the shelf.
    quantity = settle_returns(items, days, rows.quantity, price, dropped, wait=0)
    dropped.add("a negative price (a refund)", (price < 0) & (quantity > 0), is_no_sale=True)
    price = np.where((price > 0) & (price < LARGEST), price, np.nan)
    cost = read_costs(table, request, price, dropped.kept, notes)
    if (
        request.cost is not None
        and not request.has_prices
        and (lacking := (dropped.kept & np.isnan(cost)).sum())
    ):
        notes.append(f"Rows with no cost above zero, used for demand only: {lacking:,}.")
    sold_out = None
    if request.sold_out:
        sold_out = read_sold_out(table, request.sold_out, dropped, notes, days < desk.request.today)
    else:
        notes += unused_sold_out(table, request.columns())
    quantity = np.where(dropped.kept, quantity, 0)
    notes += doubts_about_money(table, request, items, quantity, {"price": price, "cost": cost})
    controls = [read_control(table, column, notes) for column in request.control]
    desk.pass_on([*notes, *notes_on_rows(table, request, rows, price)], table.routine_notes)

    matcher, products, facts = _products(desk, table, request, rows, is_dated, matcher)
    cells = Cells(
        np.where(is_dated, products[items], UNKNOWN), days, is_dated, len(matcher.names), table.source
    )
    sold = cells.sold(quantity, dropped.kept, dropped.unusable, request.missing == "zero")
    rates = {
        name: without_strays(cells.mean(values, dropped.kept, quantity), name, desk.findings)
        for name, values in (("price", price), ("cost", cost))
        if np.isfinite(values).any()
    }
    daily = Daily(
        cells.first,
        sold,
        None if sold_out is None else cells.most(sold_out).astype(np.float32),
        rates.get("price"),
        rates.get("cost"),
        {name: cells.mean(values).astype(np.float32) for _, own in controls for name, values in own.items()},
    )
    desk.findings += notes_on_last_days(daily, table.source, desk.request)
    return Sales(daily, [control for control, _ in controls], matcher, facts)


def _dated(desk: Desk, table: Table, request: SalesRequest, rows: Rows) -> Flags:
    """The rows of real items whose days count."""
    days, today = rows.dates.values, desk.request.today
    rows.dropped.add("no readable date", np.isnan(days))
    is_dated = np.isfinite(days) & rows.is_real[rows.items]
    if rows.dates.kind == "calendar" and not desk.request.is_backtest:
        if not (is_dated & (days < today)).any():
            raise InputError(
                f"{table.source} begins on {date_of(int(np.nanmin(days)))}, so it has no sales before "
                f"{date_of(today)}. Check --today, or give earlier sales."
            )
        if later := (is_dated & (days >= today)).sum():
            desk.note("later_sales_unused", source=table.source, today=today, count=int(later))
        is_dated &= days < today
    far_off = np.flatnonzero(is_dated)[stray_dates(days[is_dated])]
    rows.dropped.add("an isolated date, far from the others", far_off)
    is_dated[far_off] = False
    check_daily(table, request, rows, is_dated)
    return is_dated


def _products(
    desk: Desk, table: Table, request: SalesRequest, rows: Rows, is_dated: Flags, matcher: Matcher | None
) -> tuple[Matcher, Indices, dict[str, list[str]]]:
    """The products, the one that each of the sales' keys stands for, and what the sales say about each."""
    listed, firsts = np.unique(rows.items[is_dated], return_index=True)
    names = [" / ".join(rows.keys[item]) or ONLY_ITEM for item in listed.tolist()]
    products = np.full(len(rows.keys), UNKNOWN)
    if matcher is None:
        products[listed] = np.arange(len(listed))
        aliases, suppliers, units = (
            [
                _texts(table, column, np.flatnonzero(is_dated)[firsts])
                for column in columns_called(table, called)
            ]
            for called in (ITEM, SUPPLIER, UNIT)
        )
        facts = {name: found[0] for name, found in (("supplier", suppliers), ("unit", units)) if found}
        return Matcher(names, aliases), products, facts
    if not request.item:
        if len(matcher.names) > 1:
            raise InputError(
                f"{table.source} has no column that tells the catalogue's items apart. Name one with --item, "
                "or give --wide if each item has a column."
            )
        return matcher, np.zeros(1, np.int64), {}
    products[listed] = found = matcher.find(names)
    desk.findings += matcher.notes(table.source, names, found)
    for position in np.flatnonzero(found == UNKNOWN).tolist():
        desk.unknown(names[position], table.source, matcher)
    return matcher, products, {}


def _texts(table: Table, column: str, rows: Indices) -> list[str]:
    return [tidy_label(text) for text in table.columns[column][rows].tolist()]
