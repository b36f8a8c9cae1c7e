"""The shelves that can occur on a weekday: counted first, so that too many are refused, and then listed."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import inlined, kernel
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST
from perishopt._daily.simulation.terms import Terms

_BEYOND_COUNTING = 1e13
_MOST_POSITION = 20_000
_MOST_COLUMNS = 200


def _amounts(item: Item, caps: Caps, weekday: int, column: int) -> tuple[Indices, Indices]:
    """What one age can hold: the amounts that allow older stock behind them, and those that do not.

    Where all customers take the oldest unit and nothing spoils, only the oldest lot on the shelf is opened.
    """
    terms = item.terms
    lots = caps.lots(item, weekday - terms.lead_time - (column - FRESHEST))
    pooled = column == terms.life and not terms.expires
    amounts = np.arange((caps.position if pooled else min(lots[-1], caps.position)) + 1)
    if pooled or terms.freshest_first_share or column >= FRESHEST + terms.fresh_days:
        return amounts, amounts[:0]
    return np.intersect1d(amounts, lots), np.setdiff1d(amounts, lots)


def count_shelves(item: Item, caps: Caps, weekday: int) -> tuple[Array, Array]:
    """How many shelves hold each number of units: all of them, and those with nothing on its last day."""
    whole, opened = np.zeros((2, caps.position + 1))
    whole[0], opened[0] = 1, caps.backlog
    for column in range(FRESHEST, item.terms.life + 1):
        younger = whole + opened
        if younger.sum() > _BEYOND_COUNTING:
            break
        unopened, broken = _amounts(item, caps, weekday, column)
        whole, opened = added(whole, unopened), opened + added(whole, broken)
    return whole + opened, younger if item.terms.expires else whole + opened


def added(totals: Array, amounts: Indices) -> Array:
    """The counts by total, once each has been combined with each of the amounts."""
    return np.convolve(np.trim_zeros(totals, "b"), np.bincount(amounts, minlength=len(totals)))[: len(totals)]


class Shelves:
    """Rows of a backlog and the stock by age, from the deepest backlog to the fullest shelf."""

    def __init__(self, rows: Indices) -> None:
        self.rows = rows
        self.units = rows[:, FRESHEST:].sum(axis=1)
        keys = fingerprints(rows)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def on(item: Item, caps: Caps, weekday: int) -> "Shelves":
        rows = np.zeros((1, FRESHEST + item.terms.life), np.intp)
        finished = [np.repeat(rows, caps.backlog, axis=0)]
        finished[0][:, BACKLOG] = np.arange(1, caps.backlog + 1)
        for column in range(FRESHEST, item.terms.life + 1):
            unopened, broken = _amounts(item, caps, weekday, column)
            finished.append(_with(rows, column, broken, caps.position))
            rows = _with(rows, column, unopened, caps.position)
        rows = np.concatenate([rows, *finished])
        return Shelves(rows[np.argsort(rows[:, FRESHEST:].sum(axis=1) - rows[:, BACKLOG], kind="stable")])

    def find(self, rows: Indices) -> Indices:
        """Each row's number, or -1."""
        return self.find_keys(fingerprints(rows))

    def find_keys(self, keys: Indices) -> Indices:
        at = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        return np.where(self._keys[at] == keys, self._order[at], -1)

    def up_to(self, units: Indices) -> Indices:
        """How many of the first rows hold at most so many units."""
        return np.searchsorted(self.units, units, side="right")


def _with(rows: Indices, column: int, amounts: Indices, most: int) -> Indices:
    row, amount = np.nonzero(rows.sum(axis=1)[:, None] + amounts <= most)
    extended = rows[row]
    extended[:, column] = amounts[amount]
    return extended


def fingerprints(rows: Indices) -> Indices:
    keys = np.empty(len(rows), np.intp)
    _fingerprints(np.ascontiguousarray(rows), keys)
    return keys


def after(
    terms: Terms, rows: Indices, *, lot: int = 0, oldest: int = 0, freshest: int = 0, night: bool = False
) -> tuple[Indices, Indices]:
    """The rows after a delivery, some customers or the close, with the backorders filled or units expired."""
    changed, counted = rows.copy(), np.empty(len(rows), np.intp)
    _apply(terms, changed, lot, oldest, freshest, night, counted)
    return changed, counted


@kernel
def _fingerprints(rows: Indices, keys: Indices) -> None:
    """A number to look each row up by. Two of a million rows share one with a chance of 1e-7."""
    for row in range(len(rows)):
        key = np.uint64(rows.shape[1])
        for column in range(rows.shape[1]):
            key = (key + np.uint64(rows[row, column] + 1)) * np.uint64(0x9E3779B97F4A7C15)
            key = (key ^ key >> np.uint64(29)) >> np.uint64(1)
        keys[row] = key


@kernel
def _apply(
    terms: Terms, rows: Indices, lot: int, oldest: int, freshest: int, night: bool, out: Indices
) -> None:
    """The rules of a day as transitions between states. Demand and decay go one unit at a time."""
    for row in range(len(rows)):
        state = rows[row]
        out[row] = filled = min(state[BACKLOG], lot)
        state[FRESHEST] += lot - filled
        short = _issue(state, oldest, terms.life, 0, -1) + _issue(
            state, freshest, FRESHEST, terms.life + 1, 1
        )
        state[BACKLOG] += short * terms.customers_wait - filled
        if night:
            last = state[terms.life]
            for column in range(terms.life, FRESHEST, -1):
                state[column] = state[column - 1]
            state[FRESHEST], out[row] = 0, last * terms.expires
            state[terms.life] += last - out[row]


@inlined
def _issue(state: Indices, wanted: int, first: int, end: int, step: int) -> int:
    """Takes from these columns in turn, and returns what is still wanted."""
    for column in range(first, end if wanted else first, step):
        taken = min(state[column], wanted)
        state[column] -= taken
        wanted -= taken
    return wanted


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
        carryovers = younger if has_carryovers(terms) else shelves
        on_the_way = lots_on_the_way(item, caps, weekday)
        blocks = prod(float(len(lots)) for lots in on_the_way)
        if shelves.sum() * blocks > 1e13:
            return Size()
        lots = len(caps.lots(item, weekday))
        fitting, passed = (reduce(added, on_the_way, counts).sum() for counts in (shelves, carryovers))
        width, today = (lots, fitting) if terms.lead_time else (1, younger.sum())
        spoiling = len(spoiling_ages(terms)) * min(caps.order, 4 + 2 * caps.order * terms.spoil_chance)
        passes = len(demand_chances(item, caps, weekday)) + spoiling + 4
        work = passed * passes * (2 + 0.4 * width) + today * (50 + lots) + fitting * width + 40_000
        listing = (20 + 8 * terms.life) * (10 * shelves.sum() + carryovers.sum() * lots) + 1e6 + 3e4 * lots
        words = (
            shelves.sum() * (3 * terms.life + width + 16)
            + 4 * carryovers.sum() * lots
            + 6 * blocks
            + 24 * today
        )
        left = min(
            carryovers.sum(),
            passes * (1 + spoiling) * (caps.order if 0 < terms.freshest_first_share < 1 else 1),
        )
        totals += today, work + 2 * blocks, listing, 8 * words, today * lots, today * lots * left / 2
    return Size(*totals.tolist())


def has_carryovers(terms: Terms) -> bool:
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
