"""Branch and bound on the whole numbers, one level at a time for all items at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perishopt._solvers.local.search import AUTO_ENUMERATES, TIE
from perishopt._solvers.vector.lanes import Lanes, solve_lanes
from perishopt._solvers.vector.newton import Ending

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
            found = (lanes.endings == Ending.OPTIMUM) & ~lanes.fractional
            np.fmin.at(lanes.items.least_loss, lanes.owners[found], lanes.loss[found])
        for number, lanes in list(pending.items()):
            splits = np.isin(lanes.endings, (Ending.OPTIMUM, Ending.FLAT)) & lanes.fractional
            pending[number] = _branches(lanes.take(splits))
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
    """Both sides of each lane's most fractional number, unless it cannot win or repeats another."""
    least = lanes.items.least_loss[lanes.owners]
    lanes = lanes.take(~(lanes.loss > least + 10 * TIE * abs(least)))
    if not len(lanes.owners):
        return lanes
    lanes = lanes.take(np.lexsort((lanes.loss, lanes.owners)))
    same = (np.diff(lanes.owners) == 0) & (np.diff(lanes.loss) <= TIE * abs(lanes.loss[1:]))
    for ends in (lanes.lower, lanes.upper):
        same &= (ends[:, 1:] == ends[:, :-1]).all(axis=0)
    lanes = lanes.take(np.append(True, ~same))

    distance = abs(lanes.x - lanes.x.round()) * lanes.integer[:, None]
    chosen = np.arange(len(distance))[:, None] == distance.argmax(axis=0)
    parent = replace(lanes, floor=lanes.loss, endings=np.full(len(lanes.owners), Ending.UNDECIDED))
    below = replace(parent, upper=np.where(chosen, np.floor(lanes.x), lanes.upper))
    above = replace(parent, lower=np.where(chosen, np.ceil(lanes.x), lanes.lower))
    both = Lanes.joined([below, above])
    return replace(both, x=np.clip(both.x, both.lower, both.upper))
