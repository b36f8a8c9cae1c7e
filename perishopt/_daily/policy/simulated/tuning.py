"""Finds the best numbers of each family of rules, by simulation on common paths."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from formulations._daily.money import ORDERED
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Worth
from perishopt._daily.policy.budget import SECOND
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.climbing import Climb, Point
from perishopt._daily.policy.simulated.families import Family, Numbers
from perishopt._daily.policy.simulated.rule import Rule
from perishopt._daily.policy.simulated.sample import Sample, days_in

# Each use of a seed has its own paths, so that no figure is measured on those that chose the policy.
TUNING, LOOKING_AHEAD, CHECKING, MEASURING, SHOWING, REPLAYING = range(6)
# Conditions are met with this many standard errors to spare, so that they hold on other paths too.
MARGIN = 3.0
_MOST_DAYS = 100_000
_LONG_LIFE = 40
_FEW_TRIALS = 15
# Projecting the waste takes a step for each age on each day ahead.
_MOST_PROJECTED = 3000


@dataclass(frozen=True)
class Tuned:
    family: Family
    point: Point


def judge(numbers: Numbers, worth: Callable[[Rule], Worth]) -> Callable[[Array], Worth]:
    """A rule under which stock or backlog grows without end has no long run, however a path looks."""
    item = numbers.item

    def judged(x: Array) -> Worth:
        rule = numbers.rule(x)
        found = worth(rule)
        supply = found.long_run[ORDERED] / item.mean
        blind = not rule.weights.any()
        piles_up = (
            blind and not item.perishes and supply > 0.98 and item.max_stock > 1e9 and item.variances.any()
        )
        most = min(rule.most, item.largest_lot) * item.can_order.mean() / item.mean
        falls_behind = item.day.customers_wait and (supply < 1.02 if blind else most <= 1)
        falls_behind |= found.falls_behind(item)
        return replace(found, objective=-np.inf) if piles_up or falls_behind else found

    return judged


def tune(numbers: Numbers, family: Family, seed: int, seconds: float) -> Tuned:
    item, rule = numbers.item, numbers.rule(family.starts[0])
    trials = len(family.starts) + 14 * len(family.directions) * (2 if item.conditions else 1)
    days = min(days_in(seconds / trials, item, rule), _MOST_DAYS)
    sample = Sample(item, [seed, TUNING], days)
    climb = Climb(item, judge(numbers, sample.worth), max(seconds * SECOND / sample.work(rule), 2))
    climb.search(family.starts, family.directions)
    # Not a start, since no small step leads away from it.
    climb.at(numbers.never())
    return Tuned(family, _plainest(numbers, climb) if len(climb.seen) > _FEW_TRIALS else climb.best)


def _plainest(numbers: Numbers, climb: Climb) -> Point:
    """Drops each reorder point that makes no difference, since a person would only wonder at it."""
    best = plain = climb.best
    least = (best.rank[0], best.rank[1] - 1e-6 * numbers.item.turnover * numbers.item.horizon)
    for gap in numbers.gaps:
        without = plain.numbers.copy()
        without[gap] = 1
        plain = climb.at(without) if climb.at(without).rank >= least else plain
    return plain


def tune_order_up_to(numbers: Numbers, seed: int, seconds: float) -> Tuned:
    """A life far longer than any stay on the shelf only slows the search, so it starts without one."""
    item, family = numbers.item, numbers.order_up_to()
    if item.day.freshest_first_share or (item.parameters.shelf_life or 0) < max(2 * item.pace, _LONG_LIFE):
        return tune(numbers, family, seed, seconds)
    lasting = Numbers(
        Item(item.parameters.model_copy(update={"shelf_life": None}), item.preservation, item.constraints)
    )
    found, start = (
        tune(lasting, lasting.order_up_to(), seed, seconds / 2).point.numbers,
        family.starts[0].copy(),
    )
    start[: numbers.weights[0]] = found[: lasting.weights[0]]
    return tune(numbers, Family([start, *family.starts[:1]], family.directions), seed, seconds / 2)


def simple_rules(numbers: Numbers, seed: int, seconds: float) -> dict[str, Tuned]:
    item = numbers.item
    found = {"order_up_to": tune_order_up_to(numbers, seed, 0.4 * seconds)}
    if item.perishes and (item.day.lead_time + item.covers.max()) * item.day.ages <= _MOST_PROJECTED:
        family = numbers.with_expected_waste(found["order_up_to"].point.numbers)
        found["expected_waste"] = tune(numbers, family, seed, 0.4 * seconds)
    standing = tune(numbers, numbers.standing(), seed, 0.2 * seconds)
    return found | ({"standing_order": standing} if standing.point.worth.objective > -np.inf else {})


def quick_rule(numbers: Numbers, seed: int, seconds: float) -> Point:
    """Good enough to compare prices by."""
    if not numbers.item.day.freshest_first_share:
        return tune_order_up_to(numbers, seed, seconds).point
    simple = {"order_up_to": tune_order_up_to(numbers, seed, 0.5 * seconds)}
    return general_rule(numbers, simple, seed, 0.5 * seconds).point


def general_rule(numbers: Numbers, simple: dict[str, Tuned], seed: int, seconds: float) -> Tuned:
    """Starts from the best simple rule that the state alone decides."""
    item = numbers.item
    sample = Sample(item, [seed, TUNING], min(days_in(0.01 * seconds, item), 2e6 / item.width))
    climb = Climb(item, judge(numbers, sample.worth), np.inf)
    for tuned in simple.values():
        if tuned.point.numbers[numbers.every] == 1:
            climb.at(tuned.point.numbers)
    start = climb.best.numbers
    if sample.work(numbers.rule(start)) > 0.05 * seconds * SECOND:
        return Tuned(simple["order_up_to"].family, climb.best)
    if not start[numbers.levels].any():
        start = simple["order_up_to"].family.starts[0]
    return tune(numbers, numbers.general([start], sample.record(numbers.rule(start))), seed, seconds)
