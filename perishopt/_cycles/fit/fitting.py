"""Fits every item of a history, and lays the results out as a catalogue for general_cycle."""

from collections import Counter
from dataclasses import dataclass
from math import tau
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._cycles.fit.cautions import RecentWindow, against_recent_sales, notes_on, on_selling_out
from perishopt._cycles.fit.curve import Series, fit_curve
from perishopt._cycles.fit.decay import decay_columns
from perishopt._cycles.fit.history import SalesHistory
from perishopt._cycles.fit.request import FitRequest
from perishopt._io.catalogue.fitted import NO_LONGER_SOLD, ON_SALE, RESIDUAL_SD
from perishopt._io.sales.periods import DAYS_IN, first_day
from perishopt._io.tables.saving.columns import Column, names_beside

# How many of the last periods make the present price and cost.
_RECENT = {"day": 14, "week": 8, "month": 3, "period": 8}
_PARAMETERS = ("demand_law", "demand_intercept", "price_sensitivity", "min_price", "max_price", "price")
_EVIDENCE = (
    *("present_price", "lowest_price_seen", "highest_price_seen", "time_unit", "periods", "dropped_rows"),
    "last_period",
    *("estimated_sensitivity", "price_sensitivity_se", "demand_intercept_se", "estimate_correlation"),
    *("degrees_of_freedom", "r_squared", "holdout_error", "baseline_error"),
    *("flag", "flag_reason", "seen_prices", "seen_demand"),
    *("sales_status", "recent_sales", "recent_revenue", "caution", RESIDUAL_SD),
)
_TEXTS = {
    *("item", "demand_law", "time_unit", "last_period", "flag", "flag_reason"),
    *("seen_prices", "seen_demand", "sales_status", "caution"),
}


@dataclass(frozen=True)
class FitSummary:
    source: str
    demand_law: str
    time_unit: str
    rows: int
    rows_used: int
    # Each with its reason, rows and first_line, and its file if there are several.
    dropped: list[dict[str, Any]]
    missing_periods: int
    items: int
    fitted: int
    flagged: dict[str, int]
    # Fitted items whose curve predicts the held-out periods better than the baseline does.
    beat_baseline: int
    no_longer_sold: int
    # The periods of all items together in which stock ran out.
    sold_out_periods: int
    # Per period, over the items on sale: by the fit at present prices, and lately. None without dates.
    fitted_revenue: float | None
    recent_revenue: float | None
    warnings: list[str]


def fit_history(history: SalesHistory, request: FitRequest) -> tuple[list[Column], FitSummary]:
    sales, table = history.sales, history.sales.table
    notes = [*table.routine_notes, *sales.notes]
    decay = decay_columns(history, request, notes)
    every = _records(history, request)
    ended = [record.get("sales_status") == NO_LONGER_SOLD for record in every]
    kept = [index for index, has_ended in enumerate(ended) if not (has_ended and request.active_only)]
    listed, records = np.flatnonzero(sales.is_real)[kept], [every[index] for index in kept]
    if not records:
        raise InputError(f"No item of {table.source} is still on sale. Leave out --active-only.")
    has_cost = request.cost is not None or request.margin is not None
    columns = [
        *(_column(name, records) for name in (*_PARAMETERS, *["unit_cost"] * has_cost)),
        *(Column(name, values[listed]) for name, values in decay.items()),
        *(_column(name, records) for name in _EVIDENCE),
    ]
    if any(sales.conversion.units):
        columns.append(Column("unit", np.array(sales.conversion.units, object)[listed]))
    labels = [_column("item", records)]
    if len(sales.request.item) > 1:
        headers = [table.header_of(name) for name in sales.request.item]
        names = names_beside(headers, {"item", *(column.name for column in columns)})
        keys = [sales.keys[item] for item in listed]
        labels += [Column(name, np.array(part, object)) for name, *part in zip(names, *keys, strict=True)]
    on_sale = [record for record in records if record.get("sales_status") == ON_SALE]
    fitted = [record for record in records if "flag" not in record]
    summary = FitSummary(
        source=table.source,
        demand_law=request.demand,
        time_unit=history.unit,
        rows=len(table),
        rows_used=int(sales.dropped.kept.sum()),
        dropped=sales.dropped.reasons,
        missing_periods=int(history.absent.sum()),
        items=len(records),
        fitted=len(fitted),
        flagged=dict(Counter(record["flag"] for record in records if "flag" in record).most_common()),
        beat_baseline=sum(int(r.get("holdout_error", 0) < r.get("baseline_error", 0)) for r in fitted),
        no_longer_sold=sum(ended),
        sold_out_periods=int((history.observations["sold_out"] > 0).sum()),
        fitted_revenue=float(sum(r["present_demand"] * r["present_price"] for r in on_sale))
        if on_sale
        else None,
        recent_revenue=float(sum(record["recent_revenue"] for record in on_sale)) if on_sale else None,
        warnings=notes + notes_on(history, request, every),
    )
    return labels + columns, summary


