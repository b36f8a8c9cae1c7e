"""Exports in which an order has several rows, and its own cells, such as its date, are on the first."""

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._io.columns.status import flag_meaning
from perishopt._io.columns.vocabulary import hints_at, line_field, terms
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import total_label


def fill_order_lines(table: Table) -> None:
    """Gives each later line the cells of its order."""
    own, is_later = _by_headers(table) or _by_reference(table) or ([], np.zeros(0, bool))
    if not own or not is_later.any() or is_later[0]:
        return
    firsts = np.maximum.accumulate(np.arange(len(table)) * ~is_later)
    for name in own:
        table.columns[name] = table.columns[name][firsts]
    table.routine_notes.append(
        f"{table.source}: later lines of an order, which take its other cells: {is_later.sum():,}."
    )


def _by_headers(table: Table) -> tuple[list[str], Flags] | None:
    """The order's own columns and its later lines, where headers such as 'Order Lines/Product' tell."""
    own = [name for name, header in zip(table.names, table.headers, strict=True) if not line_field(header)]
    if not 0 < len(own) < len(table.names):
        return None
    return own, ~np.logical_or.reduce([table.columns[name].filled for name in own])


def _by_reference(table: Table) -> tuple[list[str], Flags] | None:
    """The same under plain headers: a later line has an item, and no order number or the one above."""
    references, items = (table.called(terms("headers", name)) for name in ("order_reference", "item"))
    if not references or not items:
        return None
    numbers, names = table.columns[references[0]], table.columns[items[0]]
    codes = numbers.distinct()[0]
    is_later = ~numbers.filled | np.r_[False, np.diff(codes) == 0]
    is_later &= names.filled & (names.map(total_label, object) != "plain")
    headers = (*terms("sales", "date"), *terms("open_orders", "arrival"), *terms("headers", "supplier"))
    own = table.called(headers) + [
        name
        for name, header in zip(table.names, table.headers, strict=True)
        if hints_at(header, "other_status", "place") or flag_meaning(header)
    ]
    # An order's dates and status are on none of its later lines. A flag may well be on one line alone.
    own = [
        name for name in own if (filled := table.columns[name].filled).any() and not filled[is_later].any()
    ]
    is_outline = (~numbers.filled & is_later).any()
    return [name for name in own if is_outline or not flag_meaning(table.header_of(name))], is_later
