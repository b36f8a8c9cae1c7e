"""A product's shelf over past days: the simulator on the one path of demand that really came."""

from collections.abc import Sequence

import numpy as np

from formulations._daily import money
from formulations._daily.hindsight import Past
from perishopt._base.arrays import Array, Flags
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.simulator import Opening, Scenarios, Simulator
from perishopt._daily.simulation.terms import Terms

# What is counted each day. `HELD` and `WAITING` are at the close.
ORDERED, SOLD, WASTED, SHORT, HELD, WAITING = COUNTED = range(6)
# SOLD is first the backorders that are filled.
_TRACED = (money.ORDERED, money.FILLED, money.WASTED, money.SHORT, money.HELD, money.WAITING)


class PastShelf:
    def __init__(self, terms: Terms, scenarios: Scenarios, can_order: Flags, past: Past) -> None:
        opening = Opening(_by_day(past.lots), _by_day(past.open_orders), np.full(1, past.waiting, float))
        self._simulator = Simulator(_by_lot(terms, len(can_order)), scenarios, opening)
        self.life, self.shelves = self._simulator.terms.life, self._simulator.shelves
        self._covers, self._trace = can_order.astype(np.intp), self._simulator.trace(_TRACED)
        self.follow(terms, np.zeros(len(can_order)), False, 0, 0)

    @property
    def waiting(self) -> float:
        return float(self.shelves.daily[money.WAITING, 0])

    @property
    def counts(self) -> Array:
        """A row for each of COUNTED, once all days have been followed."""
        counts = self._trace.values[:, :, 0].copy()
        counts[SOLD] += self._simulator.scenarios.demand[:, 0] - counts[SHORT]
        return counts

    def follow(self, terms: Terms, wishes: Array, are_levels: bool, start: int, stop: int) -> None:
        """`wishes` are each day's order, or the level to which it lifts the inventory position."""
        self._simulator.terms = _by_lot(terms, len(wishes))
        rule = Rule(wishes, np.full(len(wishes), terms.pack / 2), self._covers, float(are_levels))
        self._simulator.run(rule, start=start, stop=stop, trace=self._trace)


def _by_day(listed: Sequence[tuple[float, int]]) -> Array:
    rows = np.zeros((max((day for _, day in listed), default=0) + 1, 1))
    for units, day in listed:
        rows[day] += units
    return rows


def _by_lot(terms: Terms, days: int) -> Terms:
    """Goods that keep get a life that outlasts the days, since some lots may still have a date."""
    return terms if terms.expires else terms._replace(life=days + terms.fresh_days + 2, expires=True)
