"""Random sample paths of an item's days, and what a rule earns and orders on them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import lru_cache
from math import ceil, hypot, log2

import numpy as np

from formulations._daily import money
from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import compiling_ahead
from perishopt._daily.policy.answer import SECOND, Listing, Payoff
from perishopt._daily.policy.constraints import matrix
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.demand import freshest_of, inverse_cdf
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import EXPIRED, MEAN_EXPIRED, MEAN_SHORT, seeds_of
from perishopt._daily.simulation.simulator import Opening, Scenarios, Simulator, Tally, Trace, _simulate

# Each use of a seed has its own paths, so that no figure is measured on those that chose the policy.
TUNING, LOOKING_AHEAD, CHECKING, MEASURING, SHOWING, REPLAYING = range(6)
_ENOUGH_TO_REGRESS = 30
# Where paths do not scatter at all, this share of the turnover is still lost at their ends.
_LEAST_ERROR = 1e-6
_FEWEST_MIXING_TIMES = 4
_LONGEST_WINDOW = 8000
# Days times the width of a state.
_MOST_LISTED = 1e6
# Measured: the work of a simulated day, however few its paths.
WORK_PER_STEP = 400


def work_per_day(item: Item, rule: Rule | None = None) -> float:
    """Of one path among few. Many paths at once take less."""
    terms = item.terms
    # A lot lies at one age at a time, and the more of it spoils, the longer their number takes to draw.
    spoiling = min(max(terms.life - terms.fresh_days, 0), max(item.mixing_time / item.cycle, 1))
    spoiled = min(item.mean * item.cycle * terms.spoil_chance, 12)
    work = 25 + 2.5 * item.width + spoiling * (10 + 20 * min(spoiled, 1) + 4 * spoiled)
    if rule is not None and rule.waste_weight:
        work += (terms.lead_time + item.covers.max() - 1) * (10 + 2.5 * terms.life) * item.can_order.mean()
    return float(work + (0 if rule is None or not len(rule.corrections.keys) else 20 + 2 * item.width))


def work_to_draw(item: Item) -> float:
    """Of a day's demand and its customers' habits."""
    rarer = min(item.terms.freshest_first_share, 1 - item.terms.freshest_first_share)
    return 20 + 6 * log2(2 + item.variances.max()) + (30 + min(4 * item.mean * rarer, 90)) * (rarer > 0)


def days_in(seconds: float, item: Item, rule: Rule | None = None) -> float:
    return seconds * SECOND / work_per_day(item, rule)


def day_weights(item: Item, cycles: int) -> Array:
    """How much each day of a path counts: in the long run, and in the objective if that is discounted.

    The days count after a warm-up, and are tapered, or a path that ends within a cycle would be biased.
    """
    warm_up, discount = 7 * ceil((item.mixing_time + min(2 * item.mixing_time, 1000) + 4) / 7), item.discount
    window: float = min(max(cycles * item.mixing_time, 12 * cycles), _LONGEST_WINDOW)
    if discount < 1:
        window = min(max(4 / (1 - discount), 8 * item.mixing_time), max(window, 800))
    days = np.arange(warm_up + 7 * ceil(window / 7))

    def tapered(first: int) -> Array:
        edge = np.minimum(days - first + 0.5, len(days) - days - 0.5) / (len(days) - first)
        weights = np.sin(np.pi / 2 * np.clip(3 * edge, 0, 1)) ** 2
        return weights / np.bincount(days % item.period, weights)[days % item.period] / item.period

    if discount == 1:
        return tapered(warm_up)[None]
    # Once the start is forgotten, a day stands for all later ones of its weekday.
    forgotten = max(warm_up, len(days) // 14 * 7)
    later = tapered(forgotten) * discount ** (days % item.period)
    weights = np.where(
        days < forgotten, (1 - discount) * discount**days, later / later.sum() * discount**forgotten
    )
    return np.stack([tapered(warm_up), weights])


def estimators(item: Item) -> list[tuple[int, int, float]]:
    """Each metric that a rule affects, with a row of the simulator that adds to it, and its sign.

    Shortage and expiry are replaced by their means given the day's stock (conditional Monte Carlo).
    """
    terms, plain = item.terms, [money.WASTED, money.HELD, money.ORDERS, money.ORDERED, money.PURCHASES]
    found = [(row, row, 1.0) for row in plain + [money.FILLED, money.WAITING] * terms.customers_wait]
    if terms.expires and terms.freshest_first_share in (0, 1):
        found += [(money.WASTED, EXPIRED, -1.0), (money.WASTED, MEAN_EXPIRED, 1.0)]
    return [*found, (money.SHORT, MEAN_SHORT, 1.0)]


def _rounded_means(item: Item) -> Array:
    """A mean of 3.9999, as rounding a distribution leaves it, must not tip an order of whole units."""
    return np.round(64 * item.means) / 64


class Sample:
    """About `days` days. If they suffice, there are at least `paths` paths of `cycles` mixing times."""

    def __init__(self, item: Item, seed: list[int], days: float, cycles: int = 12, paths: int = 2) -> None:
        cycles = int(np.clip(days / paths / item.mixing_time - 3, _FEWEST_MIXING_TIMES, cycles))
        self.item, self.weights = item, day_weights(item, cycles)
        if paths == 1 and self.weights.shape[1] > 2 * days:
            # One path is for the record, which with years of life would fill the memory.
            self.weights = np.full((1, 7 * ceil(days / 7)), 1 / (7 * ceil(days / 7)))
        self.length = self.weights.shape[1]
        self.paths = max(round(days / self.length), min(paths, 2) + 2 * (paths > 8))
        self.days = self.paths * self.length
        demands, ends, nights = np.random.default_rng(seed).spawn(3)
        levels, wanted = demands.random((self.paths, self.length)).T, np.empty((self.length, self.paths))
        for weekday, demand in enumerate(item.demands):
            wanted[weekday :: item.period] = inverse_cdf(demand, levels[weekday :: item.period])
        freshest = freshest_of(wanted, item.terms.freshest_first_share, False, ends)
        seeds = seeds_of(nights.integers(2**30, size=self.paths))
        self.scenarios = Scenarios(wanted, freshest, seeds, _rounded_means(item), item.loss_function)
        tally = Tally.of(
            (total * len(self.weights) + row, source, sign * weights)
            for total, source, sign in estimators(item)
            for row, weights in enumerate(self.weights)
        )
        self._simulator = Simulator(item.terms, self.scenarios, tally=tally)
        self._means = item.means[np.arange(self.length) % item.period]
        # How far each path's demand lies from its mean: a control variate.
        self._controls = (wanted.T - self._means) @ self.weights.T

    def work(self, rule: Rule) -> float:
        return self.days * work_per_day(self.item, rule) + self.length * WORK_PER_STEP + 3e5

    def totals(self, rule: Rule) -> Array:
        """Each path's metrics per day, for each row of weights, less what the control variate explains."""
        simulated = self._simulator.run(rule).reshape(-1, len(self.weights), self.paths).T
        totals = np.zeros((self.paths, len(self.weights), len(money.METRICS)))
        totals[..., : simulated.shape[2]] = simulated
        totals[..., money.DAYS], totals[..., money.DEMAND] = (
            self.weights.sum(axis=1),
            self.weights @ self._means,
        )
        if rule.stock_weight:
            _balance(totals[:, 0])
        for row, control in enumerate(self._controls.T):
            centred = control - control.mean()
            if self.paths >= _ENOUGH_TO_REGRESS and centred @ centred > 1e-12 * self.item.mean**2:
                totals[:, row] -= np.outer(control, centred @ totals[:, row] / (centred @ centred))
        return totals

    def payoff(self, rule: Rule) -> Payoff:
        return payoff_of(self.item, self.totals(rule))

    def trace(self, rule: Rule, *rows: int) -> Trace:
        """Each morning's state, each day's order, and these further rows of the simulator."""
        trace = self._simulator.trace([money.ORDERED, *rows], self.item.width)
        self._simulator.run(rule, trace=trace)
        return trace


