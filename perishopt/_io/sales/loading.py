"""From files and DataFrames of any shape to one table, with a row for each sale or each item and period."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from perishopt._base.errors import InputError
from perishopt._io.columns.order_lines import fill_order_lines
from perishopt._io.columns.vocabulary import terms
from perishopt._io.sales.money import one_number
from perishopt._io.sales.request import AMOUNTS, SalesRequest
from perishopt._io.sales.sold_out import MarksTable, open_marks
from perishopt._io.sales.wide import DATE, ITEM, QUANTITY, date_columns, melted_dates, melted_items, row_key
from perishopt._io.tables import limits
from perishopt._io.tables.frames import export_from
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import no_rows_error, read_tables
from perishopt._io.tables.source import listing
from perishopt._io.tables.table import Table, stacked
from perishopt._io.tables.totals import without_totals

_Request = TypeVar("_Request", bound=SalesRequest)
_LEAST_BLANK, _LEAST_DISTINCT = 0.3, 0.9


def load_sales(
    sources: Sequence[Any], request: _Request, options: ReadOptions
) -> tuple[Table, _Request, MarksTable | None]:
    """The table, the request in terms of its columns, and any table of sold-out days."""
    if request.wide:  # an item's code may be 2, and --price 2 does not mean its column
        numbers: dict[str, Any] = {name: one_number(None, request, name) for name in AMOUNTS}
        request = replace(request, **{name: value for name, value in numbers.items() if value is not None})
    named = [*request.columns(), *(name for name in request.possible_columns() if not is_number(name))]
    parts: list[Table] = []
    empty: list[Table] = []
    expected = [*named, *terms("headers", "item") * (request.may_be_by_date and not request.wide)]
    for table in open_sales(sources, options, expected):
        if not len(table):  # the export of a closed day
            empty.append(table)
            continue
        used = [table.find(name) for name in named]
        dates = date_columns(table, request.wide) if request.may_be_by_date else []
        if parts and bool(dates) != (DATE in parts[0].columns):
            raise InputError(
                f"Only one of {parts[0].source} and {table.source} has a column for each date. "
                "Export them alike."
            )
        if dates and not request.item:
            request = replace(request, item=row_key(table, dates, used))
            if request.item:
                table.routine_notes.append(
                    f"{table.source}: took {listing(map(table.header_of, request.item))} as --item."
                )
        parts.append(_by_date(table, request, dates) if dates else _by_row(table, request, used))
        source = "The history"
        limits.refuse_past(limits.MAX_ROWS, sum(map(len, parts)), "rows or more", source)
        limits.refuse_past(
            limits.MAX_CELLS, sum(len(t) * len(t.names) for t in parts), "cells or more", source
        )
    if not parts:
        raise no_rows_error(empty[0])
    if empty:
        parts[0].notes.append(f"Files with no rows: {listing(table.source for table in empty)}.")
    marks = None if request.marks_table is None else open_marks(request, parts[0], options)
    if DATE in parts[0].columns:
        request = replace(request, wide=False, date=DATE, quantity=QUANTITY)
    elif request.wide:
        request = replace(request, wide=False, item=[*request.item, ITEM], quantity=QUANTITY)
    return stacked(parts), request, marks


def _by_date(table: Table, request: SalesRequest, dates: list[str]) -> Table:
    if request.revenue is not None:
        raise InputError(f"--revenue cannot be shared out among the dates of {table.source}. Give --price.")
    return melted_dates(table if request.item else without_totals(table), dates)


def _by_row(table: Table, request: SalesRequest, used: list[str]) -> Table:
    request.check_needs()
    fill_order_lines(table)
    _fill_outline(table, request)
    if request.wide:
        # Without dates, nothing later can tell a row of totals from a period.
        return melted_items(table if request.date else without_totals(table), request)
    if request.item:
        return table
    table = without_totals(table)  # there is no item column to know a row of totals by
    # A day's total may have its date first, and then its label.
    return without_totals(table, used) if table.names[0] in used else table


def open_sales(sources: Sequence[Any], options: ReadOptions, expected: list[str]) -> Iterator[Table]:
    """A source is a path, a DataFrame, or a table that was opened earlier."""
    _refuse_repeats(sources)
    for source in sources:
        if isinstance(source, Table):
            yield source
        elif isinstance(source, str | os.PathLike):
            yield from read_tables(source, options, expected)
        else:
            yield export_from(source, "sales", options, expected)


def _refuse_repeats(sources: Sequence[Any]) -> None:
    if not sources:
        raise InputError("There are no sales to read. Give a file or a DataFrame.")
    seen = set()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            if (path := os.path.realpath(source)) in seen:
                raise InputError(f"{source} is named twice, which would double its sales. Name it once.")
            seen.add(path)


def _fill_outline(table: Table, request: SalesRequest) -> None:
    """Forward-fills a date or name that a pivot table writes once, above the rows that share it.

    Scattered blanks stay bad cells: in an outline many are blank, and the others do not repeat.
    """
    if request.date is None or not request.item:
        return
    names = [table.find(column) for column in (request.date, *request.item)]
    filled = {name: table.columns[name].filled for name in names}
    for name, is_filled in filled.items():
        cells = table.columns[name]
        if not is_filled[0] or (~is_filled).mean() < _LEAST_BLANK or is_filled.sum() < 2:
            continue
        if len(cells[is_filled].distinct()[1]) < _LEAST_DISTINCT * is_filled.sum():
            continue
        # A row with neither a date nor a name is a total or a note.
        takes = ~is_filled & filled[names[-1] if name == names[0] else names[0]]
        if takes.any():
            rows = np.arange(len(cells))
            table.columns[name] = cells[np.where(takes, np.maximum.accumulate(rows * is_filled), rows)]
            table.notes.append(
                f"{table.place_of(name)} is written once for each group of rows, "
                f"so {takes.sum():,} empty cells were read as the one above."
            )
