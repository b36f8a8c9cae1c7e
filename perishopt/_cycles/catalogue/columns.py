"""A plan as named columns: the catalogue's own, and then the results."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.results import Plan
from perishopt._io.columns.vocabulary import hints_at
from perishopt._io.tables.names import squash
from perishopt._io.tables.saving.columns import Column, names_beside, plain_cell
from perishopt._io.tables.table import Table

# Leading zeros and long runs of digits belong to codes.
_AMOUNT = re.compile(r"(?:[-−]?(?:0|[1-9][0-9]{0,10})(?:[.,][0-9]+)*(?:[eE][-+][0-9]+)?)?").fullmatch


def plan_columns(catalogue: Catalogue, plan: Plan) -> list[Column]:
    inputs, outputs = input_columns(catalogue), output_columns(plan)
    names = names_beside([column.name for column in inputs], [column.name for column in outputs])
    return [replace(column, name=name) for column, name in zip(inputs, names, strict=True)] + outputs


def output_columns(plan: Plan) -> list[Column]:
    numbers = [
        Column(name, values.round() if name in plan.whole else values, name in plan.whole)
        for name, values in plan.numbers.items()
    ]
    status, message = np.array(plan.status, object), np.array(plan.message, object)
    return [Column("status", status), *numbers, Column("message", message)]


def input_columns(catalogue: Catalogue) -> list[Column]:
    """What was understood is written cleanly, so that the plan does not depend on how the file was saved."""
    table, columns = catalogue.table, []
    known = {"item", *catalogue.entry.parameter_class.model_fields}
    for name, header in zip(table.names, table.headers, strict=True):
        if name in catalogue.understood:
            label, values = catalogue.understood[name]
            columns.append(Column(label, _cleaned(values, table.columns[name].array())))
        else:
            is_known = (
                name in known or _is_renamed(name, header) or not header or table.headers.count(header) > 1
            )
            columns.append(Column(name if is_known else header, _passed_through(table, name)))
    return columns


def _is_renamed(name: str, header: str) -> bool:
    """By --column. Under its old header the column would mean something else when the plan is read again."""
    return squash(header) not in ("", squash(name))


def _cleaned(values: Any, texts: Any) -> Any:
    """A cell that could not be read stays as it was written."""
    if values.dtype == object:
        cells = (
            "|".join(str(plain_cell(number)) for number in value) if isinstance(value, list) else value
            for value in values
        )
        values = np.fromiter(cells, object, len(values))
        unread = np.array([value is None for value in values]) & (texts != "")
    else:
        unread = np.isnan(values) & (texts != "")
    return np.where(unread, texts.astype(object), values.astype(object)) if unread.any() else values


def _passed_through(table: Table, name: str) -> Any:
    texts = table.columns[name].array()
    is_code = hints_at(name, "code") or name.split("_")[-1] == "item"
    if not is_code and all(map(_AMOUNT, texts.tolist())):
        with suppress(InputError):  # a decimal mark in doubt matters only in a column that is used
            read = table.numbers(name)
            if read.problems == table.row_problems:
                return _cleaned(read.values, texts)
    return texts
