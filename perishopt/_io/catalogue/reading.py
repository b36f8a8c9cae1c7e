"""The one reader of catalogues, for `batch`, `order` and `backtest`: from a table to its parameters."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, get_args

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._io.catalogue.fitted import PRESENT_PRICE, still_sold, texts
from perishopt._io.catalogue.headers import label_column
from perishopt._io.columns.mapping import column_flag
from perishopt._io.columns.vocabulary import hints_at, meanings, split_unit, terms, time_unit_in
from perishopt._io.parameters.validation import holds, is_money, symbol_and_unit, tidy
from perishopt._io.tables.names import KnownNames, as_spelt, normalise, rounded_code, rounding_explained
from perishopt._io.tables.numbers import no_sum_of_money
from perishopt._io.tables.saving.columns import names_beside
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import read_scalar

# The words in a header's brackets that convert nothing. Grams would, beside the usual kilograms.
_PLAIN_UNITS = {*terms("words", "per"), *terms("words", "currency"), *terms("units", "piece"), "kg"}
FACTS = ("supplier", "unit")


@dataclass(frozen=True)
class CatalogueTable:
    # With its columns under the names that they stand for, and which of the input's rows it has.
    table: Table
    kept: Flags
    # The columns that name an item, and that of each parameter and each of FACTS that it has.
    key: Sequence[str]
    columns: dict[str, str]
    facts: dict[str, str]
    # As `ItemColumns` takes them, without the parameters that a setting overrides.
    values: dict[str, Any]
    # By row, what is wrong with each bad cell. "" stands for the whole row.
    faults: dict[int, dict[str, str]]
    notes: list[str]


def read_catalogue(
    entry: ModelEntry,
    table: Table,
    named: Mapping[str, str],
    settings: Mapping[str, Any],
    *,
    key: Sequence[str] = (),
    skipped: Collection[str] = (),
    active_only: bool = False,
) -> CatalogueTable:
    """`named` has the column that --column gives each meaning. The `skipped` parameters are not read."""
    notes = list(table.notes)
    table = _renamed(entry, table, named, notes)
    kept = still_sold(table, notes) if active_only else np.ones(len(table), bool)
    table = table if kept.all() else table.take(kept)
    columns = {
        name: column for name, column in _parameter_columns(entry, table).items() if name not in skipped
    }
    facts = {
        fact: found[0]
        for fact in FACTS
        if (found := [fact] if fact in table.columns else table.called(terms("headers", fact)))
    }
    key = key or list(filter(None, [label_column(table, [*columns.values(), *facts.values()])]))
    if code := rounded_code(text for column in key for text in table.cells(column)):
        notes.append(f"{table.source}: {rounding_explained(code)}")
    values, faults = {}, {row: {"": problem} for row, problem in table.row_problems.items()}
    for name, column in columns.items():
        if name in settings:
            setting = "none" if settings[name] is None else settings[name]
            notes.append(f"{name} is set to {setting} for every item, which overrides its column.")
            continue
        values[name], problems = _read_parameter(entry, name, table, column)
        add_faults(faults, name, problems)
        if column != name:
            notes.append(f"{name} was read in percent, so 8 is 0.08.")
    return CatalogueTable(table, kept, key, columns, facts, values, faults, notes)


def add_faults(faults: dict[int, dict[str, str]], name: str, problems: Mapping[int, str]) -> None:
    for row, problem in problems.items():
        if "" not in faults.setdefault(row, {}):
            faults[row][name] = f"{name}: {problem}"


def _renamed(entry: ModelEntry, table: Table, named: Mapping[str, str], notes: list[str]) -> Table:
    """By --column, and where a header only adds a unit to a parameter's name."""
    fields, names = entry.parameter_class.model_fields, {}
    time_unit = next(filter(None, texts(table, "time_unit")), None)
    for name, column in named.items():
        header, is_percent = table.header_of(column), name in fields and hints_at(column, "percent")
        if is_percent and not _may_be_percent(entry, name):
            raise InputError(f"{shown(header)} is in percent, but {name} is no share. Name another column.")
        names[column] = f"{name}_percent" if is_percent else name
        if (unit := time_unit_in(header)) and unit != (time_unit or "day"):
            notes.append(
                f"The column {shown(header)} is in {unit}s, and units are not converted. "
                f"{name} must be in the demand's time unit{f', the {time_unit}' if time_unit else ''}."
            )
    known = KnownNames((PRESENT_PRICE, *as_spelt(fields)))
    for column, header in zip(table.names, table.headers, strict=True):
        stem, unit = split_unit(header)
        name = known.name_of(stem)
        is_free = column not in names and name not in (*table.columns, *names.values())
        if unit and name in known.names and is_free and _is_own_unit(unit, time_unit or "day"):
            names[column] = name
            notes.append(
                f"The column {shown(header)} was read as {name}. Units are not converted, so all columns "
                f"must use the same. To confirm it, give {column_flag(header, name)}."
            )
    displaced = [name for name in names.values() if name in table.columns and name not in names]
    moved = dict(zip(table.names, names_beside(table.names, displaced), strict=True))
    for name in displaced:
        names[name] = moved[name]
        notes.append(f"The column {shown(table.header_of(name))} is not used: --column gives {name} another.")
    return table.renamed(names)


