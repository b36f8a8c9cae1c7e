"""An item with its price and preservation settled, in the numbers that the methods work with."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, floor, inf

import numpy as np

from formulations._daily.money import DAYS, DEMAND, ORDERED, ORDERS, Weights, metric, money
from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.constraints import Constraint, read_constraints
from perishopt._daily.simulation.shelf import FRESHEST
from perishopt._daily.simulation.terms import cost_per_sale, terms_of


class Item:
    def __init__(self, parameters: Parameters, preservation: float = 0.0, constraints: Sequence[str] = ()):
        p = self.parameters = parameters
        self.preservation, self.user_constraints = preservation, tuple(constraints)
        demands, can_order = p._demands(), p._can_order()
        # The pattern repeats after this many days.
        self.period = 1 if len(set(demands)) == 1 and all(can_order) else 7
        self.demands, self.can_order = demands[: self.period], np.array(can_order[: self.period])
        self.means = np.array([demand.expected for demand in self.demands])
        self.variances = np.array([demand.variance for demand in self.demands])
        self.mean, self.discount = float(self.means.mean()), p.discount_factor

        terms = terms_of(p, preservation)
        # Where all units are alike, it makes no difference which a customer takes.
        self.terms = terms if terms.life > 1 else terms._replace(freshest_first_share=0.0)
        self.pack, self.smallest_lot = int(terms.pack), int(terms.smallest_lot)
        self.largest_lot, self.max_stock = int(terms.largest_lot), floor(terms.max_stock)
        self.width = FRESHEST + self.terms.life + max(p.lead_time - 1, 0)

        self.money = money(p, preservation)
        self.profit: Weights = np.sum(list(self.money.values()), axis=0)
        self.constraints: list[Constraint] = read_constraints(p, self.money, constraints)

    @property
    def constraint_texts(self) -> list[str]:
        return list(dict.fromkeys(constraint.text for constraint in self.constraints))

    @property
    def perishes(self) -> bool:
        return self.terms.expires or self.terms.spoil_chance > 0

    @property
    def is_lumpy(self) -> bool:
        """Whether it can pay to skip an order and place a larger one."""
        limited = any(constraint.weights[ORDERS] for constraint in self.constraints)
        return (
            limited
            or self.parameters.setup_cost > 0
            or self.smallest_lot > 1
            or len(self.terms.break_lots) > 1
        )

    @cached_property
    def _least_mean_lot(self) -> float:
        """What serving all demand takes, if a constraint limits how often orders are placed."""
        serving = metric(DAYS) + self.mean * (metric(DEMAND) + metric(ORDERED))
        limits = [c.weights @ serving / -c.weights[ORDERS] for c in self.constraints if c.weights[ORDERS] < 0]
        return min(max((self.mean / often for often in limits if often > 0), default=0.0), 3650 * self.mean)

    @cached_property
    def covers(self) -> Indices:
        """For each weekday, the review period: the days until the next order can be placed."""
        days = range(self.period)
        return np.array([next(n for n in range(1, 8) if self.can_order[(d + n) % self.period]) for d in days])

    @cached_property
    def loss_function(self) -> Array:
        units = np.arange(max(len(demand.probabilities) for demand in self.demands))
        return np.array([demand.loss(units) for demand in self.demands])

    def demand_over(self, first: int, days: int) -> tuple[float, float]:
        """The mean and deviation of the demand on these days together."""
        which = np.arange(first, first + days) % self.period
        return float(self.means[which].sum()), float(self.variances[which].sum() ** 0.5)

    @cached_property
    def unit_money(self) -> float:
        """The size of the money that hangs on one unit, against which tolerances are set. It is never 0."""
        p = self.parameters
        gained = (p.price or 0.0) + p.lost_sale_cost + p.backorder_cost
        spent = self.terms.break_costs[0] + p.holding_cost + p.deterioration_cost
        return float(gained + spent + p.setup_cost / max(self.economic_lots[0], self.mean)) or 1.0

    @property
    def turnover(self) -> float:
        return self.mean * self.unit_money

    @property
    def slack_tolerance(self) -> float:
        """A constraint that is missed by less counts as met."""
        return 1e-8 * self.mean

    @cached_property
    def mixing_time(self) -> int:
        """About how many days the Markov chain takes to forget its state."""
        p, stay = self.parameters, self.cycle + 3 * self.variances.mean() ** 0.5 / self.mean
        # Freshest-first customers leave old units behind until they expire.
        kept = (p.shelf_life or 0) if self.terms.freshest_first_share and not p.deterioration_rate else 0
        return p.lead_time + ceil(max(min(stay, p.shelf_life or inf), self.covers.max(), kept, 2))

    @property
    def horizon(self) -> float:
        """What a profit of 1 a day adds up to in the objective."""
        return 1.0 if self.discount == 1 else 1 / (1 - self.discount)

    def whole_packs(self, units: float) -> int:
        """The smallest order of at least so many units, or the largest allowed."""
        return min(max(-int(-units // self.pack) * self.pack, self.smallest_lot), self.largest_lot)

    @cached_property
    def economic_lots(self) -> list[int]:
        """The lot with the least cost per sale, then each larger price break that comes near it."""
        top = min(self.largest_lot, max(3650 * self.mean, self.smallest_lot))
        least = self.whole_packs(min(self._least_mean_lot, self.mean * (self.parameters.shelf_life or inf)))
        breaks = [self.whole_packs(max(lot, least)) for lot in self.terms.break_lots[1:]]
        lots = np.unique([*map(self.whole_packs, np.geomspace(least, max(top, least), 80)), *breaks])
        costs = cost_per_sale(self.parameters, self.terms, self.mean, lots.astype(float))
        best = int(lots[np.argmax(costs <= costs.min() * (1 + 1e-9))])
        near = lots[costs <= 1.15 * costs.min()]
        return [best, *sorted({lot for lot in breaks if lot > best and lot in near})]

    @cached_property
    def cycle(self) -> float:
        """About how many days lie between orders, at most."""
        lasts = min(self.economic_lots[-1] / self.mean, self.parameters.shelf_life or inf)
        return max(lasts, float(self.covers.max()))
