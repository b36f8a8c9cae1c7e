"""Which of a history's items are really its rows of totals."""

from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

from perishopt._io.sales.columns import Floats
from perishopt._io.sales.names import Key
from perishopt._io.tables.names import normalise
from perishopt._io.tables.source import listing
from perishopt._io.tables.totals import sums_of_neighbours, sums_the_rest, total_label

# These are also brands.
_MAY_BE_GOODS = frozenset(("total", "sum", "suma", "soma", "somma"))
_MOST_NAMED, _MOST_CELLS, _FEWEST_SUMS = 200, 2_000_000, 5


def total_items(
    keys: list[Key], items: NDArray[np.int64], days: Floats, quantity: Floats, price: Floats, notes: list[str]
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
    sold: Floats,
    labelled: NDArray[np.bool_],
    in_doubt: NDArray[np.bool_],
) -> list[int]:
    """Those in doubt that are the sum of the same few items on every date, wherever their rows stand."""
    shape = (int(dates.max()) + 1, len(labelled))
    if not 0 < in_doubt.sum() <= _MOST_NAMED or shape[0] * shape[1] > _MOST_CELLS:
        return []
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


def _sum_of_all(items: NDArray[np.int64], dates: NDArray[np.int64], sold: Floats, price: Floats) -> list[int]:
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
