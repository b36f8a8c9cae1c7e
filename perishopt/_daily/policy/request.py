"""All that a user says about an item with random demand, and the requests that have no answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import index
from typing import Any, cast

from formulations._daily.parameters import Parameters
from perishopt._base.errors import InputError, suggest
from perishopt._base.models import POLICY
from perishopt._io.parameters.freeing import freed, freed_range
from perishopt._io.parameters.inputs import Data, gather
from perishopt._io.tables.options import ReadOptions

METHODS = ("auto", "exact", "lookahead", "lp")


@dataclass(frozen=True)
class PolicyRequest:
    parameters: Parameters
    source: str
    constraints: tuple[str, ...]
    # The range within which the price is chosen, if it is.
    prices: tuple[float, float] | None
    method: str
    seed: int
    notes: tuple[str, ...]


def read_request(
    example: str | None,
    data: Data | None,
    changes: Mapping[str, Any],
    options: ReadOptions,
    constraints: str | Sequence[str],
    free: Mapping[str, Any] | None,
    method: str,
    seed: int,
) -> PolicyRequest:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggest(str(method), METHODS)}")
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 up.")
    if not isinstance(constraints, str | Sequence):
        raise InputError('constraints must be texts, such as ["fill_rate >= 0.97"].')
    prices = _price_range(free)
    # Demand is highest at the lowest price, so the data is checked there.
    lowest = {"price": (prices[0], prices[0] + 1e-6 * (prices[1] - prices[0]))} if prices else None
    inputs = gather(POLICY, example, data, changes, options, lowest)
    p, notes = cast(Parameters, inputs.parameters), list(inputs.notes)
    if prices:
        a, b = p.demand_intercept, p.price_sensitivity
        if a and b and p.demand_law == "linear" and prices[0] < a / b <= prices[1]:
            notes += [f"Demand ends at a price of {a / b:g}, so none above that was tried."] * (
                a / b < prices[1]
            )
            prices = prices[0], a / b - 1e-3 * (a / b - prices[0])
        freed(POLICY, p, {"price": prices})
    texts = (*inputs.constraints, *([constraints] if isinstance(constraints, str) else constraints))
    _check_answerable(p, bool(texts))
    return PolicyRequest(p, inputs.source, texts, prices, method, index(seed), tuple(notes))


def _price_range(free: Mapping[str, Any] | None) -> tuple[float, float] | None:
    if free is not None and not isinstance(free, Mapping):
        raise InputError('free must give the price a range, as in free={"price": (1, 5)}.')
    for name in (free or {}).keys() - {"price"}:
        raise InputError(
            f"'{name}' cannot be freed: under random demand only price can. Try each value with --set. "
            "The preservation spend is chosen whenever preservation_efficiency is given."
        )
    return freed_range(POLICY, "price", free["price"]) if free else None


def refuse_free_surplus(p: Parameters, constrained: bool = False) -> None:
    unit_cost = p.unit_costs[-1] if p.unit_costs else p.unit_cost or 0.0
    perishes = p.shelf_life is not None or p.deterioration_rate > 0
    surplus_costs = (
        (p.holding_cost and p.shelf_life != 1)
        or (perishes and unit_cost + (1 - p.salvage_share) * p.deterioration_cost)
        or (unit_cost and p.discount_factor < 1)
    )
    if not (surplus_costs or p.max_stock or (p.max_lot_size and perishes) or constrained):
        raise InputError(
            "A unit too many costs nothing, so more stock is always better and no policy is best. Give "
            + ("unit_cost, deterioration_cost" if perishes else "holding_cost, shelf_life")
            + " or max_stock."
        )


def _check_answerable(p: Parameters, constrained: bool) -> None:
    refuse_free_surplus(p, constrained)
    demands = p._demands()
    if p.min_fill_rate == 1 and any(demand.kind != "table" and demand.variance > 1e-9 for demand in demands):
        raise InputError(
            "min_fill_rate is 1, but no stock covers every random demand. Give less, such as 0.99."
        )
    if p.backlog_law != "complete":
        return
    if not (p.backorder_cost or p.min_fill_rate or constrained):
        raise InputError(
            "With a complete backlog and no backorder_cost, customers could be kept waiting for ever. "
            "Give backorder_cost or min_fill_rate, or set backlog_law to none."
        )
    unit_cost = p.unit_costs[-1] if p.unit_costs else p.unit_cost or 0.0
    interest = (1 - p.discount_factor) * (
        unit_cost / max(p.discount_factor**p.lead_time, 1e-300) - (p.price or 0.0)
    )
    if interest >= p.backorder_cost > 0 and not (p.min_fill_rate or constrained):
        raise InputError(
            "A day's backorder_cost is less than the interest on buying a unit, so it would pay never to "
            "serve anyone. Raise backorder_cost or discount_factor, or give min_fill_rate."
        )
    weekly = sum(demand.expected for demand in demands)
    orders = sum(p._can_order())
    for name, lots in (("max_lot_size", orders), ("max_stock", min(orders, 7 / max(p.lead_time, 1)))):
        most = getattr(p, name) if p.lead_time or name == "max_lot_size" else None
        if most and (supply := most // p.pack_size * p.pack_size * lots) <= 1.001 * weekly:
            raise InputError(
                f"{name} lets in at most {supply:g} units a week, against a demand of {weekly:g}, so the "
                f"backlog would grow without end. Raise {name}, or set backlog_law to none."
            )
