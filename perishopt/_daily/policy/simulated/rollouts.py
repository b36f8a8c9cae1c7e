"""Rollouts: try other orders in the states that a rule meets, follow the rule after them, and keep those
that pay. See Bertsekas, "Rollout, policy iteration, and distributed reinforcement learning"."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._base.highs import solve_lp
from perishopt._daily.policy.constraints import matrix
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.sample import (
    WORK_PER_STEP,
    Sample,
    estimators,
    work_per_day,
    work_to_draw,
)
from perishopt._daily.simulation.rule import Corrections, Rule
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST, ON_ORDER, UNCORRECTED, WANTED, seeds_of
from perishopt._daily.simulation.simulator import Opening, Simulator, Tally, Trace
from perishopt._daily.simulation.terms import NO_LIMIT, allowed

# The changes of an order that are tried: a bin less, a bin more, and none in place of one or the reverse.
_MOVES = 3
# Measured: a day of a batch of rollouts takes less than `work_per_day` by about this factor.
_ROLLOUT_SPEED = 3
_FEWEST_TRIES = 12
# A gain counts only beyond this many of its standard errors.
_CONFIDENCE = 1.0
_DAYS_AT_ONCE = 50_000
# The paths that are rolled out together, and their days in all: as many as stay in the processor's cache.
_BATCH_PATHS, _BATCH_DAYS = (64, 512), 100_000

# Each try's move, key, change of the order and gains.
_Tries = tuple[Indices, Array, Array, Array]


@dataclass(frozen=True)
class Moves:
    """For each move in a bin or state: the change of order, and what it would add per day, to the
    objective (a lower confidence bound) and to each constraint's slack."""

    keys: Array
    changes: Array
    gains: Array


def corrected(item: Item, rule: Rule, changes: dict[float, float]) -> Rule:
    """With bins on the scale on which the item's demand varies."""
    cover, lead = int(item.covers.max()), item.terms.lead_time
    spread = max(item.demand_over(0, cover)[1], 0.03 * item.mean * cover)
    bins = Corrections(
        order_width=item.terms.pack * max(round(0.25 * spread / item.pack), 1),
        stock_width=max(0.5 * spread * (1 + lead / cover) ** 0.5, 1.0),
        # Such stock expires before the next order but one arrives.
        first_old=max(item.terms.life + 1 - lead - cover, FRESHEST + 1),
    )
    return rule._replace(corrections=bins.holding(changes))


def try_moves(item: Item, rule: Rule, key: int, seed: list[int], work: float) -> Moves:
    """`rule` has a table of corrections, if only an empty one. `key` is BIN_KEY or STATE_KEY."""
    horizon, per_day = max(3 * item.mixing_time, 12), work_per_day(item, rule)
    tries: list[_Tries] = []
    samples, visits, days = 0, 0, 0.0
    while work > 0:
        days = max(min(days, _DAYS_AT_ONCE, 2e6 / item.width), 4 * horizon)
        sample = Sample(item, [*seed, samples], days, 24, paths=1)
        trace = sample.trace(rule, WANTED, UNCORRECTED, key, money.ORDERS, money.PURCHASES)
        # With a long horizon, even one whole path may be too much.
        most = int(work / (_MOVES * horizon * per_day * sample.paths)) + 1
        mornings = max(min(sample.length - horizon - 1, most), 0)
        spent = sample.days * (2 * per_day + work_to_draw(item)) + sample.length * WORK_PER_STEP + 5e5
        for runs, paths, found in _rollouts(sample, rule, trace, _gains(item, trace, horizon), mornings):
            tries.append(found)
            spent += runs * (horizon * (paths * per_day / _ROLLOUT_SPEED + WORK_PER_STEP) + 100 * paths) + 3e5
        samples, visits, work = samples + 1, visits + mornings * sample.paths, work - spent
        days = work / spent * sample.days
    if not tries:
        return Moves(np.zeros(0), np.zeros(0), np.zeros((0, 1 + len(item.constraints))))
    moves, keys, changes, gains = map(np.concatenate, zip(*tries, strict=True))
    return _summed(moves, keys, changes, gains, visits)


def _gains(item: Item, trace: Trace, horizon: int) -> Tally:
    """What a rollout adds to the objective and to each constraint's slack."""
    weights, sums = np.vstack([item.profit, matrix(item.constraints)]), []
    ordered, *_, orders, purchases = trace.values.sum(axis=(1, 2))
    # A unit that is left at the end saves buying one.
    leftovers = -weights[:, money.ORDERS : money.OVERFLOW] @ [orders, ordered, purchases] / max(ordered, 1)
    for total, (row, leftover) in enumerate(zip(weights, leftovers, strict=True)):
        discounting = (1.0 if total else item.discount) ** np.arange(horizon + 1)
        at_end = leftover * discounting[-1] * (np.arange(horizon) == horizon - 1)
        sums += [(total, source, sign * row[at] * discounting[:-1]) for at, source, sign in estimators(item)]
        sums += [(total, money.HELD, at_end), (total, ON_ORDER, at_end), (total, money.WAITING, -at_end)]
    return Tally.of(sums)


