"""A file beside the sales, such as the stock list: its columns by meaning, and each row's product and day."""

import os
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.errors import InputError
from perishopt._base.wording import words
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.matching import UNKNOWN, Matcher, names_in
from perishopt._daily.shop.reading.request import ShopRequest, is_month
from perishopt._io.columns.mapping import ColumnMap
from perishopt._io.columns.order_lines import fill_order_lines
from perishopt._io.columns.status import STATUS, read_statuses
from perishopt._io.columns.vocabulary import section, terms
from perishopt._io.sales.splits import named_splits
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import Dates, NoDates, OrderInDoubt, read_dates
from perishopt._io.tables.frames import export_from, is_frame
from perishopt._io.tables.names import normalise, squash
from perishopt._io.tables.options import DETECT, ReadOptions, SheetInDoubt
from perishopt._io.tables.reading import read_tables
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.stamps import times_of_stamps
from perishopt._io.tables.table import NumberColumn, Table, stacked
from perishopt._io.tables.totals import total_label, without_totals

# A row with no name, or one that only sums others.
BLANK, TOTAL = -2, -3
_LARGEST = 1e12
# How systems write that there is no date. Odoo writes False.
_NONE = re.compile(r"|false|none|null|nan|nat|n/?a|[-–—]|[0\W]+", re.I).fullmatch
# The last days of calendars, also as a sheet's serial number, as Unix time and without separators.
_NEVER = re.compile(
    r"never|infinity|[^:]*(?<!\d)(?:2262|2999|3000|4000|4712|999[89])(?!\d).*"
    r"|(?:295846[45]|253402\d{6}(?:\d{3})?|[29]9991231)(?:[.T].*)?",
    re.I,
).fullmatch
_TEN_YEARS = 3650


@dataclass
class ShopReader:
    """What the files of one shop share while they are read."""

    request: ShopRequest
    column_map: ColumnMap
    # The headers that name an item in the sales or the catalogue.
    key_headers: list[Sequence[str]] = field(default_factory=list)
    # The order of day and month that the sales showed.
    date_order: str | None = None
    findings: list[Finding] = field(default_factory=list)
    # The products whose unit only a list has named, and those with quantities that were worked out.
    assumed_units: set[int] = field(default_factory=set)
    converted: set[int] = field(default_factory=set)

    @property
    def headers(self) -> list[str]:
        """Those that the user named, which help to find a file's header row."""
        return [*self.column_map.meanings, *chain(*self.key_headers)]

    def note(self, code: str, /, **figures: Any) -> None:
        if (finding := Finding(code, **figures)) not in self.findings:
            self.findings.append(finding)

    def pass_on(self, notes: Sequence[str], routine: Sequence[str] = ()) -> None:
        """The sentences of the readers that `fit` and `batch` share."""
        self.findings += [Finding("routine_file_note", text=text) for text in routine]
        self.findings += [Finding("file_note", text=text) for text in notes]

    def table(self, argument: str, names: Collection[str]) -> Table | None:
        """The request's file of that name. None if it has no rows, as a list of open orders may."""
        source = getattr(self.request, argument)
        known = [*names, *self.headers]
        if is_frame(source) and not len(source):
            return None
        if not isinstance(source, str | os.PathLike):
            table = export_from(source, argument, self.request.options, known)
            tables = [replace(table, source=f"The DataFrame {argument}")]
        else:
            tables = _read_beside(self.request, argument, known)
        parts = [without_totals(table) for table in tables if len(table)]
        for part in () if argument == "items" else parts:
            fill_order_lines(part)
        return stacked(parts) if parts else None

    def item_columns(self, table: Table) -> list[Sequence[str]]:
        """The ways in which the table may name an item, the surest first."""
        keys: list[Sequence[str]] = [
            [table.find(header) for header in key] for key in self.key_headers if all(map(table.has, key))
        ]
        if own := self.column_map.columns_for(table, "item"):
            return [*([name] for name in own), *[own] * (len(own) > 1)]
        return keys + [[name] for name in table.called(terms("headers", "item")) if [name] not in keys]

    def unknown(self, name: str, source: str, matcher: Matcher, units: float | None = None) -> None:
        code = "misspelt_item" if (nearest := matcher.nearest(name)) else "unknown_item"
        self.findings.append(Finding(code, name, source=source, name=name, nearest=nearest, units=units))


