"""A plan's messages as the page and the sheet for reading show them."""

import re

from perishopt._base.wording import cents
from perishopt._cycles.item.explaining.advice import LOSES_MONEY

_LOSS = re.compile(rf"({LOSES_MONEY}: [a-z ]+ is )(-\d+(?:\.\d+)?(?:e[-+]\d+)?)")


def to_the_cent(message: str) -> str:
    """A loss of under half a cent keeps its digits, or it would read as no loss."""
    return _LOSS.sub(
        lambda loss: loss[1] + cents(float(loss[2])) if round(float(loss[2]), 2) else loss[0], message
    )