def _is_own_unit(bracketed: str, time_unit: str) -> bool:
    """Whether the words in brackets only name a currency, a piece, or the time unit that is in use."""
    words = filter(None, normalise(bracketed).split("_"))
    return all(word in _PLAIN_UNITS or meanings("time_units").get(word) == time_unit for word in words)


def _may_be_percent(entry: ModelEntry, name: str) -> bool:
    return symbol_and_unit(entry, name)[1].startswith(("share", "1/time"))


def _parameter_columns(entry: ModelEntry, table: Table) -> dict[str, str]:
    """Each parameter's column. Its name differs from the parameter's only if it is in percent."""
    found = {}
    for name in entry.parameter_class.model_fields:
        spellings = [name]
        if _may_be_percent(entry, name):
            spellings += [f"{name}_percent", f"{name}_in_percent", f"{name}_pct", f"percent_{name}"]
        present = [spelling for spelling in spellings if spelling in table.columns]
        if len(present) > 1:
            raise InputError(f"{table.source} gives {name} both plainly and in percent. Remove one column.")
        if present:
            found[name] = present[0]
    return found


def _read_parameter(entry: ModelEntry, name: str, table: Table, column: str) -> tuple[Any, dict[int, str]]:
    """The values in the form that `ItemColumns` takes, and what is wrong with each bad cell."""
    annotation = entry.parameter_class.model_fields[name].annotation
    values: Any
    if tuple[str, ...] in get_args(annotation):  # such as mon|wed, which the parameter's class parses
        return table.column(column).map(lambda text: text or None, object), {}
    if holds(annotation, tuple):
        lists, problems = table.number_lists(column)
        values = np.fromiter(lists, object, len(lists))
    elif holds(annotation, float) or holds(annotation, int):
        read = table.numbers(column)
        values, problems = read.values, read.problems
        if column != name:
            values = _from_percent(values, table, column, name)
    else:
        values = table.column(column).map(lambda text: _word(entry, name, text) if text else None, object)
        problems = {}
    if is_money(entry, name) and (rows := np.flatnonzero(table.percentages(column)).tolist()):
        problems = problems | {row: no_sum_of_money(shown(table.columns[column][row])) for row in rows}
        values[rows] = None
    if problems and holds(annotation, type(None)):
        cells = table.cells(column)
        problems = {row: problem for row, problem in problems.items() if cells[row].lower() != "none"}
    return values, problems


def _word(entry: ModelEntry, name: str, text: str) -> Any:
    value = tidy(entry, {name: text})[name]
    if holds(entry.parameter_class.model_fields[name].annotation, bool) and value is not None:
        value = read_scalar(text, ".")
        return bool(value) if value in (0, 1) else text
    return value


def _from_percent(values: Any, table: Table, column: str, name: str) -> Any:
    """A cell with its own percent sign has been divided already."""
    bare = np.isfinite(values) & ~table.percentages(column)
    largest = abs(values[bare]).max(initial=0.0)
    # A spreadsheet stores 0.08 for a cell that shows 8%, so small numbers could be either.
    if 0 < largest <= 1:
        raise InputError(
            f"{table.source}: under {shown(table.header_of(column))}, {largest:g} could "
            f"mean {largest:g}% or {100 * largest:g}%. Name the column {name}, and write 8% as 0.08 or as 8%."
        )
    shares = values.copy()
    # Moving the point keeps 1.1% exactly equal to 0.011, which dividing would not.
    shares[bare] = [float(Decimal(repr(value)).scaleb(-2)) for value in values[bare].tolist()]
    return shares
