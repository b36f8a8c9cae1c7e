"""An item that loses money says so before anything else."""

from collections.abc import Iterable

from perishopt._cycles.item.explaining.advice import NO_TRADE, Loss, NoTrade


class Dwindling(NoTrade):
    """And trading less only loses less."""


DWINDLING = Dwindling(
    f"{NO_TRADE} There is no optimum, since trading less only loses less: the figures are where the "
    "search stopped."
)


def loss_warning(warnings: Iterable[str], kind: type[Loss] = Loss) -> str | None:
    return next((text for text in warnings if isinstance(text, kind)), None)


def loss_first(warnings: list[str]) -> list[str]:
    loss = loss_warning(warnings)
    return [loss, *(text for text in warnings if text != loss)] if loss else warnings
