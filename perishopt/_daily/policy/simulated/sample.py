"""Random paths of days, and what a rule is worth on them."""

from dataclasses import dataclass, replace
from math import ceil, hypot, log2

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.answer import Worth
from perishopt._daily.policy.budget import SECOND
from perishopt._daily.policy.conditions import matrix
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.living import Luck, run
from perishopt._daily.policy.simulated.rule import Rule, Terms
from perishopt._daily.simulation.spoiling import POOL, pools

_ENOUGH_TO_REGRESS = 30
# Where paths do not scatter at all, this share of the turnover is still lost at their ends.
_LEAST_ERROR = 1e-6
_FEWEST_CYCLES = 4
_LONGEST_WINDOW = 8000


def work_per_day(item: Item, rule: Rule | None = None) -> float:
    day = item.day
    # A lot lies at one age at a time, and the more of it spoils, the longer their number takes to draw.
    spoiling = min(max(day.ages + 1 - day.first_spoiling, 0), max(item.pace / item.cycle, 1))
    spoiled = min(item.mean * item.cycle * day.spoil_chance, 12)
    work = 25 + 2.5 * item.width + spoiling * (10 + 20 * min(spoiled, 1) + 4 * spoiled)
    if rule is not None and rule.waste_weight:
        work += (day.lead_time + item.covers.max() - 1) * (10 + 2.5 * day.ages) * item.can_order.mean()
    return float(work + (0 if rule is None or not len(rule.keys) else 20 + 2 * item.width))


def work_to_draw(item: Item) -> float:
    """Of a day's demand and its customers' habits."""
    rarer = min(item.day.freshest_first_share, 1 - item.day.freshest_first_share)
    return 20 + 6 * log2(2 + item.variances.max()) + (30 + min(4 * item.mean * rarer, 90)) * (rarer > 0)


def days_in(seconds: float, item: Item, rule: Rule | None = None) -> float:
    return seconds * SECOND / work_per_day(item, rule)


