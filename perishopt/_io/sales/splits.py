"""Columns that split an item, as a variant or a store does, and that no flag makes part of its name."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._io.columns.vocabulary import hints_at, letters, line_field, split_unit, terms
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import is_date
from perishopt._io.tables.numbers import is_number, read_number
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import read_switch

_SIZES, _PAYMENTS = (frozenset(map(letters, terms("words", name))) for name in ("sizes", "payments"))
# In a till roll an item has at most so many variants or stores, and at most so many that go by numbers.
_MOST_TEXTS, _MOST_NUMBERS = 30, 12
_MOST_LABELS = 5000
# Stores and variants turn up on about as many days as chance has it. Staff on a rota do on five in seven.
_STEADY = 0.85
# The share of an item's days on which a store's number has a row, in a table of daily totals.
_FILLED = 0.6


def is_named_as_split(header: str) -> bool:
    return hints_at(split_unit(line_field(header) or header)[0], "place", "variant")


def is_circumstance(header: str) -> bool:
    """Whether it heads a receipt's number, a cashier, a time or the like."""
    return hints_at(line_field(header) or header, "receipt", "circumstance", "calendar", "conditions")


def named_splits(table: Table, taken: Collection[str], items: Indices, counts: Flags) -> list[str]:
    """The columns whose header says that they split items, and in which the rows of some item differ."""
    return [
        name
        for name, header in zip(table.names, table.headers, strict=True)
        if name not in taken and is_named_as_split(header)
        if _count(items[counts], table.columns[name].distinct()[0][counts]) > _count(items[counts])
    ]


def evident_splits(
    table: Table,
    taken: Collection[str],
    items: Indices,
    days: Array,
    quantity: Array,
    counts: Flags,
    has_times: bool,
) -> list[str]:
    """The columns under headers that are not known, whose cells behave as those of a store or variant do."""
    names = [
        name
        for name, header in zip(table.names, table.headers, strict=True)
        if name not in taken and not is_named_as_split(header) and not is_circumstance(header)
        if not hints_at(header, "money", "quantity", "percent")
    ]
    if not names or not counts.any():
        return []
    items, dates = items[counts], _codes(days[counts], sort=True)
    if _count(items, dates) == len(items):
        return []
    return [
        name
        for name in names
        if _splits(table.columns[name][counts], items, dates, quantity[counts], has_times)
    ]


def _splits(cells: Cells, items: Indices, days: Indices, quantity: Array, has_times: bool) -> bool:
    labels, texts = cells.distinct()
    filled = list(filter(None, texts))
    if not 1 < len(texts) <= _MOST_LABELS or _count(days, labels) < 2 * len(texts):  # they do not recur
        return False
    item_days, triples, kinds = _count(items, days), _count(items, days, labels), _count(items, labels)
    words = set(map(letters, filled))
    if triples == item_days or words & _PAYMENTS or _mostly(filled, _is_moment_or_till):
        return False
    # Each item and day has each label once, as in a report of daily totals.
    is_key = triples == len(items) and not has_times
    is_flag = None not in map(read_switch, texts) and not words & {"s", "o", "t"}
    per_item = kinds / _count(items)
    if not all(map(is_number, filled)):
        is_steady = per_item <= _MOST_TEXTS and _is_steady(labels, days)
        return not is_flag and (is_key or is_steady or bool(words & _SIZES))
    numbers = np.array([read_number(text, ".") for text in texts], float)
    if (numbers % 1 != 0).sum() > ("" in texts) or _is_daily_counter(numbers[labels], days):
        return False
    if is_key and triples >= _FILLED * per_item * item_days:
        return True
    amounts = _codes(quantity)
    follows_quantity = _count(items, amounts, labels) <= 1.2 * _count(items, amounts)
    return per_item <= _MOST_NUMBERS and not is_flag and not follows_quantity and _is_steady(labels, days)


def _is_moment_or_till(text: str) -> bool:
    return (":" in text and text[0].isdigit()) or is_date(text) or hints_at(text, "circumstance")


def _is_steady(labels: Any, days: Indices) -> bool:
    """Whether the labels turn up as often, between their first day and last, as if rows drew them by lot."""
    rows = np.bincount(days)
    seen = pd.Series(days).groupby(labels).agg(["min", "max", "size", "nunique"]).to_numpy()
    expected = 0.0
    for first, last, size, _ in seen.tolist():
        span = rows[first : last + 1]
        expected += (1 - (1 - size / span.sum()) ** span).sum()
    return bool(seen[:, 3].sum() >= _STEADY * expected)


def _is_daily_counter(numbers: Array, days: Indices) -> bool:
    """Receipts that are numbered afresh each day."""
    daily = pd.Series(numbers).groupby(days).agg(["min", "max", "nunique"])
    is_unbroken = daily["max"] - daily["min"] + 1 == daily["nunique"]
    return bool(is_unbroken.mean() >= 0.9 and daily["nunique"].nunique() > 3)


def _mostly(texts: list[str], holds: Any) -> bool:
    return 2 * sum(map(holds, texts[:100])) > len(texts[:100])


def _codes(values: Any, sort: bool = False) -> Indices:
    return pd.factorize(values, sort=sort, use_na_sentinel=False)[0]


def _count(first: Any, *others: Any) -> int:
    """How many combinations of these codes occur."""
    combined = first.astype(np.int64)
    for codes in others:
        combined = combined * (int(codes.max(initial=0)) + 1) + codes
    return len(pd.unique(combined))