@dataclass
class ShopFile:
    reader: ShopReader
    table: Table
    # The column of each meaning that the file has, and the ways in which it may name an item.
    columns: dict[str, str]
    item_columns: list[Sequence[str]]
    status_columns: list[str] = field(default_factory=list)

    def cells(self, role: str) -> Cells:
        return self.table.column(self.columns[role]) if role in self.columns else Cells.blank(len(self.table))

    def texts(self, role: str) -> list[str]:
        return self.cells(role).tolist()

    def numbers(self, role: str) -> NumberColumn:
        if role not in self.columns:
            return NumberColumn(np.full(len(self.table), np.nan), {})
        read = self.table.numbers(self.columns[role])
        vast = np.flatnonzero(abs(read.values) > _LARGEST)
        read.values[vast] = np.nan
        read.problems.update(dict.fromkeys(vast.tolist(), "It is impossibly large."))
        return read

    def used_columns(self) -> set[str]:
        return {*self.columns.values(), *chain(*self.item_columns[:1]), *self.status_columns}

    def cancelled_rows(self, also_left_out: Sequence[str] = (), also_counted: Sequence[str] = ()) -> Flags:
        """Those whose status says that they do not count. The arguments are meanings of [status]."""
        statuses = read_statuses(self.table, self.used_columns(), also_left_out, also_counted)
        self.status_columns = statuses.columns
        self.reader.pass_on(statuses.notes)
        if count := int(statuses.left_out.sum()):
            line = int(self.table.lines[statuses.left_out.argmax()])
            self.reader.note(
                "rows_cancelled", source=self.table.source, words=statuses.words, count=count, line=line
            )
        return statuses.left_out

    def note_splits(self, products: Indices) -> Indices:
        """Returns a code for each row's store or variant."""
        parts = np.zeros(len(products), np.intp)
        for name in named_splits(self.table, self.used_columns(), products, products >= 0):
            self.reader.note("rows_added_up", source=self.table.source, column=self.table.header_of(name))
            codes, texts = self.table.columns[name].distinct()
            parts = np.unique(parts * len(texts) + codes, return_inverse=True)[1]
        return parts

    def place(self, row: int) -> str:
        return f"{self.table.source}, line {self.table.lines[row]}"

    def products(self, matcher: Matcher, units: Any = None, skipped: Any = False) -> Indices:
        """Each row's product, or UNKNOWN, BLANK or TOTAL. The `skipped` rows are totals too."""
        table = self.table
        if not self.item_columns:
            if len(matcher.names) > 1:
                raise self.lacks("item")
            return np.where(skipped, TOTAL, np.zeros(len(table), np.int64))
        self.item_columns = [matcher.best_column(table, self.item_columns)]
        rows, names = names_in(table, self.item_columns[0])
        is_listed = np.bincount(rows, ~np.broadcast_to(skipped, rows.shape)) > 0
        names = [name if listed else "" for name, listed in zip(names, is_listed.tolist(), strict=True)]
        found = matcher.find(names)
        self.reader.findings += matcher.notes(table.source, names, found)
        totals = None if units is None else np.bincount(rows, np.nan_to_num(units)).tolist()
        for number in np.flatnonzero(found == UNKNOWN).tolist():
            if not (name := names[number]):
                found[number] = BLANK
            elif total_label(name) == "plain":
                found[number] = TOTAL
            else:
                self.reader.unknown(name, table.source, matcher, totals and totals[number])
        return np.where(skipped, TOTAL, found[rows])

    def report_blanks(self, products: Indices, units: Any) -> None:
        """A number with no name is a total if it adds up the others."""
        rows = np.flatnonzero((products == BLANK) & (np.nan_to_num(units) != 0))
        rows = rows[~np.isclose(units[rows], np.nansum(units[products >= UNKNOWN]))]
        if rows.size:
            total = float(units[rows].sum())
            self.reader.note("row_without_item", place=self.place(rows[0]), rows=len(rows), units=total)

    def lacks(self, role: str) -> InputError:
        return InputError(
            f"{self.table.source} has no column for {role}: it has {listing(self.table.headers, 12)}. "
            f'Add one, or name it with --column "HEADER={role}".'
        )

    def say_what_was_read(self, remedy: Finding | None = None) -> None:
        used = [*(("item", name) for key in self.item_columns[:1] for name in key), *self.columns.items()]
        headers = dict(zip(self.table.names, self.table.headers, strict=True))
        taken = [
            Finding("column_as", column=headers[name], role=role)
            for role, name in used
            if squash(name) != squash(role)
        ]
        unused = [headers[name] or name for name in headers if name not in self.used_columns()]
        if taken or unused:
            code = "columns_unused" if unused and remedy else "columns_read"
            self.reader.note(code, source=self.table.source, taken=taken, unused=unused, remedy=remedy)


def open_file(
    reader: ShopReader, argument: str, required: Sequence[str], controls: Collection[str] = ()
) -> ShopFile | None:
    """With its columns by the vocabulary, and those of the controls. None if it has no rows that count.

    The stock and the open orders keep every row, since their readers know more of what a status may mean.
    """
    # A control may be called closed or price, so it has a meaning of its own.
    roles = {control: (normalise(control),) for control in controls} | section(argument)
    table = reader.table(argument, list(chain(*roles.values())))
    if table is None:
        return None
    reader.pass_on(table.notes, table.routine_notes)
    table = table.renamed(dict.fromkeys(reader.column_map.columns_for(table, "status")[:1], STATUS))
    items = reader.item_columns(table)
    columns = reader.column_map.within(table, roles.keys() - {"item"})
    for role, synonyms in roles.items():
        taken = {*columns.values(), *(items[0] if items else ())}
        free = [name for name in table.called(synonyms) if name not in taken]
        if role != "item" and role not in columns and free:
            columns[role] = free[0]
    file = ShopFile(reader, table, columns, [key for key in items if not set(key) & set(columns.values())])
    for role in required:
        if role not in columns:
            raise file.lacks(role)
    if argument not in ("stock", "open_orders") and (is_cancelled := file.cancelled_rows()).any():
        file.table = table.take(~is_cancelled)
    return file if len(file.table) else None


