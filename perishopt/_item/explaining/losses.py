"""An item that loses money says so before anything else."""

from collections.abc import Iterable

from perishopt._item.explaining import advice

_DWINDLING = (
    f"{advice.NO_TRADE} There is no optimum, since trading less only loses less: the figures are where the "
    "search stopped."
)
_LOSS = (advice.LOSES_MONEY, advice.NO_TRADE)


def loss_warning(warnings: Iterable[str]) -> str | None:
    return next((text for text in warnings if text.startswith(_LOSS)), None)


def loss_first(warnings: list[str], on_money: Iterable[str] = (), *, dwindles: bool = False) -> list[str]:
    """`dwindles` says that the search, left to itself, was still shrinking the trade when it ended. Advice
    on that policy's limits, or to search longer, is then beside the point."""
    loss = loss_warning([*warnings, *on_money])
    if loss and dwindles:
        return [_DWINDLING]
    return [loss, *(text for text in warnings if text != loss)] if loss else warnings
