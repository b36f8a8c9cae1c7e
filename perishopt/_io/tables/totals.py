"""Telling rows of totals, and notes under a table, from its data."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import pattern, terms
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.names import normalise
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_TOTAL = pattern("cells", "total")
_QUALIFIERS = frozenset(terms("words", "total_qualifiers"))
_NOTE = re.compile(
    r"[*#†©(]|.*[:：]|.*\w{3}[.。!]$|(?:\S+\s+){6}|(?:notes?|source|generated|exported|printed|created|page"
    r"|end of|quelle|hinweis|erstellt|gedruckt|seite|remarque|imprimé|généré|nota|fuente|fonte)\b|备注|注",
    re.IGNORECASE,
)
_LABEL_COLUMNS = 4
_MOST_NOTES = 30
_FEWEST_SUMS = 5


def total_label(text: str) -> Literal["plain", "named"] | None:
    """'plain' for Total or Grand total, 'named' for Total dairy, which could also be a yoghurt."""
    words = normalise(text).split("_") if len(text) < 100 else []
    others = [word for word in words if not _TOTAL.fullmatch(word)]
    if len(others) == len(words):
        return None
    return "plain" if _QUALIFIERS.issuperset(others) else "named"


def sums_of_neighbours(
    values: NDArray[np.float64], is_total: NDArray[np.bool_], starts: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """For each row marked as a total, how many rows it is the sum of, and 0 if it adds up to nothing.

    It may sum the rows just above or just below it, or all of its section. `starts` opens a section.
    """
    parts = np.where(is_total, 0, np.nan_to_num(values))
    rows, counts = np.flatnonzero(is_total), np.zeros(len(values), np.int64)
    after_total = np.r_[False, is_total[:-1]]
    everything = np.zeros(len(values), bool)
    for opens in (everything, starts, after_total, is_total, starts | after_total, starts | is_total):
        block = opens.cumsum()
        sums, sizes = (np.bincount(block, weights)[block[rows]] for weights in (parts, ~is_total))
        matches = np.isclose(values[rows], sums, rtol=1e-4, atol=0) & (sums != 0)
        counts[rows] = np.maximum(counts[rows], matches * sizes.astype(np.int64))
    return counts


def sums_the_rest(own: NDArray[np.float64], everything: NDArray[np.float64], is_labelled: bool) -> bool:
    """Whether `own` is always half of `everything`. Without a label, only varied figures rule out chance."""
    is_half = np.isclose(2 * own, everything, rtol=1e-4, atol=0)
    return bool(is_half.all()) and len(np.unique(own[own != 0])) >= (1 if is_labelled else _FEWEST_SUMS)


def count_notes(columns: list[Cells], lines: NDArray[np.int64]) -> int:
    """How many of the last rows are remarks. A row that only lacks its numbers is still an item."""
    tail = [
        [cell for cell in row if cell]
        for row in zip(*(c[-_MOST_NOTES:].tolist() for c in columns), strict=True)
    ]
    first = [column[0] for column in columns if column[0]]
    if len(first) < 2 or not any(map(is_number, first)):
        return 0
    count = 0
    for depth in range(1, len(tail)):
        cells = tail[-depth]
        is_sparse, is_prose = 2 * len(cells) <= len(first), bool(_NOTE.match(cells[0]))
        if any(map(is_number, cells)) and not (len(cells) == 2 < len(first) and cells[0].endswith(":")):
            break
        if not is_sparse and not is_prose:
            break
        if is_prose or lines[-depth] - lines[-depth - 1] > 1:
            count = depth
    return count


def without_totals(table: Table, skipped: Collection[str] = ()) -> Table:
    """Remove rows that are labelled as totals and add up. An item may really be called Total."""
    # A row's label is its first cell outside the skipped columns.
    labels = Cells.blank(len(table))
    columns = [cells for name, cells in table.columns.items() if name not in skipped]
    for cells in reversed(columns[:_LABEL_COLUMNS]):
        labels = cells.where(cells.filled, labels)
    kinds = labels.map(total_label, object)
    is_plain, is_labelled = kinds == "plain", kinds.astype(bool)
    if len(table) < 3 or not is_labelled.any():
        return table
    is_total = is_plain & (_columns_summed(table, is_plain) > 0)
    # One sum could be chance, and Total yoghurt is an item.
    is_total |= _columns_summed(table, is_labelled) > is_labelled * ~is_plain
    for row in np.flatnonzero(is_plain & ~is_total)[:1]:
        table.notes.append(
            f"{table.source}, line {table.lines[row]}: {shown(labels[row])} was read as data. "
            "If it is a row of totals, remove it."
        )
    if is_total.any():
        which = (
            "the row of totals" if is_total.sum() == 1 else f"the first of {is_total.sum()} rows of totals"
        )
        table.notes.append(f"{table.source}, line {table.lines[is_total.argmax()]}: skipped {which}.")
    return table.take(~is_total)


def _columns_summed(table: Table, is_total: Flags) -> NDArray[np.int64]:
    """In how many columns each marked row is the sum of others."""
    sizes = []
    for name in table.names:
        with suppress(InputError):  # a decimal mark in doubt matters only in a column that is used
            values = table.numbers(name).values
            sizes.append(sums_of_neighbours(values, is_total, np.zeros(len(table), bool)))
    # A copy of one neighbour passes for its sum only where other totals sum several rows.
    least = 1 if any((size > 1).any() for size in sizes) else 2
    return (np.reshape(sizes, (-1, len(table))) >= least).sum(axis=0)