def _rollouts(
    sample: Sample, rule: Rule, trace: Trace, gains: Tally, mornings: int
) -> Iterator[tuple[int, int, _Tries]]:
    """From the order days among the first `mornings`. For each batch: its runs, its paths and its tries."""
    item, scenarios, ahead = sample.item, sample.scenarios, np.arange(gains.weights.shape[1])[:, None]
    batch = int(np.clip(_BATCH_DAYS // len(ahead), *_BATCH_PATHS))
    for weekday in np.flatnonzero(item.can_order).tolist():
        days, paths = np.mgrid[weekday : max(mornings, weekday) : item.period, : sample.paths].reshape(2, -1)
        states, (usual, wanted, uncorrected, keys) = (
            trace.states[:, days, paths],
            trace.values[:4, days, paths],
        )
        orders = _moved(item, rule, weekday, states, usual, wanted)
        worth_trying = np.flatnonzero((orders != usual).any(axis=0))
        for first in range(0, len(worth_trying), batch):
            at = worth_trying[first : first + batch]
            window = (days[at] + ahead) * sample.paths + paths[at]
            following = scenarios._replace(
                demand=scenarios.demand.take(window),
                freshest=scenarios.freshest.take(window),
                seeds=scenarios.seeds[paths[at]] + seeds_of(0 * at, days[at]),
                weekday=weekday,
            )
            simulator = Simulator(item.terms, following, Opening.of(item.terms, states[:, at]), gains)
            base, differs = simulator.run(rule, usual[at]), orders[:, at] != usual[at]
            moves = np.flatnonzero(differs.any(axis=1))
            gained = [(simulator.run(rule, orders[move, at]) - base).T[differs[move]] for move in moves]
            move, tried = np.nonzero(differs)
            lots = orders[move, at[tried]]
            changes = np.where(lots > 0, lots - uncorrected[at[tried]], -NO_LIMIT)
            yield len(moves) + 1, len(at), (move, keys[at[tried]], changes, np.concatenate(gained))


def _moved(item: Item, rule: Rule, weekday: int, states: Array, usual: Array, wanted: Array) -> Array:
    """For each move (rows), the order to try in each state. If the move does not apply, the usual one."""
    terms, gap, step = item.terms, rule.gaps[weekday], rule.corrections.order_width
    position = states[FRESHEST:].sum(axis=0) - states[BACKLOG] * (not terms.lead_time)
    # Far from the reorder point, it is plain whether to order.
    far = 4 * rule.corrections.stock_width + item.means[0]
    may_order, may_shrink = (usual > 0) | (wanted >= gap - far), usual > terms.smallest_lot
    less, more, placed = allowed(terms, np.array([usual - step, usual + step, wanted]), position)
    may_flip = (gap > step + terms.smallest_lot) & (usual <= gap + far + terms.pack)
    flipped = np.where(usual > 0, usual * ~may_shrink, placed * may_order)
    return np.array([less * may_shrink, more * may_order, np.where(may_flip, flipped, usual)])


def _summed(moves: Indices, keys: Array, changes: Array, gains: Array, visits: int) -> Moves:
    import pandas as pd

    # By hashing, where NumPy would sort.
    which, distinct = pd.factorize(pd.factorize(keys)[0] * _MOVES + moves)
    tries, key = np.bincount(which, minlength=len(distinct)), np.zeros(len(distinct))
    key[which] = keys
    totals = np.column_stack([np.bincount(which, column, len(distinct)) for column in gains.T]).astype(float)
    scatter = np.maximum(np.bincount(which, gains[:, 0] ** 2, len(distinct)) - totals[:, 0] ** 2 / tries, 0)
    # A loss too rare to have been met in a state is allowed for by the scatter of all.
    totals[:, 0] -= _CONFIDENCE * np.sqrt(scatter + 2 * scatter.sum() / max(len(which), 1))
    none = changes == -NO_LIMIT
    placed = np.bincount(which, ~none, len(distinct))
    mean = np.round(np.bincount(which, changes * ~none, len(distinct)) / np.maximum(placed, 1))
    change = np.where(2 * placed > tries, mean, -NO_LIMIT)
    kept = tries >= _FEWEST_TRIES
    return Moves(key[kept], change[kept], totals[kept] / visits)


def chosen(moves: Moves, slack: Array) -> dict[float, float]:
    """At most one move for each key: those that gain most and use no more than the `slack`."""
    score = moves.gains[:, 0]
    if len(slack) and len(score):
        return _chosen_within(moves, slack)
    best_last = np.argsort(score)[np.sort(score) > 0]
    return dict(zip(moves.keys[best_last].tolist(), moves.changes[best_last].tolist(), strict=True))


def _chosen_within(moves: Moves, slack: Array) -> dict[float, float]:
    from scipy import sparse

    largest = np.argsort(-abs(moves.gains).sum(axis=1))[:3000]
    keys, changes, gains = moves.keys[largest], moves.changes[largest], moves.gains[largest]
    distinct, which = np.unique(keys, return_inverse=True)
    once = sparse.csr_array((np.ones(len(keys)), (which, np.arange(len(keys)))))
    sizes = abs(gains).max(axis=0) + 1e-300
    limits = sparse.vstack([once, sparse.csr_array(-(gains / sizes)[:, 1:].T)])
    solved = solve_lp(-gains[:, 0] / sizes[0], limits, np.append(np.ones(len(distinct)), slack / sizes[1:]))
    if not solved.success:
        return {}
    # A move that the programme takes in part is taken if it adds slack.
    taken = (solved.x > 1 - 1e-6) | ((solved.x > 1e-6) & (gains[:, 1:].sum(axis=1) > 0))
    return dict(zip(keys[taken].tolist(), changes[taken].tolist(), strict=True))
