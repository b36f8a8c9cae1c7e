"""Which days of other years a day is like: those of the same date, weekday, or distance from a feast."""

import re
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.forecast.history import Window
from perishopt._daily.forecast.special_days import day_features

YEAR = 365.25
# Counterparts reach a year past the next refit.
AHEAD_DAYS = 430
# Tuned: the days before and after a feast that move with it, and those that stay with one of a fixed date.
_RUN_UP, _AFTERMATH, _AROUND_FIXED = 10, 7, 1
# The month of fasting is no public holiday, but the feast that ends it is.
_END_OF_RAMADAN = re.compile("fitr|ramadan|ramazan|puasa|korit", re.IGNORECASE)
_RAMADAN_DAYS = 31
# Tuned: a run-up is strong if the best sellers' last week differs by this share from the weeks around it, or
# the whole fast by the second. It then prevails over any other feast that falls within it.
_STRONG_RUN_UP, _STRONG_FAST, _BEST_SELLERS = 0.3, 0.15, 20
# Tuned: the weight of a year against one that is nearer.
_YEAR_WEIGHT = 0.8


class Feasts(NamedTuple):
    """By day, from the first of the window."""

    # Negative if the day has no counterpart in the window.
    year_before: Indices
    # Whether it is at or near any feast, and whether it moves with one.
    is_festive: Flags
    is_moving: Flags


