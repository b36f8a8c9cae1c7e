"""The sales before a morning, of the items that have sold. All that is forecast starts from these."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.days import Daily, days_of

# Enough to have seen each holiday twice, and the weeks before it.
_LONGEST = 800
# A day this many times an item's busy days is a typing error, or an order that will not recur.
_ABSURD = 30
_SMALLEST, _LARGEST = 1e-9, 1e15


class Past(NamedTuple):
    # The rows of the sales, smallest seller first, so that their order in the file does not matter.
    rows: Indices
    first: int
    # NaN before an item's first sale too.
    sold: Array
    sold_out: Array
    is_weighed: Flags

    @property
    def end(self) -> int:
        return self.first + self.sold.shape[1]

    def cut(self, table: NDArray[np.floating], first: int) -> Array:
        """The same items and days of another table."""
        return days_of(table, first, self.first, self.sold.shape[1], np.nan)[self.rows]


def recorded_before(sales: Daily, today: int) -> Array:
    return sales.sold[:, : max(today - sales.first, 0)]


def past_of(sales: Daily, today: int) -> Past | None:
    """None if nothing has sold."""
    recorded = recorded_before(sales, today)
    is_sale = (recorded > _SMALLEST) & (recorded < np.inf)
    known = np.flatnonzero(np.isfinite(recorded)[is_sale.any(axis=1)].any(axis=0))
    end = int(known[-1]) + 1 if len(known) else 0
    start = max(end - _LONGEST, 0)
    rows = np.flatnonzero(is_sale[:, start:end].any(axis=1))
    if not len(rows):
        return None
    start += int(is_sale[rows, start:end].any(axis=0).argmax())
    sold, is_sale = recorded[rows, start:end].astype(float), is_sale[rows, start:end]
    sold[np.isinf(sold) | ~np.logical_or.accumulate(is_sale, axis=1)] = np.nan
    sold[sold <= _SMALLEST] = 0
    busy = row_quantile(np.where(is_sale, sold, np.nan), 0.9)
    whole = np.round(sold)
    is_weighed = np.logical_or.reduce(is_sale & (abs(sold - whole) > 1e-9 * whole), axis=1)
    np.clip(sold, 0, np.minimum(busy, _LARGEST / _ABSURD)[:, None] * _ABSURD, out=sold)
    order = np.argsort(np.nansum(sold * np.sqrt(np.arange(end - start) + 1e4), axis=1), kind="stable")
    past = Past(rows[order], sales.first + start, sold[order], np.zeros(sold.shape), is_weighed[order])
    if sales.sold_out is None:
        return past
    return past._replace(sold_out=np.nan_to_num(past.cut(sales.sold_out, sales.first)).clip(0, 1))


def row_quantile(table: Array, share: float) -> Array:
    """Of each row's known values, rounding down to one of them. NaN if it has none."""
    places = (share * np.maximum((~np.isnan(table)).sum(axis=1) - 1, 0)).astype(int)
    return np.sort(table, axis=1)[np.arange(len(table)), places]
