"""What is known at a forecast origin: the cleaned sales, and prices and controls as centred regressors."""

from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding

# Enough to have seen each holiday twice, and the weeks before it.
_WINDOW_DAYS = 800
# What is refitted sees three years and a bit, for the season. Sales by the week are cheap, and get four.
_TRAINING_DAYS, _WINDOW_WEEKS = 1170, 220
# Tuned: sales are capped at this multiple of the item's busy days. More is a typing error, or a one-off.
_OUTLIER_FACTOR, _BUSY_QUANTILE = 30, 0.9
_SMALLEST, _LARGEST = 1e-9, 1e15
# If so many items all sell nothing, it is the shop that is closed.
SHOP_ITEMS = 3

# A regressor's kind says what it is where none is given: off, its recent average, or its last value.
INDICATOR, CONTINUOUS, PRICE = range(3)
_ASSUMED = {
    PRICE: "regular_price_assumed",
    INDICATOR: "usual_value_assumed",
    CONTINUOUS: "recent_average_assumed",
}
# Tuned priors: the price elasticity, and the effect on log demand of a control's typical departure.
_ELASTICITY, _ELASTICITY_SD = -1.0, 1.0
_EFFECT_SD = {INDICATOR: 0.8, CONTINUOUS: 0.2}
# Tuned: regressors are winsorised at so many typical departures, and this is that of a log price.
_MOST_DEPARTURES, _PRICE_DEPARTURE = 8, 0.25
# Tuned: an indicator is at its usual value on more than this share of the days.
_INDICATOR_SHARE = 0.2
# Tuned: a 0/1 flag is usually off, unless it has been off on under this share of the days.
_FLAG_QUANTILE = 0.1
# Tuned: a promotion is carried across days without a row, between two that are at most this far apart.
_LONGEST_GAP = 6


class Periods(NamedTuple):
    """What a column of the sales stands for. Where this package says "day", sales by the week have a week."""

    length: int = 1
    # Period n begins on day n × length + phase.
    phase: int = 0

    def of(self, day: int) -> int:
        return (day - self.phase) // self.length

    def first_day(self, period: int) -> int:
        return period * self.length + self.phase


DAYS = Periods()


class Window(NamedTuple):
    """The estimation window: the latest sales before an origin, of the items that have sold."""

    # The rows of the sales, smallest seller first, so that their order in the file does not matter.
    rows: Indices
    first: int
    # NaN before an item's first sale too.
    sold: Array
    sold_out: Array
    is_weighed: Flags
    periods: Periods

    @property
    def end(self) -> int:
        return self.first + self.sold.shape[1]

    def cut(self, table: NDArray[np.floating], first: int) -> Array:
        """The same items and days of another table."""
        return days_of(table, first, self.first, self.sold.shape[1], np.nan)[self.rows]


def recorded_before(sales: Daily, today: int) -> Array:
    return sales.sold[:, : max(today - sales.first, 0)]


def window_before(sales: Daily, today: int, periods: Periods = DAYS, to_train: bool = False) -> Window | None:
    """None if nothing has sold."""
    recorded = recorded_before(sales, today)
    is_sale = (recorded > _SMALLEST) & (recorded < np.inf)
    known = np.flatnonzero(np.isfinite(recorded)[is_sale.any(axis=1)].any(axis=0))
    end = int(known[-1]) + 1 if len(known) else 0
    start = max(
        end - (_WINDOW_WEEKS if periods.length > 1 else _TRAINING_DAYS if to_train else _WINDOW_DAYS), 0
    )
    rows = np.flatnonzero(is_sale[:, start:end].any(axis=1))
    if not len(rows):
        return None
    start += int(is_sale[rows, start:end].any(axis=0).argmax())
    sold, is_sale = recorded[rows, start:end].astype(float, copy=False), is_sale[rows, start:end]
    sold[np.isinf(sold) | (np.arange(end - start) < is_sale.argmax(axis=1)[:, None])] = np.nan
    sold[sold <= _SMALLEST] = 0
    busy = _row_quantile(np.where(is_sale, sold, np.nan), _BUSY_QUANTILE)
    whole = np.round(sold)
    is_weighed = np.logical_or.reduce(is_sale & (abs(sold - whole) > 1e-9 * whole), axis=1)
    np.clip(sold, 0, np.minimum(busy, _LARGEST / _OUTLIER_FACTOR)[:, None] * _OUTLIER_FACTOR, out=sold)
    # The days weigh a little differently, which breaks ties between equal totals.
    order = np.argsort(np.nansum(sold * np.sqrt(np.arange(end - start) + 1e4), axis=1), kind="stable")
    window = Window(
        rows[order], sales.first + start, sold[order], np.zeros(sold.shape), is_weighed[order], periods
    )
    if sales.sold_out is None:
        return window
    # Unlike `clip`, this takes NaN to 0.
    return window._replace(sold_out=np.fmin(np.fmax(window.cut(sales.sold_out, sales.first), 0), 1))


