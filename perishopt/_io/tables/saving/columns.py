"""Named columns, as every table that we write or return is made of."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from perishopt._io.tables.names import normalise

INPUT_PREFIX = "input_"
_BLOCK_ROWS = 2_000


@dataclass(frozen=True)
class Column:
    name: str
    # An array of floats with NaN for an empty cell, of days with NaT, of texts, or of objects with None.
    cells: Any
    whole: bool = False


def names_beside(labels: Sequence[Any], outputs: Collection[str]) -> list[Any]:
    """The input's labels, with input_ before each that an output needs."""
    taken = {*outputs, *(normalise(str(label)) for label in labels)}
    names = []
    for label in labels:
        if (name := normalise(str(label))) in outputs:
            while name in taken:
                name = INPUT_PREFIX + name
            taken.add(label := name)
        names.append(label)
    return names


def rows_of(columns: Sequence[Column]) -> Iterator[tuple[Any, ...]]:
    """Rows of texts, truth values, ints, floats and dates, with None or '' for an empty cell."""
    for start in range(0, len(columns[0].cells), _BLOCK_ROWS):
        block = [map(plain_cell, column.cells[start : start + _BLOCK_ROWS].tolist()) for column in columns]
        yield from zip(*block, strict=True)


def plain_cell(cell: Any) -> Any:
    if type(cell) is not float:
        return cell
    if cell != cell:
        return None
    return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
