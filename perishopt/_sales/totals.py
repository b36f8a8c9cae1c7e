"""Which of a history's items are really its rows of totals."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._sales.columns import Floats
from perishopt._sales.names import Key
from perishopt._tables.names import normalise
from perishopt._tables.source import listing
from perishopt._tables.totals import sums_of_neighbours, sums_the_rest, total_label

# These are also brands.
_MAY_BE_GOODS = frozenset(("total", "sum", "suma", "soma", "somma"))


def total_items(
    keys: list[Key], items: NDArray[np.int64], days: Floats, quantity: Floats, notes: list[str]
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
    found[_sum_of_all(items, dates, sold * ~found[items])] = True
    for which, outcome in (
        (found & ~plain, "add up other rows, so they were left out as totals"),
        (plain & ~found, "do not add up, so they were read as an item. If they are totals, remove them"),
    ):
        if which.any():
            notes.append(
                f"The rows of {listing(' / '.join(keys[i]) for i in np.flatnonzero(which))} {outcome}."
            )
    return found


def _sum_of_all(items: NDArray[np.int64], dates: NDArray[np.int64], sold: Floats) -> list[int]:
    """The item, by whatever name, that sells as much as all the others together on every date."""
    totals = np.bincount(items, sold)
    largest = int(totals.argmax())
    if np.count_nonzero(totals) < 3:
        return []
    own, everything = (np.bincount(dates, part).astype(float) for part in (sold * (items == largest), sold))
    return [largest] if sums_the_rest(own, everything, False) else []
