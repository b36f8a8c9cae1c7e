"""Prices and controls, past and planned, as departures from each item's usual value."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.past import Past, row_quantile
from perishopt._daily.forecast.tracking.inputs import DRIFTING, LASTING, SWITCHED

# What is expected before any sales are seen: a price's elasticity, and a control's effect on log demand.
_ELASTICITY, _ELASTICITY_SD = -1.0, 1.0
_EFFECT_SD = {SWITCHED: 0.8, DRIFTING: 0.2}
_ASSUMED = {
    LASTING: "regular_price_assumed",
    SWITCHED: "usual_value_assumed",
    DRIFTING: "recent_average_assumed",
}
_LONGEST_GAP = 6


class Plans(NamedTuple):
    # The price is named "".
    names: list[str]
    # Items by days by names. NaN where nothing was recorded or planned.
    values: NDArray[np.float32]
    kinds: Indices
    is_planned: Flags
    prior_mean: Array
    prior_variance: Array
    notes: list[Finding]


def plans_of(sales: Daily, calendar: Calendar, past: Past, today: int, days: int) -> Plans:
    """For so many days from the first of the past."""
    recorded: dict[str, NDArray[np.floating] | None] = dict(sorted(sales.controls.items()))
    planned: dict[str, NDArray[np.floating] | None] = {**calendar.controls, "": calendar.price}
    recorded[""] = sales.price
    known = past.sold.shape[1]
    names, columns, kinds, variances, notes = [], [], [], [], []
    for name in recorded | planned:
        values, label = np.full((len(past.rows), days), np.nan), f"'{name}'" if name else "price"
        if (plan := planned.get(name)) is not None:
            plan = days_of(plan, calendar.first, past.first, days, np.nan)
            values[:] = plan if len(plan) == 1 else plan[past.rows]
        if (record := recorded.get(name)) is not None:
            record = past.cut(record, sales.first)
            np.copyto(values[:, :known], record, where=np.isfinite(record))
        values[np.isinf(values)] = np.nan
        if not name:
            values = np.log(np.where(values > 0, values, np.nan))
        is_given = ~np.isnan(values)
        if not is_given[:, :known].any():
            if is_given.any():
                notes.append(Finding("plan_not_in_sales", label=label))
            continue
        values -= _usual(values[:, :known])[:, None]
        kind, size = _kind(values[:, :known]) if name else (LASTING, 0.25)
        if name:
            _bridge(values[:, :known])
        if not is_given[:, today - past.first :][:, :7].all():
            notes.append(Finding(_ASSUMED[kind], label=label))
        if not np.nan_to_num(values[:, :known]).any() and np.nan_to_num(values[:, known:]).any():
            code = "effect_unknown" if name else "elasticity_assumed"
            notes.append(Finding(code, label=label, elasticity=_ELASTICITY))
        names.append(name)
        columns.append(values.clip(-8 * size, 8 * size).astype(np.float32))
        kinds.append(kind)
        variances.append((_EFFECT_SD[kind] / size if name else _ELASTICITY_SD) ** 2)
    return Plans(
        names,
        np.stack(columns, axis=2) if columns else np.zeros((len(past.rows), days, 0), np.float32),
        np.array(kinds, np.intp),
        np.array([planned.get(name) is not None for name in names], bool),
        np.array([0.0 if name else _ELASTICITY for name in names]),
        np.array(variances),
        notes,
    )


def _usual(values: Array) -> Array:
    """A flag is usually off, unless it has hardly ever been."""
    is_flag = ((values == 0) | (values == 1) | np.isnan(values)).all(axis=1)
    return np.where(is_flag, np.nan_to_num(row_quantile(values, 0.1)), row_quantile(values, 0.5))


def _kind(departures: Array) -> tuple[int, float]:
    """Whether it is switched on like a promotion or drifts like the weather, and a typical departure."""
    sizes = abs(departures[~np.isnan(departures)])
    kind = SWITCHED if (sizes == 0).mean() > 0.2 else DRIFTING
    return kind, float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def _bridge(values: Array) -> None:
    """A day without sales has no row. Between two days of one promotion, it was part of it."""
    is_known, day = ~np.isnan(values), np.arange(values.shape[1])
    before = np.maximum.accumulate(np.where(is_known, day, 0), axis=1)
    after = np.minimum.accumulate(np.where(is_known, day, day[-1])[:, ::-1], axis=1)[:, ::-1]
    left, right = (np.take_along_axis(values, side, axis=1) for side in (before, after))
    np.copyto(values, left, where=(left == right) & (after - before <= _LONGEST_GAP))
