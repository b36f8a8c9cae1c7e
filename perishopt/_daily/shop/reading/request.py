"""What a user says about a shop, checked before any file is read."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._io.columns.mapping import checked_mapping
from perishopt._io.sales.request import DATE_ORDERS, SalesRequest, check_choice, flag_of, is_table
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import NoDates, OrderInDoubt, read_dates
from perishopt._io.tables.frames import listed
from perishopt._io.tables.names import normalise
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import FilePath, files_among, shown
from perishopt._io.tables.stamps import ShopTime, times_of_stamps

SALES_FLAGS = tuple(flag.name for flag in fields(SalesRequest))
_DECAY = "Give deterioration_rate in the catalogue, as fit writes it, or with --set"
# The flags of `fit` that have no meaning here, each with what to do.
_ONLY_FOR_FIT = {
    "demand": "The forecast needs no demand law: leave it out",
    "any_price": "No price is chosen here: leave it out",
    **dict.fromkeys(("season", "trend"), "The forecast follows the level of recent sales: leave it out"),
    "active_only": "The forecast finds the items that are no longer sold: leave it out",
    **dict.fromkeys(("loss", "holding_time", "loss_file", "loss_item", "loss_sheet"), _DECAY),
    **dict.fromkeys(("spend", "spend_loss"), "No spend on preservation is chosen here: leave it out"),
}
# A week or a month is read as its first day elsewhere.
_WHOLE_DATE = re.compile(r"(?!\d{4}\W?w)(?:\d{8}|.*\d\D+\d)", re.I).match


@dataclass(frozen=True, kw_only=True)
class ShopRequest:
    """Each file is a path or a DataFrame."""

    # The day of the order, or the first of a backtest.
    today: int
    is_backtest: bool = False
    items: Any = None
    sales: list[Any] = field(default_factory=list)
    forecast: Any = None
    stock: Any = None
    open_orders: Any = None
    calendar: Any = None
    recipes: Any = None
    holidays: str | None = None
    week_date: str | None = None
    # Those of SALES_FLAGS that were given.
    flags: Mapping[str, Any] = field(default_factory=dict)
    # What --set gives every item, and the headers that --column names, each with its meaning.
    settings: Mapping[str, Any] = field(default_factory=dict)
    mapped: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = DETECT

    def __post_init__(self) -> None:
        for name in self.settings:
            if remedy := _ONLY_FOR_FIT.get(normalise(str(name))):
                if name == "demand" and not isinstance(self.settings[name], str):
                    remedy = "For an item's demand give mean_demand"
                raise InputError(f"{flag_of(name)} belongs to fit. {remedy}.")
        if self.is_backtest and not self.sales:
            raise InputError("A backtest replays a sales history. Give it with --sales.")
        for name in (
            () if self.sales else self.flags.keys() - {"date_order", "time_zone", "day_starts", "margin"}
        ):
            parameter = {"price": "price", "cost": "unit_cost"}.get(name)
            remedy = f"give every item one with --set {parameter}=VALUE" if parameter else "leave it out"
            raise InputError(f"{flag_of(name)} says how to read the sales. Give --sales too, or {remedy}.")
        check_choice("date_order", self.date_order, DATE_ORDERS)
        check_choice("week_date", self.week_date, (None, "first", "last"))
        if self.flags.get("period") == "month":
            raise InputError(
                "Orders cannot be planned from sales by --period month. Export them by day or week."
            )
        if self.week_date and not self.is_weekly:
            raise InputError("--week-date needs --period week. Give that too.")

    @property
    def is_weekly(self) -> bool:
        return self.flags.get("period") == "week"

    @cached_property
    def clock(self) -> ShopTime:
        return _clock_of(self.flags)

    @property
    def date_order(self) -> str | None:
        return self.flags.get("date_order")

    def paths(self) -> list[FilePath]:
        given = (self.items, *self.sales, self.forecast, self.stock, self.open_orders, self.calendar)
        marks = filter(is_table, map(self.flags.get, ("sold_out", "in_stock")))
        return files_among(*given, self.recipes, *marks)


def request_from_keywords(given: Mapping[str, Any], today: int, *, is_backtest: bool = False) -> ShopRequest:
    """From the arguments of `order` or `backtest`, to which a price that is no text is the parameter."""
    flags = sales_flags(
        {**given, **{name: listed(given.get(name)) for name in ("item", "control", "ignore")}}
    )
    settings, sales = dict(given.get("parameters", {})), given.get("sales")
    if not isinstance(flags.get("price", ""), str):
        settings["price"] = flags.pop("price")
    return ShopRequest(
        today=today,
        is_backtest=is_backtest,
        **{
            name: given.get(name)
            for name in (
                "items",
                "forecast",
                "stock",
                "open_orders",
                "calendar",
                "recipes",
                "holidays",
                "week_date",
            )
        },
        sales=[] if sales is None else list(sales) if isinstance(sales, list | tuple) else [sales],
        flags=flags,
        settings=settings,
        mapped=checked_mapping(given.get("columns")),
        options=given.get("read_options", DETECT),
    )


def sales_flags(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those among a command's or a function's arguments that are not left at their defaults."""
    values = {name: given.get(name) for name in SALES_FLAGS}
    return {
        name: value
        for name, value in values.items()
        if value is not None and value is not False and not (isinstance(value, list) and not value)
    }


def _clock_of(flags: Mapping[str, Any]) -> ShopTime:
    return ShopTime.of(flags.get("time_zone"), flags.get("day_starts"))


def day_of(given: Any, flag: str, flags: Mapping[str, Any] | None = None) -> int:
    """A text, date, datetime or Timestamp as a day from 1970, read as the `flags` have the files read."""
    order, clock = (flags or {}).get("date_order"), _clock_of(flags or {})
    check_choice("date_order", order, DATE_ORDERS)
    if isinstance(given, str) and given.strip().lower() == "today":
        return clock.today()
    text = given.strip() if isinstance(given, str) else str(given)
    if isinstance(given, str | datetime.date | np.datetime64) and _WHOLE_DATE(text):
        with suppress(NoDates):
            try:
                dates = read_dates([text], order, flag)
            except OrderInDoubt:
                raise InputError(
                    f"{flag} {shown(text)} may have the day or the month first. Write it like 2025-03-31."
                ) from None
            if dates.kind == "calendar" and not is_month(text):
                return int(clock.days(dates.values, times_of_stamps(Cells.of([text])))[0])
    raise InputError(f"{flag} is {shown(text)}, which is no date. Write it like 2025-03-31.")


def is_month(text: str) -> bool:
    """Such as 03/2027, 2027-03 or Mar-27."""
    return bool(re.fullmatch(r"\d\d?\W\d{4}|\d{4}\W\d\d?|[^\W\d]{3,}(?:\W*\d{4}|-\d\d)", text))
