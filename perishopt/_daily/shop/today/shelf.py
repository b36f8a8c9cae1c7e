"""The rules of a day, for stock that is listed by its last day of sale.

They are those of `day.py`, and the tests hold the two together. Real lots do not fit its columns of ages:
they may outlast the shelf life or come in kilograms, and years of life would make each day slow.
"""

import math
from typing import NamedTuple

from perishopt._base.arrays import Array
from perishopt._base.compiling import inlined
from perishopt._daily.simulation.spoiling import spoiled_of

# Less than this is left by rounding, not on the shelf.
NOTHING = 1e-9


class Goods(NamedTuple):
    life: int
    # Each night a unit of this age or more spoils with `spoil_chance`. Goods sold by weight lose that share.
    fresh_days: int
    spoil_chance: float
    is_weighed: bool
    customers_wait: bool
    # The pools from which the nights' luck is drawn.
    uniform: Array
    normal: Array


# The first and last of the lots that may hold anything, the units in all, and the customers who wait.
Shelf = tuple[int, int, float, float]


@inlined
def deliver(goods: Goods, lots: Array, shelf: Shelf, today: int, units: float) -> Shelf:
    first, last, held, waiting = shelf
    filled, expiry = min(waiting, units), today + goods.life - 1
    if units > filled:
        lots[expiry] += units - filled
        first, last = (min(first, expiry), max(last, expiry)) if first <= last else (expiry, expiry)
    return first, last, held + units - filled, waiting - filled


@inlined
def serve(goods: Goods, lots: Array, shelf: Shelf, oldest: float, freshest: float) -> tuple[Shelf, float]:
    """Customers take from either end. Also returns how many found nothing."""
    first, last, held, waiting = shelf
    wanted = oldest + freshest
    while first <= last and lots[first] <= oldest + NOTHING:
        oldest, lots[first] = oldest - lots[first], 0.0
        first += 1
    if first <= last:
        lots[first] -= oldest
        oldest = 0.0
    while freshest > 0 and first <= last and lots[last] <= freshest + NOTHING:
        freshest, lots[last] = freshest - lots[last], 0.0
        last -= 1
    if first <= last:
        lots[last] -= freshest
        return (first, last, held - wanted, waiting), 0.0
    short = max(oldest + freshest, 0.0)
    return (first, last, 0.0, waiting + short * goods.customers_wait), short


@inlined
def close(
    goods: Goods, lots: Array, shelf: Shelf, today: int, luck: int, waste: Array
) -> tuple[Shelf, float]:
    """Also returns the units that expire or spoil. `waste`, unless empty, adds up both for each lot."""
    first, last, held, waiting = shelf
    wasted = 0.0
    if first == today and first <= last:
        wasted, lots[first] = lots[first], 0.0
        if len(waste):
            waste[0, first] += wasted
        first += 1
    if goods.spoil_chance:
        for expiry in range(first, min(last, today + goods.life - 1 - goods.fresh_days) + 1):
            if lots[expiry]:
                spoiled = _spoiled(goods, lots[expiry], luck + expiry - today)
                lots[expiry] -= spoiled
                wasted += spoiled
                if len(waste):
                    waste[1, expiry] += spoiled
    return (first, last, held - wasted, waiting), wasted


@inlined
def _spoiled(goods: Goods, units: float, luck: int) -> float:
    chance, at = goods.spoil_chance, luck & (len(goods.uniform) - 1)
    if goods.is_weighed:
        return chance * units
    log_kept = math.log1p(-min(chance, 1 - chance))
    return float(spoiled_of(int(units), chance, log_kept, goods.uniform[at], goods.normal[at]))
