"""One form of ordering rule: an (s, S) policy on a weighted inventory position, with a table of corrections.

Base stock, standing orders, the lookahead's policy and the later orders of a shop's morning are cases of it.
"""

from typing import NamedTuple

import numpy as np

from formulations._daily.money import DEMAND, HELD, ORDERED, SHORT, WAITING, WASTED
from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import shared, subroutine
from perishopt._daily.simulation.shelf import (
    BIN_KEY,
    ON_ORDER,
    STATE_KEY,
    UNCORRECTED,
    WANTED,
    Shelves,
    add,
    close,
    copy,
    deliver,
    fill,
    seen_from,
    serve,
    state_column,
    uniform,
)
from perishopt._daily.simulation.terms import NO_LIMIT, NOTHING, Terms, allowed

_EMPTY = np.inf
# A key is a sum of whole numbers times irrational ones, so that states or bins that differ do not share one.
_PER_WEEKDAY, _PER_ORDER, _PER_STOCK, _PER_OLD, _OF_BINS = np.sqrt([2, 3, 5, 7, 11]).tolist()


class Corrections(NamedTuple):
    """Changes of the order, for single states and for bins of similar ones (state aggregation)."""

    # A hash table with linear probing. A rule that has none does not work out keys either.
    keys: Array = np.zeros(0)
    changes: Array = np.zeros(0)
    # A bin spans so many units of the order, and so many of the inventory position and of the old stock.
    order_width: float = 1.0
    stock_width: float = 1.0
    # The first column of the state that counts as old.
    first_old: int = 0

    def holding(self, changes: dict[float, float]) -> "Corrections":
        size = 1 << (8 * len(changes)).bit_length()
        table = self._replace(keys=np.full(size, _EMPTY), changes=np.zeros(size))
        for key, change in changes.items():
            slot = _slot(table.keys, key)
            table.keys[slot], table.changes[slot] = key, change
        return table


class Rule(NamedTuple):
    """What the stock falls short of the level is wanted. If that reaches the gap, it is ordered."""

    # For each day of a period that repeats: S, S − s, and the days that the order covers, or 0 for no order.
    levels: Array
    gaps: Array
    covers: Indices
    # What a unit of the net inventory position counts for, and how much more in each column of the state.
    stock_weight: float = 1.0
    age_weights: Array = np.zeros(0)
    # At mean demand: what the waste counts against the stock, and the sales lost in the lead time for it.
    waste_weight: float = 0.0
    lost_weight: float = 0.0
    least: float = 0.0
    most: float = float(NO_LIMIT)
    # An order is placed only in every so-manyth period.
    every: int = 1
    corrections: Corrections = Corrections()


@subroutine
def want(terms: Terms, shelves: Shelves, level: float, stock_weight: float, age_weights: Array) -> None:
    daily = shelves.daily
    for path in range(daily.shape[1]):
        net = daily[HELD, path] + daily[ON_ORDER, path] - daily[WAITING, path]
        daily[WANTED, path] = level - stock_weight * net
    for column in range(len(age_weights)):
        units, is_any = state_column(terms, shelves, column)
        if is_any and age_weights[column]:
            add(daily[WANTED], units, -age_weights[column])


