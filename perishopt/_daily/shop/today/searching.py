"""The search on common paths: first for the base policy of the later days, then for today's order."""

from bisect import bisect_left
from math import inf
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.shop.today.rollout import EXTRA, RULE, SAFETY, STOCK_WEIGHT, Outcome, Rollout
from perishopt._daily.simulation.search import Direction, PatternSearch
from perishopt._daily.simulation.terms import NOTHING, allowed

# Of two orders whose losses differ by less than this share, rounding must not choose: the smaller wins.
TIE = 1e-9
# Beyond the starts. A search that doubles its steps hardly ever needs them all.
_MOST_TRIALS = 60
# The base policy matters less than today's order, so it is tuned on the first paths alone.
_TUNING_PATHS = 256
_AXES, _ONE = np.eye(len(RULE)), np.ones(1)
_NO_RULE = Outcome(inf, 0.0, 0.0, 0.0, 0.0)


class Search(NamedTuple):
    # Rows of rules to start from, and the first step of each number, or 0 for one that stays.
    starts: Array
    steps: Array
    # The most units short that `min_fill_rate` allows the later orders, and the penalty on each one more.
    short_later: float
    penalty: float
    # The stock that counts against `max_stock`.
    position: float


def tune(rollout: Rollout, search: Search) -> tuple[Array, float]:
    """The best base policy that is found, and its order for today."""
    days = rollout.case.days
    if len(days.demand) > _TUNING_PATHS:
        fewer = days._replace(demand=days.demand[:_TUNING_PATHS], freshest=days.freshest[:_TUNING_PATHS])
        rollout = Rollout(rollout.case._replace(days=fewer))

    def outcome(rule: Array) -> Outcome:
        is_valid = -NOTHING <= rule[STOCK_WEIGHT] <= 1 + NOTHING and rule[EXTRA] >= 0
        return rollout.outcome(rule) if is_valid else _NO_RULE

    def score(found: Outcome) -> float:
        return -found.loss - search.penalty * max(found.short_later - search.short_later, 0.0)

    tried, axes = PatternSearch(outcome), _AXES * np.sign(search.steps)
    start = max(search.starts, key=lambda rule: score(tried.at(rule)))
    if search.steps[STOCK_WEIGHT]:
        # Less weight on the stock would raise every order, unless the safety stock falls with it.
        carried = rollout.carried(start, tried.at(start))
        axes[STOCK_WEIGHT, SAFETY] = axes[STOCK_WEIGHT, STOCK_WEIGHT] * carried
    steps = [(axes[number], abs(search.steps[number])) for number in (SAFETY, EXTRA, STOCK_WEIGHT)]
    directions = [Direction(axis, step, step / 4) for axis, step in steps if step]
    rule = tried.maximise(score, start, directions, len(tried.seen) + _MOST_TRIALS)
    return rule, tried.at(rule).order


def least_order(rollout: Rollout, search: Search, rule: Array, most: float, short: float) -> float:
    """The smallest order that is at most `short` short, or that comes as near to it as any up to `most`."""
    terms, _, days = rollout.case

    def short_after(packs: int) -> float:
        return rollout.outcome(rule, packs * terms.pack, int(days.ends[0])).short_first

    most_packs = round(allowed(terms, most, search.position) / terms.pack)
    unavoidable = short_after(most_packs)
    limit = short if unavoidable <= short else unavoidable + short / 4
    packs = bisect_left(range(most_packs), True, key=lambda packs: short_after(packs) <= limit + NOTHING)
    return float(allowed(terms, packs * terms.pack, search.position)) if packs else 0.0


def tried_orders(
    rollout: Rollout, search: Search, rule: Array, starts: Array, least: float
) -> dict[float, Outcome]:
    """Those that a search for the best order of at least `least` meets, and no order at all."""
    terms, _, days = rollout.case
    outcomes = {0.0: rollout.outcome(rule, 0.0)}

    def loss(order: float) -> float:
        if order not in outcomes:
            outcomes[order] = rollout.outcome(rule, order)
        return outcomes[order].loss

    def nearest(units: float) -> float:
        return float(allowed(terms, max(units, least), search.position))

    if start := min(map(nearest, starts.tolist()), key=loss):
        per_unit, spread = TIE * abs(loss(start)) / start, max(days.spreads[0], rule[EXTRA] / 4)
        first, finest = (terms.pack * max(int(share * spread / terms.pack), 1) for share in (0.3, 0.04))
        tried, way = PatternSearch(lambda point: nearest(point[0])), Direction(-_ONE, first, finest)
        tried.maximise(lambda order: -loss(order) - per_unit * order, start * _ONE, [way], _MOST_TRIALS)
    return outcomes
