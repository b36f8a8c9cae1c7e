"""From sales and a calendar to the forecasts of any morning."""

from dataclasses import replace

import numpy as np

from perishopt._base.arrays import Indices
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.boosting import corrected_absence, corrected_mean, is_available
from perishopt._daily.forecast.closures import CHANCE_IF_SHUT_ONCE
from perishopt._daily.forecast.doubts import judge
from perishopt._daily.forecast.history import PANEL, History, add_shop_errors, history_of
from perishopt._daily.forecast.learning import Learnt, learn
from perishopt._daily.forecast.past import Past, past_of, recorded_before
from perishopt._daily.forecast.paths import SCORES, grade_of
from perishopt._daily.forecast.results import KINDS, Forecast, Forecasts
from perishopt._daily.forecast.tracking.following import follow
from perishopt._daily.forecast.tracking.inputs import Questions

__all__ = ["Forecast", "Forecaster", "Forecasts"]

# The days between refits, by the days of history from which each holds.
_REFITS = ((560, 56), (182, 28), (70, 14), (0, 7))

# No plan or run of sold-out days takes a forecast beyond so many times the item's best day.
_MOST = 10


class Forecaster:
    def __init__(self, sales: Daily, calendar: Calendar) -> None:
        self._sales, self._calendar = sales, calendar
        self._latest: tuple[int, Learnt] | None = None

    def forecast(self, today: int, days: int) -> Forecasts:
        """From the sales before `today` alone, whatever was asked of this forecaster earlier."""
        forecasts, past = self._blank(today, days), past_of(self._sales, today)
        if past is None:
            return replace(forecasts, method="Nothing was sold before this day, so no demand is forecast.")
        history, learnt = history_of(self._sales, self._calendar, past, today, days), self._learnt(past)
        forecasts = replace(
            forecasts, shape=learnt.spread.shape, method=_method(learnt), notes=_notes(history, learnt)
        )
        _fill(forecasts, history, learnt, today)
        return forecasts

    def _learnt(self, past: Past) -> Learnt:
        """As of the last date on a fixed grid, so that a backtest's mornings can share it."""
        every = next(every for least, every in _REFITS if past.end - past.first >= least)
        day, latest = past.end - past.end % every, self._latest
        if latest is None or latest[0] != day:
            then = past_of(self._sales, day)
            learnt = learn(history_of(self._sales, self._calendar, then, day, 0)) if then else Learnt()
            latest = self._latest = day, learnt
        return latest[1]

    def _blank(self, today: int, days: int) -> Forecasts:
        """As for items that have not sold."""
        recorded = np.isfinite(recorded_before(self._sales, today)).sum(axis=1)
        size = len(recorded), days
        closed = days_of(self._calendar.closed, self._calendar.first, today, days, 0) > 0
        return Forecasts(
            np.zeros(size, np.float32),
            np.zeros(size, np.float16),
            np.zeros(size, np.float16),
            np.broadcast_to(closed, size).copy(),
            np.zeros(len(recorded), bool),
            np.where(recorded > 0, KINDS.index("gone"), KINDS.index("unknown")).astype(np.uint8),
            np.zeros(len(recorded), np.uint8),
            np.full(len(recorded), None, object),
            SCORES,
        )


def _fill(forecasts: Forecasts, history: History, learnt: Learnt, today: int) -> None:
    past, prior, days = history.past, learnt.pool.prior(history), forecasts.mean.shape[1]
    count, known = past.sold.shape
    # The kinds need an answer even if no day is asked for.
    targets = today - past.first + np.arange(max(days, 1))
    panel = None
    if count > PANEL:
        panel = follow(history.items(history.panel), history.days, prior, _questions(0, known, targets))[1]
    for start in range(0, count, PANEL):
        chunk = np.arange(start, min(start + PANEL, count))
        items, questions, rows = (
            history.items(chunk),
            _questions(len(chunk), known, targets),
            past.rows[chunk],
        )
        answers, trace = follow(items, history.days, prior, questions)
        add_shop_errors(answers, questions, panel or trace)
        first = answers[:: len(targets)]
        kinds, forecasts.doubts[rows] = judge(items, trace, first)
        mean = corrected_mean(answers, learnt.demand.correction(answers))
        noise = learnt.spread.sd(answers, mean) / np.maximum(mean, 1e-30)
        present = 1 - corrected_absence(answers, learnt.absence.correction(answers))
        mean, noise, present = (each.reshape(len(chunk), -1)[:, :days] for each in (mean, noise, present))
        present *= 1 - CHANCE_IF_SHUT_ONCE * history.closures.perhaps[chunk][:, targets[:days]]
        absent = (1 - present).clip(0, 0.999)
        mean = np.minimum(mean, _MOST * np.nanmax(items.sold, axis=1, keepdims=True))
        closed = items.closed[:, targets[:days]]
        is_idle = closed | (kinds == KINDS.index("gone"))[:, None]
        forecasts.mean[rows] = np.where(is_idle, 0, mean * (1 - absent))
        forecasts.noise[rows], forecasts.absent[rows] = np.minimum(noise, 1000), absent
        forecasts.closed[rows], forecasts.is_weighed[rows] = closed, items.is_weighed
        forecasts.kinds[rows], forecasts.grades[rows] = kinds, grade_of(learnt.spread.persistence(first))


def _questions(items: int, known: int, targets: Indices) -> Questions:
    item = np.repeat(np.arange(items), len(targets))
    return Questions(item, np.full(len(item), known - 1), np.tile(targets, items), np.zeros(len(item), bool))


def _method(learnt: Learnt) -> str:
    smoothing = "Exponential smoothing of each item's level, with its weekdays and special days"
    if not learnt.tried_days:
        return f"{smoothing}; the history is too short for a backtest."
    backtest = f"a backtest on the last {learnt.tried_days} days"
    if learnt.demand.booster is None:
        return f"{smoothing}, and ranges from {backtest}."
    trees = f"{learnt.demand.share:.0%} of a correction by gradient-boosted trees pooled over the items"
    return f"{smoothing}, plus {trees}; that share and the ranges are from {backtest}."


def _notes(history: History, learnt: Learnt) -> tuple[Finding, ...]:
    notes, known = list(history.plans.notes), history.past.sold.shape[1]
    is_holiday = history.days.until == 0
    if is_holiday[known : known + 7].any() and not is_holiday[:known].any():
        notes.append(Finding("first_holiday"))
    if learnt.tried_days and learnt.demand.booster is None and not is_available():
        notes.append(Finding("no_lightgbm"))
    return tuple(notes)
