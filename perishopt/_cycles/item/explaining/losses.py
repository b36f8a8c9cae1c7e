"""An item that loses money says so before anything else."""

from collections.abc import Iterable

from perishopt._cycles.item.explaining import advice

DWINDLING = (
    f"{advice.NO_TRADE} There is no optimum, since trading less only loses less: the figures are where the "
    "search stopped."
)
_LOSS = (advice.LOSES_MONEY, advice.NO_TRADE)


def loss_warning(warnings: Iterable[str]) -> str | None:
    return next((text for text in warnings if text.startswith(_LOSS)), None)


def loss_first(warnings: list[str]) -> list[str]:
    loss = loss_warning(warnings)
    return [loss, *(text for text in warnings if text != loss)] if loss else warnings
