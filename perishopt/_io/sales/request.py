"""What a user says about a sales file, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar, Self

from perishopt._base.errors import InputError
from perishopt._io.tables.source import shown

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
    sold_out: str | None = None
    control: Sequence[str] = ()
    wide: bool = False
    ignore: Sequence[str] = ()
    merge_names: bool = False
    log_quantity: bool = False
    period: str | None = None
    date_order: str | None = None
    missing: str = "skip"

    # Flags that need another, and pairs that tell the same thing.
    _NEEDS: ClassVar[dict[str, str]] = {"date_order": "date", "ignore": "wide"}
    _ALTERNATIVES: ClassVar[dict[str, str]] = {"price": "revenue", "cost": "margin", "wide": "quantity"}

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
        for name, needed in self._NEEDS.items():
            if self._has(name) and not self._has(needed):
                raise InputError(f"{flag_of(name)} needs {flag_of(needed)}. Give that too.")
        for name, other in self._ALTERNATIVES.items():
            if self._has(name) and self._has(other):
                raise InputError(
                    f"{flag_of(name)} and {flag_of(other)} tell the same thing. Give one of them."
                )
        if self.missing == "zero" and self.date is None:
            raise InputError("--missing zero needs --date, to tell which periods are missing. Give that too.")
        self._check_shape()

    def _check_shape(self) -> None:
        if self.margin is not None and not self.has_prices:
            raise InputError("--margin is a share of the price. Give --price or --revenue too.")
        if self.wide and self.revenue is not None:
            raise InputError("--revenue cannot be shared out among the items of --wide. Give --price.")
        if self.quantity is None and not self.wide and (self.date is None or self.log_quantity):
            raise InputError(
                "Give --quantity, the column of units sold. Without it each row is one unit, "
                "which needs --date and rules out --log-quantity."
            )

    @property
    def has_prices(self) -> bool:
        return self.price is not None or self.revenue is not None

    def columns(self) -> list[str]:
        """The names that must be columns."""
        named = (self.quantity, self.revenue, *self.item, self.date, self.sold_out, *self.control)
        return [name for name in (*named, *self.ignore) if name is not None]

    def possible_columns(self) -> list[str]:
        """The names that are columns unless they are numbers."""
        return [given for name in AMOUNTS if isinstance(given := getattr(self, name), str)]

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if isinstance(value, bool | list | tuple) else value is not None


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    if value not in choices:
        allowed = ", ".join(filter(None, choices))
        raise InputError(f"{flag_of(name)} cannot be {shown(str(value))}. Choose from: {allowed}.")


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
