"""The parameters of one item from a CSV file or workbook, whether the names run down or across."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import terms
from perishopt._io.tables import numbers
from perishopt._io.tables.grid import Grid
from perishopt._io.tables.limits import MAX_PARAMETER_ROWS, refuse_past
from perishopt._io.tables.names import CONSTRAINT_NAMES, KnownNames, as_spelt, normalise
from perishopt._io.tables.numbers import is_number, sheet_fault
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import find_header, load_grid
from perishopt._io.tables.source import shown
from perishopt._io.tables.values import is_comma_list, list_items, read_scalar

# K, θ, Cp, t_d, c1: case tells a paper's symbols apart.
_SYMBOL = re.compile(r"\S{1,2}|\S[_^]\S{1,2}|\S{2}\d")
_NAME_HEADERS, _VALUE_HEADERS, _NOTE_HEADERS = (
    frozenset(terms("parameter_file", role)) for role in ("name", "value", "note")
)


@dataclass(frozen=True)
class Entry:
    name: str
    text: str
    line: int
    # A sheet's true number, which follows no decimal convention.
    typed: bool


def read_parameter_table(
    content: bytes, source: str, options: ReadOptions, expected: Collection[str], notes: list[str]
) -> dict[str, Any]:
    known = KnownNames([*as_spelt(expected), *CONSTRAINT_NAMES])
    grid = load_grid(content, source, options, known)
    refuse_past(MAX_PARAMETER_ROWS, len(grid.lines), "rows of parameters", grid.source)
    entries: dict[str, Entry] = {}
    constraints: list[str] = []
    for entry in _find_entries(grid, options.header_row, known):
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
    votes = numbers.decimal_votes(Counter(item for item, _ in items).items())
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


def _find_entries(grid: Grid, header_line: int | None, known: KnownNames) -> list[Entry]:
    rows = grid.head(len(grid.lines))
    if grid.delimiter:
        rows = [_rejoin_brackets(row, grid.delimiter) for row in rows]
    start = 0 if header_line is None else grid.row_at_line(header_line)
    if _names_run_across(rows[start:], known):
        return _across(grid, rows, find_header(grid, header_line, known))
    return list(_down(grid, rows, None if header_line is None else start, known))


def _rejoin_brackets(row: list[str], delimiter: str) -> list[str]:
    """Put back together a value such as [0, 300, 550] or max(a, b) that was typed without quotes."""
    cells: list[str] = []
    for index, cell in enumerate(row):
        last, rest = cells[-1] if cells else "", "".join(row[index:])
        if any(last.count(left) > last.count(right) and right in rest for left, right in ("[]", "()")):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return cells + [""] * (len(row) - len(cells))


def _is_value(text: str) -> bool:
    return (
        is_number(text)
        or bool(sheet_fault(text) or re.match(r"\[|[^|a-z]*\d\s*\|", text))
        or not isinstance(read_scalar(text, "."), str)
    )


def _names_run_across(rows: list[list[str]], known: KnownNames) -> bool:
    across = max(map(known.count_in, rows))
    down = max(map(known.count_in, zip(*rows, strict=True)))
    if across != down:
        return across > down
    wide = [filled for row in rows if len(filled := [cell for cell in row if cell]) > 1] or rows
    if len(wide) < 2 or any(map(_is_value, wide[0])) or _VALUE_HEADERS & set(map(normalise, wide[0])):
        return False
    return _is_value(wide[1][0]) or known.count_in(wide[0][1:]) > 0 or sum(map(_is_value, wide[1])) > 1


def _entry(grid: Grid, name: str, text: str, row: int, column: int) -> Entry:
    typed = grid.columns[column].typed if column < len(grid.columns) else None
    return Entry(name, text, int(grid.lines[row]), typed is not None and bool(typed[row]))


def _across(grid: Grid, rows: list[list[str]], header: int) -> list[Entry]:
    below = range(header + 1, len(rows))
    items = [row for row in below if any(map(_is_value, rows[row]))] or list(below)
    if len(items) != 1:
        raise InputError(
            f"{grid.source} has {len(items)} rows of values below the names on line {grid.lines[header]}. "
            "A parameter file describes one item: give it exactly one row."
        )
    row = items[0]
    entries = []
    for column, (name, text) in enumerate(zip(rows[header], rows[row], strict=True)):
        is_row_number = column == 0 and text in ("0", "1")
        if name:
            for other in set(below) - {row}:
                _refuse_percent_unit(f"{grid.source}, line {grid.lines[row]}", text, [rows[other][column]])
            entries.append(_entry(grid, name, text, row, column))
        elif _is_value(text) and not is_row_number:
            raise InputError(
                f"{grid.source}, line {grid.lines[row]}: {shown(text)} has no name above it. "
                "Name its column, or put quotes around a value that contains the separator."
            )
    return entries


def _down(grid: Grid, rows: list[list[str]], header: int | None, known: KnownNames) -> Iterator[Entry]:
    is_given = header is not None
    if header is None:
        header = _header_above_names(rows, known)
    titles = [normalise(cell) for cell in rows[header]] if header >= 0 else [""] * len(rows[0])
    name_column, value_column = _choose_columns(grid, rows[header + 1 :], titles, known)
    if header > 0 or (header == 0 and titles[value_column] not in _VALUE_HEADERS):
        grid.notes.append(f"{grid.source}: took what stands down to line {grid.lines[header]} as headings.")
    for index, row in enumerate(rows):
        name, text = row[name_column], row[value_column]
        is_heading = index <= header and (is_given or index == header or name not in known)
        is_repeated_header = normalise(name) in _NAME_HEADERS and normalise(text) in _VALUE_HEADERS
        if is_heading or is_repeated_header or name.startswith("#"):
            continue
        place = f"{grid.source}, line {grid.lines[index]}"
        if text and not name:
            raise InputError(f"{place}: {shown(text)} has no name beside it. Add the name, or remove it.")
        joined = re.match(r"(\w[\w ]*?)\s*(?:[;,=\t]\s*\S|:\s*\S+$|\s[-\d.]+$)", name)
        if joined and joined[1] in known and name not in known:
            raise InputError(
                f"{place}: {shown(name)} has the name and the value in one cell. "
                "Separate them as on the other lines, or give --delimiter."
            )
        after = row[value_column + 1 :]
        if name and after and is_number(after[0]):
            title = titles[value_column + 1]
            was_split = grid.delimiter == "," and text[-1:].isdigit() and "." not in text
            if not title or (was_split and title in _NOTE_HEADERS):
                raise InputError(
                    f"{place}: {shown(name)} has a further number, {shown(after[0])}, after its value. Write "
                    "a list as 0|300|550, put quotes around a number with a comma, or head the columns."
                )
        _refuse_percent_unit(place, text, row)
        if name:
            yield _entry(grid, name, text, index, value_column)


def _refuse_percent_unit(place: str, text: str, beside: list[str]) -> None:
    is_bare = is_number(text) and "%" not in text and any(digit in text for digit in "123456789")
    if is_bare and any(re.match(r"[(\[]?(?:%|per ?cent)[)\]]?(?:$| ?/| per )", cell) for cell in beside):
        raise InputError(
            f"{place}: {shown(text)} has the unit %, so it could be a percentage or already a share. "
            "Remove the unit, and write the value like 8% or 0.08."
        )


def _header_above_names(rows: list[list[str]], known: KnownNames) -> int:
    """The last row of titles and headers, or -1. A misspelt first parameter must not pass for one."""
    is_header = [bool(_VALUE_HEADERS & set(map(normalise, row))) and not known.count_in(row) for row in rows]
    if any(is_header):
        first = is_header.index(True)
        # Group names may stand above the column names.
        return first + 1 if is_header[first + 1 : first + 2] == [True] else first
    for index, row in enumerate(rows):
        for cell in filter(None, row):
            name = normalise(cell)
            is_like_a_name = "_" in cell or get_close_matches(name, known.names, cutoff=0.7)
            if _is_value(cell) or is_like_a_name or (re.match(r"\w+", cell) and cell.split()[0] in known):
                return index - 1
    return -1


def _choose_columns(
    grid: Grid, rows: list[list[str]], titles: list[str], known: KnownNames
) -> tuple[int, int]:
    columns = [[row[index] for row in rows if row[index]] for index in range(len(titles))]
    used = [index for index, cells in enumerate(columns) if cells or titles[index] in _VALUE_HEADERS]
    if len(used) < 2:
        raise InputError(
            f"{grid.source} needs a column of names and a column of values, as in setup_cost,100. "
            "If it has both, give the character between them with --delimiter."
        )
    values = {index: sum(map(_is_value, columns[index])) for index in used}
    name_column = max(
        used, key=lambda i: (known.count_in(columns[i]), titles[i] in _NAME_HEADERS, not values[i])
    )
    if not known.count_in(columns[name_column]) and titles[name_column] not in _NAME_HEADERS:
        name_column = next((i for i in used if 2 * values[i] < len(columns[i])), used[0])
    others = [index for index in used if index != name_column]
    candidates = [index for index in others if titles[index] in _VALUE_HEADERS]
    if not candidates:
        others = [index for index in others if index > name_column] or others
        candidates = [i for i in others if values[i] and titles[i] not in _NOTE_HEADERS] or others[:1]
    if sum(bool(titles[index]) for index in candidates) > 1:
        raise InputError(
            f"{grid.source} has several value columns: {', '.join(shown(titles[i]) for i in candidates)}. "
            "Head only the one to use with the word 'value'."
        )
    return name_column, next((index for index in candidates if titles[index]), candidates[0])
