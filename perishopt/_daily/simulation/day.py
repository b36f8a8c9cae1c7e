"""The rules of a day, which every method works from. Only the replay states them again, to check them.

A state is a row of whole numbers: the backlog, the stock by age from today's arrival on, and the orders on
the way, the next to arrive first.
"""

from typing import NamedTuple, Protocol

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import inlined

BACKLOG, FRESHEST = 0, 1


class Day(NamedTuple):
    # The stock lies in the columns FRESHEST to `ages`.
    ages: int
    lead_time: int
    expires: bool
    customers_wait: bool
    freshest_first_share: float
    # Each night, a unit in this column or an older one spoils with `spoil_chance`.
    first_spoiling: int
    spoil_chance: float
    # From each break's lot on, an order costs its surcharge plus its unit cost for every unit.
    break_lots: Array
    break_costs: Array
    break_surcharges: Array


class PriceList(Protocol):
    @property
    def break_lots(self) -> Array: ...
    @property
    def break_costs(self) -> Array: ...
    @property
    def break_surcharges(self) -> Array: ...


@inlined
def purchase(prices: PriceList, lot: float) -> float:
    at = len(prices.break_lots) - 1
    # Packs of a fraction of a unit may fall short of a break by rounding alone.
    while at > 0 and lot + 1e-9 < prices.break_lots[at]:
        at -= 1
    return prices.break_surcharges[at] + prices.break_costs[at] * lot


@inlined
def deliver(state: Indices, lot: int) -> int:
    """A lot arrives, and serves those who wait first. Returns how many they took."""
    filled = min(state[BACKLOG], lot)
    state[BACKLOG] -= filled
    state[FRESHEST] += lot - filled
    return filled


@inlined
def serve(day: Day, state: Indices, want_oldest: int, want_freshest: int) -> int:
    """Customers take from either end of the shelf, in whatever order. Returns how many found nothing."""
    age = day.ages
    while want_oldest > 0 and age >= FRESHEST:
        taken = min(state[age], want_oldest)
        state[age] -= taken
        want_oldest -= taken
        age -= 1
    for age in range(FRESHEST, day.ages + 1):
        if want_freshest == 0:
            break
        taken = min(state[age], want_freshest)
        state[age] -= taken
        want_freshest -= taken
    short = want_oldest + want_freshest
    if day.customers_wait:
        state[BACKLOG] += short
    return short


@inlined
def last_spoiling(day: Day) -> int:
    """Units on their last day are wasted whether they spoil or not."""
    return day.ages - 1 if day.expires else day.ages


@inlined
def close(day: Day, state: Indices) -> int:
    """Once the night's spoiled units are gone, all others age by a day. Returns how many expired."""
    oldest = state[day.ages]
    for age in range(day.ages, FRESHEST, -1):
        state[age] = state[age - 1]
    state[FRESHEST] = 0
    if day.expires:
        return oldest
    state[day.ages] += oldest
    return 0


@inlined
def mix(key: int, number: int) -> int:
    mixed = (np.uint64(key) + np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64((mixed ^ mixed >> np.uint64(29)) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def fingerprint(state: Indices) -> int:
    """A number to look a state up by. Two of a million states share one with a chance of 1e-7."""
    key = len(state)
    for column in range(len(state)):
        key = mix(key, state[column])
    return key
