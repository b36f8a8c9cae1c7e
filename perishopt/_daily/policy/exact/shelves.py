"""The shelves that can occur on a weekday: counted first, so that too many are refused, and then listed."""

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import kernel
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.day import BACKLOG, FRESHEST, Day, close, deliver, fingerprint, serve

_BEYOND_COUNTING = 1e13


def _amounts(item: Item, caps: Caps, weekday: int, column: int) -> tuple[Indices, Indices]:
    """What one age can hold: the amounts that allow older stock behind them, and those that do not.

    Where all customers take the oldest unit and nothing spoils, only the oldest lot on the shelf is opened.
    """
    day = item.day
    lots = caps.lots(item, weekday - day.lead_time - (column - FRESHEST))
    pooled = column == day.ages and not day.expires
    amounts = np.arange((caps.position if pooled else min(lots[-1], caps.position)) + 1)
    if pooled or day.freshest_first_share or column >= day.first_spoiling:
        return amounts, amounts[:0]
    return np.intersect1d(amounts, lots), np.setdiff1d(amounts, lots)


def count_shelves(item: Item, caps: Caps, weekday: int) -> tuple[Array, Array]:
    """How many shelves hold each number of units: all of them, and those with nothing on its last day."""
    whole, opened = np.zeros((2, caps.position + 1))
    whole[0], opened[0] = 1, caps.backlog
    for column in range(FRESHEST, item.day.ages + 1):
        younger = whole + opened
        if younger.sum() > _BEYOND_COUNTING:
            break
        unopened, broken = _amounts(item, caps, weekday, column)
        whole, opened = added(whole, unopened), opened + added(whole, broken)
    return whole + opened, younger if item.day.expires else whole + opened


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
        rows = np.zeros((1, FRESHEST + item.day.ages), np.intp)
        finished = [np.repeat(rows, caps.backlog, axis=0)]
        finished[0][:, BACKLOG] = np.arange(1, caps.backlog + 1)
        for column in range(FRESHEST, item.day.ages + 1):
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
    day: Day, rows: Indices, *, lot: int = 0, oldest: int = 0, freshest: int = 0, night: bool = False
) -> tuple[Indices, Indices]:
    """The rows after a delivery, some customers or the close, with the backorders filled or units expired."""
    changed, counted = rows.copy(), np.empty(len(rows), np.intp)
    _apply(day, changed, lot, oldest, freshest, night, counted)
    return changed, counted


@kernel
def _fingerprints(rows: Indices, keys: Indices) -> None:
    for row in range(len(rows)):
        keys[row] = fingerprint(rows[row])


@kernel
def _apply(day: Day, rows: Indices, lot: int, oldest: int, freshest: int, night: bool, out: Indices) -> None:
    for row in range(len(rows)):
        out[row] = deliver(rows[row], lot)
        serve(day, rows[row], oldest, freshest)
        if night:
            out[row] = close(day, rows[row])