def day_weights(item: Item, cycles: int) -> Array:
    """How much each day of a path counts: in the long run, and in the objective if that is discounted.

    The days count after a warm-up, and fade in and out, or a path that ends within a cycle would be biased.
    """
    warm_up, discount = 7 * ceil((item.pace + min(2 * item.pace, 1000) + 4) / 7), item.discount
    window: float = min(max(cycles * item.pace, 12 * cycles), _LONGEST_WINDOW)
    if discount < 1:
        window = min(max(4 / (1 - discount), 8 * item.pace), max(window, 800))
    days = np.arange(warm_up + 7 * ceil(window / 7))

    def faded(first: int) -> Array:
        edge = np.minimum(days - first + 0.5, len(days) - days - 0.5) / (len(days) - first)
        weights = np.sin(np.pi / 2 * np.clip(3 * edge, 0, 1)) ** 2
        return weights / np.bincount(days % item.period, weights)[days % item.period] / item.period

    if discount == 1:
        return faded(warm_up)[None]
    # Once the start is forgotten, a day stands for all later ones of its weekday.
    forgotten = max(warm_up, len(days) // 14 * 7)
    later = faded(forgotten) * discount ** (days % item.period)
    weights = np.where(
        days < forgotten, (1 - discount) * discount**days, later / later.sum() * discount**forgotten
    )
    return np.stack([faded(warm_up), weights])


@dataclass(frozen=True)
class Record:
    """For each path and day: the morning's state, and the day's counts."""

    states: Indices
    counts: Array


class Sample:
    """About `days` days. If they suffice, there are at least `paths` paths of `cycles` times the pace."""

    def __init__(self, item: Item, seed: list[int], days: float, cycles: int = 12, paths: int = 2) -> None:
        cycles = int(np.clip(days / paths / item.pace - 3, _FEWEST_CYCLES, cycles))
        self.item, self.terms, self.weights = item, Terms.of(item), day_weights(item, cycles)
        if paths == 1 and self.weights.shape[1] > 2 * days:
            # One path is for the record, which with years of life would fill the memory.
            self.weights = np.full((1, 7 * ceil(days / 7)), 1 / (7 * ceil(days / 7)))
        self.length = self.weights.shape[1]
        self.paths = max(round(days / self.length), min(paths, 2) + 2 * (paths > 8))
        self.days = self.paths * self.length
        demands, ends, nights = np.random.default_rng(seed).spawn(3)
        # By inversion, so that a similar item meets similar days.
        uniform, wanted = (
            demands.random((self.paths, self.length)),
            np.empty((self.paths, self.length), np.intp),
        )
        for weekday, demand in enumerate(item.demands):
            on = np.s_[:, weekday :: item.period]
            wanted[on] = np.searchsorted(np.cumsum(demand.probabilities)[:-1], uniform[on], side="right")
        share = item.day.freshest_first_share
        freshest = ends.binomial(wanted, share, wanted.shape) if 0 < share < 1 else wanted * int(share)
        night = np.asarray(nights.integers(POOL, size=wanted.shape)) if item.day.spoil_chance else wanted
        self.luck = Luck(wanted - freshest, freshest, night, *pools(), item.unmet)
        self.scratch = (
            np.zeros(item.width, np.intp),
            np.zeros(item.width, np.intp),
            np.zeros(len(money.COUNTS)),
        )
        # How far each path's demand lies from its mean.
        self._surprise = (wanted - item.means[np.arange(self.length) % item.period]) @ self.weights.T

    def work(self, rule: Rule) -> float:
        return self.days * work_per_day(self.item, rule) + 3e5

    def totals(self, rule: Rule, record: Record | None = None) -> Array:
        """Each path's counts per day, for each row of the weights, less what its surprise explains."""
        totals = np.zeros((self.paths, len(self.weights), len(money.COUNTS)))
        record = record or self._blank(0)
        run(
            self.item.day,
            self.terms,
            rule,
            self.luck,
            self.weights,
            self.scratch,
            totals,
            (record.states, record.counts),
        )
        if self.item.day.lead_time:
            # A day's counts end with the next morning's delivery.
            totals[:, 1:, money.FILLED] *= self.item.discount
        totals[:, :, money.DEMAND] -= self._surprise
        if rule.weights.any():
            _balance(totals[:, 0])
        for row, surprise in enumerate(self._surprise.T):
            centred = surprise - surprise.mean()
            if self.paths >= _ENOUGH_TO_REGRESS and centred @ centred > 1e-12 * self.item.mean**2:
                totals[:, row] -= np.outer(surprise, centred @ totals[:, row] / (centred @ centred))
        return totals

    def worth(self, rule: Rule) -> Worth:
        return worth_of(self.item, self.totals(rule))

    def record(self, rule: Rule) -> Record:
        record = self._blank(self.paths)
        self.totals(rule, record)
        return record

    def _blank(self, paths: int) -> Record:
        shape = (paths, self.length)
        return Record(np.zeros((*shape, self.item.width), np.intp), np.zeros((*shape, len(money.COUNTS))))


def _balance(counts: Array) -> None:
    """In the long run all that is ordered is sold or wasted, so a path pays only for what it used."""
    bought = counts[:, money.ORDERS : money.OVERFLOW]
    used = (
        counts[:, money.DEMAND] - counts[:, money.SHORT] + counts[:, money.FILLED] + counts[:, money.WASTED]
    )
    if ordered := counts[:, money.ORDERED].sum():
        bought += np.outer(used - counts[:, money.ORDERED], bought.sum(axis=0) / ordered)


def worth_of(item: Item, totals: Array) -> Worth:
    means, root = np.maximum(totals.mean(axis=0), 0), len(totals) ** 0.5
    scatter = float((totals[:, -1] @ item.profit).std(ddof=1))
    return replace(
        Worth.of(item, means[-1], means[0]),
        standard_error=hypot(scatter / root, _LEAST_ERROR * item.turnover) * item.horizon,
        slack_errors=(totals[:, 0] @ matrix(item.conditions).T).std(axis=0, ddof=1) / root,
        paths=len(totals),
    )
