"""When an item was sold out: from a column of the sales, or from a table of its own."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import hints_at, terms
from perishopt._io.sales.columns import LARGEST, Dropped
from perishopt._io.sales.items import Key, comparable, read_keys
from perishopt._io.sales.request import SalesRequest
from perishopt._io.sales.wide import DATE, ITEM, QUANTITY, date_columns, melted, melted_dates
from perishopt._io.tables.frames import export_from
from perishopt._io.tables.names import squash
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import read_switch

_SOLD_OUT = frozenset(terms("words", "sold_out"))
_TIME_OF_DAY = re.compile(
    r"(?:.*[ T])?(?!00?:00)\d\d?(?:[:h]\d\d(?::\d\d)? ?(?:[ap]m|uhr)?|(?:\.\d\d)? ?(?:[ap]\.?m\.?|uhr))", re.I
).fullmatch


class MarksTable(NamedTuple):
    """With a row for each item and date, and the columns that hold those and the mark."""

    table: Table
    item: list[str]
    date: str
    column: str
    means_in_stock: bool


class Marks(NamedTuple):
    """The sold-out periods of such a table, each with its item among the sales' keys."""

    items: Indices
    days: Array
    shares: Array


def open_marks(request: SalesRequest, sales: Table, options: ReadOptions) -> MarksTable:
    """It has a column for each date, a column for each item, or a row for each item and date."""
    source, key = request.marks_table, [*map(sales.header_of, request.item)]
    flag = "sold_out" if request.in_stock is None else "in_stock"
    dated = [sales.header_of(request.date)] if request.date else []
    table = export_from(source, flag, replace(options, sheet=None, header_row=None), [*key, *dated])
    item = [*map(table.find, key)] if all(map(table.has, key)) else table.called(terms("headers", "item"))[:1]
    if len(item) != len(key):
        raise InputError(
            f"{table.source} must name its items as the sales do, under {listing(key)}. Add those."
        )
    names = [Path(source).stem] if isinstance(source, str | os.PathLike) else []
    if dates := date_columns(table):
        table, date, column = melted_dates(table, dates), DATE, QUANTITY
    else:
        date = next(
            iter([*map(table.find, filter(table.has, dated)), *table.called(terms("sales", "date"))]), ""
        )
        rest = [name for name in table.names if name not in (date, *item)]
        if ITEM in sales.columns and date and rest:
            table = melted(table, {name: table.numbers(name) for name in rest}, [date, *item], ITEM)
            item, column = [*item, ITEM], QUANTITY
        else:
            likely = [name for name in rest if hints_at(name, "sold_out", "in_stock")] or rest
            if not date or len(likely) != 1:
                raise InputError(
                    f"{table.source} has {listing(table.headers, 12)}. Give it a column for each date, or a "
                    f"column of dates and one called {flag}."
                )
            column = likely[0]
            names.insert(0, table.header_of(column))
    told = next((name for name in names if hints_at(name, "sold_out", "in_stock", "stocked")), "sold out")
    if request.in_stock is None and not hints_at(told, "sold_out"):
        table.notes.append(f"{table.source} is named for what was in stock, so no or 0 was read as sold out.")
        flag = "in_stock"
    return MarksTable(table, item, date, column, flag == "in_stock")


def join_marks(marks: MarksTable, days: Array, keys: list[Key], notes: list[str], today: int | None) -> Marks:
    """`days` are those of the table's rows, and `keys` the items of the sales."""
    table, dropped = marks.table, Dropped(marks.table)
    dropped.add("no readable date", np.isnan(days))
    if marks.means_in_stock:
        shares = read_in_stock(table, marks.column, dropped)
    else:
        shares = read_sold_out(table, marks.column, dropped, notes, today is None or days < today)
    rows, own = read_keys(table, marks.item)
    exact, loose = ({comparable(key, merge): n for n, key in enumerate(keys)} for merge in (False, True))
    found = [exact.get(comparable(key, False), loose.get(comparable(key, True), -1)) for key in own]
    unknown = [" / ".join(key) for key, item in zip(own, found, strict=True) if item < 0]
    if len(unknown) == len(own):
        raise InputError(
            f"{table.source} has none of the sales' items, but {listing(unknown)}. Name them alike."
        )
    notes += [*table.notes, *dropped.notes()]
    if unknown:
        notes.append(f"{table.source}: items that the sales do not have: {listing(unknown)}.")
    if not marks.means_in_stock and (shares >= 1).mean() > 0.5 and (shares == 0).any():
        notes.append(
            f"{table.source} marks most of its dates as sold out. "
            "If yes means the opposite, give it as --in-stock."
        )
    items = np.array(found)[rows]
    is_out = dropped.kept & (items >= 0) & (shares > 0)
    return Marks(items[is_out], days[is_out], shares[is_out])


