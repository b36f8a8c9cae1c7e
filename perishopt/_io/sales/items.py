"""Which rows are the same item, however it is spelt, and which items are really rows of totals."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Indices
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import terms
from perishopt._io.tables.names import (
    normalise,
    padded_code,
    rounded_code,
    rounding_explained,
    same_text,
    same_words,
    tidy_label,
)
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import sums_of_neighbours, sums_the_rest, total_label

Key = tuple[str, ...]
_GROUPS_SHOWN, _SPELLINGS_SHOWN = 5, 4
_MAY_BE_GOODS = terms("words", "totals_that_are_brands")
_MOST_NAMED, _MOST_CELLS, _FEWEST_SUMS = 200, 2_000_000, 5


def read_keys(
    table: Table, columns: Sequence[str], merge: bool = False, notes: list[str] | None = None
) -> tuple[NDArray[np.int64], list[Key]]:
    """Each row's item number, and the items' keys in order of appearance."""
    notes = [] if notes is None else notes
    return combined_keys(len(table), (_read_names(table, column, merge, notes) for column in columns))


def combined_keys(count: int, columns: Iterable[tuple[Any, list[str]]]) -> tuple[Indices, list[Key]]:
    """Factorises several columns of so many rows together. Each is its codes and its distinct texts."""
    items, keys = np.zeros(count, np.intp), list[Key]([()])
    for rows, names in columns:
        items, pairs = pd.factorize(items * len(names) + rows)
        keys = [(*keys[pair // len(names)], names[pair % len(names)]) for pair in pairs.tolist()]
    return items, keys


def comparable(key: Key, merge: bool) -> Key:
    """The key in a form that is equal for the same item in another file."""
    return tuple(map(same_words if merge else same_text, key))


def refuse_rounded_codes(table: Table, columns: Sequence[str], keys: list[Key], notes: list[str]) -> None:
    for column, names in zip(columns, zip(*keys, strict=True), strict=True):
        if code := rounded_code(names):
            raise InputError(
                f"{table.place_of(column)}: {rounding_explained(code)} Or give --item a column of names."
            )
        if code := padded_code(names):
            notes.append(f"{table.place_of(column)}: {rounding_explained(code)}")


def _read_names(table: Table, column: str, merge: bool, notes: list[str]) -> tuple[NDArray[Any], list[str]]:
    rows, written = table.column(column).distinct()
    names = list(map(tidy_label, written))
    rows, names = _joined(rows, names, list(map(same_text, names)))
    words = list(map(same_words, names))
    if len(set(words)) == len(words):
        return rows, names
    groups: dict[str, list[str]] = {}
    for word, name in zip(words, names, strict=True):
        groups.setdefault(word, []).append(name)
    alike = [" = ".join(map(shown, group[:_SPELLINGS_SHOWN])) for group in groups.values() if group[1:]]
    more = f"; and {len(alike) - _GROUPS_SHOWN:,} more" if alike[_GROUPS_SHOWN:] else ""
    outcome = "They were joined." if merge else "They were kept apart. To join them, give --merge-names."
    notes.append(
        f"{table.place_of(column)} has names that differ only in case or punctuation: "
        f"{'; '.join(alike[:_GROUPS_SHOWN])}{more}. {outcome}"
    )
    return _joined(rows, names, words) if merge else (rows, names)


def _joined(rows: NDArray[Any], names: list[str], forms: list[str]) -> tuple[NDArray[Any], list[str]]:
    """Names of one form become one, spelt as in most rows."""
    groups, distinct = pd.factorize(np.array(forms, object))
    if len(distinct) == len(names):
        return rows, names
    commonest = pd.Series(np.bincount(rows)).groupby(groups).idxmax()
    return groups[rows], [names[index] for index in commonest]


def total_items(
    keys: list[Key], items: NDArray[np.int64], days: Array, quantity: Array, price: Array, notes: list[str]
) -> NDArray[np.bool_]:
    """By item. A name that could be a product's, such as Total 0%, counts only if its rows add up."""
    kinds = {name: total_label(name) for name in {name for key in keys for name in key}}
    labelled, plain, certain = (
        np.array([any(map(holds, key)) for key in keys])
        for holds in (
            lambda name: kinds[name] is not None,
            lambda name: kinds[name] == "plain",
            lambda name: kinds[name] == "plain" and normalise(name) not in _MAY_BE_GOODS,
        )
    )
    dates, sold = pd.factorize(days, use_na_sentinel=False)[0], np.nan_to_num(quantity)
    found = certain.copy()
    if labelled.any():
        starts = np.r_[True, np.diff(dates) != 0]
        summed = np.maximum(
            sums_of_neighbours(sold, labelled[items], starts), sums_of_neighbours(sold, plain[items], starts)
        )
        parts = np.bincount(dates, sold * ~labelled[items])[dates]
        # A real item can match one other by chance, but a plain total may be of one row.
        adds_up = (summed > ~plain[items]) | (plain[items] & np.isclose(sold, parts, rtol=1e-4))
        adds_up |= np.isnan(days) | np.isnan(quantity) & plain[items]
        found |= labelled & (2 * np.bincount(items, adds_up) > np.bincount(items))
        found[_sums_of_some(items, dates, sold, labelled, labelled & ~found)] = True
    found[_sum_of_all(items, dates, sold * ~found[items], price)] = True
    for which, outcome in (
        (found & ~plain, "add up other rows, so they were left out as totals"),
        (plain & ~found, "do not add up, so they were read as an item. If they are totals, remove them"),
    ):
        if which.any():
            notes.append(
                f"The rows of {listing(' / '.join(keys[i]) for i in np.flatnonzero(which))} {outcome}."
            )
    return found