@subroutine
def anticipate(
    terms: Terms, rule: Rule, shelves: Shelves, spare: Shelves, means: Array, day: int, lead: int
) -> None:
    """Corrects WANTED by the waste and the lost sales of the days before the last that the order covers, if
    each sells its mean. They are simulated on the `spare` shelves.

    After Broekmeulen and van Donselaar, "A heuristic to manage perishable inventory with batch ordering,
    positive lead-times, and time-varying demand".
    """
    reach, days = len(shelves.lots), lead + rule.covers[day] - 1
    can_perish = terms.spoil_chance > 0 or terms.life < days
    for row in range(min(days, reach)):
        can_perish |= shelves.is_stocked[row]
    daily, wanted, freshest = spare.daily, shelves.daily[WANTED], spare.daily[WANTED]
    copy(daily[HELD], shelves.daily[HELD])
    if not can_perish:
        # Then the total stock alone gives the lost sales, by Lindley's recursion.
        for ahead in range(lead if rule.lost_weight else 0):
            mean, arriving = means[(day + ahead) % len(means)], 1.0 if ahead else 0.0
            for path in range(len(wanted)):
                left = daily[HELD, path] + arriving * shelves.due[ahead, path] - mean
                daily[HELD, path] = max(left, 0.0)
                wanted[path] += rule.lost_weight * min(left, 0.0)
        return
    copy(daily[WAITING], shelves.daily[WAITING])
    for row in range(min(reach + days, len(spare.lots))):
        is_stocked = row < reach and shelves.is_stocked[row]
        if is_stocked:
            copy(spare.lots[row], shelves.lots[row])
        elif spare.is_stocked[row]:
            fill(spare.lots[row], 0.0)
        spare.is_stocked[row] = is_stocked
    no_seeds = rule.covers[:0]
    for ahead in range(days):
        later, mean = seen_from(spare, ahead, reach), means[(day + ahead) % len(means)]
        if ahead:
            deliver(terms, later, shelves.due[ahead])
        fill(daily[DEMAND], mean)
        fill(freshest, mean * terms.freshest_first_share)
        serve(terms, later, daily[DEMAND], freshest)
        close(terms, later, no_seeds, ahead)
        add(wanted, daily[WASTED], rule.waste_weight)
        if ahead < lead and rule.lost_weight:
            add(wanted, daily[SHORT], -rule.lost_weight)


@subroutine
def round_order(
    terms: Terms, daily: Array, lead: int, gap: float, least: float, most: float, wanted: Array
) -> None:
    """Sets ORDERED: nothing where less than the gap is wanted, and else the nearest allowed order."""
    # What goes straight to those who wait is never in stock.
    passing = 0.0 if lead else 1.0
    for path in range(len(wanted)):
        position = daily[HELD, path] + daily[ON_ORDER, path] - passing * daily[WAITING, path]
        lot = allowed(terms, min(max(wanted[path], least), most), position)
        daily[ORDERED, path] = lot if wanted[path] >= gap - NOTHING else 0.0


@subroutine
def correct(terms: Terms, shelves: Shelves, table: Corrections, weekday: int, changed: Array) -> None:
    """Sets `changed` to the order plus the correction of its state, or else of its bin."""
    daily, keys = shelves.daily, table.keys
    fill(daily[STATE_KEY], weekday * _PER_WEEKDAY)
    fill(changed, 0.0)
    for column in range(terms.life + max(terms.lead_time, 1)):
        units, is_any = state_column(terms, shelves, column)
        if is_any:
            add(daily[STATE_KEY], units, 1 + uniform(column))
            if table.first_old <= column <= terms.life:
                add(changed, units, 1.0)
    for path in range(len(changed)):
        lot, net = daily[ORDERED, path], daily[HELD, path] + daily[ON_ORDER, path] - daily[WAITING, path]
        key = _OF_BINS + _PER_WEEKDAY * weekday + _PER_ORDER * np.floor(lot / table.order_width + 0.99)
        key += _PER_STOCK * np.floor(net / table.stock_width)
        daily[BIN_KEY, path] = key + _PER_OLD * np.floor(changed[path] / table.stock_width + 0.5)
        daily[UNCORRECTED, path] = lot
    for path in range(len(changed)):
        slot = _slot(keys, daily[STATE_KEY, path])
        if keys[slot] == _EMPTY:
            slot = _slot(keys, daily[BIN_KEY, path])
        changed[path] = daily[ORDERED, path] + table.changes[slot]


@shared
def _slot(keys: Array, key: float) -> int:
    slot = int(key * 2.0**24) & (len(keys) - 1)
    while keys[slot] != key and keys[slot] != _EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    return slot
