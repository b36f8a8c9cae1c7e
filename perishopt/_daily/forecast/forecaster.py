"""From sales and a calendar to the forecasts of any morning, with a warning for each weak one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.dates import weekday_of
from perishopt._base.workers.runners import local_workers
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.distribution import SCORES, STRONGEST, sample_paths
from perishopt._daily.forecast.filtering import (
    PANEL,
    Filtered,
    History,
    Origins,
    Predictions,
    add_shop_errors,
    run_filter,
)
from perishopt._daily.forecast.history import Periods, Window, recorded_before, window_before
from perishopt._daily.forecast.regression import MONDAY, SUNDAY, Series
from perishopt._daily.forecast.seasonal_items import Spells
from perishopt._daily.forecast.stockouts import LEFT_DAYS, Shelves, without_stockouts
from perishopt._daily.forecast.training import Trained, has_lightgbm, train
from perishopt._daily.forecast.weeks import Weeks, in_weeks, shares_of_days

KINDS = ("regular", "slow", "new", "gone", "unknown", "off_season")
_REGULAR, _SLOW, _NEW, _GONE, _UNKNOWN, _OFF_SEASON = range(6)

# Tuned: the days between refits, by the days of history from which each holds.
_REFITS = ((560, 56), (182, 28), (70, 14), (0, 7))
# Tuned: no plan or run of sold-out days takes a forecast beyond so many times the item's best day.
_MOST_TIMES_BEST = 10
# Tuned: an item is new for so many days, and its forecast is weak with fewer than so many observed.
_NEW_DAYS, _FEWEST_DAYS = 28, 14
# Tuned: it is gone after so many days of zeros whose −log p-value passes this, or else after so many.
_GONE_DAYS, _GONE_EVIDENCE, _SURELY_GONE_DAYS = 14, 7, 120
# A shelf that has been empty for fewer days is routine.
_TOLD_DAYS = 3
# Tuned: it is slow if it sold on under these shares of the last eight weeks' days and of the last week's.
_SLOW_SHARE, _SLOW_SHARE_LATELY = 0.5, 0.8
# Tuned, for warnings: a sold-out day lacks stock for this share of it, and they are this share of two weeks.
_SOLD_OUT_HOURS, _SOLD_OUT_DAYS = 0.25, 0.6
# Tuned, for warnings: a week's z-score and mean squared z-score, a probability of absence, a level's age.
_SHARP_Z, _LARGE_SQUARE, _OFTEN_ABSENT, _YOUNG_LEVEL = 3.3, 4.5, 0.3, 6
# Tuned: how far a returning item's level may be from its earlier ones, and the notice of a season's end.
_RETURN_CV, _END_NOTICE_DAYS = 0.2, 28


@dataclass(frozen=True)
class Forecast:
    """One item's demand from today on."""

    mean: Array
    # The days on which the shop is known or expected to be closed. Their demand is 0.
    closed: Flags
    # Whether the item has sold in fractions, such as kilograms. If not, all demands are whole.
    is_weighed: bool
    # One of `KINDS`. It is "off_season" if it should be back, and "unknown" if nothing has been recorded.
    kind: str
    # Why the forecast is weak, if it is.
    warning: Finding | None
    # The probability that the item is not on offer, and the standard deviation of its demand if it is.
    absent: Array = field(repr=False)
    sd: Array = field(repr=False)
    # The errors' quantiles and the strength of their autocorrelation, as `sample_paths` takes them.
    quantiles: Array = field(repr=False)
    strength: int = field(repr=False)
    # For each day that may be closed though nobody said so, its place in `CAUSES`. Their demand if they open.
    causes: NDArray[np.uint8] = field(repr=False)
    if_open: float = field(repr=False)
    # For sales by the week. `absent` and `sd` are then those of the weeks.
    weeks: Weeks | None = field(default=None, repr=False)

    def paths(self, count: int, days: int) -> Array:
        """Equally likely sample paths (rows) over the first days. Each call gives the same."""
        mean = self.mean[:days] if self.weeks is None else self.weeks.means_over(days)
        sd, absent = self.sd[: len(mean)], self.absent[: len(mean)]
        paths = sample_paths(mean, sd, absent, self.quantiles, self.strength, self.is_weighed, count)
        return paths if self.weeks is None else self.weeks.by_day(paths, sd, self.is_weighed, days)


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of one morning, a row for each item. They pickle small."""

    mean: NDArray[np.float32]
    # The coefficient of variation on a day on which the item is on offer.
    cv: NDArray[np.float16]
    absent: NDArray[np.float16]
    closed: Flags
    is_weighed: Flags
    # Places in `KINDS`.
    kinds: NDArray[np.uint8]
    strengths: NDArray[np.uint8]
    warnings: NDArray[np.object_]
    causes: NDArray[np.uint8]
    if_open: NDArray[np.float32]
    quantiles: Array
    # How they were made, in a sentence, and what the user should know about them all.
    method: str = ""
    notes: tuple[Finding, ...] = ()
    # For sales by the week, `mean`, `cv` and `absent` are by week, from the one of which `elapsed` days are
    # past. These are each of their days' shares of a usual week.
    shares: NDArray[np.float32] | None = None
    elapsed: int = 0

    def take(self, rows: Indices) -> "Forecasts":
        names = ("mean", "cv", "absent", "closed", "is_weighed", "kinds", "strengths", "warnings")
        taken = {name: getattr(self, name)[rows] for name in (*names, "causes", "if_open")}
        return replace(self, shares=None if self.shares is None else self.shares[rows], **taken)

    def of(self, row: int) -> Forecast:
        mean, absent = self.mean[row].astype(float), self.absent[row].astype(float)
        sd, weeks = self.cv[row] * mean / (1 - absent), None
        if self.shares is not None:
            weeks = Weeks(mean, self.shares[row].astype(float), self.elapsed)
            mean = weeks.daily_means()[: self.closed.shape[1]]
        return Forecast(
            mean,
            self.closed[row],
            bool(self.is_weighed[row]),
            KINDS[self.kinds[row]],
            self.warnings[row],
            absent,
            sd,
            self.quantiles,
            int(self.strengths[row]),
            self.causes[row],
            float(self.if_open[row]),
            weeks,
        )


class Forecaster:
    def __init__(
        self, sales: Daily, calendar: Calendar, workers: int | None = 1, shelves: Shelves | None = None
    ) -> None:
        """The kernels, NumPy and LightGBM release the GIL, so a large shop gets a thread for each worker."""
        self._periods, self._by_day = Periods(sales.period, sales.first % sales.period), calendar
        self._sales, self._calendar = (sales, calendar) if sales.period == 1 else in_weeks(sales, calendar)
        self._threads = local_workers(workers) if len(sales.sold) > PANEL else 1
        self._shelves = shelves or Shelves(*np.zeros((3, len(sales.sold)), bool))
        self._latest: tuple[int, Trained] | None = None

    def forecast(self, today: int, days: int) -> Forecasts:
        """From the sales before `today` alone, whatever was asked of this forecaster earlier."""
        if self._periods.length == 1:
            return self._forecast(today, days)
        week = self._periods.of(today)
        first = self._periods.first_day(week)
        weeks = self._periods.of(today + max(days, 1) - 1) + 1 - week
        forecasts = self._forecast(week, weeks)
        shares = np.broadcast_to(shares_of_days(self._by_day, first, weeks), (len(forecasts.mean), 7 * weeks))
        return replace(
            forecasts,
            closed=shares[:, today - first :][:, :days] == 0,
            shares=shares.astype(np.float32),
            elapsed=today - first,
        )

    def _forecast(self, today: int, days: int) -> Forecasts:
        """In the sales' own periods."""
        forecasts, window = self._blank(today, days), window_before(self._sales, today, self._periods)
        if window is None:
            return replace(forecasts, method="Nothing was sold before this day, so no demand is forecast.")
        window, is_hidden = without_stockouts(window, self._calendar, self._shelves)
        gather = partial(History.of, self._sales, self._calendar, window, today, days)
        trained, history = self._run([partial(self._trained, window), gather])
        history = history.with_season(trained.season)
        count, panel = len(window.rows), None
        if count > PANEL:
            panel = run_filter(history.series(history.panel), history.days, trained.pooled.prior(history))[1]
        batches = np.split(np.arange(count), range(PANEL, count, PANEL))
        fill = partial(_fill, forecasts, history, trained, today, self._shelves.is_still_sold)
        self._run([partial(fill, batch, panel) for batch in batches])
        _explain_stops(forecasts, window, is_hidden, self._shelves.is_still_sold, today)
        quantiles, notes = trained.calibration.quantiles, _notes(history, trained)
        return replace(forecasts, quantiles=quantiles, method=_method(trained, self._periods), notes=notes)

    def _run(self, calls: list[Callable[[], Any]]) -> list[Any]:
        if self._threads == 1:
            return [call() for call in calls]
        # The threads end here, so that workers can still be forked.
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(lambda call: call(), calls))

    def _trained(self, window: Window) -> Trained:
        """As of the last date on a fixed grid, so that a backtest's mornings can share it."""
        length = self._periods.length
        every = next(every for least, every in _REFITS if (window.end - window.first) * length >= least)
        day, latest = window.end - window.end % (every // length), self._latest
        if latest is None or latest[0] != day:
            trained = Trained()
            if then := window_before(self._sales, day, self._periods, to_train=True):
                trained = train(History.of(self._sales, self._calendar, then, day, 0), self._by_day.holidays)
            latest = self._latest = day, trained
        return latest[1]

    def _blank(self, today: int, days: int) -> Forecasts:
        """As for items that have not sold."""
        recorded = recorded_before(self._sales, today)
        is_recorded, warnings = np.isfinite(recorded).any(axis=1), np.full(len(recorded), None, object)
        warnings[is_recorded & ~(recorded > 0).any(axis=1)] = Finding("no_sale_yet")
        count = len(self._sales.sold)
        closed = days_of(self._calendar.closed, self._calendar.first, today, days, 0) > 0
        return Forecasts(
            np.zeros((count, days), np.float32),
            np.zeros((count, days), np.float16),
            np.zeros((count, days), np.float16),
            np.broadcast_to(closed, (count, days)).copy(),
            np.zeros(count, bool),
            np.where(is_recorded, _GONE, _UNKNOWN).astype(np.uint8),
            np.zeros(count, np.uint8),
            warnings,
            np.zeros((count, days), np.uint8),
            np.zeros(count, np.float32),
            SCORES,
        )


def _fill(
    out: Forecasts,
    history: History,
    trained: Trained,
    today: int,
    is_still_sold: Flags,
    batch: Indices,
    panel: Filtered | None,
) -> None:
    """Writes the rows of some of the window's items. Without a `panel`, they are the whole shop."""
    window, series, days = history.window, history.series(batch), out.mean.shape[1]
    # The kinds need a prediction even if no day is asked for.
    targets, rows = today - window.first + np.arange(max(days, 1)), window.rows[batch]
    item = np.repeat(np.arange(len(batch)), len(targets))
    origin = np.full(len(item), window.sold.shape[1] - 1)
    origins = Origins(item, origin, np.tile(targets, len(batch)), np.zeros(len(item), bool))
    predictions, filtered = run_filter(series, history.days, trained.pooled.prior(history), origins)
    add_shop_errors(predictions, origins, panel or filtered)
    first = predictions[:: len(targets)]
    kinds, out.warnings[rows] = _diagnose(series, filtered, first, window.periods.length)
    kinds[(kinds == _GONE) & is_still_sold[rows]] = _SLOW
    mean = trained.demand.corrected_mean(predictions)
    cv = trained.calibration.sd(predictions, mean) / np.maximum(mean, 1e-30)
    present = 1 - trained.absence.corrected_absence(predictions)
    mean, cv, present = (each.reshape(len(batch), -1)[:, :days] for each in (mean, cv, present))
    seasonal, changes = _follow_spells(
        trained.spells, window, batch, filtered, today, is_still_sold[rows], kinds, mean, cv, present
    )
    out.warnings[rows[seasonal]] = changes
    coming = np.ix_(batch, targets[:days] - window.sold.shape[1])
    chance, is_offered = history.closures.chance[coming], (kinds != _GONE)[:, None]
    out.if_open[rows] = (mean * present * chance).sum(axis=1) / np.maximum(chance.sum(axis=1), 1e-9)
    out.causes[rows] = history.closures.causes[coming] * is_offered
    present *= 1 - chance
    # These two caps keep half precision from reaching 1 and infinity.
    absent, cv = (1 - present).clip(0, 0.999), np.minimum(cv, 1000)
    mean = np.minimum(mean, _MOST_TIMES_BEST * np.nanmax(series.sold, axis=1, keepdims=True))
    closed = series.closed[:, targets[:days]]
    out.mean[rows] = np.where(closed | (kinds == _GONE)[:, None], 0, mean * (1 - absent))
    out.cv[rows], out.absent[rows] = cv, absent
    out.closed[rows], out.is_weighed[rows] = closed, series.is_weighed
    # An item that does not come back is absent on all days alike.
    strengths = np.where(kinds == _OFF_SEASON, STRONGEST, trained.calibration.strength(first))
    out.kinds[rows], out.strengths[rows] = kinds, strengths


def _follow_spells(
    spells: Spells,
    window: Window,
    batch: Indices,
    filtered: Filtered,
    today: int,
    is_still_sold: Flags,
    kinds: Indices,
    mean: Array,
    cv: Array,
    present: Array,
) -> tuple[list[int], list[Finding]]:
    """Brings seasonal items back and ends them, in the last four. Returns those concerned, and why."""
    days, is_off, places, warnings = mean.shape[1], kinds == _GONE, [], []
    for place, change, level in zip(*spells.outlook(window, batch, is_off, today, days), strict=True):
        if is_still_sold[place] or not change.any():
            continue
        day = window.periods.first_day(today + int((change > 0).argmax()))
        if is_off[place]:
            if window.periods.length == 1:
                weekdays = np.exp(filtered.coefficients[place, MONDAY : SUNDAY + 1])
                level *= (weekdays / weekdays.mean())[(weekday_of(today) + np.arange(len(level))) % 7]
            kinds[place], mean[place], present[place] = _OFF_SEASON, level[:days], change[:days]
            poisson = (not window.is_weighed[batch[place]]) / np.maximum(level[:days], 1e-3)
            cv[place] = np.sqrt(np.maximum(np.minimum(cv[place], 1) ** 2, poisson + _RETURN_CV**2))
        else:
            present[place] *= 1 - change[:days]
            if (change > 0).argmax() * window.periods.length > _END_NOTICE_DAYS:
                continue
        places.append(place)
        warnings.append(Finding("season_starts" if is_off[place] else "season_ends", day=day))
    return places, warnings


def _explain_stops(
    out: Forecasts, window: Window, is_hidden: Flags, is_still_sold: Flags, today: int
) -> None:
    """Sets the warnings of the items that are gone, and of those whose days without sales were left out."""
    period = window.periods.length
    for item in np.flatnonzero(is_hidden | (out.kinds[window.rows] == _GONE)).tolist():
        row, end = window.rows[item], window.first + 1 + int(np.flatnonzero(window.sold[item] > 0)[-1])
        last, warning = window.periods.first_day(end) - 1, out.warnings[row]
        if not is_hidden[item]:
            is_recent = (today - end) * period < LEFT_DAYS
            out.warnings[row] = Finding("stopped_lately", day=last) if is_recent else None
        elif (window.end - end) * period >= _TOLD_DAYS and not (warning and warning.code == "season_ends"):
            out.warnings[row] = Finding("sold_as_stated" if is_still_sold[row] else "stocked_out", day=last)


def _diagnose(
    series: Series, filtered: Filtered, first: Predictions, period: int
) -> tuple[Indices, list[Finding | None]]:
    """Each item's kind and warning. `first` has its prediction for the first day, or `period` of days."""
    known, week = series.sold.shape[1], 7 // period
    is_seen, is_sale = ~np.isnan(filtered.demand), series.sold > 0
    days, zeros = is_seen.sum(axis=1) * period, first["zero_run"].astype(int)

    def share_lately(is_so: Flags, span: int) -> Array:
        return (is_so & is_seen)[:, -span:].sum(axis=1) / np.maximum(is_seen[:, -span:].sum(axis=1), 1)

    # How often it sold in the quarter before its last sale gives the p-value of the zeros since.
    since_sale = known - 1 - is_sale[:, ::-1].argmax(axis=1)[:, None] - np.arange(known)
    before = is_seen & (since_sale >= 0) & (since_sale < 91)
    rate = ((is_sale & before).sum(axis=1) - 0.5) / (before.sum(axis=1) + 1)
    is_unlikely = (-zeros * np.log1p(-rate) > _GONE_EVIDENCE) | (zeros >= _SURELY_GONE_DAYS)
    is_gone, is_new = (
        (zeros >= _GONE_DAYS) & is_unlikely,
        (known - is_sale.argmax(axis=1)) * period < _NEW_DAYS,
    )
    is_slow = (share_lately(is_sale, 56) < _SLOW_SHARE) & (share_lately(is_sale, 7) < _SLOW_SHARE_LATELY)
    errors = np.nan_to_num(filtered.error[:, -week:])
    z, is_erratic = errors.sum(axis=1) / np.sqrt(week), (errors**2).sum(axis=1) > 7 * _LARGE_SQUARE
    unknown = (~np.isnan(series.sold))[:, ::-1].argmax(axis=1) * period
    is_paused = (zeros > 0) & (first["absent"] > np.where(is_slow, 2, 1) * _OFTEN_ABSENT)
    is_restarted = (
        ~is_slow
        & (first["age"] < max(_YOUNG_LEVEL / period, 2.5))
        & (days >= _FEWEST_DAYS + 2 * (period - 1))
    )
    is_back = is_restarted & (first["recently_absent"] > _OFTEN_ABSENT)
    sells_out = share_lately(series.sold_out >= _SOLD_OUT_HOURS, 2 * week) > _SOLD_OUT_DAYS
    reasons = (
        (is_paused, "unsold_lately"),
        (days < _FEWEST_DAYS, "short_history"),
        (unknown >= 7, "unrecorded_lately"),
        (is_back, "back_after_gap"),
        (is_restarted, "new_level"),
        (sells_out, "often_sold_out"),
        (~is_slow & (z > _SHARP_Z), "sales_rose"),
        (~is_slow & (z < -_SHARP_Z), "sales_fell"),
        (~is_slow & is_erratic, "large_errors"),
    )
    warnings: list[Finding | None] = [None] * len(days)
    counts = {"short_history": days, "unrecorded_lately": unknown, "unsold_lately": zeros * period}
    for applies, code in reasons:
        for row in np.flatnonzero(applies & ~is_gone):
            figures = {"days": int(counts[code][row])} if code in counts else {}
            warnings[row] = warnings[row] or Finding(code, **figures)
    return np.select([is_gone, is_new, is_slow], [_GONE, _NEW, _SLOW], _REGULAR), warnings


def _method(trained: Trained, periods: Periods) -> str:
    smoothing, unit = "Exponential smoothing of each item's level, with its weekdays and special days", "days"
    if periods.length > 1:
        smoothing, unit = (
            "Exponential smoothing of each item's weekly sales, spread over the open days",
            "weeks",
        )
    if len(trained.season.prior_mean):
        smoothing += ", under a yearly season"
    if not trained.holdout_days:
        return f"{smoothing}; the history is too short for a backtest."
    backtest = f"a backtest on the last {trained.holdout_days} {unit}"
    if trained.demand.booster is None:
        return f"{smoothing}, and ranges from {backtest}."
    trees = f"{trained.demand.share:.0%} of a correction by gradient-boosted trees pooled over the items"
    return f"{smoothing}, plus {trees}; that share and the ranges are from {backtest}."


def _notes(history: History, trained: Trained) -> tuple[Finding, ...]:
    notes, known = list(history.regressors.notes), history.window.sold.shape[1]
    is_holiday = history.days.until == 0
    if is_holiday[known : known + 7].any() and not is_holiday[:known].any():
        notes.append(Finding("first_holiday"))
    if trained.holdout_days and trained.demand.booster is None and not has_lightgbm():
        notes.append(Finding("no_lightgbm"))
    return tuple(notes)
