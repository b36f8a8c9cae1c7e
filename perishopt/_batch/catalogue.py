"""Reads a catalogue into the items that the planner takes, and has them planned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from perishopt._additions.conditions import vocabulary
from perishopt._batch.cells import read_parameter
from perishopt._batch.headers import check_headers, parameter_columns
from perishopt._catalogue.items import Items
from perishopt._catalogue.plan import Plan, columns_named, plan_items
from perishopt._errors import InputError, suggest
from perishopt._files.names import normalise, squash
from perishopt._files.options import ReadOptions
from perishopt._files.source import FilePath, shown
from perishopt._files.table import Table, read_table
from perishopt._inputs import gather
from perishopt._models import ModelEntry
from perishopt._validation import explain, tidy

_ROWS_TRIED = 200


@dataclass(frozen=True)
class Catalogue:
    entry: ModelEntry
    table: Table
    items: Items
    limits: tuple[str, ...]
    # By the table's column: the name that it was understood as, and its values.
    understood: dict[str, tuple[str, Any]]
    warnings: list[str]


def expected_names(entry: ModelEntry) -> tuple[str, ...]:
    return ("item", *entry.parameter_class.model_fields)


def read_catalogue(
    entry: ModelEntry,
    path: FilePath,
    options: ReadOptions,
    settings: Mapping[str, Any],
    limits: Sequence[str],
) -> Catalogue:
    return catalogue_of(entry, read_table(path, options, expected=expected_names(entry)), settings, limits)


def catalogue_of(
    entry: ModelEntry, table: Table, settings: Mapping[str, Any], limits: Sequence[str]
) -> Catalogue:
    """`settings` hold for every row."""
    shared = tidy(entry, settings)
    doubt = _check_settings(entry, shared)
    parameters = parameter_columns(entry, table)
    for_limits = {name: _limit_column(entry, table, name) for name in sorted(columns_named(entry, limits))}
    used = {"item", *parameters.values(), *for_limits.values()}
    warnings = [*table.notes, *check_headers(entry, table, {*parameters, *shared}, used)]

    values, columns, understood = {}, {}, {}
    faults: dict[int, list[str]] = {}
    for name, column in parameters.items():
        if name in shared:
            warnings.append(f"{name} is set to {shared[name]} for every row, which overrides its column.")
            understood[column] = name, np.fromiter([shared[name]] * len(table), object)
            continue
        values[name], problems = read_parameter(entry, name, table, column)
        understood[column] = name, values[name]
        _record(faults, name, problems)
        if column != name:
            warnings.append(f"{name} was read in percent, so 8 is 0.08.")
    for name, column in for_limits.items():
        read = table.numbers(column)
        columns[name] = read.values
        understood.setdefault(column, (column, read.values))
        _record(faults, name, read.problems)
    messages = {row: " ".join(sentences) for row, sentences in faults.items()} | table.row_problems
    items = Items(len(table), values, shared, columns, messages)
    if doubt and _fails_throughout(entry, items, doubt):
        raise InputError(doubt)
    return Catalogue(entry, table, items, tuple(limits), understood, warnings)


def plan_catalogue(catalogue: Catalogue, **how: Any) -> Plan:
    """`how` is as for `plan_items`. The summary's warnings start with those from reading."""
    plan = plan_items(catalogue.entry, catalogue.items, limits=catalogue.limits, **how)
    warnings = [*catalogue.warnings, *plan.summary.warnings]
    return replace(plan, summary=replace(plan.summary, warnings=warnings))


def _record(faults: dict[int, list[str]], name: str, problems: dict[int, str]) -> None:
    for row, problem in problems.items():
        faults.setdefault(row, []).append(f"{name}: {problem}")


def _check_settings(entry: ModelEntry, shared: dict[str, Any]) -> str | None:
    """Tries the settings on an example. A clash between parameters may be the example's fault, so it is
    returned and not raised."""
    try:
        entry.parameter_class.model_validate(dict(gather(entry).parameters) | shared)
    except ValidationError as error:
        if any(detail["loc"] for detail in error.errors()):
            raise InputError(explain(entry, error)) from None
        return explain(entry, error)
    return None


def _fails_throughout(entry: ModelEntry, items: Items, message: str) -> bool:
    messages = set()
    for record in items.take(np.arange(0, items.count, items.count // _ROWS_TRIED + 1)).records():
        try:
            entry.parameter_class.model_validate(record)
            return False
        except ValidationError as error:
            messages.add(explain(entry, error))
    return message in messages


def _limit_column(entry: ModelEntry, table: Table, name: str) -> str:
    if squash(name) in map(squash, [*table.names, *table.headers]):
        return table.find(name)
    terms = vocabulary(entry.formulation.build(gather(entry).parameters))
    raise InputError(
        f"A limit names {shown(name)}, which is neither a term of {entry.name} nor a column of "
        f"{table.source}. {suggest(normalise(name), dict.fromkeys([*table.names, *terms]))}"
    )
