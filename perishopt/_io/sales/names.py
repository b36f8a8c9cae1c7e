"""Which rows are the same item, however its name or code is spelt."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.columns import distinct_cells, place_of
from perishopt._io.tables import labels
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

Key = tuple[str, ...]
_GROUPS_SHOWN, _SPELLINGS_SHOWN = 5, 4


def read_keys(
    table: Table, columns: Sequence[str], merge: bool = False, notes: list[str] | None = None
) -> tuple[NDArray[np.int64], list[Key]]:
    """Each row's item number, and the items' keys in order of appearance."""
    items = np.zeros(len(table), np.int64)
    keys: list[Key] = [()]
    for column in columns:
        rows, names = _read_names(table, column, merge, [] if notes is None else notes)
        items, pairs = pd.factorize(items * len(names) + rows)
        keys = [(*keys[pair // len(names)], names[pair % len(names)]) for pair in pairs.tolist()]
    return items, keys


def comparable(key: Key, merge: bool) -> Key:
    """The key in a form that is equal for the same item in another file."""
    return tuple(map(labels.same_words if merge else labels.same_text, key))


def refuse_rounded_codes(table: Table, columns: Sequence[str], keys: list[Key], notes: list[str]) -> None:
    for column, names in zip(columns, zip(*keys, strict=True), strict=True):
        if code := labels.rounded_code(names):
            raise InputError(
                f"{place_of(table, column)}: {labels.rounding_explained(code)} "
                "Or give --item a column of names."
            )
        if code := labels.padded_code(names):
            notes.append(f"{place_of(table, column)}: {labels.rounding_explained(code)}")


def _read_names(
    table: Table, column: str, merge: bool, notes: list[str]
) -> tuple[NDArray[np.int64], list[str]]:
    rows, written = distinct_cells(table, column)
    names = list(map(labels.tidy_label, written))
    rows, names = _joined(rows, names, list(map(labels.same_text, names)))
    words = list(map(labels.same_words, names))
    if len(set(words)) == len(words):
        return rows, names
    groups: dict[str, list[str]] = {}
    for word, name in zip(words, names, strict=True):
        groups.setdefault(word, []).append(name)
    alike = [" = ".join(map(shown, group[:_SPELLINGS_SHOWN])) for group in groups.values() if group[1:]]
    more = f"; and {len(alike) - _GROUPS_SHOWN:,} more" if alike[_GROUPS_SHOWN:] else ""
    outcome = "They were joined." if merge else "They were kept apart. To join them, give --merge-names."
    notes.append(
        f"{place_of(table, column)} has names that differ only in case or punctuation: "
        f"{'; '.join(alike[:_GROUPS_SHOWN])}{more}. {outcome}"
    )
    return _joined(rows, names, words) if merge else (rows, names)


def _joined(
    rows: NDArray[np.int64], names: list[str], forms: list[str]
) -> tuple[NDArray[np.int64], list[str]]:
    """Names of one form become one, spelt as in most rows."""
    groups, distinct = pd.factorize(np.array(forms, object))
    if len(distinct) == len(names):
        return rows, names
    commonest = pd.Series(np.bincount(rows)).groupby(groups).idxmax()
    return groups[rows], [names[index] for index in commonest]
