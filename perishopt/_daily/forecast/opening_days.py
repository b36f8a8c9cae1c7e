"""The weekdays on which the sales suggest that a shop is closed, or that one of its items is not sold.

`trade` has 1 for a day with a sale, 0 for one without, and NaN where that is not known.
"""

from math import log

import numpy as np
from scipy.special import softmax

from perishopt._base.arrays import Array, Flags
from perishopt._base.compiling import kernel

# Tuned: the kinds of shop that are weighed against each other. Each has its prior weight; the probabilities
# that a weekday starts closed, that an open day sells nothing, that a closed one sells all the same, and that
# a weekday changes from one week to the next; and whether a week without a sale is a break, and no chance.
_KINDS = np.array(
    [
        # Most days, with the odd closure.
        (0.5, 0.12, 0.02, 0.01, 0.002, 1),
        (0.1, 0.12, 0.1, 0.01, 0.002, 1),
        # A few days, kept to more or less.
        (0.15, 0.55, 0.02, 0.01, 0.005, 1),
        (0.05, 0.55, 0.15, 0.02, 0.005, 1),
        (0.08, 0.5, 0.05, 0.04, 0.04, 1),
        (0.02, 0.5, 0.25, 0.06, 0.03, 1),
        (0.01, 0.7, 0.55, 0.002, 0.002, 0),
        # Every day, but with few customers.
        (0.03, 0.02, 0.3, 0.01, 0.001, 1),
        (0.02, 0.02, 0.55, 0.002, 0.0005, 0),
        (0.02, 0.02, 0.75, 0.002, 0.0005, 0),
        (0.02, 0.02, 0.9, 0.002, 0.0005, 0),
    ]
)
# Tuned: the −log probability of a break, and what each of its weeks adds.
_BREAK_COST, _BREAK_WEEK_COST = 3.0, 0.4
# Tuned: the latest days with a sale that tell how much the shop sells now.
_LATEST_SALES = 14

# Tuned: an item's weekday is closed once the −log p-value of its run of zero sales passes this. A share of it
# will do if that weekday has never sold, and the chance of a zero on other days is at most `_RARE_ZEROS`.
_CLOSED_EVIDENCE, _NEVER_SOLD_SHARE, _RARE_ZEROS = 6.5, 0.4, 0.26
# Tuned: a run of so many weeks survives an opening, once in a fortnight at most, at this cost in evidence.
_ESTABLISHED_WEEKS, _OPENING_PENALTY = 6, 3.0
# Tuned: with this chance of a zero on an open day, sales are too slow to tell. Such an item follows the shop.
_FREQUENT_ZEROS = 0.45


def closed_weekdays_of_shop(trade: Array, units: Array, is_special: Flags, days: int) -> Array:
    """For each of so many days, past and coming, the probability that the shop is closed on that weekday.

    Each weekday is a hidden Markov chain over the weeks, and the `_KINDS` are averaged by their marginal
    likelihoods. `units` are each day's sales. A holiday, which `is_special` marks, tells nothing of weekdays.
    """
    known, weekday = len(trade), np.arange(len(trade)) % 7
    if not (trade == 0).any():
        return np.zeros(days)
    sizes = np.bincount(weekday, units, 7) / np.maximum(np.bincount(weekday, units > 0, 7), 1)
    lately = units[units > 0][-_LATEST_SALES:].mean()
    sizes = np.maximum(np.where(sizes > 0, np.minimum(sizes, lately), lately), 1)
    # About the chance of a zero of the Poisson count that averages so much when it is not zero.
    least_zero = np.exp(1 / sizes - sizes).clip(max=0.99)
    if least_zero.min() > _FREQUENT_ZEROS:
        return np.zeros(days)
    sales = np.concatenate([[-1], np.flatnonzero(trade == 1), [known]])
    idle = np.diff(sales) - 1
    # A weekday that never sold is as closed in a break as at other times.
    in_break = np.repeat(idle >= 7, idle + 1)[:known] & (trade == 0) & np.isin(weekday, sales[1:-1] % 7)
    breaks = idle[np.unique(sales.searchsorted(np.flatnonzero(in_break))) - 1]
    has_breaks = _KINDS[:, -1]
    seen = np.where(is_special | np.outer(has_breaks, in_break).astype(bool), np.nan, trade)
    scores = np.log(_KINDS[:, 0]) - has_breaks * (_BREAK_COST + _BREAK_WEEK_COST * breaks / 7).sum()
    closed = np.empty((len(_KINDS), known + 7))
    _smooth_weekdays(seen, _KINDS, least_zero, closed, scores)
    chance = (softmax(scores)[:, None] * closed).sum(axis=0)
    chance *= np.isin(np.arange(known + 7) % 7, weekday[(trade == 0) & ~is_special])
    return np.append(chance[:known], np.resize(chance[known:], days - known))


