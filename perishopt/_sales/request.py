"""What a user asks of a fit, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from perishopt._errors import InputError
from perishopt._tables.source import FilePath, shown

_CHOICES = {
    "demand": ("linear", "exponential", "isoelastic"),
    "period": (None, "day", "week", "month"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "missing": ("skip", "zero"),
}
_NEEDS = (
    ("date_order", "date"),
    ("weekday", "date"),
    ("season", "date"),
    ("loss_file", "loss"),
    ("loss_item", "loss_file"),
    ("loss_sheet", "loss_file"),
    ("spend", "loss"),
    ("loss", "holding_time"),
    ("spend_loss", "holding_time"),
)


@dataclass(frozen=True)
class FitRequest:
    """Each field is the flag of the same name."""

    price: str
    quantity: str
    item: Sequence[str]
    date: str | None
    cost: str | None
    margin: str | None
    demand: str
    log_quantity: bool
    period: str | None
    date_order: str | None
    missing: str
    weekday: bool
    season: bool
    trend: bool
    control: Sequence[str]
    any_price: bool
    loss: str | float | None
    holding_time: str | float | None
    loss_file: FilePath | None
    loss_item: Sequence[str]
    loss_sheet: str | int | None
    spend: str | None
    spend_loss: Sequence[str | tuple[float, float]]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        return cls(**{field.name: given[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                allowed = ", ".join(filter(None, choices))
                raise InputError(f"{_flag(name)} cannot be {shown(str(value))}. Choose from: {allowed}.")
        if not all(isinstance(name, str) for name in (self.price, self.quantity, *self.columns())):
            raise InputError("Columns are named by texts. Give each column's name as a str.")
        for name, needed in _NEEDS:
            if self._has(name) and not self._has(needed):
                raise InputError(f"{_flag(name)} needs {_flag(needed)}. Give that too.")
        for name, other in (("cost", "margin"), ("spend", "spend_loss")):
            if self._has(name) and self._has(other):
                raise InputError(f"{_flag(name)} and {_flag(other)} tell the same thing. Give one of them.")
        if self._has("holding_time") and not (self._has("loss") or self.spend_loss):
            raise InputError("--holding-time needs --loss or --spend-loss. Give one, or leave it out.")
        if self.missing == "zero" and self.date is None:
            raise InputError("--missing zero needs --date, to tell which periods are missing. Give that too.")

    def columns(self) -> list[str]:
        named = (self.price, self.quantity, *self.item, self.date, self.cost, self.margin, *self.control)
        return [name for name in named if name is not None]

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if isinstance(value, bool | list | tuple) else value is not None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
