"""Branch and bound on the whole numbers, one level at a time for all items at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._cycles.solvers.local.search import AUTO_ENUMERATES, TIE
from perishopt._cycles.solvers.vector.lanes import Lanes, solve_lanes
from perishopt._cycles.solvers.vector.newton import Ending

_DEEPEST = 30
# An item with more open branches than this in one case is left undecided.
_WIDEST = 128


def explore(starts: Sequence[Lanes]) -> list[Lanes]:
    """For each of the starts, the lanes at which its search ended. Each item's `least_loss` is kept up."""
    pending = {
        number: _enumerated(replace(lanes)) for number, lanes in enumerate(starts) if len(lanes.owners)
    }
    leaves = [[lanes.take(slice(0))] for lanes in starts]
    for _ in range(_DEEPEST):
        solve_lanes(list(pending.values()))
        for lanes in pending.values():
            found = lanes.settled & ~lanes.fractional
            np.fmin.at(lanes.items.least_loss, lanes.owners[found], lanes.loss[found])
        for number, lanes in list(pending.items()):
            splits = lanes.settled & lanes.fractional
            pending[number] = _branches(lanes.take(splits)) if splits.any() else lanes.take(splits)
            crowded = np.bincount(pending[number].owners)[pending[number].owners] > _WIDEST
            leaves[number] += [lanes.take(~splits), pending[number].take(crowded)]
            pending[number] = pending[number].take(~crowded)
        pending = {number: lanes for number, lanes in pending.items() if len(lanes.owners)}
        if not pending:
            break
    for number, lanes in pending.items():
        leaves[number].append(lanes)
    return [Lanes.joined(parts) for parts in leaves]


def _enumerated(lanes: Lanes) -> Lanes:
    """A lane for each value of a lone whole number with a short range, as in a single solve."""
    whole = lanes.integer
    if whole.sum() != 1:
        return lanes
    first, last = lanes.lower[whole][0], lanes.upper[whole][0]
    short = last - first < AUTO_ENUMERATES
    counts = np.where(short, last - first + 1, 1).astype(np.intp)
    each = np.repeat(np.arange(len(counts)), counts)
    numbers = (first - np.cumsum(counts) + counts)[each] + np.arange(len(each))
    spread = lanes.take(each)
    for values in (spread.x, spread.lower, spread.upper):
        values[whole] = np.where(short[each], numbers, values[whole])
    return spread


def _branches(lanes: Lanes) -> Lanes:
    """Both sides of each lane's most fractional number. A number may have no effect, like the full price
    under a markdown from the start. Then its branch stalls, and the next is on another, or holds it fixed."""
    lanes = _promising(lanes)
    distance = abs(lanes.x - lanes.x.round()) * lanes.integer[:, None]
    rows = np.arange(len(distance))[:, None]
    stalled = _stalled(lanes)
    index = np.where(stalled & (rows == lanes.branched_on), 1e-9 * distance, distance).argmax(axis=0)
    chosen, idle = rows == index, stalled & (index == lanes.branched_on)
    undecided = np.full(len(lanes.owners), Ending.UNDECIDED)
    parent = replace(lanes, floor=lanes.loss, branched_on=index, endings=undecided)

    def within(lower: Array, upper: Array) -> Lanes:
        lower, upper = np.where(chosen, lower, lanes.lower), np.where(chosen, upper, lanes.upper)
        return replace(parent, x=np.clip(lanes.x, lower, upper), lower=lower, upper=upper)

    nearest = lanes.x.round()
    below = within(lanes.lower, np.where(idle, nearest - 1, np.floor(lanes.x)))
    above = within(np.where(idle, nearest + 1, np.ceil(lanes.x)), lanes.upper)
    children = Lanes.joined([below, above, within(nearest, nearest).take(idle)])
    return children.take(np.logical_and.reduce(children.lower <= children.upper, axis=0))


def _stalled(lanes: Lanes) -> Flags:
    return lanes.loss <= lanes.floor + TIE * abs(lanes.loss)


def _promising(lanes: Lanes) -> Lanes:
    """Those that can still win, without repeats. A tie is followed up, as the earlier case wins it."""
    least = lanes.items.least_loss[lanes.owners]
    lanes = lanes.take(~(lanes.loss > least + np.where(_stalled(lanes), -TIE, 10 * TIE) * abs(least)))
    lanes = lanes.take(np.lexsort((lanes.loss, lanes.owners)))
    same = (np.diff(lanes.owners, prepend=-1) == 0) & (
        np.diff(lanes.loss, prepend=0) <= TIE * abs(lanes.loss)
    )
    for ends in (lanes.lower, lanes.upper):
        same &= (ends == np.roll(ends, 1, axis=1)).all(axis=0)
    return lanes.take(~same)
