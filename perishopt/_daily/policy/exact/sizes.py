"""How large a list of states would be, so that too large a one is refused before memory is taken."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.exact.shelves import added, count_shelves
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import FRESHEST
from perishopt._daily.simulation.terms import Terms

_MOST_POSITION = 20_000
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Size:
    states: float = np.inf
    # The work of one sweep, and of listing the states.
    work: float = np.inf
    listing: float = np.inf
    bytes: float = np.inf
    # At most so many pairs of a state and an order, and roughly so many outcomes of them.
    choices: float = np.inf
    outcomes: float = np.inf


def size_of(item: Item, caps: Caps) -> Size:
    if max(caps.position, caps.backlog, caps.order) > _MOST_POSITION or item.width > _MOST_COLUMNS:
        return Size()
    terms, totals = item.terms, np.zeros(6)
    for weekday in range(item.period):
        shelves, younger = count_shelves(item, caps, weekday)
        cores = younger if has_cores(terms) else shelves
        on_the_way = lots_on_the_way(item, caps, weekday)
        blocks = prod(float(len(lots)) for lots in on_the_way)
        if shelves.sum() * blocks > 1e13:
            return Size()
        lots = len(caps.lots(item, weekday))
        fitting, passed = (reduce(added, on_the_way, counts).sum() for counts in (shelves, cores))
        width, today = (lots, fitting) if terms.lead_time else (1, younger.sum())
        spoiling = len(spoiling_ages(terms)) * min(caps.order, 4 + 2 * caps.order * terms.spoil_chance)
        passes = len(demand_chances(item, caps, weekday)) + spoiling + 4
        work = passed * passes * (2 + 0.4 * width) + today * (50 + lots) + fitting * width + 40_000
        listing = (20 + 8 * terms.life) * (10 * shelves.sum() + cores.sum() * lots) + 1e6 + 3e4 * lots
        words = (
            shelves.sum() * (3 * terms.life + width + 16) + 4 * cores.sum() * lots + 6 * blocks + 24 * today
        )
        left = min(
            cores.sum(), passes * (1 + spoiling) * (caps.order if 0 < terms.freshest_first_share < 1 else 1)
        )
        totals += today, work + 2 * blocks, listing, 8 * words, today * lots, today * lots * left / 2
    return Size(*totals.tolist())


def has_cores(terms: Terms) -> bool:
    share = terms.freshest_first_share
    return terms.expires and (share == 0 or (share == 1 and not terms.customers_wait))


def spoiling_ages(terms: Terms) -> range:
    return range(FRESHEST + terms.fresh_days, terms.life + (not terms.expires))


def lots_on_the_way(item: Item, caps: Caps, weekday: int) -> list[Indices]:
    return [caps.lots(item, weekday - ago) for ago in range(item.terms.lead_time - 1, 0, -1)]


def demand_chances(item: Item, caps: Caps, weekday: int) -> Array:
    """Every demand that empties any shelf and fills the backlog leads to the same state."""
    chances, most = item.demands[weekday].probabilities, caps.position + caps.backlog
    return np.append(chances[:most], chances[most:].sum()) if len(chances) > most else chances
