"""The last guard on a fit: each item's demand against what it sold lately, and notes on the whole."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._base.wording import figure
from perishopt._cycles.fit.curve import Series
from perishopt._cycles.fit.history import SalesHistory
from perishopt._cycles.fit.request import FitRequest
from perishopt._io.catalogue.fitted import NO_LONGER_SOLD, ON_SALE
from perishopt._io.tables.source import listing, shown

_FAR_APART, _ERRORS = 1.5, 3
_NAMED = 5
_MOSTLY = 0.8
_WINDOW = {"day": 28, "week": 8, "month": 3, "period": 8}
# A slow seller has ended only after this many of its usual gaps between sales.
_GAPS = 5
# The shop must have been open for this many of them: a long closure, or one mistyped date, ends no item.
_OPEN_GAPS = 3


class Mean(NamedTuple):
    value: float
    error: float


class RecentWindow:
    """The last periods, less those with no row at all because the shop was closed."""

    def __init__(self, history: SalesHistory) -> None:
        periods = history.observations["period"].to_numpy()
        self._length, self._end = _WINDOW[history.unit], int(periods.max())
        self._start = self._end - self._length + 1
        self._closed = history.closed
        shut = np.setdiff1d(history.closed, periods[periods >= self._start])
        self._periods = np.setdiff1d(np.arange(self._start, self._end + 1), shut)

    def mean(self, periods: NDArray[np.int64], values: Array) -> Mean:
        """Per period since the item's first, with 0 for one that has no row."""
        count = int((self._periods >= periods[0]).sum())
        recent = values[periods >= self._start]
        mean = float(recent.sum()) / count
        return Mean(mean, (max(float(recent @ recent) / count - mean**2, 0) / count) ** 0.5)

    def has_ended(self, on_sale: NDArray[np.int64]) -> bool:
        """`on_sale` are the periods in which the item sold, or was sold out."""
        silence = self._end - int(on_sale[-1])
        if silence < self._length:
            return False
        marks = np.r_[on_sale, self._end]
        open_gaps = np.diff(marks - np.searchsorted(self._closed, marks, side="right"))
        if len(on_sale) == 1:
            return bool(open_gaps[-1] >= _OPEN_GAPS)
        return bool(
            silence > _GAPS * np.median(np.diff(on_sale))
            and open_gaps[-1] >= _OPEN_GAPS * np.median(open_gaps[:-1])
        )


def against_recent_sales(
    record: dict[str, Any], series: Series, periods: NDArray[np.int64], window: RecentWindow, unit: str
) -> dict[str, Any]:
    """The item's cells about its recent sales. `record` is its fit."""
    has_ended = window.has_ended(periods[(series.sold > 0) | (series.sold_out > 0)])
    sold = window.mean(periods, series.sold)
    cells: dict[str, Any] = {
        "sales_status": NO_LONGER_SOLD if has_ended else ON_SALE,
        "recent_sales": sold.value,
        "recent_revenue": window.mean(periods, series.sold * series.price).value,
    }
    fitted = record["present_demand"]
    wanted = window.mean(periods, record["demand"]) if series.sold_out.any() else sold
    is_far = not wanted.value / _FAR_APART <= fitted <= wanted.value * _FAR_APART
    if is_far and abs(fitted - wanted.value) > _ERRORS * wanted.error and not has_ended:
        lifted = f" ({figure(wanted.value, 3)} had it never sold out)" if wanted.value > sold.value else ""
        cells["far_apart"] = (
            f"fitted at {figure(fitted, 3)} a {unit}, "
            f"but lately sold {figure(sold.value, 3)} a {unit}{lifted}"
        )
        cells["caution"] = f"Check its demand: it was {cells['far_apart']}."
    return cells


def on_selling_out(record: dict[str, Any], series: Series) -> dict[str, Any]:
    share = float((series.sold_out > 0).mean())
    if not record["is_floor"] and share < _MOSTLY:
        return {}
    outcome = "is only a floor" if record["is_floor"] else "is a rough estimate"
    sentence = f"It sold out in {share:.0%} of its periods, so its demand {outcome}. Stock more to see it."
    return {"mostly_sold_out": True, "caution": f"{record.get('caution', '')} {sentence}".lstrip()}


def notes_on(history: SalesHistory, request: FitRequest, records: list[dict[str, Any]]) -> list[str]:
    notes, unit = [], history.unit
    if absent := history.absent.sum():
        rule = (
            "Those without any row count as selling nothing, at the last price seen."
            if request.missing == "zero"
            else "They were left out, as not on offer. If nothing sold in them, give --missing zero."
        )
        notes.append(f"Items have no usable row in {absent:,} {unit}s within their history. {rule}")
    if history.sales.request.date is None:
        notes.append("Without --date each row is one period, in the order given.")
    if ended := [record["item"] for record in records if record.get("sales_status") == NO_LONGER_SOLD]:
        fate = (
            "They were left out."
            if request.active_only
            else "They are marked in sales_status. To leave them out, give --active-only."
        )
        notes.append(
            f"Items that are no longer sold, with no sale in the file's last {_WINDOW[unit]} {unit}s: "
            f"{len(ended):,}. {fate} Their names: {listing(ended)}."
        )
    if mostly := [record["item"] for record in records if "mostly_sold_out" in record]:
        notes.append(
            f"Items that were sold out too often for their demand to be known well: {listing(mostly)}."
        )
    if far := [record for record in records if "far_apart" in record]:
        notes.append(_far_apart(far, request, bool(absent), unit))
    if losing := sum(r.get("unit_cost", 0) >= r.get("present_price", np.inf) for r in records):
        notes.append(f"Items whose present price does not exceed their cost: {losing:,}.")
    return notes


def _far_apart(records: list[dict[str, Any]], request: FitRequest, has_gaps: bool, unit: str) -> str:
    records = sorted(
        records, key=lambda r: -abs(r["present_demand"] - r["recent_sales"]) * r["present_price"]
    )
    named = "; ".join(f"{shown(record['item'])} is {record['far_apart']}" for record in records[:_NAMED])
    rest = "; for the rest see the column caution" if records[_NAMED:] else ""
    remedies = [
        *[f"--missing zero if {unit}s without a row sold nothing"] * (has_gaps and request.missing != "zero"),
        *["--trend if demand has grown or fallen"] * (not request.trend),
        "only the sales of recent months",
    ]
    return (
        f"Items whose fitted demand is far from their sales in the last {_WINDOW[unit]} {unit}s, those "
        f"without a sale included: {len(records):,}. {named}{rest}. Give {', or '.join(remedies)}."
    )
