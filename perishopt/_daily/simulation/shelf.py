"""What happens to a shelf in a day: an order is placed, lots arrive, customers buy, units spoil and expire.

Each sample path is a column, and each step loops over a row without branching, so that it compiles to SIMD
instructions. Only the replay, to check these rules, and the exact solver state them again.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from formulations._daily import money
from formulations._daily.money import FILLED, HELD, ORDERED, ORDERS, PURCHASES, SHORT, WAITING, WASTED
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import inlined, subroutine
from perishopt._daily.simulation.terms import NOTHING, Terms

# A state is a row of the backlog, the stock by age from today's arrival on, and the open orders by arrival.
BACKLOG, FRESHEST = 0, 1

# The rows of `Shelves.daily` are those of `money`, of which a day sets SHORT to PURCHASES, and then these.
(
    ON_ORDER,
    ON_SALE,  # The stock at opening time.
    EXPIRED,
    SURPLUS,  # The part of the order that lifts the inventory position above what can be sold.
    MEAN_SHORT,  # The conditional means of SHORT and EXPIRED, given the stock at opening time.
    MEAN_EXPIRED,
    WANTED,  # The order-up-to level less the stock that counts against it.
    UNCORRECTED,  # The order before the rule's table corrects it, and the two keys to that table.
    BIN_KEY,
    STATE_KEY,
    _FROM_OLDEST,
    _FROM_FRESHEST,
    _ROWS,
) = range(len(money.METRICS), len(money.METRICS) + 13)

# From this mean on, a binomial quantile comes from its Cornish-Fisher expansion.
_NEARLY_NORMAL = 16
_NORMAL_QUANTILES = ndtri((np.arange(4096) + 0.5) / 4096)


class Shelves(NamedTuple):
    """One item's stock, with a column for each sample path."""

    # A row for each last day of sale. For each row: whether any path may have some, and all that has spoiled.
    lots: Array
    is_stocked: Flags
    spoiled: Array
    # A row for each day of arrival.
    due: Array
    # Today's figures, among them the backlog.
    daily: Array

    @staticmethod
    def empty(lots: int, arrivals: int, paths: int) -> "Shelves":
        stock = np.zeros((lots, paths)), np.zeros(lots, bool), np.zeros(lots)
        return Shelves(*stock, np.zeros((arrivals, paths)), np.zeros((_ROWS, paths)))


@inlined
def seen_from(shelves: Shelves, today: int, reach: int) -> Shelves:
    """The view that the steps of a day take: its first rows expire tonight, and are due this morning."""
    lots, is_stocked, spoiled, due, daily = shelves
    end = today + reach
    return Shelves(lots[today:end], is_stocked[today:end], spoiled[today:end], due[today:], daily)


@inlined
def state_column(terms: Terms, shelves: Shelves, column: int) -> tuple[Array, bool]:
    """Each path's units in this column of the state, and whether there may be any."""
    if column == BACKLOG:
        return shelves.daily[WAITING], terms.customers_wait
    if column > terms.life:
        return shelves.due[column - terms.life], True
    return shelves.lots[terms.life - column], shelves.is_stocked[terms.life - column]


@subroutine
def fill(row: Array, value: float) -> None:
    for path in range(len(row)):
        row[path] = value


@subroutine
def copy(row: Array, source: Array) -> None:
    for path in range(len(row)):
        row[path] = source[path]


@subroutine
def add(row: Array, source: Array, factor: float) -> None:
    for path in range(len(row)):
        row[path] += factor * source[path]


@subroutine
def place(terms: Terms, shelves: Shelves, lead: int, saleable: float) -> None:
    """Books today's order, ORDERED."""
    daily = shelves.daily
    for path in range(daily.shape[1]):
        lot = daily[ORDERED, path]
        daily[ON_ORDER, path] += lot
        daily[ORDERS, path] = lot > 0
    for path in range(daily.shape[1] if saleable < np.inf else 0):
        above = daily[HELD, path] + daily[ON_ORDER, path] - saleable
        daily[SURPLUS, path] = min(max(above, 0.0), daily[ORDERED, path])
    for tier in range(len(terms.break_lots)):
        least, surcharge, cost = terms.break_lots[tier], terms.break_surcharges[tier], terms.break_costs[tier]
        for path in range(daily.shape[1]):
            lot, paid = daily[ORDERED, path], daily[PURCHASES, path]
            daily[PURCHASES, path] = surcharge + cost * lot if lot + NOTHING >= least else paid
    if lead:
        add(shelves.due[lead], daily[ORDERED], 1.0)


@subroutine
def deliver(terms: Terms, shelves: Shelves, units: Array) -> None:
    """A lot arrives, and fills backorders first."""
    lot, daily, is_stocked = shelves.lots[terms.life - 1], shelves.daily, False
    for path in range(len(units) if terms.customers_wait else 0):
        filled = min(daily[WAITING, path], units[path])
        lot[path] -= filled
        daily[HELD, path] -= filled
        daily[WAITING, path] -= filled
        daily[FILLED, path] += filled
    for path in range(len(units)):
        arrived = units[path]
        lot[path] += arrived
        is_stocked |= lot[path] > 0
        daily[HELD, path] += arrived
        daily[ON_ORDER, path] -= arrived
    shelves.is_stocked[terms.life - 1] = is_stocked


