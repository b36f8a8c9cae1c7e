"""A catalogue's parameters, by column."""

from dataclasses import dataclass, field
from typing import Any

from perishopt._base.arrays import Array, Indices


@dataclass(frozen=True)
class ItemColumns:
    count: int
    # By parameter. Numbers are a float array with NaN, and anything else an object array with None, for
    # a value that is left out.
    values: dict[str, Any]
    # The same for every item; it overrides `values`.
    shared: dict[str, Any] = field(default_factory=dict)
    # The other columns that the shared limits name, with NaN for an empty cell.
    columns: dict[str, Array] = field(default_factory=dict)
    # Why a row cannot be planned, by its position.
    problems: dict[int, str] = field(default_factory=dict)

    def take(self, rows: Indices) -> "ItemColumns":
        values, columns = (
            {n: cells[rows] for n, cells in part.items()} for part in (self.values, self.columns)
        )
        problems = {i: self.problems[row] for i, row in enumerate(rows.tolist()) if row in self.problems}
        return ItemColumns(len(rows), values, self.shared, columns, problems)

    def records(self) -> list[dict[str, Any]]:
        """Each item's parameters. NaN is the one value that differs from itself."""
        names, cells = list(self.values), [column.tolist() for column in self.values.values()]
        rows = zip(*cells, strict=True) if cells else [()] * self.count
        return [
            {n: v for n, v in zip(names, row, strict=True) if v is not None and v == v} | self.shared
            for row in rows
        ]
