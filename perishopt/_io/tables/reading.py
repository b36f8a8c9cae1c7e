"""From a file to its table: unpacked, below its header, and above its totals and notes."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.tables.grid import TEXT, Cells, Flags, Grid
from perishopt._io.tables.header import find_header, unique_names, units_below
from perishopt._io.tables.limits import MAX_TABLE_BYTES
from perishopt._io.tables.loading import load_grid
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import TABLE_ENDINGS, FilePath, read_bytes, shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import count_notes, sums_of_neighbours, total_label
from perishopt._io.tables.unpacking import PACKED_ENDINGS, Unpacked, unpack, unpack_one

_LABEL_COLUMNS = 4


def read_table(path: FilePath, options: ReadOptions = DETECT, *, expected: Collection[str] = ()) -> Table:
    """Read a text table, workbook or Parquet file. `expected` names help to find the sheet and header."""
    notes: list[str] = []
    content = read_bytes(path, (*TABLE_ENDINGS, *PACKED_ENDINGS), MAX_TABLE_BYTES)
    table = _parsed(unpack_one(content, str(path), MAX_TABLE_BYTES, notes), options, expected, notes)
    if not len(table):
        raise no_rows_error(table)
    return without_totals(table)


def no_rows_error(table: Table) -> InputError:
    return InputError(f"{table.source} has column names but no rows below them. Add a row of data.")


def read_tables(path: FilePath, options: ReadOptions, expected: Collection[str]) -> Iterator[Table]:
    """Every table in the file, even an empty one, with its rows of totals left in for the caller to count."""
    notes: list[str] = []
    files = unpack(
        read_bytes(path, (*TABLE_ENDINGS, *PACKED_ENDINGS), MAX_TABLE_BYTES),
        str(path),
        MAX_TABLE_BYTES,
        notes,
    )
    while files:
        yield _parsed(files.pop(0), options, expected, notes)
        notes = []


def _parsed(file: Unpacked, options: ReadOptions, expected: Collection[str], notes: list[str]) -> Table:
    known = KnownNames(expected)
    grid = load_grid(file.content, file.source, options, known)
    table = _below_header(grid, find_header(grid, options.header_row, known), options, known)
    if not len(table):
        return table
    table.notes[:0] = notes
    if grid.has_header or not (count := count_notes(list(table.columns.values()), table.lines)):
        return table
    text = next(filter(None, (str(cells[-count]) for cells in table.columns.values())))
    table.notes.append(
        f"{table.source}, line {table.lines[-count]}: skipped the notes under the table, "
        f"from {shown(text)} on."
    )
    return table.take(np.arange(len(table)) < len(table) - count)


def _below_header(grid: Grid, header: int, options: ReadOptions, known: KnownNames) -> Table:
    units = units_below(grid, header)
    body = slice(header + (2 if units else 1), None)
    kept = [index for index, column in enumerate(grid.columns) if (column[header:] != "").any()]
    headers = [str(grid.columns[index][header]) for index in kept]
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
        names,
        {name: grid.columns[index][body] for name, index in zip(names, kept, strict=True)},
        grid.lines[body],
        notes,
        _overlong_rows(grid, header, body),
        {name: grid.typed[index][body] for name, index in zip(names, kept, strict=True)}
        if grid.typed
        else {},
        options.decimal,
        grid.default_decimal,
        is_encoding_guessed=grid.is_encoding_guessed,
    )


def _overlong_rows(grid: Grid, header: int, body: slice) -> dict[int, str]:
    widths = grid.widths[body]
    if grid.delimiter is None or not widths.size:
        return {}
    # Empty cells at the end are harmless when most rows have them. In one row they hint at a shift.
    overlong = widths > max(grid.widths[header], np.median(widths))
    for column in grid.columns[grid.widths[header] :]:
        overlong |= column[body] != ""
    problem = (
        f"The row has more cells than the header's {grid.widths[header]}. "
        f"Put quotes around any value that contains {grid.delimiter!r}, or name every column."
    )
    return dict.fromkeys(np.flatnonzero(overlong).tolist(), problem)


def without_totals(table: Table, skipped: Collection[str] = ()) -> Table:
    """Remove rows that are labelled as totals and add up. An item may really be called Total."""
    # A row's label is its first cell outside the skipped columns.
    labels: Cells = np.zeros(len(table), TEXT)
    columns = [cells for name, cells in table.columns.items() if name not in skipped]
    for cells in reversed(columns[:_LABEL_COLUMNS]):
        labels = np.where(cells != "", cells, labels)
    kinds = {text: kind for text in set(labels.tolist()) if (kind := total_label(text))}
    if len(table) < 3 or not kinds:
        return table
    is_plain = np.array([kinds.get(text) == "plain" for text in labels.tolist()])
    is_labelled = np.array([text in kinds for text in labels.tolist()])
    is_total = is_plain & (_columns_summed(table, is_plain) > 0)
    # One sum could be chance, and Total yoghurt is an item.
    is_total |= _columns_summed(table, is_labelled) > is_labelled * ~is_plain
    for row in np.flatnonzero(is_plain & ~is_total)[:1]:
        table.notes.append(
            f"{table.source}, line {table.lines[row]}: {shown(labels[row])} was read as data. "
            "If it is a row of totals, remove it."
        )
    if is_total.any():
        which = (
            "the row of totals" if is_total.sum() == 1 else f"the first of {is_total.sum()} rows of totals"
        )
        table.notes.append(f"{table.source}, line {table.lines[is_total.argmax()]}: skipped {which}.")
    return table.take(~is_total)


def _columns_summed(table: Table, is_total: Flags) -> NDArray[np.int64]:
    """In how many columns each marked row is the sum of others."""
    sizes = []
    for name in table.names:
        with suppress(InputError):  # a decimal mark in doubt matters only in a column that is used
            values = table.numbers(name).values
            sizes.append(sums_of_neighbours(values, is_total, np.zeros(len(table), bool)))
    # A copy of one neighbour passes for its sum only where other totals sum several rows.
    least = 1 if any((size > 1).any() for size in sizes) else 2
    return (np.reshape(sizes, (-1, len(table))) >= least).sum(axis=0)