@subroutine
def serve(terms: Terms, shelves: Shelves, demand: Array, freshest: Array) -> None:
    """Of the `demand`, `freshest` is issued last in, first out, and the rest first in, first out."""
    lots, is_stocked, daily = shelves.lots, shelves.is_stocked, shelves.daily
    for path in range(len(demand)):
        on_sale, wanted = daily[HELD, path], demand[path]
        sold = wanted if wanted <= on_sale + NOTHING else on_sale
        oldest = min(wanted - freshest[path], sold)
        daily[_FROM_OLDEST, path], daily[_FROM_FRESHEST, path] = oldest, sold - oldest
        daily[ON_SALE, path], daily[HELD, path] = on_sale, _or_nothing(on_sale - sold)
        daily[SHORT, path] = wanted - sold
    if terms.customers_wait:
        add(daily[WAITING], daily[SHORT], 1.0)
    for end in range(2 if terms.freshest_first_share else 1):
        unserved = daily[_FROM_OLDEST + end]
        for depth in range(len(lots)):
            row = len(lots) - 1 - depth if end else depth
            if not is_stocked[row]:
                continue
            lot, is_left, is_wanted = lots[row], False, False
            for path in range(len(lot)):
                left = lot[path] - unserved[path]
                lot[path], unserved[path] = _or_nothing(left), _or_nothing(-left)
                is_left |= left > NOTHING
                is_wanted |= left < -NOTHING
            is_stocked[row] = is_left
            if not is_wanted:
                break


@subroutine
def close(terms: Terms, shelves: Shelves, seeds: Indices, today: int) -> None:
    """Units on their last day expire, and others spoil. Without `seeds` the mean number does."""
    lots, is_stocked, daily = shelves.lots, shelves.is_stocked, shelves.daily
    expiring = 1.0 if terms.expires else 0.0
    for path in range(daily.shape[1]):
        expired = expiring * lots[0, path]
        daily[EXPIRED, path] = daily[WASTED, path] = expired
        daily[HELD, path] = _or_nothing(daily[HELD, path] - expired)
    for row in range(int(terms.expires), terms.life - terms.fresh_days if terms.spoil_chance else 0):
        if is_stocked[row] and len(seeds):
            shelves.spoiled[row] += _spoil(terms, lots[row], daily, seeds, (today << 12) + row)
        elif is_stocked[row]:
            for path in range(daily.shape[1]):
                spoiled = terms.spoil_chance * lots[row, path]
                lots[row, path] -= spoiled
                daily[HELD, path] -= spoiled
                daily[WASTED, path] += spoiled
    if not terms.expires and is_stocked[0]:
        add(lots[1], lots[0], 1.0)
        is_stocked[1] = True


@subroutine
def _spoil(terms: Terms, lot: Array, daily: Array, seeds: Indices, draw: int) -> float:
    chance, total = terms.spoil_chance, 0.0
    log_kept = math.log1p(-min(chance, 1 - chance))
    for path in range(len(lot)):
        spoiled = chance * lot[path]
        if spoiled and not terms.is_weighed:
            spoiled = _binomial_quantile(int(lot[path]), chance, log_kept, uniform(seeds[path] + draw))
        lot[path] -= spoiled
        daily[HELD, path] -= spoiled
        daily[WASTED, path] += spoiled
        total += spoiled
    return total


def seeds_of(streams: Indices, day: Indices | int = 0) -> Indices:
    """For paths that start on this day of these streams of random numbers, one for each night and age."""
    return (streams << 32) + (day << 12)


@inlined
def uniform(counter: int) -> float:
    """SplitMix64, from Steele, Lea and Flood, "Fast splittable pseudorandom number generators"."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def _binomial_quantile(units: int, chance: float, log_kept: float, level: float) -> float:
    """By inversion, so that under common random numbers one unit more loses at most one more."""
    rarer, found = min(chance, 1 - chance), 0
    if units * rarer >= _NEARLY_NORMAL:
        spread = math.sqrt(units * rarer * (1 - rarer))
        normal = _NORMAL_QUANTILES[int(level * len(_NORMAL_QUANTILES))]
        found = max(
            int(units * rarer + spread * normal + (1 - 2 * rarer) * (normal * normal - 1) / 6 + 0.5), 0
        )
    elif level >= 1 - units * rarer:
        term, odds = math.exp(units * log_kept), rarer / (1 - rarer)
        while level > term and found < min(units, 8 * _NEARLY_NORMAL):
            level -= term
            term *= (units - found) * odds / (found + 1)
            found += 1
    return float(found if chance <= 0.5 else units - found)


@inlined
def _or_nothing(units: float) -> float:
    return units if units > NOTHING else 0.0
