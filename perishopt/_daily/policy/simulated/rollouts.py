"""The look ahead: tries other orders in the states that a rule meets, and keeps those that pay."""

from dataclasses import dataclass

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._base.highs import solve_lp
from perishopt._daily.policy.conditions import matrix
from perishopt._daily.policy.item import NO_LIMIT, Item
from perishopt._daily.policy.simulated.living import MOVES, branch
from perishopt._daily.policy.simulated.rule import Rule
from perishopt._daily.policy.simulated.sample import Sample, work_per_day, work_to_draw

CELLS, STATES = range(2)
_UNTRIED = np.iinfo(np.intp).min
_FEWEST_TRIES = 12
# A gain counts only beyond this many of its standard errors.
_DOUBT = 1.0
_DAYS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Moves:
    """For each move in a cell or state: the change of order, and what it would add per day, to the
    objective (less the doubt) and to each condition's slack."""

    keys: Indices
    changes: Indices
    gains: Array


def try_moves(item: Item, rule: Rule, level: int, seed: list[int], work: float) -> Moves:
    """`rule` has a table of corrections, if only an empty one."""
    weights = np.vstack([item.profit, matrix(item.conditions)])
    ahead = max(3 * item.pace, 12)
    fading = np.ones((len(weights), ahead + 1))
    fading[0] = item.discount ** np.arange(ahead + 1)
    tries: list[tuple[Indices, Indices, Indices, Array]] = []
    visits, days = 0, 0.0
    while work > 0:
        sample = Sample(
            item, [*seed, len(tries)], max(min(days, _DAYS_AT_ONCE, 2e6 / item.width), 4 * ahead), 24, paths=1
        )
        record = sample.record(rule)
        # A unit left over saves buying one.
        leftover = -weights[:, money.ORDERS :] @ record.counts[..., money.ORDERS :].sum(axis=(0, 1))
        leftover /= max(record.counts[..., money.ORDERED].sum(), 1)
        # With a long look ahead, even one whole path may be too much.
        most = int(work / (len(MOVES) * ahead * work_per_day(item, rule) * sample.paths)) + 1
        shape = (sample.paths, max(min(sample.length - ahead - 1, 4 * most), 0))
        key, change = np.zeros((*shape, 2), np.intp), np.full((*shape, len(MOVES)), _UNTRIED)
        gain = np.zeros((*change.shape, len(weights)))
        path = (record.states, record.counts)
        lived = branch(
            item.day,
            sample.terms,
            rule,
            sample.luck,
            path,
            (weights, fading, leftover),
            sample.scratch,
            key,
            change,
            gain,
        )
        tried = np.flatnonzero(change != _UNTRIED)
        at, move = np.divmod(tried, len(MOVES))
        where = key[..., level].ravel()[at]
        tries.append(
            (
                np.add(where // 4 * 4, move),
                where,
                change.ravel()[tried],
                gain.reshape(-1, len(weights))[tried],
            )
        )
        visits += key[..., 0].size
        spent = (
            (lived + 2 * sample.days) * (work_per_day(item, rule) + 8 * len(weights))
            + 150 * len(tried)
            + sample.days * work_to_draw(item)
            + 5e5
        )
        work -= spent
        days = work / spent * sample.days
    moves, keys, changes, gains = map(np.concatenate, zip(*tries, strict=True))
    return _summed(moves, keys, changes, gains, max(visits, 1))


def _summed(moves: Indices, keys: Indices, changes: Indices, gains: Array, visits: int) -> Moves:
    import pandas as pd

    # By hashing, where NumPy would sort.
    which, distinct = pd.factorize(moves)
    tries, key = np.bincount(which, minlength=len(distinct)), np.zeros(len(distinct), np.intp)
    key[which] = keys
    totals = np.column_stack([np.bincount(which, column, len(distinct)) for column in gains.T]).astype(float)
    scatter = np.maximum(np.bincount(which, gains[:, 0] ** 2, len(distinct)) - totals[:, 0] ** 2 / tries, 0)
    # A loss too rare to have been met in a state is allowed for by the scatter of all.
    totals[:, 0] -= _DOUBT * np.sqrt(scatter + 2 * scatter.sum() / max(len(which), 1))
    none = changes == -NO_LIMIT
    placed = np.bincount(which, ~none, len(distinct))
    mean = np.round(np.bincount(which, changes * ~none, len(distinct)) / np.maximum(placed, 1))
    change = np.where(2 * placed > tries, mean, -NO_LIMIT).astype(np.intp)
    kept = tries >= _FEWEST_TRIES
    return Moves(key[kept], change[kept], totals[kept] / visits)


def chosen(moves: Moves, spare: Array) -> dict[int, int]:
    """At most one move for each key: those that gain most and use no more than the slack to `spare`."""
    score = moves.gains[:, 0]
    if len(spare) and len(score):
        return _chosen_within(moves, spare)
    best_last = np.argsort(score)[np.sort(score) > 0]
    return dict(zip(moves.keys[best_last].tolist(), moves.changes[best_last].tolist(), strict=True))


def _chosen_within(moves: Moves, spare: Array) -> dict[int, int]:
    from scipy import sparse

    largest = np.argsort(-abs(moves.gains).sum(axis=1))[:3000]
    keys, changes, gains = moves.keys[largest], moves.changes[largest], moves.gains[largest]
    distinct, which = np.unique(keys, return_inverse=True)
    once = sparse.csr_array((np.ones(len(keys)), (which, np.arange(len(keys)))))
    sizes = abs(gains).max(axis=0) + 1e-300
    limits = sparse.vstack([once, sparse.csr_array(-(gains / sizes)[:, 1:].T)])
    solved = solve_lp(-gains[:, 0] / sizes[0], limits, np.append(np.ones(len(distinct)), spare / sizes[1:]))
    if not solved.success:
        return {}
    # A move that the programme takes in part is taken if it adds slack.
    taken = (solved.x > 1 - 1e-6) | ((solved.x > 1e-6) & (gains[:, 1:].sum(axis=1) > 0))
    return dict(zip(keys[taken].tolist(), changes[taken].tolist(), strict=True))