def _sums_of_some(
    items: NDArray[np.int64],
    dates: NDArray[np.int64],
    sold: Array,
    labelled: NDArray[np.bool_],
    in_doubt: NDArray[np.bool_],
) -> list[int]:
    """Those in doubt that are the sum of the same few items on every date, wherever their rows stand."""
    shape = (int(dates.max()) + 1, len(labelled))
    if not 0 < in_doubt.sum() <= _MOST_NAMED or shape[0] * shape[1] > _MOST_CELLS:
        return []
    from scipy.optimize import nnls

    daily = np.bincount(dates * shape[1] + items, sold, shape[0] * shape[1]).reshape(shape)
    goods, found = daily[:, ~labelled & daily.any(axis=0)], []
    for item in np.flatnonzero(in_doubt).tolist():
        own = daily[:, item]
        parts = goods[:, (goods <= own[:, None] * 1.0001).all(axis=0)]
        if parts.shape[1] < 2 or len(np.unique(own[own != 0])) < _FEWEST_SUMS:
            continue
        with suppress(RuntimeError):  # the search gave up
            chosen = nnls(parts, own)[0] > 0.5
            if chosen.sum() > 1 and np.allclose(parts[:, chosen].sum(axis=1), own, rtol=1e-4):
                found.append(item)
    return found


def _sum_of_all(items: NDArray[np.int64], dates: NDArray[np.int64], sold: Array, price: Array) -> list[int]:
    """The item, by whatever name, that sells as much as all the others together on every date."""
    totals = np.bincount(items, sold)
    largest = int(totals.argmax())
    if np.count_nonzero(totals) < 3:
        return []
    own, everything = (np.bincount(dates, part).astype(float) for part in (sold * (items == largest), sold))
    if not sums_the_rest(own, everything, False):
        return []
    # A cup or a deposit goes with every sale too, but no total is cheaper than all that it sums.
    priced = (price > 0) & (sold > 0)
    own_prices, others = price[priced & (items == largest)], price[priced & (items != largest)]
    return [] if own_prices.size and others.size and own_prices.max() < others.min() else [largest]
