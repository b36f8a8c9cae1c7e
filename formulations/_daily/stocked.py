"""The parameters of an item that is ordered day by day: those of `policy`, for units or kilograms."""

from math import ceil

from formulations._daily.parameters import WAYS_TO_GIVE_DEMAND, Parameters
from formulations._parameters import described

_FINEST_PACK = 0.001


class StockedParameters(Parameters):
    """Demand may be left out, since sales or a forecast can give it."""

    pack_size: float | None = described(  # type: ignore[assignment]
        "",
        "units",
        "an order is a whole number of these: 1 if left out, or 0.1 for an item sold by weight",
        None,
        ge=_FINEST_PACK,
        le=1e9,
    )
    delivery_days: tuple[str, ...] | None = described(
        "", "weekdays", "when goods arrive, such as mon-fri; lead_time counts only these days", None
    )
    open_days: tuple[str, ...] | None = described(
        "", "weekdays", "when the item is sold, such as tue-sat; as the sales suggest if left out", None
    )
    still_sold: bool | None = described(
        "", "yes or no", "whether an item is still sold; as its latest sales suggest if left out", None
    )

    def _has_demand(self) -> bool:
        return any(getattr(self, name) is not None for name in WAYS_TO_GIVE_DEMAND)

    def _check_demand(self) -> None:
        if self._has_demand():
            super()._check_demand()

    def _smallest_lot(self) -> float:  # type: ignore[override]
        pack = self.pack_size or _FINEST_PACK
        return round(pack * max(ceil((self.min_lot_size or 0) / pack - 1e-9), 1), 3)
