"""The states that occur and their orders, as people read them."""

import numpy as np

from formulations._daily.parameters import WEEKDAYS
from perishopt._base.arrays import Indices
from perishopt._daily.policy.answer import Listing
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST
from perishopt._io.tables.saving.columns import Column


def state_names(item: Item) -> list[str]:
    """A name for each column of a state, after the backlog."""
    ages = [f"age_{age}" for age in range(item.terms.life)]
    if not item.terms.expires:
        ages[-1] = f"{ages[-1]}_or_more" if item.terms.life > 1 else "stock"
    return [*ages, *(f"due_in_{days}" for days in range(1, item.terms.lead_time))]


def columns_of(item: Item, listing: Listing) -> list[Column]:
    """By weekday, and then from the emptiest shelf to the fullest."""
    states = listing.states
    rows = np.lexsort((listing.order, *states.T[:20][::-1], listing.net_stock, listing.weekday))
    cells = (
        {"weekday": np.array([day[:3] for day in WEEKDAYS], object)[listing.weekday]}
        if item.period > 1
        else {}
    )
    cells |= {"backlog": states[:, BACKLOG]} if item.terms.customers_wait else {}
    cells |= dict(zip(state_names(item), states[:, FRESHEST:].T, strict=True)) | {"order": listing.order}
    cells |= {"chance": listing.chance} if (listing.chance < 1).any() else {}
    cells |= {"share_of_days": listing.share}
    return [Column(name, values[rows], whole=values.dtype.kind == "i") for name, values in cells.items()]


def state_in_words(item: Item, weekday: int, state: Indices) -> str:
    parts = [f"{state[BACKLOG]} waiting"] if state[BACKLOG] else []
    for name, units in zip(state_names(item), state[FRESHEST:], strict=True):
        if units:
            parts.append(
                f"{units} " + name.replace("age_", "of age ").replace("stock", "in stock").replace("_", " ")
            )
    when = f"on a {WEEKDAYS[weekday].title()} " * (item.period > 1)
    return f"{when}with {', '.join(parts) or 'nothing in stock'}"
