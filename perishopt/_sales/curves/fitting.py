"""Fits every item of a history, and lays the results out as a catalogue for general_cycle."""

from collections import Counter
from dataclasses import dataclass
from math import tau
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._errors import InputError
from perishopt._sales.columns import Floats, header_of
from perishopt._sales.curves.curve import Series, fit_curve
from perishopt._sales.curves.decay import decay_columns
from perishopt._sales.history import History, read_history
from perishopt._sales.periods import DAYS_IN, first_day
from perishopt._sales.request import FitRequest
from perishopt._tables.saving.columns import Column, names_beside
from perishopt._tables.table import Table

# How many of the last periods make the present price and cost.
_RECENT = {"day": 14, "week": 8, "month": 3, "period": 8}
# An item with no sale in this many of the file's last periods may be off sale.
_ENDED = {"day": 28, "week": 8, "month": 3, "period": 8}
_PARAMETERS = ("demand_law", "demand_intercept", "price_sensitivity", "min_price", "max_price", "price")
_EVIDENCE = (
    *("present_price", "lowest_price_seen", "highest_price_seen", "time_unit", "periods", "dropped_rows"),
    "last_period",
    *("estimated_sensitivity", "price_sensitivity_se", "demand_intercept_se", "estimate_correlation"),
    *("degrees_of_freedom", "r_squared", "holdout_error", "baseline_error"),
    *("flag", "flag_reason", "seen_prices", "seen_demand"),
)
_TEXTS = {"demand_law", "time_unit", "last_period", "flag", "flag_reason", "seen_prices", "seen_demand"}


@dataclass(frozen=True)
class FitSummary:
    source: str
    demand_law: str
    time_unit: str
    rows: int
    rows_used: int
    # Each with its reason, rows and first_line.
    dropped: list[dict[str, Any]]
    missing_periods: int
    items: int
    fitted: int
    flagged: dict[str, int]
    # Fitted items whose curve predicts the held-out periods better than the baseline does.
    beat_baseline: int
    warnings: list[str]


def fit_table(table: Table, request: FitRequest) -> tuple[list[Column], FitSummary]:
    notes = list(table.notes)
    history = read_history(table, request, notes)
    decay = decay_columns(table, history, request, notes)
    listed = [item for item, key in enumerate(history.keys) if any(key) or not key]
    records = _records(history, request, listed)
    has_cost = request.cost is not None or request.margin is not None
    columns = [
        *(_column(name, records) for name in (*_PARAMETERS, *["unit_cost"] * has_cost)),
        *(Column(name, values[listed]) for name, values in decay.items()),
        *(_column(name, records) for name in _EVIDENCE),
    ]
    keys = [history.keys[item] for item in listed]
    labels = [Column("item", np.array([" / ".join(key) or "all" for key in keys], object))]
    if len(request.item) > 1:
        headers = [header_of(table, name) for name in request.item]
        names = names_beside(headers, {"item", *(column.name for column in columns)})
        labels += [Column(name, np.array(part, object)) for name, *part in zip(names, *keys, strict=True)]
    fitted = [record for record in records if "flag" not in record]
    summary = FitSummary(
        source=table.source,
        demand_law=request.demand,
        time_unit=history.unit,
        rows=len(table),
        rows_used=int(history.dropped.kept.sum()),
        dropped=history.dropped.reasons,
        missing_periods=int(history.absent.sum()),
        items=len(records),
        fitted=len(fitted),
        flagged=dict(Counter(record["flag"] for record in records if "flag" in record).most_common()),
        beat_baseline=sum(int(r.get("holdout_error", 0) < r.get("baseline_error", 0)) for r in fitted),
        warnings=notes + _cautions(history, request, records),
    )
    return labels + columns, summary


def _column(name: str, records: list[dict[str, Any]]) -> Column:
    if name in _TEXTS:
        return Column(name, np.array([record.get(name, "") for record in records], object))
    cells = np.array([record.get(name, np.nan) for record in records], float)
    return Column(name, cells, whole=name in ("periods", "dropped_rows"))


