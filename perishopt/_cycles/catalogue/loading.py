"""Reads a catalogue into the items that the planner takes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError, suggest
from perishopt._base.models import ModelEntry
from perishopt._cycles.catalogue.plan import columns_named
from perishopt._cycles.item.additions.conditions import vocabulary
from perishopt._io.catalogue.fitted import (
    OWN_COLUMNS,
    PRESENT_PRICE,
    Fit,
    read_fit,
    without_demand,
)
from perishopt._io.catalogue.headers import check_headers, label_column
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.catalogue.reading import add_faults, read_catalogue
from perishopt._io.columns.mapping import ColumnMap
from perishopt._io.parameters.validation import clash_in, explain, tidy
from perishopt._io.tables.names import as_spelt, normalise
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_ROWS_TRIED = 200


@dataclass(frozen=True)
class Catalogue:
    entry: ModelEntry
    table: Table
    items: ItemColumns
    limits: tuple[str, ...]
    # By the table's column: the name that it was understood as, and its values.
    understood: dict[str, tuple[str, Any]]
    warnings: list[str]
    fit: Fit | None
    # Each item's present price, NaN where it has none.
    present: Array | None
    # Which of the input's rows are in `table`.
    kept: Flags

    def item_names(self) -> list[str]:
        column = label_column(self.table, self.understood)
        names = self.table.cells(column) if column else [""] * len(self.table)
        return [name or f"Line {line}" for name, line in zip(names, self.table.lines.tolist(), strict=True)]


def expected_names(entry: ModelEntry, headers: Collection[str] = ()) -> tuple[str, ...]:
    return (*headers, "item", *as_spelt(entry.parameter_class.model_fields))


def catalogue_of(
    entry: ModelEntry,
    table: Table,
    settings: Mapping[str, Any],
    limits: Sequence[str],
    mapped: Mapping[str, str] | None = None,
    active_only: bool = False,
) -> Catalogue:
    """`settings` hold for every row. `mapped` has the user's headers, each with its meaning."""
    named_by_limits = sorted(columns_named(entry, limits))
    meanings = (*expected_names(entry), PRESENT_PRICE, *named_by_limits)
    column_map = ColumnMap(mapped or {}, meanings, f"is no parameter of {entry.name}")
    named = column_map.within(table, column_map.meanings.values())
    for header in column_map.unused:
        table.find(header)
    shared = tidy(entry, settings)
    # Tried on an example, whose fault a clash may be.
    doubt = clash_in(entry, dict(entry.example()) | shared)
    read = read_catalogue(entry, table, named, shared, active_only=active_only)
    table, values, columns, fit = read.table, read.values, {}, read_fit(entry, read.table)

    understood = {}
    for name, column in read.columns.items():
        setting = "none" if shared.get(name) is None else shared[name]
        cells = values[name] if name in values else np.fromiter([setting] * len(table), object)
        understood[column] = name, cells
    for name in named_by_limits:
        usage = table.numbers(column := _limit_column(entry, table, name))
        columns[name] = usage.values
        understood.setdefault(column, (column, usage.values))
        add_faults(read.faults, name, usage.problems)
    used = {"item", *understood, PRESENT_PRICE, "present_objective", "gain", *(OWN_COLUMNS if fit else ())}
    present, doubts = _present_prices(table)
    warnings = [*read.notes, *check_headers(entry, table, {*read.columns, *shared}, used), *doubts]
    messages = {row: " ".join(faults.values()) for row, faults in read.faults.items()}
    if fit:
        messages = without_demand(fit, values) | messages
    items = ItemColumns(len(table), values, shared, columns, messages)
    if doubt and _fails_throughout(entry, items, doubt):
        raise InputError(doubt)
    return Catalogue(entry, table, items, tuple(limits), understood, warnings, fit, present, read.kept)


def _present_prices(table: Table) -> tuple[Array | None, list[str]]:
    """The prices and any warning. A bad one costs its row the comparison, but not its plan."""
    if PRESENT_PRICE not in table.columns:
        return None, []
    read = table.numbers(PRESENT_PRICE)
    prices = np.where(read.values > 0, read.values, np.nan)
    bad = np.flatnonzero(np.isnan(prices) & table.columns[PRESENT_PRICE].filled)
    if not bad.size:
        return prices, []
    return prices, [
        f"{PRESENT_PRICE} is no number above 0 in {bad.size} of {len(table)} rows, first on line "
        f"{table.lines[bad[0]]}. Their gain is left empty."
    ]


def _fails_throughout(entry: ModelEntry, items: ItemColumns, message: str) -> bool:
    messages = set()
    for record in items.take(np.arange(0, items.count, items.count // _ROWS_TRIED + 1)).records():
        try:
            entry.parameter_class.model_validate(record)
            return False
        except ValidationError as error:
            messages.add(explain(entry, error))
    return message in messages


def _limit_column(entry: ModelEntry, table: Table, name: str) -> str:
    if table.has(name):
        return table.find(name)
    terms = vocabulary(entry.formulation.build(entry.example()))
    raise InputError(
        f"A limit names {shown(name)}, which is neither a term of {entry.name} nor a column of "
        f"{table.source}. {suggest(normalise(name), dict.fromkeys([*table.names, *terms]))}"
    )
