"""The count of the rows that a history leaves out."""

from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._io.tables.stacking import parts_of
from perishopt._io.tables.table import Table


class Dropped:
    """Each row that is left out counts once, under the first reason found."""

    def __init__(self, table: Table) -> None:
        self.kept = np.ones(len(table), bool)
        # Rows that may have been sales but cannot be used, so their period is unknown and not empty.
        self.unusable = np.zeros(len(table), bool)
        self.reasons: list[dict[str, Any]] = []
        self._table = table

    def add(self, reason: str, rows: Any, *, is_no_sale: bool = False) -> None:
        marked = np.zeros_like(self.kept)
        marked[rows] = True
        marked &= self.kept
        if marked.any():
            entry = next((entry for entry in self.reasons if entry["reason"] == reason), None)
            if entry is None:
                self.reasons.append(
                    entry := {"reason": reason, "rows": 0, **self._place(int(marked.argmax()))}
                )
            entry["rows"] += int(marked.sum())
            self.kept &= ~marked
            self.unusable |= marked & (not is_no_sale)
        if not self.kept.any():
            counts = ", ".join(f"{entry['rows']:,} with {entry['reason']}" for entry in self.reasons)
            raise InputError(f"{self._table.source} has no usable row: {counts}. Check the columns named.")

    def _place(self, row: int) -> dict[str, Any]:
        place: dict[str, Any] = {"first_line": int(self._table.lines[row])}
        if len(parts := parts_of(self._table)) > 1:
            place["file"] = next(part.source for part, rows in parts if row < rows.stop)
        return place