def _records(history: History, request: FitRequest, listed: list[int]) -> list[dict[str, Any]]:
    frame, unit = history.observations, history.unit
    if request.weekday and unit != "day":
        raise InputError(f"--weekday needs daily sales, but the time unit is the {unit}. Leave it out.")
    if request.season and unit not in DAYS_IN:
        raise InputError("--season needs to know how long a period is. Give --period.")
    starts = np.searchsorted(frame["item"], np.arange(len(history.keys) + 1)).tolist()
    period, sold, price, cost = (frame[name].to_numpy() for name in ("period", "quantity", "price", "cost"))
    own = frame.filter(like="control_").to_numpy(float)
    dropped = np.bincount(history.row_items[~history.dropped.kept], minlength=len(history.keys))
    end = int(period.max())
    records = []
    for item in listed:
        rows = slice(starts[item], starts[item + 1])
        series = Series(price[rows], sold[rows], *_controls(period[rows], own[rows], unit, request))
        record: dict[str, Any] = _prices(series.price, cost[rows], _RECENT[unit]) if series.price.size else {}
        record |= fit_curve(series, request.demand, record.get("present_price", np.nan))
        record |= {"time_unit": unit, "periods": len(series.sold), "dropped_rows": dropped[item]}
        if request.date is not None and series.sold.any():
            last = int(period[rows][series.sold > 0][-1])
            record["last_period"] = first_day(last, unit) if history.is_calendar else str(last)
            record["has_ended"] = end - last >= _ENDED[unit]
        if "flag" in record:
            record["price"] = record.get("present_price", np.nan)
        elif not request.any_price:
            record |= {"min_price": record["lowest_price_seen"], "max_price": record["highest_price_seen"]}
        records.append(record)
    return records


def _controls(
    period: NDArray[np.int64], own: Floats, unit: str, request: FitRequest
) -> tuple[Floats, Floats]:
    """The controls as they were, and the same with the trend held at the last period."""
    parts = [own]
    if request.weekday:
        parts.append((period[:, None] % 7 == np.arange(1, 7)).astype(float))
    if request.season:
        angles = np.outer(period * (tau * DAYS_IN[unit] / 365.25), (1, 2))
        parts += [np.sin(angles), np.cos(angles)]
    if not request.trend:
        controls = np.hstack(parts)
        return controls, controls
    age = (period - period[-1:])[:, None].astype(float)
    return np.hstack([*parts, age]), np.hstack([*parts, np.zeros_like(age)])


def _prices(price: Floats, cost: Floats, recent: int) -> dict[str, float]:
    costs = cost[np.isfinite(cost)][-recent:].tolist()
    found = {
        "present_price": median(price[-recent:].tolist()),
        "lowest_price_seen": price.min(),
        "highest_price_seen": price.max(),
        "unit_cost": median(costs) if costs else np.nan,
    }
    # Weighting leaves rounding errors, which would turn 2.49 into 2.4899999999999998.
    return {name: float(f"{value:.12g}") for name, value in found.items()}


def _cautions(history: History, request: FitRequest, records: list[dict[str, Any]]) -> list[str]:
    notes = []
    if absent := history.absent.sum():
        rule = (
            "Those without any row count as selling nothing, at the last price seen."
            if request.missing == "zero"
            else "They were left out, as not on offer. If nothing sold in them, give --missing zero."
        )
        notes.append(f"Items have no usable row in {absent:,} {history.unit}s within their history. {rule}")
    if request.date is None:
        notes.append("Without --date each row is one period, in the order given.")
    if ended := sum(record.get("has_ended", False) for record in records):
        notes.append(
            f"Items with no sale in the file's last {_ENDED[history.unit]} {history.unit}s: {ended:,}. "
            "They would be planned as if still on sale, at old prices and costs. See last_period."
        )
    if losing := sum(r.get("unit_cost", 0) >= r.get("present_price", np.inf) for r in records):
        notes.append(f"Items whose present price does not exceed their cost: {losing:,}.")
    return notes
