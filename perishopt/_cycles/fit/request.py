"""What a user asks of a fit, checked before any file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from perishopt._base.errors import InputError
from perishopt._io.sales.request import SalesRequest, check_choice
from perishopt._io.tables.source import FilePath


@dataclass(frozen=True, kw_only=True)
class FitRequest(SalesRequest):
    demand: str
    weekday: bool
    season: bool
    trend: bool
    any_price: bool
    active_only: bool
    loss: str | float | None
    holding_time: str | float | None
    loss_file: FilePath | None
    loss_item: Sequence[str]
    loss_sheet: str | int | None
    spend: str | None
    spend_loss: Sequence[str | tuple[float, float]]

    _NEEDS: ClassVar[dict[str, str]] = {
        **SalesRequest._NEEDS,
        **dict.fromkeys(("weekday", "season", "active_only"), "date"),
        **{"loss_file": "loss", "loss_item": "loss_file", "loss_sheet": "loss_file", "spend": "loss"},
        **dict.fromkeys(("loss", "spend_loss"), "holding_time"),
    }
    _ALTERNATIVES: ClassVar[dict[str, str]] = SalesRequest._ALTERNATIVES | {"spend": "spend_loss"}

    def __post_init__(self) -> None:
        if not self.has_prices:
            raise InputError(
                "A fit needs prices. Give --price a column or a number, or --revenue the column of takings."
            )
        check_choice("demand", self.demand, ("linear", "exponential", "isoelastic"))
        super().__post_init__()
        if self._has("holding_time") and not (self._has("loss") or self.spend_loss):
            raise InputError("--holding-time needs --loss or --spend-loss. Give one, or leave it out.")

    def possible_columns(self) -> list[str]:
        decay = () if self.loss_file else (self.loss, self.spend)
        return [*super().possible_columns(), *(name for name in decay if isinstance(name, str))]