@kernel
def _smooth_weekdays(trade: Array, kinds: Array, least_zero: Array, closed: Array, scores: Array) -> None:
    """Forward filtering and backward smoothing, for each kind. Adds its log likelihood to `scores`."""
    known = trade.shape[1]
    for kind in range(len(kinds)):
        first, zero, opening, change = kinds[kind, 1], kinds[kind, 2], kinds[kind, 3], kinds[kind, 4]
        seen, chance = trade[kind], closed[kind]
        for day in range(known + 7):
            is_seen = day < known and seen[day] >= 0
            prior = first if day < 7 else chance[day - 7]
            prior += change * (1 - 2 * prior) * (day >= 7 and (is_seen or day >= known))
            if is_seen:
                p_zero = max(zero, least_zero[day % 7])
                if_closed, if_open = (opening, 1 - p_zero) if seen[day] else (1 - opening, p_zero)
                total = prior * if_closed + (1 - prior) * if_open
                prior *= if_closed / total
                scores[kind] += log(total)
            chance[day] = prior
        for day in range(known - 8, -1, -1):
            step, now, later = change * (seen[day + 7] >= 0), chance[day], chance[day + 7]
            expected = now + step * (1 - 2 * now)
            chance[day] = now * ((1 - step) * later / expected + step * (1 - later) / (1 - expected))


@kernel
def mark_closed_weekdays(trade: Array, closed: Flags) -> None:
    """A weekday is closed over a run of weeks in which it sold nothing while others sold steadily."""
    known = trade.shape[1]
    for item in range(len(trade)):
        row = trade[item]
        for weekday in range(min(7, known)):
            start, weeks, last_opening, openings, has_sold = -1, 0, -99, 0, False
            for day in range(weekday, known + 7, 7):
                if day < known and not row[day] > 0:
                    if row[day] == 0:
                        start, weeks = day if weeks == 0 else start, weeks + 1
                    continue
                if day < known and weeks >= _ESTABLISHED_WEEKS and day - last_opening > 14:
                    # One opening, say on a Sunday in Advent, does not change the opening hours.
                    last_opening, openings = day, openings + 1
                    continue
                if weeks >= 2:
                    sales, days, weekdays = 0, 0, 0
                    for other in range(start - 6, start):
                        sold, seen = 0, 0
                        for each in range(other if other >= 0 else other + 7, min(day, known), 7):
                            sold, seen = sold + (row[each] > 0), seen + (row[each] >= 0)
                        if sold:
                            sales, days, weekdays = sales + sold, days + seen, weekdays + 1
                    p_zero = 1 - (sales - weekdays) / (days - weekdays + 1)
                    evidence = -weeks * log(p_zero) - _OPENING_PENALTY * openings
                    share = 1.0 if has_sold or p_zero > _RARE_ZEROS else _NEVER_SOLD_SHARE
                    if p_zero < _FREQUENT_ZEROS and evidence > share * _CLOSED_EVIDENCE:
                        for each in range(start, day if day < known else closed.shape[1], 7):
                            closed[item, each] = each >= known or not row[each] > 0
                weeks, openings, has_sold = 0, 0, True
