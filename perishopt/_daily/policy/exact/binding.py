"""Whether a policy presses against a cap that was invented."""

import numpy as np

from formulations._daily.money import OVERFLOW
from perishopt._daily.policy.exact.caps import Caps, most_position
from perishopt._daily.policy.exact.table import Evaluated
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST

# A cap that is met on a smaller share of days cannot move the objective's proved digits.
_RARE = 1e-8


def binding_caps(evaluated: Evaluated, caps: Caps) -> dict[str, float]:
    """Each such cap, with the share of days on which a larger order could not have been tried."""
    item, shares = evaluated.table.space.item, dict.fromkeys(("order", "position", "backlog"), 0.0)
    for followed in (evaluated.weighted, evaluated.long_run)[: 1 + (item.discount < 1)]:
        rows = evaluated.listing(followed)
        position = rows.states[:, FRESHEST:].sum(axis=1) + rows.order
        if not item.terms.lead_time:
            position = np.maximum(position - rows.states[:, BACKLOG], 0)
        step = np.where(rows.order > 0, item.pack, item.smallest_lot)
        allowed = (rows.order + step <= item.largest_lot) & (position + step <= item.max_stock)
        pressed = {
            "order": allowed & (rows.order + step > caps.order),
            # A policy keeps some way below a cap that would hinder tomorrow's order.
            "position": (position + np.maximum(step, caps.position // 10) > caps.position)
            & (caps.position < most_position(item, caps.order)),
        }
        for name, where in pressed.items():
            shares[name] = max(shares[name], float(rows.share[where].sum()))
        shares["backlog"] = max(shares["backlog"], 10 * followed.counts[OVERFLOW] / item.mean)
    return {name: min(share, 1.0) for name, share in shares.items() if share > _RARE}
