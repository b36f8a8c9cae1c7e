"""All that is known of one order, and how its days and amounts are written."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from perishopt._base.dates import day_name
from perishopt._base.wording import amount
from perishopt._daily.shop.demand import Coming
from perishopt._daily.shop.morning import Record
from perishopt._daily.shop.results import Line
from perishopt._daily.shop.shop import DAYS_AHEAD
from perishopt._daily.shop.today.case import Morning
from perishopt._daily.shop.today.deciding import Decision
from perishopt._daily.shop.today.projecting import Projection


@dataclass(frozen=True)
class Facts:
    record: Record
    today: int
    morning: Morning
    coming: Coming
    decision: Decision
    projection: Projection
    line: Line
    # The days until a later order can arrive.
    until: int

    def day(self, ahead: int) -> str:
        return day_name(self.today + ahead, self.today) if ahead else "today"

    @cached_property
    def next_order(self) -> int | None:
        """The days until the next order day after today, which may lie beyond those simulated."""
        if (gap := int(self.morning.gaps[0])) < len(self.morning.gaps):
            return gap
        later = np.flatnonzero(self.record.can_order(self.today + 1, DAYS_AHEAD))
        return int(later[0]) + 1 if len(later) else None

    @property
    def next_order_day(self) -> str:
        if self.next_order is None:
            return "The calendar leaves no later order day."
        return f"The next order day is {self.day(self.next_order)}."

    @property
    def next_arrival(self) -> float:
        return (self.next_order or inf) + self.morning.parameters.lead_time

    @property
    def misses_fill_rate(self) -> bool:
        return (self.line.fill_rate or 0.0) < (self.morning.parameters.min_fill_rate or 0.0) - 0.005

    def amount(self, units: float | None, exact: bool = False) -> str:
        units, unit = units or 0.0, self.record.product.unit
        decimals = 3 if exact else 0 if units >= (20 if self.morning.is_weighed else 0.95) else 1
        return amount(units, unit if self.morning.is_weighed else "", decimals)

    @property
    def never_pays(self) -> bool:
        p = self.morning.parameters
        cheapest = p.unit_costs[-1] if p.unit_costs else self.morning.unit_cost
        earned = float(self.morning.prices[p.lead_time :].max()) + p.lost_sale_cost
        return earned <= cheapest and p.backlog_law == "none" and not p.min_fill_rate