def feasts_of(window: Window, holidays: dict[int, str]) -> Feasts:
    first, length = window.periods.first_day(window.first), window.periods.length
    days = (window.sold.shape[1] + AHEAD_DAYS // length) * length
    features, day = day_features(holidays, first, days), np.arange(days)
    then, is_listed = features.year_before, features.until == 0
    is_feast = (then >= 0) & (features.is_customary | (is_listed & is_listed[np.maximum(then, 0)]))
    is_movable = is_feast & (abs(day - then - YEAR) > 1)
    # Easter counts even where no list has it. It is the Sunday that follows three customary days.
    is_easter = (features.weekday == 6) & (np.convolve(features.is_customary, np.ones(4))[:days] == 4)
    if length > 1:
        # A lesser feast that may not even be kept there is too little to move a part of a week.
        is_feast &= ~is_movable | is_listed | is_easter
    before = np.where(is_movable, _RUN_UP * (is_listed | is_easter), _AROUND_FIXED)
    after = np.where(is_movable, _AFTERMATH * (is_listed | is_easter), _AROUND_FIXED)
    for feast in np.flatnonzero(is_movable & is_listed).tolist():
        if _END_OF_RAMADAN.search(holidays[first + feast]):
            before[feast] = _RAMADAN_DAYS
    by_feast, is_moving = np.full(days, -1), np.zeros(days, bool)
    # The nearest feast comes last, so that it prevails, and a run-up prevails over an aftermath.
    for offset in sorted(range(-_RAMADAN_DAYS, _AFTERMATH + 1), key=lambda n: (-abs(n), -n)):
        feasts = np.flatnonzero(is_feast & (-before <= offset) & (offset <= after))
        feasts = feasts[(feasts + offset < days) & (then[feasts] + offset >= 0)]
        by_feast[feasts + offset] = then[feasts] + offset
        feasts = feasts[is_movable[feasts]]
        is_moving[feasts + offset] = is_moving[then[feasts] + offset] = True
    _let_strong_prevail(by_feast, then, before, np.repeat(window.sold[-_BEST_SELLERS:], length, axis=1))
    same_date = years_on(first + day, -1) - first
    # An ordinary day is like its date, unless a feast has moved away from there.
    is_plain = (by_feast < 0) & ~(is_moving | is_listed)[np.maximum(same_date, 0)]
    is_near = features.is_customary | (np.minimum(features.until, features.since) <= _AROUND_FIXED)
    return Feasts(np.where(is_plain, same_date, by_feast), is_near | is_moving, is_moving)


def years_on(days: Indices, years: int) -> Indices:
    """The same dates so many years later."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return ((months + 12 * years).astype("datetime64[D]") + (dates - months)).astype(np.intp)


def _let_strong_prevail(by_feast: Indices, then: Indices, run_ups: Indices, sold: Array) -> None:
    """A strong run-up keeps all its days, and is no other day's counterpart. The fast comes first."""
    is_taken, was_taken = np.zeros((2, len(by_feast)), bool)
    for run_up in (_RAMADAN_DAYS, _RUN_UP):
        is_free, was_free = ~is_taken, ~was_taken
        for feast in np.flatnonzero(run_ups == run_up).tolist():
            # A run-up that lay within the fast only looked strong.
            if _is_strong(sold, int(then[feast]), run_up) and was_free[then[feast] - 7 : then[feast]].all():
                offsets = np.arange(-min(run_up, then[feast]), 1)
                offsets = offsets[is_free[feast + offsets]]
                by_feast[feast + offsets] = then[feast] + offsets
                is_taken[feast + offsets] = was_taken[then[feast] + offsets] = True
    by_feast[was_taken[np.maximum(by_feast, 0)] & ~is_taken] = -1


def _is_strong(sold: Array, feast: int, run_up: int) -> bool:
    """By medians, so that another feast's peak within the run-up does not count."""
    days, share = (28, _STRONG_FAST) if run_up == _RAMADAN_DAYS else (7, _STRONG_RUN_UP)
    if feast < days or feast >= sold.shape[1]:
        return False
    outside = np.r_[feast - run_up - 14 : feast - run_up, feast + _AFTERMATH : feast + _AFTERMATH + 14]
    tables = sold[:, feast - days : feast], sold[:, outside[(outside >= 0) & (outside < sold.shape[1])]]
    if not tables[1].size:
        return False
    within, around = (np.median(np.nan_to_num(table), axis=1) for table in tables)
    return bool(abs(within - around).sum() > share * around.sum())


class OtherYears:
    """Sums over each period's counterparts in all years but its own, for the past and the coming periods.

    Later years count for an earlier one, so that the filter meets the season from its first day.
    """

    def __init__(self, window: Window, earlier: list[Indices]) -> None:
        """`earlier` has each day's counterpart one year before, two years before, and so on."""
        from scipy.sparse import csr_array

        length, known, then = window.periods.length, window.sold.shape[1], np.array(earlier)
        years, days = np.nonzero((then >= 0) & (then < known * length))
        later, sooner, weights = days // length, then[years, days] // length, _YEAR_WEIGHT**years / length
        is_past = later < known
        places = np.append(later, sooner[is_past]), np.append(sooner, later[is_past])
        shape = (then.shape[1] // length, known)
        self._matrix = csr_array((np.append(weights, weights[is_past]), places), shape=shape)

    def sums(self, *tables: Array) -> list[Array]:
        return [np.ascontiguousarray((self._matrix @ table.T).T) for table in tables]


class Counterparts(NamedTuple):
    by_date: OtherYears
    by_weekday: OtherYears
    by_feast: OtherYears
    # By period, the share of its days that are festive.
    festive: Array


def counterparts_of(window: Window, feasts: Feasts) -> Counterparts:
    days, chain = np.arange(len(feasts.year_before)), [feasts.year_before]
    first, years = window.periods.first_day(window.first), range(1, int(len(days) / YEAR) + 1)
    for _ in years[1:]:
        chain.append(np.where(chain[-1] >= 0, feasts.year_before[np.maximum(chain[-1], 0)], -1))
    return Counterparts(
        OtherYears(window, [years_on(first + days, -year) - first for year in years]),
        OtherYears(window, [days - 7 * round(year * YEAR / 7) for year in years]),
        OtherYears(window, chain),
        feasts.is_festive.reshape(-1, window.periods.length).mean(axis=1),
    )
