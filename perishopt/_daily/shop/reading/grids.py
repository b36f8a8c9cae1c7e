"""Sums and means of the sales' rows for each product and day."""

from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.findings import Finding
from perishopt._io.sales.strays import PRICE_FACTOR
from perishopt._io.tables.limits import MAX_CELLS

# Weighting leaves rounding errors, which would turn 2.49 into 2.4899999999999998.
_DECIMALS = 10


class Cells:
    """Where each row belongs in a table of products by days."""

    def __init__(self, products: Indices, days: Array, is_dated: Flags, count: int, source: str) -> None:
        self.first, last = int(days[is_dated].min()), int(days[is_dated].max())
        self._shape = count, last - self.first + 1
        if count * self._shape[1] > MAX_CELLS:
            raise InputError(
                f"{source} runs from {date_of(self.first)} to {date_of(last)}, which for {count:,} items is "
                f"more than {MAX_CELLS:,} days in all. Look for mistyped dates, or leave out the early years."
            )
        self._rows = products >= 0
        self._cells = products[self._rows] * self._shape[1] + days[self._rows].astype(np.int64) - self.first

    def total(self, values: Any) -> Array:
        sums = np.bincount(self._cells, values[self._rows], self._shape[0] * self._shape[1])
        return sums.astype(float, copy=False).reshape(self._shape)

    def most(self, values: Array) -> Array:
        found = np.zeros(self._shape)
        np.maximum.at(found.ravel(), self._cells, values[self._rows])
        return found

    def mean(self, values: Array, kept: Any = True, quantity: Array | None = None) -> Array:
        """Weighted by `quantity`, or evenly on a day when nothing was sold. NaN where no row has a value."""
        is_known = np.isfinite(values) & kept
        values = np.where(is_known, values, 0)
        with np.errstate(invalid="ignore"):
            found = self.total(values) / self.total(is_known)
        if quantity is not None:
            weights = self.total(quantity * is_known)
            np.divide(self.total(quantity * values), weights, out=found, where=weights > 0)
        return found.round(_DECIMALS)

    def sold(self, quantity: Array, kept: Flags, unusable: Flags, absent_is_zero: bool) -> Array:
        sold = self.total(quantity).round(_DECIMALS)
        if absent_is_zero:
            is_known = np.logical_or.accumulate(self.total(self._rows) > 0, axis=1)
        else:
            is_known = self.total(kept) > 0
        sold[~is_known | (self.total(unusable) > 0)] = np.nan
        return sold


def without_strays(rates: Array, name: str, notes: list[Finding]) -> Array:
    """A price or cost far from both of the two before it is a slip. If it lasts, its second day counts."""
    products, days = np.nonzero(np.isfinite(rates))
    logs = np.log(np.maximum(rates[products, days], 10.0**-_DECIMALS))
    is_stray = products[2:] == products[:-2]
    for earlier in (logs[1:-1], logs[:-2]):
        is_stray &= abs(logs[2:] - earlier) > np.log(PRICE_FACTOR)
    if is_stray.any():
        rates[products[2:][is_stray], days[2:][is_stray]] = np.nan
        notes.append(Finding("stray_rates", rate=name, factor=PRICE_FACTOR, count=int(is_stray.sum())))
    return rates