def rows_by_product(products: Indices) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    rows = np.flatnonzero(products >= 0)
    for row, product in zip(rows.tolist(), products[rows].tolist(), strict=True):
        found.setdefault(product, []).append(row)
    return found


def _read_beside(request: ShopRequest, argument: str, known: list[str]) -> list[Table]:
    """--delimiter and its like are about the main file. For the others they only settle doubts."""
    path, options = getattr(request, argument), request.options
    first = next((name for name in ("items", "forecast", "stock") if getattr(request, name) is not None), "")
    if argument == first and not request.sales:
        return _read(path, options, argument, known)
    if any(map(is_workbook, request.sales or [first and getattr(request, first)])):
        options = replace(options, sheet=None)
    detect = replace(DETECT, sheet=options.sheet)
    try:
        tables = _read(path, detect, argument, known)
    except InputError:
        if options == detect:
            raise
        return _read(path, options, argument, known)
    if options.encoding and any(table.is_encoding_guessed for table in tables):
        tables = _read(path, replace(detect, encoding=options.encoding), argument, known)
    return [replace(table, usual_decimal=table.usual_decimal or options.decimal) for table in tables]


def _read(path: Any, options: ReadOptions, argument: str, known: list[str]) -> list[Table]:
    """A sheet called Stock is the stock, whatever columns the other sheets have."""
    title = words(argument).capitalize()
    if options.sheet is None and is_workbook(path):
        with suppress(InputError):
            return list(read_tables(path, replace(options, sheet=title), known))
    try:
        return list(read_tables(path, options, known))
    except SheetInDoubt as error:
        raise InputError(f"{error} Or call its sheet '{title}'.") from None


def is_workbook(source: Any) -> bool:
    endings = (".xlsx", ".xlsm", ".xls", ".ods")
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(endings)


def read_days(file: ShopFile, role: str, *, is_expiry: bool = False) -> tuple[Array, Flags]:
    """Each row's day, NaN where it has none, and the rows whose cell is filled but is no date."""
    rows, written = file.cells(role).distinct()
    is_never = np.array([is_expiry and bool(_NEVER(text)) for text in written])
    is_filled = np.array([not _NONE(text) for text in written]) & ~is_never
    days = np.full(len(written), np.nan)
    if cells := list(compress(written, is_filled)):
        place, clock = file.table.place_of(file.columns[role]), file.reader.request.clock
        times = times_of_stamps(Cells.of(cells), file.table.header_of(file.columns[role]))
        days[is_filled] = clock.days(_distinct_days(file, place, cells, is_expiry), times)
        file.reader.pass_on(clock.doubts_about_list(times, place))
    days[is_never] = file.reader.request.today + _TEN_YEARS
    return days[rows], (is_filled & np.isnan(days))[rows]


def _distinct_days(file: ShopFile, place: str, cells: list[str], is_expiry: bool) -> Array:
    try:
        dates = _in_their_order(file, place, cells)
    except NoDates:
        return np.full(len(cells), np.nan)
    if dates.kind != "calendar" or (dates.unit and not is_expiry):
        raise InputError(f"{place} holds {shown(cells[0])}, which is no day. Write dates such as 2025-03-31.")
    is_monthly = np.array([is_month(c) or dates.unit == "month" for c in cells]) & np.isfinite(dates.values)
    if is_expiry and is_monthly.any():
        following = dates.values[is_monthly].astype(np.int64).astype("M8[D]").astype("M8[M]") + 1
        dates.values[is_monthly] = following.astype("M8[D]").astype(np.int64) - 1
        file.reader.note("month_as_expiry", place=place, cell=cells[is_monthly.argmax()])
    return dates.values


def _in_their_order(file: ShopFile, place: str, cells: list[str]) -> Dates:
    """A short list seldom shows whether the day or the month comes first, but a year of sales does."""
    reader, given, notes = file.reader, file.reader.request.date_order, list[str]()
    try:
        dates = read_dates(cells, given, place, notes)
        # A few dates such as 21.03.25 and 21.03.26 lie closest together with the year first.
        if (
            not given
            and dates.order == "ymd"
            and abs(np.nanmedian(dates.values) - reader.request.today) > 366
        ):
            raise OrderInDoubt(
                f"{place}: {shown(cells[0])} may have the day or the year first. "
                "Give --date-order dmy, mdy or ymd."
            )
    except OrderInDoubt:
        if reader.date_order is None:
            raise
        reader.note("date_order_of_sales", place=place, order=reader.date_order)
        dates = read_dates(cells, reader.date_order, place, notes)
    reader.pass_on(notes)
    return dates
