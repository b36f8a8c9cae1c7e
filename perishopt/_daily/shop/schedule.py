"""When an item can be ordered, and when each day's order would arrive."""

from typing import NamedTuple

import numpy as np

from formulations._daily.parameters import week_of
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Flags, Indices
from perishopt._base.dates import weekday_of
from perishopt._daily.days import Calendar, days_of


class Schedule(NamedTuple):
    """By day. No order overtakes an earlier one, but several may arrive together."""

    can_order: Flags
    # The days until that day's order would arrive.
    leads: Indices
    # The first later order day, or else the day after the last. From an order day, it is the first whose
    # order arrives later too: nobody is counted on to top a delivery up.
    next_orders: Indices
    # The days from that day's arrival to that order's.
    gaps: Indices

    @property
    def arrivals(self) -> Indices:
        return np.arange(len(self.leads)) + self.leads

    @property
    def first_arrival(self) -> int:
        """Of the first order that can be placed, or the day after the last if there is none."""
        first = int(self.can_order.argmax())
        return first + int(self.leads[first]) if self.can_order[first] else len(self.leads)


def schedule_of(p: StockedParameters, calendar: Calendar, row: int, start: int, days: int) -> Schedule:
    can_order = _allowed(p.order_days, calendar, calendar.no_order, row, start, days)
    day, leads = np.arange(days + 1), lead_times(p, calendar, row, start, days + 1)
    arrivals, later = day + leads, np.append(day[:-1][can_order], days)
    after = np.where(can_order, arrivals.searchsorted(arrivals[:-1], "right"), day[1:])
    next_orders = later[later.searchsorted(np.minimum(after, days))]
    return Schedule(can_order, leads[:-1], next_orders, arrivals[next_orders] - arrivals[:-1])


def lead_times(
    p: StockedParameters, calendar: Calendar, row: int, start: int, days: int, least: int = 0
) -> Indices:
    """`lead_time`, raised to `least`, counts the delivery days after the order. 0 is the first from it."""
    count, listed = max(p.lead_time, least), calendar.no_delivery
    if p.delivery_days is None and not listed[min(row, len(listed) - 1)].any():
        return np.full(days, count)
    # Beyond the calendar, each week has a delivery.
    reach = max(days, calendar.first + listed.shape[1] - start) + 7 * (count + 1)
    deliveries = np.flatnonzero(_allowed(p.delivery_days, calendar, listed, row, start, reach))
    day = np.arange(days)
    return deliveries[deliveries.searchsorted(day + (count > 0)) + max(count - 1, 0)] - day


def _allowed(
    weekdays: tuple[str, ...] | None, calendar: Calendar, barred: Flags, row: int, start: int, days: int
) -> Flags:
    by_weekday = np.array(week_of(weekdays))[np.arange(weekday_of(start), weekday_of(start) + days) % 7]
    return by_weekday & (days_of(barred[min(row, len(barred) - 1)], calendar.first, start, days, 0) == 0)
