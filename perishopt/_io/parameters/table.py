"""The parameters of one item from a CSV file or workbook."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.parameters.layout import Entry, find_entries
from perishopt._io.tables import numbers
from perishopt._io.tables.limits import MAX_PARAMETER_ROWS, refuse_past
from perishopt._io.tables.names import CONSTRAINT_NAMES, KnownNames, as_spelt
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import load_grid
from perishopt._io.tables.source import shown
from perishopt._io.tables.values import is_comma_list, list_items, read_scalar

# K, θ, Cp, t_d, c1: case tells a paper's symbols apart.
_SYMBOL = re.compile(r"\S{1,2}|\S[_^]\S{1,2}|\S{2}\d")


def read_parameter_table(
    content: bytes, source: str, options: ReadOptions, expected: Collection[str], notes: list[str]
) -> dict[str, Any]:
    known = KnownNames([*as_spelt(expected), *CONSTRAINT_NAMES])
    grid = load_grid(content, source, options, known)
    refuse_past(MAX_PARAMETER_ROWS, len(grid.lines), "rows of parameters", grid.source)
    entries: dict[str, Entry] = {}
    constraints: list[str] = []
    for entry in find_entries(grid, options.header_row, known):
        name = entry.name if _SYMBOL.fullmatch(entry.name) else known.name_of(entry.name) or entry.name
        if not entry.text:
            continue
        if fault := numbers.sheet_fault(entry.text):
            raise InputError(f"{_place(grid.source, entry)}: {fault}")
        if name in CONSTRAINT_NAMES:
            constraints += filter(None, map(str.strip, re.split(r"[\n|]", entry.text)))
        elif name in entries:
            lines = " and ".join(map(str, sorted({entries[name].line, entry.line})))
            raise InputError(f"{grid.source} gives {shown(name)} twice, on line {lines}. Keep one.")
        else:
            entries[name] = entry
    mark = options.decimal or _decimal(list(entries.values()), grid.source, grid.default_decimal)
    parameters = {name: _value(entry, mark, grid.source) for name, entry in entries.items()}
    notes += grid.notes
    return parameters | ({"constraints": constraints} if constraints else {})


def _place(source: str, entry: Entry) -> str:
    return f"{source}, line {entry.line}, {shown(entry.name)}"


def _has_fixed_mark(entry: Entry) -> bool:
    """A sheet's true number, or a list whose commas separate its items, can only have decimal points."""
    return entry.typed or is_comma_list(entry.text)


def _decimal(entries: list[Entry], source: str, default: str | None) -> str:
    items = [
        (item, entry)
        for entry in entries
        if not _has_fixed_mark(entry)
        for item in list_items(entry.text, _place(source, entry)) or [entry.text]
    ]
    votes = numbers.decimal_votes(Counter(item for item, _ in items))
    if mark := numbers.settled_mark(votes, default):
        return mark
    for item, entry in items:
        if numbers.is_ambiguous(item):
            raise numbers.ambiguity_error(_place(source, entry), item)
    return numbers.leading_mark(votes)


def _value(entry: Entry, mark: str, source: str) -> Any:
    place = _place(source, entry)
    mark = "." if _has_fixed_mark(entry) else mark
    items = list_items(entry.text, place)
    values = [read_scalar(item, mark) for item in ([entry.text] if items is None else items)]
    for value in values:
        if isinstance(value, str) and numbers.is_number(value):
            raise InputError(f"{place}: {numbers.why_not_a_number(value, mark)}")
    return values[0] if items is None else values
