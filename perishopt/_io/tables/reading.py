"""From a file to its table: unpacked, below its header, and above its totals and notes."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from perishopt._base.errors import InputError
from perishopt._io.tables.delimited import read_delimited
from perishopt._io.tables.grid import Grid
from perishopt._io.tables.limits import MAX_TABLE_BYTES
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.numbers import is_number, sheet_fault
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import (
    READABLE_ENDINGS,
    FilePath,
    Unpacked,
    read_bytes,
    shown,
    unpack,
    unpack_one,
)
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import count_notes, without_totals

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: FilePath, options: ReadOptions = DETECT, *, expected: Collection[str] = ()) -> Table:
    """Read a text table, workbook or Parquet file. `expected` names help to find the sheet and header."""
    notes: list[str] = []
    content = read_bytes(path, READABLE_ENDINGS, MAX_TABLE_BYTES)
    table = _parsed(unpack_one(content, str(path), MAX_TABLE_BYTES, notes), options, expected, notes)
    if not len(table):
        raise no_rows_error(table)
    return without_totals(table)


def no_rows_error(table: Table) -> InputError:
    return InputError(f"{table.source} has column names but no rows below them. Add a row of data.")


def read_tables(path: FilePath, options: ReadOptions, expected: Collection[str]) -> Iterator[Table]:
    """Every table in the file, even an empty one, with its rows of totals left in for the caller to count."""
    notes: list[str] = []
    files = unpack(read_bytes(path, READABLE_ENDINGS, MAX_TABLE_BYTES), str(path), MAX_TABLE_BYTES, notes)
    while files:
        yield _parsed(files.pop(0), options, expected, notes)
        notes = []


def has_sheet(path: FilePath, name: str) -> bool:
    """Whether a file that has been read without fault is a workbook with a visible sheet of this name."""
    from perishopt._io.tables.workbooks.reading import visible_sheets

    content = read_bytes(path, READABLE_ENDINGS, MAX_TABLE_BYTES)
    names = visible_sheets(content) if content.startswith(_WORKBOOK_SIGNATURES) else []
    return name.casefold() in (sheet.strip().casefold() for sheet in names)


def _parsed(file: Unpacked, options: ReadOptions, expected: Collection[str], notes: list[str]) -> Table:
    known = KnownNames(expected)
    grid = load_grid(file.content, file.source, options, known)
    table = _below_header(grid, find_header(grid, options.header_row, known), options, known)
    if not len(table):
        return table
    table.notes[:0] = notes
    if grid.has_header or not (count := count_notes(list(table.columns.values()), table.lines)):
        return table
    text = next(filter(None, (cells[-count] for cells in table.columns.values())))
    table.notes.append(
        f"{table.source}, line {table.lines[-count]}: skipped the notes under the table, "
        f"from {shown(text)} on."
    )
    return table.take(np.arange(len(table)) < len(table) - count)


def _below_header(grid: Grid, header: int, options: ReadOptions, known: KnownNames) -> Table:
    units = units_below(grid, header)
    body = slice(header + (2 if units else 1), None)
    kept = [index for index, column in enumerate(grid.columns) if column.filled[header:].any()]
    headers = [grid.columns[index][header] for index in kept]
    if units:  # A percent sign stays with the name, so that 8 is never taken for the share 0.08.
        headers = [f"{text} (%)" if "%" in units[i] else text for i, text in zip(kept, headers, strict=True)]
    plain = [known.name_of(text) or f"column_{index + 1}" for index, text in zip(kept, headers, strict=True)]
    names = unique_names(plain)
    notes = list(grid.notes)
    if units:
        notes.append(f"{grid.source}, line {grid.lines[header + 1]}: skipped the row of units.")
    if header and options.header_row is None:
        notes.append(
            f"{grid.source}: took line {grid.lines[header]} as the column names and skipped what is above. "
            "For another line, give --header-row."
        )
    for name, count in Counter(plain).items():
        if count > 1 and name in known.names:
            raise InputError(
                f"{grid.source}, line {grid.lines[header]}: {count} columns are named {shown(name)}. "
                "Rename or remove all but one."
            )
        if count > 1:
            notes.append(f"{grid.source}: {count} columns are named {shown(name)}, so they were numbered.")
    return Table(
        grid.source,
        headers,
        {name: grid.columns[index][body] for name, index in zip(names, kept, strict=True)},
        grid.lines[body],
        notes,
        row_problems=_overlong_rows(grid, header, body),
        given_decimal=options.decimal,
        usual_decimal=grid.default_decimal,
        is_encoding_guessed=grid.is_encoding_guessed,
    )


def _overlong_rows(grid: Grid, header: int, body: slice) -> dict[int, str]:
    widths = grid.widths[body]
    if grid.delimiter is None or not widths.size:
        return {}
    # Empty cells at the end are harmless when most rows have them. In one row they hint at a shift.
    overlong = widths > max(grid.widths[header], np.median(widths))
    for column in grid.columns[grid.widths[header] :]:
        overlong |= column.filled[body]
    problem = (
        f"The row has more cells than the header's {grid.widths[header]}. "
        f"Put quotes around any value that contains {grid.delimiter!r}, or name every column."
    )
    return dict.fromkeys(np.flatnonzero(overlong).tolist(), problem)


def load_grid(content: bytes, source: str, options: ReadOptions, known: KnownNames) -> Grid:
    """By the reader for the bytes' real format, whatever the file's ending claims."""
    if content.startswith(_WORKBOOK_SIGNATURES):
        from perishopt._io.tables.workbooks.reading import read_workbook

        return read_workbook(content, source, options.sheet, known)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or source.lower().endswith(".parquet")):
        from perishopt._io.tables.parquet import read_parquet_grid

        return read_parquet_grid(content, source)
    return read_delimited(content, source, options, known)


def find_header(grid: Grid, header_line: int | None, known: KnownNames) -> int:
    """The index of the header among the grid's rows."""
    if grid.has_header:
        return 0
    if header_line is not None:
        return grid.row_at_line(header_line)
    rows = grid.head()
    filled = [sum(map(bool, row)) for row in rows]
    matches = [known.count_in(row) for row in rows]
    counts = Counter(filled)
    usual = max(counts, key=lambda width: (counts[width] * width, width))
    best = max(range(len(rows)), key=lambda row: (matches[row], filled[row]))
    # One expected name may be a word in the title.
    if matches[best] > 1 or (matches[best] and filled[best] >= usual):
        return best

    has_number = [any(map(is_number, row)) for row in rows]
    first_data = next((i for i in range(len(rows)) if has_number[i] and filled[i] >= usual), len(rows))
    candidates = [i for i in range(first_data) if not has_number[i] and 2 * filled[i] >= usual]
    if not candidates or max(filled[i] for i in candidates) == 1 < usual - 1:
        line = grid.lines[min(first_data, len(rows) - 1)]
        raise InputError(
            f"{grid.source}: no row of column names stands above the numbers on line {line}. "
            "Add one, or give its line with --header-row."
        )
    if first_data == len(rows):  # a table of texts alone, where a data row may be fuller than the header
        return next((i for i in candidates if filled[i] >= max(2, usual - 1)), candidates[0])
    return max(candidates, key=lambda i: (matches[i] > 0 and filled[i] > 1, filled[i]))


def units_below(grid: Grid, header: int) -> list[str] | None:
    """The row below the header if it gives units: words above columns of numbers, and nothing else."""
    if grid.has_header:
        return None
    rows = [column[header + 1 : header + 12].tolist() for column in grid.columns]
    for cells, column in zip(rows, grid.columns, strict=True):
        if cells and cells[0] == column[header]:  # a name that is merged over both rows
            cells[0] = ""
    units = [cells[0] for cells in rows if cells]
    for unit, *below in rows if units else ():
        is_bad_number = unit.lower() in ("n/a", "na", "nan", "null", "none", "inf") or sheet_fault(unit)
        if unit and (is_number(unit) or is_bad_number or not any(map(is_number, below))):
            return None
    # A first row with its label filled in is an item whose numbers are bad.
    return units if units and not units[0] else None


def unique_names(names: list[str]) -> list[str]:
    """The names, with those that repeat numbered: price_1, price_2."""
    counts = Counter(names)
    taken = set(names)
    unique = []
    for name in names:
        if counts[name] > 1:
            name = next(f"{name}_{n}" for n in range(1, len(taken) + 2) if f"{name}_{n}" not in taken)
            taken.add(name)
        unique.append(name)
    return unique
