"""Several tables as one, matched by their column names. Each keeps its own decimal mark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perishopt._io.tables.grid import TEXT
from perishopt._io.tables.names import squash
from perishopt._io.tables.table import NumberColumn, Table


@dataclass(eq=False)
class _Stack(Table):
    # Each table with its own name for each of the stack's columns that it has.
    parts: list[tuple[Table, dict[str, str]]]

    def numbers(self, column: str) -> NumberColumn:
        name, start = self.find(column), 0
        values, problems = np.full(len(self), np.nan), dict[int, str]()
        for part, own_names in self.parts:
            if name in own_names:
                read = part.numbers(own_names[name])
                values[start : start + len(part)] = read.values
                problems |= {start + row: problem for row, problem in read.problems.items()}
            start += len(part)
        return NumberColumn(values, problems)


def parts_of(table: Table) -> list[tuple[Table, slice]]:
    """The tables that were stacked, each with its rows in the whole. Any other table is its own one part."""
    parts = [part for part, _ in table.parts] if isinstance(table, _Stack) else [table]
    ends = np.cumsum([len(part) for part in parts]).tolist()
    return [(part, slice(end - len(part), end)) for part, end in zip(parts, ends, strict=True)]


def stacked(tables: Sequence[Table]) -> Table:
    """A column that some of the tables lack is empty in their rows."""
    if len(tables) == 1:
        return tables[0]
    names: dict[str, str] = {}
    headers: dict[str, str] = {}
    parts, problems, start = [], dict[int, str](), 0
    for table in tables:
        own_names: dict[str, str] = {}
        for own, header in zip(table.names, table.headers, strict=True):
            name = names.setdefault(own if own.startswith("(") else squash(own), own)
            name = own if name in own_names else name
            own_names[name] = own
            headers.setdefault(name, header)
        parts.append((table, own_names))
        problems |= {start + row: problem for row, problem in table.row_problems.items()}
        start += len(table)
    columns = {
        name: np.concatenate(
            [t.columns[own[name]] if name in own else np.zeros(len(t), TEXT) for t, own in parts]
        )
        for name in headers
    }
    others = tables[1].source if len(tables) == 2 else f"{len(tables) - 1} more files"
    lines = np.concatenate([table.lines for table in tables])
    notes = [note for table in tables for note in table.notes]
    routine = [note for table in tables for note in table.routine_notes]
    source = f"{tables[0].source} and {others}"
    return _Stack(
        source,
        [*headers.values()],
        [*headers],
        columns,
        lines,
        notes,
        problems,
        {},
        None,
        None,
        parts,
        routine_notes=routine,
    )
