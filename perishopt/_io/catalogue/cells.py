"""A catalogue's columns as values, each in the way that its parameter needs."""

from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._io.parameters.validation import holds, tidy
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import read_scalar


def read_parameter(entry: ModelEntry, name: str, table: Table, column: str) -> tuple[Any, dict[int, str]]:
    """The values in the form that `ItemColumns` takes, and what is wrong with each bad cell."""
    annotation = entry.parameter_class.model_fields[name].annotation
    values: Any
    if holds(annotation, tuple):
        lists, problems = table.number_lists(column)
        values = np.fromiter(lists, object, len(lists))
    elif holds(annotation, float) or holds(annotation, int):
        read = table.numbers(column)
        values, problems = read.values, read.problems
        if column != name:
            values = _from_percent(values, table, column, name)
    else:
        texts = table.cells(column)
        words = {text: _word(entry, name, text) for text in Counter(texts) if text}
        values, problems = np.fromiter(map(words.get, texts), object, len(texts)), {}
    if problems and holds(annotation, type(None)):
        texts = table.cells(column)
        problems = {row: problem for row, problem in problems.items() if texts[row].lower() != "none"}
    return values, problems


def _word(entry: ModelEntry, name: str, text: str) -> Any:
    value = tidy(entry, {name: text})[name]
    if holds(entry.parameter_class.model_fields[name].annotation, bool) and value is not None:
        value = read_scalar(text, ".")
        return bool(value) if value in (0, 1) else text
    return value


def _from_percent(values: Any, table: Table, column: str, name: str) -> Any:
    """A cell with its own percent sign has been divided already."""
    bare = np.isfinite(values) & np.array(
        ["%" not in text and "％" not in text for text in table.cells(column)]
    )
    largest = abs(values[bare]).max(initial=0.0)
    # A spreadsheet stores 0.08 for a cell that shows 8%, so small numbers could be either.
    if 0 < largest <= 1:
        raise InputError(
            f"{table.source}: under {shown(table.headers[table.names.index(column)])}, {largest:g} could "
            f"mean {largest:g}% or {100 * largest:g}%. Name the column {name}, and write 8% as 0.08 or as 8%."
        )
    shares = values.copy()
    # Moving the point keeps 1.1% exactly equal to 0.011, which dividing would not.
    shares[bare] = [float(Decimal(repr(value)).scaleb(-2)) for value in values[bare].tolist()]
    return shares
