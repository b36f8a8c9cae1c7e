"""Reports and pivot tables that write a date or a name once, above the rows that share it."""

import numpy as np

from perishopt._io.sales.columns import place_of
from perishopt._io.sales.request import SalesRequest
from perishopt._io.tables.table import Table

_LEAST_BLANK, _LEAST_DISTINCT = 0.3, 0.9


def fill_outline(table: Table, request: SalesRequest) -> None:
    """Scattered blanks stay bad cells: in an outline many are blank, and the others do not repeat."""
    if request.date is None or not request.item:
        return
    names = [table.find(column) for column in (request.date, *request.item)]
    filled = {name: table.columns[name] != "" for name in names}
    for name, is_filled in filled.items():
        cells = table.columns[name]
        if not is_filled[0] or (~is_filled).mean() < _LEAST_BLANK or is_filled.sum() < 2:
            continue
        if len(set(cells[is_filled].tolist())) < _LEAST_DISTINCT * is_filled.sum():
            continue
        # A row with neither a date nor a name is a total or a note.
        takes = ~is_filled & filled[names[-1] if name == names[0] else names[0]]
        if takes.any():
            above = np.maximum.accumulate(np.arange(len(cells)) * is_filled)
            table.columns[name] = np.where(takes, cells[above], cells)
            table.notes.append(
                f"{place_of(table, name)} is written once for each group of rows, "
                f"so {takes.sum():,} empty cells were read as the one above."
            )
