"""A table with a column for each item or for each date, as one with a row for each item and period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.columns.status import flag_meaning
from perishopt._io.columns.vocabulary import hints_at, terms
from perishopt._io.sales.columns import is_dash
from perishopt._io.sales.items import read_keys
from perishopt._io.sales.request import SalesRequest
from perishopt._io.sales.splits import is_named_as_split
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import is_date
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.table import NumberColumn, Table, spread_problems
from perishopt._io.tables.totals import sums_the_rest, total_label

# No header is normalised to these.
ITEM, DATE, QUANTITY = "(item)", "(date)", "(quantity)"


@dataclass(eq=False, kw_only=True)
class _Melted(Table):
    """Numbers are read from the wide table, where each column has its own decimal mark."""

    wide: Table
    rows: NDArray[np.int64]
    sold: NumberColumn

    def numbers(self, column: str) -> NumberColumn:
        if (name := self.find(column)) == QUANTITY:
            return NumberColumn(self.sold.values.copy(), self.sold.problems)
        read = self.wide.numbers(name)
        return NumberColumn(read.values[self.rows], spread_problems(read.problems, self.rows))


def melted_items(wide: Table, request: SalesRequest) -> Table:
    possible = [name for name in request.possible_columns() if wide.has(name)]
    named = set(map(wide.find, (*request.columns(), *possible)))
    items = _item_columns(wide, [name for name in wide.names if name not in named], wide.notes)
    # What was left out as a store's number has its note already.
    carried = [name for name in wide.names if name in named or not (name in items or hints_at(name, "place"))]
    return melted(wide, items, carried, ITEM)


def melted_dates(wide: Table, dates: list[str]) -> Table:
    carried = [name for name in wide.names if name not in dates]
    first, last = (shown(wide.header_of(dates[end])) for end in (0, -1))
    wide.routine_notes.append(
        f"{wide.source}: columns read as dates: {len(dates):,}, from {first} to {last}."
    )
    return melted(wide, {name: wide.numbers(name) for name in dates}, carried, DATE)


def melted(wide: Table, read: dict[str, NumberColumn], carried: list[str], label: str) -> Table:
    """A row for each filled cell of the columns that were `read`, with their header under `label`."""
    rows, which = np.nonzero(np.column_stack([wide.columns[name].filled for name in read]))
    if not rows.size:
        raise InputError(f"{wide.source} has nothing under its dates. Fill in the figures.")
    values = np.column_stack([column.values for column in read.values()])[rows, which]
    problems = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "The cell is not a number.")
    header_of = {name: header or name for name, header in zip(wide.names, wide.headers, strict=True)}
    columns = {name: wide.columns[name][rows] for name in carried}
    columns[label] = Cells.of([header_of[name] for name in read], which)
    columns[QUANTITY] = Cells.joined([wide.columns[name] for name in read])[which * len(wide) + rows]
    headers = [
        *(header_of[name] for name in carried),
        "column name" if label == ITEM else "dates",
        "units sold",
    ]
    shifted, sold = spread_problems(wide.row_problems, rows), NumberColumn(values, problems)
    long = wide.source, headers, columns, wide.lines[rows], wide.notes, wide.routine_notes, shifted
    return _Melted(*long, wide=wide, rows=rows, sold=sold)


def date_columns(table: Table, is_in_doubt: bool = False) -> list[str]:
    """Those of a table with a column for each date. Where another layout is likely, most must be dates."""
    dates = [name for name, header in zip(table.names, table.headers, strict=True) if is_date(header)]
    return dates if len(dates) > max(1, len(table.names) / 2 * is_in_doubt) else []


def row_key(table: Table, dates: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """The columns that tell the rows of a table by date apart, such as the store and the product."""
    others = [name for name in table.names if name not in {*dates, *taken}]
    others = [name for name in others if not total_label(table.header_of(name))]
    key = [name for name in table.called(terms("headers", "item")) if name in others][:1]

    def count(columns: list[str]) -> int:
        return len(read_keys(table, columns)[1])

    for name in sorted(others, key=lambda name: not is_named_as_split(table.header_of(name))):
        is_label = not hints_at(name, "money", "quantity", "status", "calendar") or not key
        if is_label and count([*key, name]) > count(key):
            key.append(name)
    return [name for name in others if name in key] or others[:1]


def _item_columns(wide: Table, names: list[str], notes: list[str]) -> dict[str, NumberColumn]:
    items, others, totals, places = {}, [], [], []
    for name in names:
        header = wide.headers[wide.names.index(name)]
        read = wide.numbers(name) if header and not hints_at(name, "calendar", "conditions") else None
        if read is not None and flag_meaning(header) and not (read.values > 1).any():
            read = None
        dashes = int(is_dash(wide.columns[name]).sum())
        if read is None or np.isfinite(read.values).sum() <= (len(read.problems) - dashes) / 4:
            others.append(header or name)
        elif hints_at(name, "place", "till") and _is_label(read.values):
            places.append(header)
        elif total_label(header) == "plain":
            totals.append(header)
        else:
            items[name] = read
    if not items:
        raise InputError(
            f"{wide.source} has no column of units sold besides those named. --wide needs one for each item."
        )
    for name in _sums_among(items, wide):
        totals.append(wide.header_of(name))
        del items[name]
    wide.routine_notes.append(
        f"{wide.source}: columns read as items: {listing(map(wide.header_of, items), 20)}."
    )
    for reason, headers in (("totals", totals), ("text, calendar or weather", others)):
        if headers:
            wide.routine_notes.append(f"{wide.source}: columns left out as {reason}: {listing(headers, 20)}.")
    if places:
        notes.append(
            f"{wide.source}: {listing(places)} was left out, so all places are added up. "
            "To keep them apart, name it with --item."
        )
    if doubtful := [wide.header_of(name) for name in items if hints_at(name, "money")]:
        notes.append(
            f"{wide.source}: {listing(doubtful, 20)} may be no goods. Name each such column with --control, "
            "or leave it out with --ignore."
        )
    return items


def _is_label(values: NDArray[np.float64]) -> bool:
    """A store's number comes round evenly, and the sales of a department called Shop do not."""
    counts = np.unique(values, return_counts=True)[1]
    return bool(counts.min() >= max(2, counts.max() / 10))


def _sums_among(items: dict[str, NumberColumn], wide: Table) -> list[str]:
    """Columns such as 'Total bread' that add up their neighbours, and any that adds up all the others."""
    names, values = list(items), np.nan_to_num(np.column_stack([read.values for read in items.values()]))
    labelled = [bool(total_label(wide.header_of(name))) for name in names]
    found = []
    for index in np.flatnonzero(labelled).tolist():
        for side in (values[:, :index][:, ::-1], values[:, index + 1 :]):
            if np.isclose(side.cumsum(axis=1), values[:, [index]], rtol=1e-4).all(axis=0).any():
                found.append(index)
                break
    rest = [index for index in range(len(names)) if index not in found]
    everything = values[:, rest].sum(axis=1)
    found += [i for i in rest if len(rest) > 2 and sums_the_rest(values[:, i], everything, labelled[i])]
    # With one item, it and its total add up to each other.
    return [names[index] for index in found] if len(found) < len(names) else []
