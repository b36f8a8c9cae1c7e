"""An item's terms: how it keeps, how it may be ordered and what an order costs."""

from math import ceil, exp, expm1, floor, inf
from typing import NamedTuple, TypeVar

import numpy as np

from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import shared

NO_LIMIT = 2**40
# Fewer units than this are rounding error.
NOTHING = 1e-9
# The pack of an item that is sold by weight and has none.
WEIGHED_PACK = 0.1

Units = TypeVar("Units", float, Array)


class Terms(NamedTuple):
    # The days on which a unit can be sold. If it never expires, the last of these ages holds all older units.
    life: int
    expires: bool
    # Each night a unit of this age or more spoils with `spoil_chance`. Goods sold by weight lose that share.
    fresh_days: int
    spoil_chance: float
    is_weighed: bool
    customers_wait: bool
    freshest_first_share: float
    lead_time: int
    pack: float
    smallest_lot: float
    largest_lot: float
    max_stock: float
    # From each break's lot on, an order costs its surcharge plus its unit cost for every unit.
    break_lots: Array
    break_costs: Array
    break_surcharges: Array


def terms_of(p: Parameters, preservation: float = 0.0, is_weighed: bool = False) -> Terms:
    effort = p.preservation_efficiency * preservation
    rate = p.deterioration_rate * (exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort))
    pack, waits = float(p.pack_size or (WEIGHED_PACK if is_weighed else 1)), p.backlog_law == "complete"
    max_stock = min(p.max_stock or inf, NO_LIMIT)
    # What goes straight to those who wait is never in stock.
    largest = min(p.max_lot_size or inf, NO_LIMIT if waits and not p.lead_time else max_stock)
    return Terms(
        life=p._ages(),
        expires=p.shelf_life is not None,
        fresh_days=floor(p.fresh_time) if rate else p._ages(),
        spoil_chance=-expm1(-rate),
        is_weighed=is_weighed,
        customers_wait=waits,
        freshest_first_share=float(p.freshest_first_share),
        lead_time=p.lead_time,
        pack=pack,
        smallest_lot=pack * max(ceil((p.min_lot_size or 0) / pack - NOTHING), 1),
        largest_lot=pack * floor(largest / pack + NOTHING),
        max_stock=float(max_stock),
        break_lots=np.array(p.break_quantities or [0], float),
        break_costs=np.array(p.unit_costs or [p.unit_cost or 0], float),
        break_surcharges=np.array(p._surcharges()),
    )


@shared
def allowed(terms: Terms, units: Units, position: Units) -> Units:
    """The allowed order nearest to so many units, and at least the smallest if there is room for it."""
    per_unit = 1 / terms.pack
    nearest = np.maximum(np.floor(units * per_unit + (0.5 + NOTHING)) * terms.pack, terms.smallest_lot)
    room = np.floor((terms.max_stock - position) * per_unit + 1e-6) * terms.pack
    lot = np.minimum(nearest, np.minimum(room, terms.largest_lot))
    return lot * (lot >= terms.smallest_lot - NOTHING) + 0.0


def purchase_costs(terms: Terms, lots: Indices | Array) -> Array:
    # Three packs of 0.1 must reach a break at 0.3.
    tier = np.searchsorted(terms.break_lots, lots + NOTHING, side="right") - 1
    return terms.break_surcharges[tier] + terms.break_costs[tier] * lots


def cost_per_sale(p: Parameters, terms: Terms, mean: float, lots: Array) -> Array:
    """Roughly what each unit sold costs if it is bought in lots of these sizes: the EOQ model's average cost,
    with the cycle of Ghare and Schrader, "A model for an exponentially decaying inventory"."""
    decay = -np.log1p(-terms.spoil_chance * (1 - 1e-9))
    # A lot lasts until demand and decay have taken it, or until it expires.
    fresh = np.minimum(lots / mean, terms.fresh_days + 1)
    rest = lots / mean - fresh
    days = np.minimum(fresh + (np.log1p(decay * rest) / decay if decay else rest), p.shelf_life or inf)
    sold, paid = mean * days, purchase_costs(terms, lots)
    holding = p.holding_cost * np.maximum(days - 1, 0) * (lots - sold / 2)
    interest = (1 - p.discount_factor) * paid * days / 2
    waste = (1 - p.salvage_share) * p.deterioration_cost * (lots - sold)
    return (p.setup_cost + paid + holding + interest + waste) / sold