def read_in_stock(table: Table, column: str, dropped: Dropped) -> Array:
    """The share of the period without stock, from a flag, the share with stock, or the units left."""
    values = table.numbers(column).values
    left = values > 0 if (values > 1).any() else np.maximum(values, 0)
    shares = np.where(np.isnan(values), table.column(column).map(_in_stock_mark, float), 1.0 - left)
    unread = np.isnan(shares) & dropped.kept
    if 2 * unread.sum() > (shares > 0).sum() + 2:
        raise InputError(
            f"{table.place_of(column)}, line {table.lines[unread.argmax()]}: "
            f"{shown(table.column(column)[unread.argmax()])} does not say whether the item was in stock. "
            "Write 1 or 0, or yes or no."
        )
    dropped.add("an unreadable in-stock mark", unread)
    return np.nan_to_num(shares)


def _in_stock_mark(text: str) -> float | None:
    switch = read_switch(text)
    return 1 - switch if text and switch is not None else _sold_out_mark(text)


def read_sold_out(table: Table, column: str, dropped: Dropped, notes: list[str], seen: Any = True) -> Array:
    """The share of the day without stock. It is 1 for a flag, which does not say for how long.

    Where the column holds times, the longest among the `seen` rows is a whole day.
    """
    cells = table.column(column)
    marks, values = cells.map(_sold_out_mark, float), table.numbers(column).values
    values[~((values >= 0) & (values < LARGEST))] = np.nan
    unread = np.isnan(marks) & np.isnan(values) & dropped.kept
    if 2 * unread.sum() > ((marks > 0) | (values > 0)).sum() + 2:
        row = unread.argmax()
        raise InputError(
            f"{table.place_of(column)}, line {table.lines[row]}: {shown(cells[row])} "
            "does not say whether the item was sold out. Write 1 or 0, yes or no, or the share of the day."
        )
    dropped.add("an unreadable sold-out mark", unread)
    if hints_at(table.find(column), "in_stock") and _SOLD_OUT.isdisjoint(map(squash, cells.distinct()[1])):
        notes.append(
            f"{table.place_of(column)} is named for stock on hand, but --sold-out read yes, or any number "
            "above 0, as sold out. If it means the opposite, give it as --in-stock."
        )
    if (most := np.nan_to_num(values)[dropped.kept & seen].max(initial=0)) > 1:
        whole = max(most, 100) if hints_at(table.find(column), "percent") else most
        reading = f"was read as time out of stock, with {whole:g} as a whole day"
        table.routine_notes.append(f"{table.place_of(column)} {reading}.")
        values /= whole
    return np.nan_to_num(np.where(np.isnan(values), marks, np.minimum(values, 1)))


def unused_sold_out(table: Table, named: Collection[str]) -> list[str]:
    """A note on a column that probably marks sold-out days, which no flag names."""
    used = {table.find(column) for column in named}
    return [
        f"{table.place_of(name)} is not used, so sales on sold-out days count as the whole demand. "
        "If it marks such days, give it as --sold-out."
        for name in table.names
        if hints_at(name, "sold_out") and name not in used
    ][:1]


def _sold_out_mark(text: str) -> float | None:
    if (switch := read_switch(text)) is not None or is_number(text):
        return switch
    if (letters := squash(text)) in _SOLD_OUT or _TIME_OF_DAY(text):
        return 1.0
    return 0.0 if letters in terms("words", "in_stock") or not text.strip("0:") else None
