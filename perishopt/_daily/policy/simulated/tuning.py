"""Finds the best numbers of each family of rules, by simulation on common paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from formulations._daily.money import ORDERED
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import SECOND, Payoff
from perishopt._daily.policy.constraints import slacks
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.families import Family, Layout
from perishopt._daily.policy.simulated.sample import TUNING, Sample, days_in
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.search import Direction, PatternSearch

# Constraints are met with this many standard errors to spare, so that they hold on other paths too.
MARGIN = 3.0
_MOST_DAYS = 100_000
_LONG_LIFE = 40
_FEW_TRIALS = 15
# Projecting the waste takes a step for each age on each day ahead.
_MOST_PROJECTED = 3000


@dataclass(frozen=True)
class Point:
    x: Array
    payoff: Payoff
    # For each constraint, its slack beyond the margin.
    slack: Array
    shortfall: float

    @staticmethod
    def of(item: Item, x: Array, payoff: Payoff, margin: float) -> "Point":
        slack = slacks(item.constraints, payoff.long_run) - margin * payoff.slack_errors
        return Point(x, payoff, slack, float(np.maximum(-slack - item.slack_tolerance, 0).sum()))

    @property
    def rank(self) -> tuple[float, float]:
        return -self.shortfall if self.payoff.objective > -inf else -inf, self.payoff.objective


@dataclass(frozen=True)
class Tuned:
    family: Family
    point: Point


class RuleSearch(PatternSearch[Point]):
    """Tries at most `trials` rules. A constraint must hold by `margin` standard errors."""

    def __init__(
        self, layout: Layout, payoff: Callable[[Rule], Payoff], trials: float = inf, margin: float = 0.0
    ) -> None:
        item = self._item = layout.item
        self._trials = trials

        def point(x: Array) -> Point:
            found = payoff(rule := layout.rule(x))
            return Point.of(
                item, x, found if _is_stable(item, rule, found) else replace(found, objective=-inf), margin
            )

        super().__init__(point)

    @property
    def best(self) -> Point:
        return max(self.seen.values(), key=lambda point: point.rank)

    def explore(self, family: Family) -> None:
        """Under constraints an augmented Lagrangian leads, since a walk along their edge would get stuck."""
        item, rounds = self._item, 4 if self._item.constraints else 1
        multipliers, penalty = np.zeros(len(item.constraints)), 30 * item.unit_money / item.mean

        def score(point: Point) -> float:
            excess = np.maximum(multipliers / penalty - point.slack, 0)
            return point.payoff.objective / item.horizon - penalty / 2 * float(excess @ excess)

        here = max(map(self.at, family.starts[: max(int(self._trials / 3), 1)]), key=score)
        for done in range(rounds):
            until = len(self.seen) + (self._trials - len(self.seen)) / (
                rounds + bool(item.constraints) - done
            )
            here = self.at(self.maximise(score, here.x, family.directions, until, 0.5**done))
            multipliers = np.maximum(multipliers - penalty * here.slack, 0)
            penalty *= 4 if here.shortfall else 1
        if item.constraints:
            self.repair(here.x, family.directions)

    def repair(self, start: Array, directions: Sequence[Direction], trials: float = inf) -> Point:
        """From a point that is nearly right, to the best nearby that meets the constraints."""
        self.at(start)
        self.maximise(
            lambda point: point.rank, start, directions, min(self._trials, len(self.seen) + trials), 0.25
        )
        return self.best


def _is_stable(item: Item, rule: Rule, payoff: Payoff) -> bool:
    """A rule under which stock or backlog grows without end has no long run, however a path looks."""
    supply, is_blind = payoff.long_run[ORDERED] / item.mean, not rule.stock_weight
    if is_blind and not item.perishes and supply > 0.98 and item.max_stock > 1e9 and item.variances.any():
        return False
    most = min(rule.most, item.largest_lot) * item.can_order.mean() / item.mean
    lacks_supply = item.terms.customers_wait and (supply < 1.02 if is_blind else most <= 1)
    return not (lacks_supply or payoff.falls_behind(item))


def tune(layout: Layout, family: Family, seed: int, seconds: float) -> Tuned:
    item, rule = layout.item, layout.rule(family.starts[0])
    trials = len(family.starts) + 14 * len(family.directions) * (2 if item.constraints else 1)
    days = min(days_in(seconds / trials, item, rule), _MOST_DAYS)
    sample = Sample(item, [seed, TUNING], days)
    search = RuleSearch(layout, sample.payoff, max(seconds * SECOND / sample.work(rule), 2))
    search.explore(family)
    # Not a start, since no small step leads away from it.
    search.at(layout.never())
    return Tuned(family, _plainest(layout, search) if len(search.seen) > _FEW_TRIALS else search.best)


def _plainest(layout: Layout, search: RuleSearch) -> Point:
    """Drops each reorder point that makes no difference, since a person would only wonder at it."""
    best = plain = search.best
    least = (best.rank[0], best.rank[1] - 1e-6 * layout.item.turnover * layout.item.horizon)
    for gap in layout.gaps:
        without = plain.x.copy()
        without[gap] = 1
        plain = search.at(without) if search.at(without).rank >= least else plain
    return plain


def tune_order_up_to(layout: Layout, seed: int, seconds: float) -> Tuned:
    """A life far longer than any stay on the shelf only slows the search, so it starts without one."""
    item, family = layout.item, layout.order_up_to()
    if item.terms.freshest_first_share or (item.parameters.shelf_life or 0) < max(
        2 * item.mixing_time, _LONG_LIFE
    ):
        return tune(layout, family, seed, seconds)
    lasting = Layout(
        Item(
            item.parameters.model_copy(update={"shelf_life": None}), item.preservation, item.user_constraints
        )
    )
    found, start = (
        tune(lasting, lasting.order_up_to(), seed, seconds / 2).point.x,
        family.starts[0].copy(),
    )
    start[: layout.weights[0]] = found[: lasting.weights[0]]
    return tune(layout, Family([start, *family.starts[:1]], family.directions), seed, seconds / 2)


def simple_rules(layout: Layout, seed: int, seconds: float) -> dict[str, Tuned]:
    item = layout.item
    found = {"order_up_to": tune_order_up_to(layout, seed, 0.4 * seconds)}
    if item.perishes and (item.terms.lead_time + item.covers.max()) * item.terms.life <= _MOST_PROJECTED:
        family = layout.with_expected_waste(found["order_up_to"].point.x)
        found["expected_waste"] = tune(layout, family, seed, 0.4 * seconds)
    standing = tune(layout, layout.standing(), seed, 0.2 * seconds)
    return found | ({"standing_order": standing} if standing.point.payoff.objective > -np.inf else {})


def quick_rule(layout: Layout, seed: int, seconds: float) -> Point:
    """Good enough to compare prices by."""
    if not layout.item.terms.freshest_first_share:
        return tune_order_up_to(layout, seed, seconds).point
    simple = {"order_up_to": tune_order_up_to(layout, seed, 0.5 * seconds)}
    return general_rule(layout, simple, seed, 0.5 * seconds).point


def general_rule(layout: Layout, simple: dict[str, Tuned], seed: int, seconds: float) -> Tuned:
    """Starts from the best simple rule that the state alone decides."""
    item = layout.item
    sample = Sample(item, [seed, TUNING], min(days_in(0.01 * seconds, item), 2e6 / item.width))
    search = RuleSearch(layout, sample.payoff)
    for tuned in simple.values():
        if tuned.point.x[layout.every] == 1:
            search.at(tuned.point.x)
    start = search.best.x
    if sample.work(layout.rule(start)) > 0.05 * seconds * SECOND:
        return Tuned(simple["order_up_to"].family, search.best)
    if not start[layout.levels].any():
        start = simple["order_up_to"].family.starts[0]
    return tune(layout, layout.general([start], sample.trace(layout.rule(start))), seed, seconds)