def _column(name: str, records: list[dict[str, Any]]) -> Column:
    if name in _TEXTS:
        return Column(name, np.array([record.get(name, "") for record in records], object))
    cells = np.array([record.get(name, np.nan) for record in records], float)
    return Column(name, cells, whole=name in ("periods", "dropped_rows"))


def _records(history: SalesHistory, request: FitRequest) -> list[dict[str, Any]]:
    sales, frame, unit = history.sales, history.observations, history.unit
    if request.weekday and unit != "day":
        raise InputError(f"--weekday needs daily sales, but the time unit is the {unit}. Leave it out.")
    if request.season and unit not in DAYS_IN:
        raise InputError("--season needs to know how long a period is. Give --period.")
    starts = np.searchsorted(frame["item"], np.arange(len(sales.keys) + 1)).tolist()
    period, sold, price, cost = (frame[name].to_numpy() for name in ("period", "quantity", "price", "cost"))
    own = frame.filter(like="control_").to_numpy(float)
    dropped = np.bincount(sales.items[~sales.dropped.kept], minlength=len(sales.keys))
    sold_out, window = frame["sold_out"].to_numpy(), RecentWindow(history)
    records = []
    for item in np.flatnonzero(sales.is_real).tolist():
        rows = slice(starts[item], starts[item + 1])
        series = Series(
            price[rows], sold[rows], sold_out[rows], *_controls(period[rows], own[rows], unit, request)
        )
        record: dict[str, Any] = _prices(series.price, cost[rows], _RECENT[unit]) if series.price.size else {}
        record |= fit_curve(series, request.demand, record.get("present_price", np.nan))
        record["item"] = sales.name_of(item)
        record |= {"time_unit": unit, "periods": len(series.sold), "dropped_rows": dropped[item]}
        if sales.request.date is not None and series.sold.any():
            last = int(period[rows][series.sold > 0][-1])
            record["last_period"] = first_day(last, unit) if sales.dates.kind == "calendar" else str(last)
            record |= against_recent_sales(record, series, period[rows], window, unit)
        if series.sold.any():
            record |= on_selling_out(record, series)
        if "flag" in record:
            record["price"] = record.get("present_price", np.nan)
        elif not request.any_price:
            record |= {"min_price": record["lowest_price_seen"], "max_price": record["highest_price_seen"]}
        records.append(record)
    return records


def _controls(
    period: NDArray[np.int64], own: Array, unit: str, request: FitRequest
) -> tuple[Array, Array, Array | None]:
    """The controls as they were, then with the trend held at the last period, then with the season too."""
    recurring, season, trend = own, own[:, :0], own[:, :0]
    if request.weekday:
        recurring = np.hstack([own, period[:, None] % 7 == np.arange(1, 7)])
    if request.season:
        angles = np.outer(period * (tau * DAYS_IN[unit] / 365.25), (1, 2))
        season = np.hstack([np.sin(angles), np.cos(angles)])
    if request.trend:
        trend = (period - period[-1:])[:, None].astype(float)
    present = None
    if request.season or request.trend:
        present = np.hstack([recurring, np.broadcast_to(season[-1:], season.shape), 0 * trend])
    return np.hstack([recurring, season, trend]), np.hstack([recurring, season, 0 * trend]), present


def _prices(price: Array, cost: Array, recent: int) -> dict[str, float]:
    costs = cost[np.isfinite(cost)][-recent:].tolist()
    found = {
        "present_price": median(price[-recent:].tolist()),
        "lowest_price_seen": price.min(),
        "highest_price_seen": price.max(),
        "unit_cost": median(costs) if costs else np.nan,
    }
    # Weighting leaves rounding errors, which would turn 2.49 into 2.4899999999999998.
    return {name: float(f"{value:.12g}") for name, value in found.items()}
