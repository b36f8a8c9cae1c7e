"""All that is known on one morning, and the smoothers' answers from it."""

from dataclasses import dataclass

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast.closures import Closures, closures_of
from perishopt._daily.forecast.occasions import Occasions, occasions_of
from perishopt._daily.forecast.past import Past
from perishopt._daily.forecast.plans import Plans, plans_of
from perishopt._daily.forecast.starting import first_weeks
from perishopt._daily.forecast.tracking.effects import MONDAY, PRIOR_SD
from perishopt._daily.forecast.tracking.following import Answers
from perishopt._daily.forecast.tracking.inputs import Items, Questions, Trace

# The most items that stand for the whole shop.
PANEL = 600
# A day's forecast looks this far on for closures, and the notes for plans.
_MARGIN = 7


@dataclass(frozen=True)
class History:
    past: Past
    days: Occasions
    closures: Closures
    plans: Plans
    cost: Array

    @property
    def panel(self) -> Indices:
        """Items of all sizes."""
        count = len(self.past.rows)
        return np.linspace(0, count - 1, min(count, PANEL)).round().astype(np.intp)

    def items(self, rows: Indices) -> Items:
        past, closures, plans = self.past, self.closures, self.plans
        tables = (past.sold, past.sold_out, self.cost, past.is_weighed, closures.closed, closures.weekly)
        # One layout of each array means one compiled loop.
        taken = (np.ascontiguousarray(table[rows]) for table in (*tables, plans.values))
        noise, variance = first_weeks(past.sold[rows], closures.closed[rows], past.is_weighed[rows])
        more = np.maximum(variance - PRIOR_SD[MONDAY] ** 2, 0)
        return Items._make((*taken, plans.kinds, plans.is_planned, noise, more))


def history_of(sales: Daily, calendar: Calendar, past: Past, today: int, days: int) -> History:
    span = today + days + _MARGIN - past.first
    occasions = occasions_of(calendar.holidays, past.first, span)
    cost = (
        np.broadcast_to(np.nan, past.sold.shape) if sales.cost is None else past.cut(sales.cost, sales.first)
    )
    plans = plans_of(sales, calendar, past, today, span)
    return History(past, occasions, closures_of(past, calendar, occasions), plans, cost)


def mean_by_day(table: Array) -> Array:
    """Over the items of which it is known, or 0."""
    return np.nansum(table, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1)


def add_shop_errors(answers: Answers, questions: Questions, panel: Trace) -> None:
    """Weather, paydays and school holidays move all items together."""
    errors = mean_by_day(panel.error)
    trend = np.convolve(errors, 0.25 * 0.75 ** np.arange(14))
    weekly = np.convolve(errors, np.kron([0.4, 0.3, 0.2, 0.1], np.eye(7)[0]))
    same_weekday = questions.seen - (questions.seen - questions.target) % 7
    answers["shop_error"], answers["shop_trend"] = errors[questions.seen], trend[questions.seen]
    answers["shop_weekday"] = np.where(same_weekday >= 0, weekly[same_weekday], 0)
