"""One form of rule, of which the simple rules and the lookahead's policy are all cases.

The stock counts by age, and what it falls short of the weekday's level is wanted. If that reaches the gap,
it is ordered. A table then corrects the order for some states, or for *cells* of similar states.
"""

from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import inlined
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.day import (
    FRESHEST,
    Day,
    close,
    deliver,
    fingerprint,
    last_spoiling,
    mix,
    serve,
)

EMPTY = -1
# Mean demand is projected in these parts of a unit.
_PARTS = 64


class Rule(NamedTuple):
    levels: Array
    gaps: Array
    # What a unit counts for in each column of the state, and what expected waste counts against it.
    weights: Array
    waste_weight: float
    least: float
    most: float
    # An order is placed only in every so-manyth period.
    every: int
    # The corrections: a hash table from a state's or a cell's key to a change of the order.
    keys: Indices
    changes: Indices


class Terms(NamedTuple):
    """What an item allows, and the scales on which its orders vary."""

    can_order: Indices
    pack: int
    smallest_lot: int
    largest_lot: int
    max_stock: int
    means: Array
    covers: Indices
    # A cell spans `notch` units of the order and `band` units of stock.
    notch: int
    band: float
    # Stock from this column on expires before the next order but one arrives.
    first_old: int

    @staticmethod
    def of(item: Item) -> "Terms":
        cover, lead = int(item.covers.max()), item.day.lead_time
        spread = max(item.demand_over(0, cover)[1], 0.03 * item.mean * cover)
        return Terms(
            item.can_order.astype(np.intp),
            item.pack,
            item.smallest_lot,
            item.largest_lot,
            item.max_stock,
            item.means,
            item.covers,
            item.pack * max(round(0.25 * spread / item.pack), 1),
            max(0.5 * spread * (1 + lead / cover) ** 0.5, 1.0),
            max(item.day.ages + 1 - lead - cover, FRESHEST + 1),
        )


@inlined
def expected_waste(day: Day, terms: Terms, weekday: int, state: Indices, shelf: Indices) -> float:
    """What goes to waste before the last day that today's order must cover, if each day sells its mean.
    After Broekmeulen and van Donselaar, "A heuristic to manage perishable inventory with batch ordering,
    positive lead-times, and time-varying demand"."""
    wasted = 0
    for column in range(day.ages + 1):
        shelf[column] = _PARTS * state[column]
    for ahead in range(day.lead_time + terms.covers[weekday] - 1):
        if 0 < ahead < day.lead_time:
            deliver(shelf, _PARTS * state[day.ages + ahead])
        demand = int(_PARTS * terms.means[(weekday + ahead) % len(terms.means)] + 0.5)
        freshest = int(demand * day.freshest_first_share)
        serve(day, shelf, demand - freshest, freshest)
        for column in range(day.first_spoiling, last_spoiling(day) + 1):
            spoiled = int(day.spoil_chance * shelf[column] + 0.5)
            shelf[column] -= spoiled
            wasted += spoiled
        wasted += close(day, shelf)
    return wasted / _PARTS


@inlined
def allowed(terms: Terms, units: float, position: int) -> int:
    """The allowed order nearest to so many units, and at least the smallest if there is room for it."""
    lot = min(max(int(units / terms.pack + 0.5) * terms.pack, terms.smallest_lot), terms.largest_lot)
    if position + lot > terms.max_stock:
        lot = (terms.max_stock - position) // terms.pack * terms.pack
    return lot if lot >= terms.smallest_lot else 0


@inlined
def consult(
    day: Day, terms: Terms, rule: Rule, weekday: int, state: Indices, shelf: Indices
) -> tuple[int, float, int, int, int, int]:
    """The order, and how it came about: the units wanted, the order before correction, the position that
    counts against `max_stock`, and the keys of the cell and of the state."""
    wanted, position, old = rule.levels[weekday], 0, 0
    for column in range(len(state)):
        wanted -= rule.weights[column] * state[column]
        position += state[column]
    position -= state[0] * (1 if day.lead_time else 2)
    if rule.waste_weight:
        wanted += rule.waste_weight * expected_waste(day, terms, weekday, state, shelf)
    plain = 0
    if wanted >= rule.gaps[weekday]:
        plain = allowed(terms, min(max(wanted, rule.least), rule.most), position)
    if not len(rule.keys):
        return plain, wanted, plain, position, EMPTY, EMPTY

    for column in range(terms.first_old, day.ages + 1):
        old += state[column]
    net = position - state[0] * (day.lead_time > 0)
    cell = mix(mix(mix(-1, weekday), int(plain / terms.notch + 0.99)), int(np.floor(net / terms.band)))
    cell, own = mix(cell, int(old / terms.band + 0.5)), mix(fingerprint(state), weekday)
    slot = _slot(rule.keys, own)
    if rule.keys[slot] == EMPTY:
        slot = _slot(rule.keys, cell)
    lot = plain + rule.changes[slot]
    if lot != plain:
        lot = allowed(terms, lot, position) if lot > 0 else 0
    return lot, wanted, plain, position, cell, own


@inlined
def _slot(keys: Indices, key: int) -> int:
    slot = key & (len(keys) - 1)
    while keys[slot] != key and keys[slot] != EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


def corrected(rule: Rule, corrections: dict[int, int]) -> Rule:
    size = 1 << (8 * len(corrections)).bit_length()
    keys, changes = np.full(size, EMPTY, np.intp), np.zeros(size, np.intp)
    for key, change in corrections.items():
        slot = _slot.py_func(keys, key)  # type: ignore[attr-defined]
        keys[slot], changes[slot] = key, change
    return rule._replace(keys=keys, changes=changes)
