"""Returns and voids, and the sales that they cancel."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Indices
from perishopt._io.sales.columns import Dropped


def settle_returns(
    items: Indices, days: Array, quantity: Array, price: Array, dropped: Dropped, wait: int
) -> Array:
    """Drops the returns and the sales, at most `wait` old, that they cancel. The result is what remains."""
    is_return = dropped.kept & (quantity < 0)
    # Some tills negate the money and leave the quantity.
    is_refund = dropped.kept & (quantity > 0) & (price < 0)
    if not (is_return | is_refund).any():
        return quantity
    rows = pd.DataFrame({"item": items, "units": abs(quantity), "price": abs(price).round(6), "day": days})
    rows["back"] = is_return | is_refund
    sales, returns = _pairs(rows[dropped.kept & (quantity != 0)], wait)
    open_rows = dropped.kept.copy()
    open_rows[sales] = open_rows[returns] = False
    left = _share_left(items, days, np.where(open_rows & ~is_refund, quantity, 0), wait)
    dropped.add("a sale that a return cancels", sales, is_no_sale=True)
    cancelling = is_return & (left == 0)
    cancelling[returns] = True
    dropped.add("a return that cancels a sale", cancelling, is_no_sale=True)
    dropped.add("a negative quantity (a return)", is_return, is_no_sale=True)
    return quantity * left


def _pairs(rows: pd.DataFrame, wait: int) -> tuple[list[int], list[int]]:
    """Each return takes the latest sale of the same item, quantity and price."""
    rows = rows.assign(kind=rows.groupby(["item", "units", "price"], dropna=False).ngroup())
    rows = rows[rows["kind"].isin(rows["kind"][rows["back"]])].sort_values(["kind", "day", "back"])
    sales, returns = [], []
    waiting: dict[int, list[tuple[int, float]]] = {}
    for row, kind, day, is_back in rows[["kind", "day", "back"]].itertuples():
        earlier = waiting.setdefault(kind, [])
        if not is_back:
            earlier.append((row, day))
        elif earlier and day - earlier[-1][1] <= wait:
            sales.append(earlier.pop()[0])
            returns.append(row)
    return sales, returns


def _share_left(items: NDArray[np.int64], days: Array, quantity: Array, wait: int) -> Array:
    """Large returns correct a slip, as 5000 and −4950 do for 50. A return that does so has 0 left."""
    groups = pd.DataFrame({"item": items, "day": days}).groupby(["item", "day"], dropna=False)
    group, daily = groups.ngroup().to_numpy(), groups.size().index.to_frame(index=False)
    sold, back = (np.bincount(group, np.maximum(sign * quantity, 0)) for sign in (1, -1))
    corrects = (2 * back >= sold) & (back <= sold) & (sold > 0)
    left = sold - back * corrects
    usual = pd.Series(sold).where(sold > 0).groupby(daily["item"]).transform("median").to_numpy()
    item, day = daily["item"].to_numpy(), daily["day"].to_numpy()
    # More came back than the day sold, so the slip was made on an earlier one.
    for late in np.flatnonzero(back > sold).tolist():
        for early in range(late - 1, -1, -1):
            if item[early] != item[late] or not day[late] - day[early] <= wait:
                break
            if back[late] <= left[early] and (2 * back[late] >= left[early] or back[late] > usual[late]):
                left[early] -= back[late]
                corrects[late] = True
                break
    shares = np.divide(left, sold, out=np.ones(len(sold)), where=sold > 0)
    return np.where(quantity < 0, ~corrects[group], shares[group])
