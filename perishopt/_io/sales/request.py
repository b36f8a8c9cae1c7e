"""What a user says about a sales file, checked before any file is read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar, Self

from perishopt._base.errors import InputError
from perishopt._io.tables.frames import is_frame
from perishopt._io.tables.source import READABLE_ENDINGS, shown
from perishopt._io.tables.stamps import ShopTime
from perishopt._io.tables.table import Table

DATE_ORDERS = (None, "dmy", "mdy", "ymd")
_CHOICES = {"period": (None, "day", "week", "month"), "date_order": DATE_ORDERS, "missing": ("skip", "zero")}
# Each is a column, or one number for every row.
AMOUNTS = ("price", "cost", "margin")


@dataclass(frozen=True, kw_only=True)
class SalesRequest:
    """How to read a history, which needs no prices. Each field is the flag of the same name."""

    quantity: str | None = None
    item: Sequence[str] = ()
    date: str | None = None
    price: str | float | None = None
    revenue: str | None = None
    cost: str | float | None = None
    margin: str | float | None = None
    # Each is a column, or a file or DataFrame of its own.
    sold_out: Any = None
    in_stock: Any = None
    control: Sequence[str] = ()
    wide: bool = False
    ignore: Sequence[str] = ()
    merge_names: bool = False
    log_quantity: bool = False
    period: str | None = None
    date_order: str | None = None
    missing: str = "skip"
    time_zone: Any = None
    day_starts: Any = None

    # Flags that need another, and pairs that tell the same thing.
    _NEEDS: ClassVar[dict[str, str]] = dict.fromkeys(("date_order", "time_zone", "day_starts"), "date")
    _ALTERNATIVES: ClassVar[dict[str, str]] = {
        **{"price": "revenue", "cost": "margin"},
        **{"wide": "quantity", "sold_out": "in_stock"},
    }

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        return cls(**{field.name: given[field.name] for field in fields(cls) if field.name in given})

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            check_choice(name, getattr(self, name), choices)
        if not all(isinstance(name, str) for name in self.columns()):
            raise InputError("Columns are named by texts. Give each column's name as a str.")
        for name in AMOUNTS:
            if isinstance(value := getattr(self, name), bool) or not isinstance(value, str | Real | None):
                raise InputError(f"{name} is a {type(value).__name__}. Give a column's name or a number.")
        for name, other in self._ALTERNATIVES.items():
            if self._has(name) and self._has(other):
                raise InputError(
                    f"{flag_of(name)} and {flag_of(other)} tell the same thing. Give one of them."
                )
        self.clock()
        if self.margin is not None and not self.has_prices:
            raise InputError("--margin is a share of the price. Give --price or --revenue too.")
        if self.wide and self.revenue is not None:
            raise InputError("--revenue cannot be shared out among the items of --wide. Give --price.")
        self.check_needs(may_have_dates=self.may_be_by_date)

    def check_needs(self, *, may_have_dates: bool = False) -> None:
        """Only the file can tell whether it has a column for each date."""
        for name, needed in self._NEEDS.items():
            if self._has(name) and not self._has(needed) and not (may_have_dates and needed == "date"):
                raise InputError(f"{flag_of(name)} needs {flag_of(needed)}. Give that too.")
        if may_have_dates:
            return
        if self.missing == "zero" and self.date is None:
            raise InputError("--missing zero needs --date, to tell which periods are missing. Give that too.")
        if self.marks_table is not None and self.date is None:
            raise InputError("A table of sold-out days is joined on the date. Give --date too.")
        if self.quantity is None and not self.wide and (self.date is None or self.log_quantity):
            raise InputError(
                "Give --quantity, the column of units sold. Without it each row is one unit, "
                "which needs --date and rules out --log-quantity."
            )

    def clock(self) -> ShopTime:
        return ShopTime.of(self.time_zone, self.day_starts)

    @property
    def may_be_by_date(self) -> bool:
        return self.date is None and self.quantity is None

    @property
    def marks_table(self) -> Any:
        """The file or DataFrame that --sold-out or --in-stock gives."""
        return next(filter(is_table, (self.sold_out, self.in_stock)), None)

    @property
    def marks_column(self) -> str | None:
        given = self.in_stock if self.sold_out is None else self.sold_out
        return None if is_table(given) else given

    def is_column(self, name: str, table: Table) -> bool:
        """Whether the price, cost or margin is one of the table's, and not one number."""
        return isinstance(given := getattr(self, name), str) and table.has(given)

    @property
    def has_prices(self) -> bool:
        return self.price is not None or self.revenue is not None

    def columns(self) -> list[str]:
        """The names that must be columns."""
        named = (self.quantity, self.revenue, *self.item, self.date, self.marks_column, *self.control)
        return [name for name in (*named, *self.ignore) if name is not None]

    def possible_columns(self) -> list[str]:
        """The names that are columns unless they are numbers."""
        return [given for name in AMOUNTS if isinstance(given := getattr(self, name), str)]

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if isinstance(value, bool | list | tuple) else value is not None


def is_table(given: Any) -> bool:
    """Unlike a column's name."""
    is_path = isinstance(given, str) and given.lower().endswith(READABLE_ENDINGS)
    return is_path or isinstance(given, os.PathLike) or is_frame(given)


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    if value not in choices:
        allowed = ", ".join(filter(None, choices))
        raise InputError(f"{flag_of(name)} cannot be {shown(str(value))}. Choose from: {allowed}.")


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
