"""A shop as it has been read: its products with their stock, its sales and its calendar."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.findings import Finding

# How far the calendar reaches beyond today.
DAYS_AHEAD = 400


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
    sales: Daily | None
    calendar: Calendar
    # The catalogue's columns that describe a product, such as its name, under their own headers.
    labels: dict[str, list[Any]] = field(default_factory=dict)
    # The findings that concern no product, such as an unknown item in the stock.
    findings: list[Finding] = field(default_factory=list)
