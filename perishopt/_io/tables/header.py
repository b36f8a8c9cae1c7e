"""Finding the row of column names below any title, and naming the columns."""

from collections import Counter

from perishopt._base.errors import InputError
from perishopt._io.tables.grid import Grid
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.numbers import is_number, sheet_fault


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
    rows = [[str(cell) for cell in column[header + 1 : header + 12]] for column in grid.columns]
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
