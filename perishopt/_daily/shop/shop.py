"""A shop as plain data: its products with their stock, its sales and its calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from formulations._daily.parameters import week_of
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array, Flags
from perishopt._base.dates import weekday_of
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.stockouts import Shelves
from perishopt._daily.shop.schedule import Schedule, schedule_of

# How far the calendar reaches beyond today.
DAYS_AHEAD = 400
# A price or cost from the sales is the median of so many days, so that one odd day does not decide an order.
_LATEST = 3
_FOR_ORDERS = ("closed", "no_order", "no_delivery", "price")


class Lot(NamedTuple):
    quantity: float
    # The last day of sale, if it is known.
    expiry: int | None
    label: str = ""


class OpenOrder(NamedTuple):
    quantity: float
    arrival: int


class OwnForecast(NamedTuple):
    """A user's forecast for the days from `first` on. NaN is a day or a deviation that was not given."""

    first: int
    mean: Array
    sd: Array


@dataclass
class Product:
    name: str
    # None if `problem` says why no order can be made.
    parameters: StockedParameters | None
    problem: str = ""
    supplier: str = ""
    # Such as "kg", if the catalogue or the stock list names one, and whether that is a weight or volume.
    unit: str = ""
    is_weighed: bool = False
    # What can be sold this morning, the customers who wait, and what arrives on later days.
    lots: list[Lot] = field(default_factory=list)
    waiting: float = 0.0
    open_orders: list[OpenOrder] = field(default_factory=list)
    # False where no stock list was given, so that an empty shelf is only assumed.
    is_counted: bool = True
    own_forecast: OwnForecast | None = None
    # What reading found.
    findings: list[Finding] = field(default_factory=list)

    def note(self, code: str, /, **figures: Any) -> None:
        self.findings.append(Finding(code, self.name, **figures))


@dataclass(frozen=True)
class Shop:
    """The rows of `sales` and `calendar` are the products."""

    products: list[Product]
    sales: Daily | None = None
    calendar: Calendar = field(default_factory=Calendar)
    # The catalogue's columns that describe a product, such as its name, under their own headers.
    labels: dict[str, list[Any]] = field(default_factory=dict)
    # The findings that concern no product, such as an unknown item in the stock.
    findings: list[Finding] = field(default_factory=list)

    def take(self, rows: Sequence[int]) -> "Shop":
        """These products, without what only the forecast and the pages need. A worker is sent this."""

        def part(table: Any) -> Any:
            return table if table is None or len(table) == 1 else table[rows]

        sales, plan = self.sales, self.calendar
        return Shop(
            [self.products[row] for row in rows],
            sales
            and Daily(
                sales.first, part(sales.sold), None, part(sales.price), part(sales.cost), {}, sales.period
            ),
            Calendar(plan.first, **{name: part(getattr(plan, name)) for name in _FOR_ORDERS}),
        )

    @property
    def period(self) -> int:
        return self.sales.period if self.sales else 1

    def days_into_period(self, day: int) -> int:
        """With sales by the week, the days before this one whose sales are not yet known on it."""
        return (day - self.sales.first) % self.period if self.sales else 0

    def with_open_days(self, today: int) -> "Shop":
        """Its calendar is closed outside each product's `open_days`, except on a date that it states open."""
        given = [product.parameters and product.parameters.open_days for product in self.products]
        if not any(given):
            return self
        plan, first = self.calendar, self.calendar.first
        weeks = np.array([week_of(days or ()) for days in (given if len(set(given)) > 1 else given[:1])])
        days = max(self.sales.end if self.sales else 0, today) + 2 * DAYS_AHEAD - first
        closed, is_open = (days_of(table, first, first, days, 0) > 0 for table in (plan.closed, plan.open))
        is_shut = ~weeks & weeks.any(axis=1, keepdims=True)
        closed = closed | (is_shut[:, (weekday_of(first) + np.arange(days)) % 7] & ~is_open)
        return replace(self, calendar=replace(plan, closed=closed, open_weekdays=weeks))

    def shelves(self, today: int | None = None) -> Shelves:
        """What the catalogue says of them, and the count of `today` if there is one."""
        flags = np.zeros((3, len(self.products)), bool)
        for row, product in enumerate(self.products):
            if (p := product.parameters) is None:
                continue
            flags[0, row] = bool(p.still_sold)
            if today is not None and product.is_counted:
                # This morning's delivery says nothing of yesterday's shelf.
                fresh = today + p.shelf_life - 1 if p.shelf_life and p.shelf_life > 1 else np.nan
                is_empty = all(lot.expiry == fresh for lot in product.lots)
                flags[1:, row] = is_empty, not is_empty
        return Shelves(*flags)

    def sold(self, row: int, start: int, days: int) -> Array:
        """NaN on a day of which nothing is known."""
        if self.sales is None:
            return np.full(days, np.nan)
        return days_of(self.sales.sold[row], self.sales.first, start, days, np.nan)

    def planned(self, table: Array | Flags | None, row: int, start: int, days: int) -> Array:
        """A product's days of one of the calendar's tables, or NaN where that has none."""
        if table is None:
            return np.full(days, np.nan)
        return days_of(table[min(row, len(table) - 1)], self.calendar.first, start, days, np.nan)

    def schedule(self, row: int, start: int, days: int) -> Schedule:
        p = self.products[row].parameters
        assert p is not None
        return schedule_of(p, self.calendar, row, start, days)

    def priced(self, row: int, today: int) -> StockedParameters:
        """The product's parameters, with the latest price and cost of the sales where they have none."""
        p, sales, found = self.products[row].parameters, self.sales, {}
        assert p is not None
        if sales is None:
            return p
        for name, table in (("price", sales.price), ("unit_cost", sales.cost)):
            if table is not None and given_rate(p, name) is None:
                found[name] = latest_rate(table[row], sales.first, today)
        return p.model_copy(update=found) if found else p


def latest_rate(seen: Array, first: int, today: int) -> float | None:
    """`seen` has a price or a cost for each day from `first` on, or NaN."""
    past = seen[: max(today - first, 0)]
    latest = past[np.isfinite(past)][-_LATEST:].tolist()
    return median(latest) if latest else None


def given_rate(p: StockedParameters, name: str) -> float | None:
    """`name` is price or unit_cost. With price breaks, the cost is that of the smallest lot."""
    rate: float | None = p.unit_costs[0] if name == "unit_cost" and p.unit_costs else getattr(p, name)
    return rate
