"""The kinds of column in a sales file that are more than numbers: keys, shares and controls."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._errors import InputError
from perishopt._tables.source import shown
from perishopt._tables.table import Table

Floats = NDArray[np.float64]
Key = tuple[str, ...]
_DECIMAL_ZEROS = re.compile(r"^(\d+)[.,]00?$")
_FLAG_ZEROS = re.compile(r"^([01])[.,]0+$")
_MOST_LEVELS = 30
_SWITCHES = dict.fromkeys(("", "no", "n", "false", "0"), 0.0) | dict.fromkeys(
    ("yes", "y", "true", "x", "1"), 1.0
)


def place_of(table: Table, column: str) -> str:
    return f"{table.source}, column {shown(header_of(table, column))}"


def header_of(table: Table, column: str) -> str:
    name = table.find(column)
    return table.headers[table.names.index(name)] or name


def read_keys(table: Table, columns: Sequence[str]) -> tuple[NDArray[np.int64], list[Key]]:
    """Each row's item number, and the items' keys in order of appearance. 17.00 is the code 17."""
    items = np.zeros(len(table), np.int64)
    keys: list[Key] = [()]
    for column in columns:
        rows, written = pd.factorize(np.array(table.cells(column), object))
        merged, codes = pd.factorize(np.array([_DECIMAL_ZEROS.sub(r"\1", text) for text in written], object))
        items, pairs = pd.factorize(items * len(codes) + merged[rows])
        keys = [(*keys[pair // len(codes)], codes[pair % len(codes)]) for pair in pairs.tolist()]
    return items, keys


def read_shares(table: Table, column: str, notes: list[str]) -> Floats:
    """8%, 0.08, and 8 in a column that is evidently in percent, are all 0.08."""
    values, cells = table.numbers(column).values, table.columns[table.find(column)]
    bare = np.isfinite(values) & (np.strings.find(cells, "%") < 0) & (np.strings.find(cells, "％") < 0)
    sizes = abs(values[bare & (values != 0)])
    if not sizes.size:
        return values
    is_labelled = bool({"percent", "pct"} & set(table.find(column).split("_")))
    if is_labelled or (sizes >= 1).mean() > 0.1:
        reading = "so 8 is 0.08."
        if (most := sizes.max()) < 1:
            reading = (
                f"as its name says, so its largest cell is {most:g}%. "
                f"If that means {100 * most:g}%, take the percent out of the name."
            )
        notes.append(f"{place_of(table, column)} was read in percent, {reading}")
        values[bare] /= 100
    return values


def read_control(table: Table, column: str, notes: list[str]) -> list[Floats]:
    """Numbers as they are, and words as one indicator for each but the first. NaN marks a bad cell."""
    rows, levels = pd.factorize(np.array(table.cells(column), object))
    words = [_FLAG_ZEROS.sub(r"\1", level.lower()) for level in levels]
    if set(words) <= set(_SWITCHES):
        if "" in words:
            blank = (rows == words.index("")).sum()
            notes.append(f"{place_of(table, column)} holds flags. Blank cells read as 0 or no: {blank:,}.")
        return [np.array([_SWITCHES[word] for word in words])[rows]]
    read = table.numbers(column)
    if np.isfinite(read.values).sum() > len(read.problems):
        return [read.values]
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{place_of(table, column)} has {len(levels):,} different texts. "
            f"A control holds numbers, or at most {_MOST_LEVELS} categories."
        )
    return [(rows == level).astype(float) for level in range(1, len(levels))]
