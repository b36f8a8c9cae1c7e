"""Opens the sales, and finds the columns that no flag names."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from perishopt._base.errors import InputError
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._io.columns.status import STATUS
from perishopt._io.columns.vocabulary import hints_at, section
from perishopt._io.sales.loading import load_sales, open_sales
from perishopt._io.sales.money import number_given
from perishopt._io.sales.periods import TIME
from perishopt._io.sales.request import SalesRequest, flag_of, is_table
from perishopt._io.sales.sold_out import MarksTable
from perishopt._io.sales.units import UNIT
from perishopt._io.sales.wide import date_columns, row_key
from perishopt._io.tables.reading import no_rows_error
from perishopt._io.tables.source import listing
from perishopt._io.tables.table import Table

_ROLES = section("sales")
_COLUMN_FLAGS = (*_ROLES, "revenue", "margin", "in_stock", "control", "ignore")
# The flags that make a column for another needless.
_INSTEAD = {"price": "revenue", "cost": "margin", "quantity": "wide", "item": "wide", "sold_out": "in_stock"}
_UNFLAGGED = {"status": STATUS, "unit": UNIT, "time": TIME}


class SalesFiles(NamedTuple):
    tables: list[Table]
    # The first that has rows, and its columns for each date if it is laid out so.
    first: Table
    dates: list[str]


def open_sales_files(reader: ShopReader) -> SalesFiles:
    """Before the catalogue, which shares the key of a table by date, such as the store and the product."""
    request, flags = reader.request, reader.request.flags
    known = [*_named(flags), *reader.headers]
    # With --wide the headers are the items' names, which must stay as they are written.
    known += _ROLES["date"] if flags.get("wide") else chain(*_ROLES.values())
    tables = [_with_meanings(reader, table) for table in open_sales(request.sales, request.options, known)]
    first = next((table for table in tables if len(table)), None)
    if first is None:
        raise no_rows_error(tables[0])
    is_wide, has_date = bool(flags.get("wide")), bool(first.called(_ROLES["date"]))
    is_long = flags.keys() & {"date", "quantity"} or (is_wide and has_date)
    dates = [] if is_long else date_columns(first, is_wide or has_date)
    if dates:
        key = flags.get("item") or row_key(first, dates, [*map(first.find, filter(first.has, _named(flags)))])
        reader.key_headers[:] = [[first.header_of(column) for column in key]] * bool(key)
    return SalesFiles(tables, first, dates)


def _with_meanings(reader: ShopReader, table: Table) -> Table:
    """What --column says of the columns for which the sales have no flag."""
    named = reader.column_map.within(table, _UNFLAGGED)
    return (
        table.renamed({column: _UNFLAGGED[meaning] for meaning, column in named.items()}) if named else table
    )


def load_with_columns(
    reader: ShopReader, files: SalesFiles, matcher: Matcher | None
) -> tuple[Table, SalesRequest, MarksTable | None]:
    request, table = reader.request, files.first
    flags = {"missing": "zero", **request.flags}
    if files.dates:
        flags.pop("wide", None)
    found = _found(reader, table, flags, matcher, ("date", "quantity") if files.dates else ())
    if "date" not in flags | found and not files.dates:
        raise InputError(
            f"{table.source} has no column of dates: it has {listing(table.headers, 12)}. Orders are planned "
            "day by day, so name one with --date. Without dated sales, give the catalogue a mean_demand."
        )
    if found:
        taken = [
            Finding("column_as", column=table.header_of(column), role=flag_of(role))
            for role, columns in found.items()
            for column in (columns if role == "item" else [columns])
        ]
        reader.note("sales_columns_taken", source=table.source, taken=taken)
    flags |= found
    _note_unused(reader, table, flags)
    if (
        not flags.keys() & {"price", "revenue", "cost"}
        and number_given(table, "margin", flags.get("margin")) is not None
    ):
        del flags["margin"]  # it is a share of the catalogue's prices
    return load_sales(files.tables, SalesRequest(**flags), request.options)


def _named(flags: Mapping[str, Any]) -> list[str]:
    given = [flags.get(name) for name in _COLUMN_FLAGS]
    listed = [text for value in given for text in (value if isinstance(value, list) else [value])]
    return [text for text in listed if isinstance(text, str) and not is_table(text)]


def _free(table: Table, flags: dict[str, Any], columns: list[str]) -> list[str]:
    taken = {table.find(column) for column in _named(flags) if table.has(column)}
    return [column for column in columns if column not in taken]


def _found(
    reader: ShopReader, table: Table, flags: dict[str, Any], matcher: Matcher | None, skipped: Sequence[str]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    is_plain = not any(name in flags for name in ("item", "date", "quantity", "wide"))
    for role, synonyms in _ROLES.items():
        if role in flags or role in skipped or _INSTEAD.get(role) in flags:
            continue
        if role == "item":
            choices = [key for key in reader.item_columns(table) if _free(table, flags, list(key))]
            if choices:
                found[role] = list(matcher.best_column(table, choices) if matcher else choices[0])
            continue
        # A header that --column names may be meant for another file, so the sales' plain name comes first.
        own = [] if table.has(role) else [*reader.column_map.within(table, [role]).values()]
        if is_plain or role in ("date", "quantity"):
            own += table.called(synonyms)
        if role == "quantity" and not own:
            own = _likely_quantity(table, _free(table, flags, table.names))
        if free := _free(table, flags | found, own):
            found[role] = free[0]
    return found


def _likely_quantity(table: Table, columns: list[str]) -> list[str]:
    likely = [column for column in columns if hints_at(column, "quantity")]
    if likely[1:]:
        headers = listing(map(table.header_of, likely))
        raise InputError(
            f"{table.source}: each of {headers} may be the units sold. Name one with --quantity."
        )
    # Sales with cents are takings.
    if not likely and "sales" in columns and not (table.numbers("sales").values % 1 > 0).any():
        return ["sales"]
    return likely


def _note_unused(reader: ShopReader, table: Table, flags: dict[str, Any]) -> None:
    if flags.get("wide"):
        return
    for role in ("price", "cost"):
        unused = _free(table, flags, table.called(_ROLES[role]))
        if unused and role not in flags and _INSTEAD[role] not in flags:
            header = table.header_of(unused[0])
            reader.note("sales_column_unused", source=table.source, column=header, flag=flag_of(role))