def _row_quantile(table: Array, share: float | Array) -> Array:
    """Of each row's known values, rounding down to one of them. NaN if it has none."""
    places = (share * np.maximum((~np.isnan(table)).sum(axis=1) - 1, 0)).astype(int)
    return np.sort(table, axis=1)[np.arange(len(table)), places]


class Regressors(NamedTuple):
    """Controls and log price, past and planned, as departures from each item's usual value."""

    # The price comes last, and is named "".
    names: list[str]
    # Items by days by names. NaN where nothing was recorded or planned.
    values: NDArray[np.float32]
    kinds: Indices
    # Whether the calendar gives it in advance.
    is_planned: Flags
    prior_mean: Array
    prior_variance: Array
    notes: list[Finding]


def regressors_of(sales: Daily, calendar: Calendar, window: Window, today: int, days: int) -> Regressors:
    """For so many days from the first of the window."""
    recorded: dict[str, NDArray[np.floating] | None] = dict(sorted(sales.controls.items()))
    planned: dict[str, NDArray[np.floating] | None] = {**calendar.controls, "": calendar.price}
    recorded[""] = sales.price
    known = window.sold.shape[1]
    names, columns, kinds, variances, notes = [], [], [], [], []
    for name in recorded | planned:
        plan, record = planned.get(name), recorded.get(name)
        if plan is None and record is None:
            continue
        values, label = np.full((len(window.rows), days), np.nan), f"'{name}'" if name else "price"
        past, future = values[:, :known], values[:, known:]
        if plan is not None:
            plan = days_of(plan, calendar.first, window.first, days, np.nan)
            values[:] = plan if len(plan) == 1 else plan[window.rows]
        if record is not None:
            record = window.cut(record, sales.first)
            np.copyto(past, record, where=np.isfinite(record))
        values[np.isinf(values)] = np.nan
        if not name:
            values[values <= 0] = np.nan
            np.log(values, out=values)
        is_given = ~np.isnan(values)
        if not is_given[:, :known].any():
            if is_given.any():
                notes.append(Finding("plan_not_in_sales", label=label))
            continue
        values -= _usual_value(past)[:, None]
        kind, departure = _kind_and_departure(past) if name else (PRICE, _PRICE_DEPARTURE)
        if name:
            _fill_gaps(values, known)
        if not is_given[:, today - window.first :][:, :7].all():
            notes.append(Finding(_ASSUMED[kind], label=label))
        if (abs(future) > 0).any() and not (abs(past) > 0).any():
            code = "effect_unknown" if name else "elasticity_assumed"
            notes.append(Finding(code, label=label, elasticity=_ELASTICITY))
        limit = _MOST_DEPARTURES * departure
        names.append(name)
        columns.append(values.clip(-limit, limit, out=values).astype(np.float32))
        kinds.append(kind)
        variances.append((_EFFECT_SD[kind] / departure if name else _ELASTICITY_SD) ** 2)
    return Regressors(
        names,
        np.stack(columns, axis=2) if columns else np.zeros((len(window.rows), days, 0), np.float32),
        np.array(kinds, np.intp),
        np.array([planned.get(name) is not None for name in names], bool),
        np.array([0.0 if name else _ELASTICITY for name in names]),
        np.array(variances),
        notes,
    )


def _usual_value(values: Array) -> Array:
    is_flag = ((values == 0) | (values == 1) | np.isnan(values)).all(axis=1)
    return np.nan_to_num(_row_quantile(values, np.where(is_flag, _FLAG_QUANTILE, 0.5)))


def _kind_and_departure(departures: Array) -> tuple[int, float]:
    """Whether it is switched on like a promotion or drifts like the weather, and a typical departure."""
    sizes = abs(departures[~np.isnan(departures)])
    kind = INDICATOR if (sizes == 0).mean() > _INDICATOR_SHARE else CONTINUOUS
    return kind, float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


@kernel
def _fill_gaps(values: Array, known: int) -> None:
    """A day without sales has no row. Between two days of one promotion, it was part of it."""
    for item in range(len(values)):
        last = 0
        for day in range(known):
            if not isnan(values[item, day]):
                if day - last <= _LONGEST_GAP and values[item, last] == values[item, day]:
                    for between in range(last + 1, day):
                        values[item, between] = values[item, day]
                last = day