def _balance(metrics: Array) -> None:
    """In the long run all that is ordered is sold or wasted, so a path pays only for what it used."""
    bought = metrics[:, money.ORDERS : money.OVERFLOW]
    used = (
        metrics[:, money.DEMAND]
        - metrics[:, money.SHORT]
        + metrics[:, money.FILLED]
        + metrics[:, money.WASTED]
    )
    if ordered := metrics[:, money.ORDERED].sum():
        bought += np.outer(used - metrics[:, money.ORDERED], bought.sum(axis=0) / ordered)


def payoff_of(item: Item, totals: Array) -> Payoff:
    means, root = np.maximum(totals.mean(axis=0), 0), len(totals) ** 0.5
    scatter = float((totals[:, -1] @ item.profit).std(ddof=1))
    return replace(
        Payoff.of(item, means[-1], means[0]),
        standard_error=hypot(scatter / root, _LEAST_ERROR * item.turnover) * item.horizon,
        slack_errors=(totals[:, 0] @ matrix(item.constraints).T).std(axis=0, ddof=1) / root,
        paths=len(totals),
    )


def policy_of(item: Item, rule: Rule) -> Callable[[int, Indices], Indices]:
    """From a day's number and some states (rows), to the rule's order in each."""

    @lru_cache(item.period)
    def one_day(weekday: int, paths: int) -> tuple[Simulator, Trace]:
        idle, no_seeds = np.zeros((1, paths)), np.zeros(0, np.intp)
        scenarios = Scenarios(idle, idle, no_seeds, _rounded_means(item), weekday=weekday)
        simulator = Simulator(item.terms, scenarios)
        return simulator, simulator.trace([money.ORDERED])

    def orders(day: int, states: Indices) -> Indices:
        simulator, trace = one_day(day % item.period, len(states))
        simulator.opening = Opening.of(item.terms, states.T)
        simulator.run(rule, trace=trace)
        return trace.values[0, 0].astype(np.intp)

    return orders


def compiling_simulator() -> AbstractContextManager[None]:
    def one_day() -> None:
        item = Item(Parameters(mean_demand=(1.0,), shelf_life=1, price=2.0, unit_cost=1.0))
        policy_of(item, Rule(np.ones(1), np.ones(1), item.covers))(0, np.zeros((1, item.width), np.intp))

    return compiling_ahead(_simulate, one_day)


def listing_of(item: Item, rule: Rule, seed: int, days: int) -> Listing:
    """The states that the rule meets in about so many days."""
    sample = Sample(item, [seed, SHOWING], min(days, _MOST_LISTED / item.width), paths=1)
    trace, weekday = sample.trace(rule), np.repeat(np.arange(sample.length) % item.period, sample.paths)
    columns = np.vstack([weekday, trace.states.reshape(item.width, -1), trace.values.reshape(1, -1)])
    ordering = item.can_order[weekday]
    rows = np.ascontiguousarray(columns.T[ordering], np.intp)
    # As one value each, rows sort far faster.
    whole = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    shares = np.bincount(which, np.repeat(sample.weights[0], sample.paths)[ordering]) / sample.paths
    rows = rows[first]
    # The Good-Turing estimate: new states come as often as those that were met only once.
    unlisted = float((np.bincount(which) == 1).sum() / len(which))
    return Listing(rows[:, 0], rows[:, 1:-1], rows[:, -1], shares, np.ones(len(rows)), unlisted)
