"""An item with its price and preservation settled, in the numbers that the methods work with."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, exp, expm1, floor, inf

import numpy as np

from formulations._daily.money import DAYS, DEMAND, ORDERED, ORDERS, Weights, count, money
from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.conditions import Condition, read_conditions
from perishopt._daily.simulation.day import FRESHEST, Day

NO_LIMIT = 2**40


class Item:
    def __init__(self, parameters: Parameters, preservation: float = 0.0, constraints: Sequence[str] = ()):
        p = self.parameters = parameters
        self.preservation, self.constraints = preservation, tuple(constraints)
        demands, can_order = p._demands(), p._can_order()
        # The pattern repeats after this many days.
        self.period = 1 if len(set(demands)) == 1 and all(can_order) else 7
        self.demands, self.can_order = demands[: self.period], np.array(can_order[: self.period])
        self.means = np.array([demand.expected for demand in self.demands])
        self.variances = np.array([demand.variance for demand in self.demands])
        self.mean, self.discount = float(self.means.mean()), p.discount_factor

        self.pack, self.smallest_lot = p.pack_size, p._smallest_lot()
        self.max_stock = floor(min(p.max_stock or inf, NO_LIMIT))
        # What goes straight to those who wait is never in stock.
        passes_through = p.backlog_law == "complete" and not p.lead_time
        largest = min(p.max_lot_size or NO_LIMIT, NO_LIMIT if passes_through else self.max_stock)
        self.largest_lot = floor(largest) // self.pack * self.pack
        self.day = day_of(p, preservation)
        self.width = FRESHEST + self.day.ages + max(p.lead_time - 1, 0)

        self.money = money(p, preservation)
        self.profit: Weights = np.sum(list(self.money.values()), axis=0)
        self.conditions: list[Condition] = read_conditions(p, self.money, constraints)

    @property
    def condition_texts(self) -> list[str]:
        return list(dict.fromkeys(condition.text for condition in self.conditions))

    @property
    def perishes(self) -> bool:
        return self.day.expires or self.day.spoil_chance > 0

    @property
    def is_lumpy(self) -> bool:
        """Whether it can pay to skip an order and place a larger one."""
        limited = any(condition.weights[ORDERS] for condition in self.conditions)
        return (
            limited or self.parameters.setup_cost > 0 or self.smallest_lot > 1 or len(self.day.break_lots) > 1
        )

    @cached_property
    def _least_mean_lot(self) -> float:
        """What serving all demand takes, if a condition limits how often orders are placed."""
        serving = count(DAYS) + self.mean * (count(DEMAND) + count(ORDERED))
        limits = [c.weights @ serving / -c.weights[ORDERS] for c in self.conditions if c.weights[ORDERS] < 0]
        return min(max((self.mean / often for often in limits if often > 0), default=0.0), 3650 * self.mean)

    @cached_property
    def covers(self) -> Indices:
        """For each weekday, the days until the next order can be placed."""
        days = range(self.period)
        return np.array([next(n for n in range(1, 8) if self.can_order[(d + n) % self.period]) for d in days])

    @cached_property
    def unmet(self) -> Array:
        units = np.arange(max(len(demand.probabilities) for demand in self.demands))
        return np.array([demand.beyond(units) for demand in self.demands])

    def demand_over(self, first: int, days: int) -> tuple[float, float]:
        """The mean and deviation of the demand on these days together."""
        which = np.arange(first, first + days) % self.period
        return float(self.means[which].sum()), float(self.variances[which].sum() ** 0.5)

    def purchases(self, lots: Indices | Array) -> Array:
        return purchases(self.day, lots)

    @cached_property
    def unit_money(self) -> float:
        """The size of the money that hangs on one unit, against which tolerances are set. It is never 0."""
        p = self.parameters
        gained = (p.price or 0.0) + p.lost_sale_cost + p.backorder_cost
        spent = self.day.break_costs[0] + p.holding_cost + p.deterioration_cost
        return float(gained + spent + p.setup_cost / max(self.economic_lots[0], self.mean)) or 1.0

    @property
    def turnover(self) -> float:
        return self.mean * self.unit_money

    @property
    def slack_tolerance(self) -> float:
        """A condition that is missed by less counts as met."""
        return 1e-8 * self.mean

    @cached_property
    def pace(self) -> int:
        """About how many days the shop takes to forget its state."""
        p, stay = self.parameters, self.cycle + 3 * self.variances.mean() ** 0.5 / self.mean
        # Freshest-first customers leave old units behind until they expire.
        kept = (p.shelf_life or 0) if self.day.freshest_first_share and not p.deterioration_rate else 0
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
        breaks = [self.whole_packs(max(lot, least)) for lot in self.day.break_lots[1:]]
        lots = np.unique([*map(self.whole_packs, np.geomspace(least, max(top, least), 80)), *breaks])
        costs = cost_per_sale(self.parameters, self.day, self.mean, lots.astype(float))
        best = int(lots[np.argmax(costs <= costs.min() * (1 + 1e-9))])
        near = lots[costs <= 1.15 * costs.min()]
        return [best, *sorted({lot for lot in breaks if lot > best and lot in near})]

    @cached_property
    def cycle(self) -> float:
        """About how many days lie between orders, at most."""
        lasts = min(self.economic_lots[-1] / self.mean, self.parameters.shelf_life or inf)
        return max(lasts, float(self.covers.max()))


def purchases(day: Day, lots: Indices | Array) -> Array:
    at = np.searchsorted(day.break_lots, lots, side="right") - 1
    return day.break_surcharges[at] + day.break_costs[at] * lots


def cost_per_sale(p: Parameters, day: Day, mean: float, lots: Array) -> Array:
    """Roughly what each unit sold costs if it is bought in lots of these sizes."""
    decay = -np.log1p(-day.spoil_chance * (1 - 1e-9))
    # A lot lasts until demand and decay have taken it, or until it expires.
    fresh = np.minimum(lots / mean, day.first_spoiling)
    rest = lots / mean - fresh
    days = np.minimum(fresh + (np.log1p(decay * rest) / decay if decay else rest), p.shelf_life or inf)
    sold = mean * days
    holding = p.holding_cost * np.maximum(days - 1, 0) * (lots - sold / 2)
    interest = (1 - p.discount_factor) * purchases(day, lots) * days / 2
    waste = (1 - p.salvage_share) * p.deterioration_cost * (lots - sold)
    return (p.setup_cost + purchases(day, lots) + holding + interest + waste) / sold


def day_of(p: Parameters, preservation: float = 0.0) -> Day:
    effort = p.preservation_efficiency * preservation
    rate = p.deterioration_rate * (exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort))
    lots, costs = np.array(p.break_quantities or [0.0]), np.array(p.unit_costs or [p.unit_cost or 0.0])
    return Day(
        ages=p._ages(),
        lead_time=p.lead_time,
        expires=p.shelf_life is not None,
        customers_wait=p.backlog_law == "complete",
        # Where all units are alike, it makes no difference which a customer takes.
        freshest_first_share=p.freshest_first_share if p._ages() > 1 else 0.0,
        first_spoiling=FRESHEST + floor(p.fresh_time) if rate else p._ages() + 1,
        spoil_chance=-expm1(-rate),
        break_lots=lots,
        break_costs=costs,
        break_surcharges=np.array(p._surcharges()),
    )
