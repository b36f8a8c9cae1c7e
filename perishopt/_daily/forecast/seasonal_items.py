"""Items that are sold for part of the year: each spell of their sales is expected again in later years."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.forecast.counterparts import AHEAD_DAYS, YEAR, Feasts, years_on
from perishopt._daily.forecast.history import Window
from perishopt._daily.forecast.season import smoothed

# Tuned: spells are parted by so many open days without a sale, if the −log p-value of that passes the second.
_GAP_DAYS, _GAP_EVIDENCE = 35, 9
# Tuned: a spell has so many sales and at most so many days. One of at most the third may move with a feast.
_FEWEST_SALES, _LONGEST_DAYS, _FEAST_DAYS = 3, 300, 70
# Tuned: the weight of a year against the one after it, and that of a change of habit against two or more.
_YEAR_WEIGHT, _CHANGE_WEIGHT = 0.5, 0.1
# Tuned: that weight against an end, divided by the square of the years that show it.
_GOING_ON_WEIGHT = 0.3
# Tuned: a start or an end that is overdue loses its weight over so many days, and two starts that are
# further apart than the second are less and less alike.
_OVERDUE_DAYS, _ALIKE_DAYS = 10, 14
# Tuned: a spell came back on time if it started within so many days of a year later.
_ON_TIME_DAYS = 21
# Tuned: a less probable return or end is not planned for.
_LEAST_PROBABILITY = 0.35
# Tuned: a more probable end counts as certain. Or paths would each have a few days of full sales after it.
_SURE_END = 0.85
# Tuned: the scale of the kernel that smooths a spell's sales, in days.
_LEVEL_DAYS = 4

# A spell as it falls in a later year. `item` is its place in `Spells.rows`, and `end` its last day.
_SPELL = np.dtype([(name, np.intp) for name in ("item", "years", "start", "end", "shift")])


class Outlook(NamedTuple):
    """Items by days, for those among the asked that have spells."""

    places: Indices
    # For an item that is not selling, the probability that it is back. For another, that it has ended.
    change: Array
    # Its demand if it is back.
    mean: Array


@dataclass(frozen=True)
class Spells:
    """Days count as the sales' own do. `rows` are those of the sales, rising."""

    rows: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    spells: np.ndarray = field(default_factory=lambda: np.zeros(0, _SPELL))
    first: int = 0
    levels: Array = field(default_factory=lambda: np.zeros((0, 0)))
    first_sales: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    # The odds against a spell's coming back on time, as all the shop's spells have shown them.
    odds_against: float = 1.0

    def outlook(self, window: Window, batch: Indices, is_off: Flags, today: int, days: int) -> Outlook:
        """For some of the window's items, over at least a year."""
        period, places = window.periods.length, np.flatnonzero(np.isin(window.rows[batch], self.rows))
        items, is_off = np.searchsorted(self.rows, window.rows[batch[places]]), is_off[places]
        day = today + np.arange(max(days, round(YEAR / period)))
        change, mean = np.zeros((2, len(places), len(day)))
        for place, item in enumerate(items.tolist()):
            spells = self.spells[slice(*np.searchsorted(self.spells["item"], [item, item + 1]))]
            if is_off[place]:
                change[place], mean[place] = self._return(item, spells, day, period)
            else:
                sales = window.first + np.flatnonzero(window.sold[batch[places[place]]] > 0)
                change[place] = _end(spells, sales, day, period, self.odds_against)
        return Outlook(places, change, mean)

    def _return(self, item: int, spells: np.ndarray, day: Indices, period: int) -> tuple[Array, Array]:
        spells = spells[spells["end"] >= day[0], None]
        weights = _YEAR_WEIGHT ** (spells["years"] - 1.0)
        timely = weights * np.exp(np.minimum(spells["start"] - day[0], 0) * period / _OVERDUE_DAYS)
        votes = timely * ((spells["start"] <= day) & (day <= spells["end"]))
        years = np.maximum(((day - self.first_sales[item]) * period + _GAP_DAYS) // YEAR, 1)
        all_years = (1 - _YEAR_WEIGHT**years) / (1 - _YEAR_WEIGHT)
        # A year whose spell is overdue counts the less on either side, for as long as that spell lasts.
        all_years -= ((weights - timely) * (day <= spells["end"])).sum(axis=0)
        total = votes.sum(axis=0)
        all_years = np.maximum(all_years, total) + 1e-30
        # Years that disagree speak against a habit at all, so their share counts twice.
        doubt = np.where(years > 1, _CHANGE_WEIGHT * max(self.odds_against, 1), self.odds_against)
        chance = total / all_years * total / (all_years + doubt)
        levels = self.levels[item].take(day - spells["shift"] - self.first, mode="clip")
        is_planned = chance >= _LEAST_PROBABILITY
        return chance * is_planned, is_planned * (votes * levels).sum(axis=0) / (total + 1e-30)


def _starts(sales: Indices, period: int) -> Indices:
    return sales[np.diff(sales, prepend=-(10**9)) * period > _GAP_DAYS]


def _end(spells: np.ndarray, sales: Indices, day: Indices, period: int, odds: float) -> Array:
    """By the spells that began about when the present one did."""
    start = _starts(sales, period)[-1]
    apart = np.maximum(abs(spells["start"] - start) * period - _ALIKE_DAYS, 0) / _ALIKE_DAYS
    overdue = np.maximum(sales[-1] - spells["end"], 0) * period / _OVERDUE_DAYS
    weights = _YEAR_WEIGHT ** (spells["years"] - 1.0) * np.exp(-apart - overdue)
    going_on = _GOING_ON_WEIGHT * max(odds, 1) / max(int((apart < 1).sum()), 1) ** 2
    chance = (weights[:, None] * (day > spells["end"][:, None])).sum(axis=0) / (weights.sum() + going_on)
    return np.where(chance >= _SURE_END, 1, chance * (chance >= _LEAST_PROBABILITY))


def learn_spells(window: Window, closed: Flags, feasts: Feasts) -> Spells:
    period, known = window.periods.length, window.sold.shape[1]
    is_sale, is_seen = window.sold > 0, ~np.isnan(window.sold) & ~closed[:, :known]
    zeros = np.cumsum(is_seen & ~is_sale & (window.sold_out == 0), axis=1, dtype=np.int32)
    longest = (zeros - np.maximum.accumulate(zeros * is_sale, axis=1)).max(axis=1)
    first = window.periods.first_day(window.first)
    by_date = years_on(first + np.arange(len(feasts.year_before)), 1) - first
    by_feast, moving = by_date.copy(), np.flatnonzero(feasts.is_moving & (feasts.year_before >= 0))
    by_feast[feasts.year_before[moving]] = moving
    items, spells, returns = list[int](), list[tuple[int, ...]](), list[bool]()
    for item in sorted(np.flatnonzero(longest * period >= _GAP_DAYS).tolist(), key=window.rows.__getitem__):
        sales, found = np.flatnonzero(is_sale[item]), []
        for start, end in _finished_spells(sales, zeros[item], period):
            year_after = by_feast if (end - start) * period <= _FEAST_DAYS else by_date
            shifts = _shifts(end * period + period // 2, year_after, period)
            if (start + shifts[0] - known) * period < -_ON_TIME_DAYS:
                late = _starts(sales, period) - start - shifts[0]
                returns.append(bool(abs(late).min() * period <= _ON_TIME_DAYS))
            found += [
                (len(items), years, window.first + start + shift, window.first + end + shift, shift)
                for years, shift in enumerate(shifts, 1)
                if (end + shift - known) * period > -_GAP_DAYS
                and (start + shift - known) * period < AHEAD_DAYS
            ]
        items += [item] * bool(found)
        spells += found
    if not items:
        return Spells()
    # Days out of season must not lower the level of a spell's first and last.
    in_season = is_seen[items] & _between_sales(is_sale[items], _GAP_DAYS // period)
    sold, days = (
        smoothed(np.where(in_season, table, 0), _LEVEL_DAYS / period) for table in (window.sold[items], 1)
    )
    first_sales = window.first + is_sale[items].argmax(axis=1)
    odds = (returns.count(False) + 1) / (returns.count(True) + 1)
    levels = sold / (days + 1e-30)
    return Spells(window.rows[items], np.array(spells, _SPELL), window.first, levels, first_sales, odds)


def _finished_spells(sales: Indices, zeros: Indices, period: int) -> list[tuple[int, int]]:
    """Their first and last days. `zeros` counts the open days without a sale up to each day."""
    gaps = np.diff(zeros[sales], append=zeros[-1])
    is_long = gaps * period >= _GAP_DAYS
    selling = len(sales) - int(is_long.sum())
    rate = selling / (selling + gaps[~is_long].sum() + 1)
    lasts = np.flatnonzero(is_long & (-gaps * np.log1p(-rate) > _GAP_EVIDENCE))
    firsts = np.append(0, lasts + 1)[:-1]
    is_spell = ((lasts - firsts + 1) * period >= _FEWEST_SALES) & (
        (sales[lasts] - sales[firsts]) * period <= _LONGEST_DAYS
    )
    # An item that was there when the sales begin, and never came back, was simply dropped.
    if len(lasts) and sales[0] * period < _ALIKE_DAYS and lasts[0] == len(sales) - 1:
        return []
    return list(zip(sales[firsts[is_spell]].tolist(), sales[lasts[is_spell]].tolist(), strict=True))


def _shifts(end: int, year_after: Indices, period: int) -> list[int]:
    """The periods by which a spell with this last day is later in each of the following years."""
    shifts, day = list[int](), end
    while day < len(year_after):
        day = int(year_after[day])
        shifts.append(round((day - end) / period))
    return shifts


def _between_sales(is_sale: Flags, gap: int) -> Flags:
    """The days from one sale to the next, where those are at most `gap` apart."""
    day = np.arange(is_sale.shape[1])
    last = np.maximum.accumulate(np.where(is_sale, day, -gap - 1), axis=1)
    following = np.minimum.accumulate(np.where(is_sale, day, len(day) + gap)[:, ::-1], axis=1)[:, ::-1]
    return following - last <= gap
