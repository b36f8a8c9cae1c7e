"""Each product with its checked parameters. A bad row keeps its place, and says what is wrong."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from formulations._daily.parameters import WAYS_TO_GIVE_DEMAND
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._base.models import ORDER
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.shop import Product, given_rate
from perishopt._io.catalogue.headers import CYCLE_PARAMETERS
from perishopt._io.parameters.validation import clash_in, explain, tidy
from perishopt._io.tables.names import normalise
from perishopt._io.tables.values import Percentage, read_scalar

_CURVE = {"demand_intercept", "demand_law", "price_sensitivity"}
_SPREAD = {"demand_sd", "demand_distribution"}
DEMAND = frozenset((*WAYS_TO_GIVE_DEMAND, *_CURVE, *_SPREAD))
# A setting also overrides the columns that give the same thing in another way.
_ALTERNATIVES = {
    "mean_demand": {*_CURVE, "demand_probabilities"},
    "demand_intercept": {"mean_demand", "demand_probabilities"},
    "demand_probabilities": {"mean_demand", *_CURVE, *_SPREAD},
    "unit_cost": {"break_quantities", "unit_costs"},
    "unit_costs": {"unit_cost"},
}
# A day's variance over its mean, just within what can be tabulated.
_MOST_DISPERSION = 29_000


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """A clash between parameters may be settled by an item's own values, so it is not refused yet."""
    settings = tidy(ORDER, given)
    for name in settings:
        if name == "max_cycle_time" or (
            name in CYCLE_PARAMETERS and name not in StockedParameters.model_fields
        ):
            raise InputError(
                f"Only the cycle models use {name}. 'describe order' lists what can be set here."
            )
    clash_in(ORDER, settings)
    return settings


def products_of(
    listing: Listing, settings: dict[str, Any], findings: list[Finding], has_history: Flags
) -> list[Product]:
    """`has_history` marks those with sales or a forecast, which need no demand from the catalogue."""
    replaced = {
        other
        for name, value in settings.items()
        if value is not None
        for other in _ALTERNATIVES.get(name, ())
    }
    if overridden := sorted(replaced & {name for record in listing.records for name in record}):
        findings.append(Finding("settings_override", names=overridden))
    shared, products = _checked(settings, {}), []
    for row, (name, record) in enumerate(zip(listing.matcher.names, listing.records, strict=True)):
        faults = listing.faults.get(row, {})
        found, remarks = shared, []
        if record or faults:
            found = _checked(_without(record, replaced) | settings, _without(faults, replaced))
        if isinstance(found, str) and has_history[row]:
            without_demand = _checked(
                _without(record, replaced | DEMAND) | settings, _without(faults, replaced | DEMAND)
            )
            if faults and not isinstance(without_demand, str):
                remarks = [Finding("catalogue_demand_unusable", name, text=found)]
            found = without_demand
        if row in listing.spreads and not isinstance(found, str) and "demand_intercept" not in settings:
            found = _with_spread(found, listing.spreads[row])
        product = (
            Product(name, None, found) if isinstance(found, str) else Product(name, found, findings=remarks)
        )
        products.append(product)
    if isinstance(shared, str) and all(product.problem == shared for product in products):
        raise InputError(shared)
    for product, supplier in zip(products, listing.facts.get("supplier", ()), strict=False):
        product.supplier = supplier
    if any(
        p.parameters and (p.parameters.preservation_efficiency or p.parameters.max_preservation)
        for p in products
    ):
        findings.append(Finding("preservation_unused"))
    return products


def refuse(product: Product, problem: str) -> None:
    """The first reason found is the one given."""
    product.parameters, product.problem = None, product.problem or problem


def _without(values: Mapping[str, Any], names: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def _checked(values: dict[str, Any], faults: dict[str, str]) -> StockedParameters | str:
    if faults:
        return " ".join(faults.values())
    try:
        return StockedParameters.model_validate(values)
    except ValidationError as error:
        return explain(ORDER, error)


def _with_spread(p: StockedParameters, deviation: float) -> StockedParameters:
    """The deviation that `fit` saw around its curve, unless the user has said something else about it."""
    if p.demand_intercept is None or p.demand_sd is not None or p.demand_distribution == "poisson":
        return p
    return p.model_copy(update={"demand_sd": (min(deviation, (_MOST_DISPERSION * p._means()[0]) ** 0.5),)})


def cost_share(settings: dict[str, Any]) -> float | None:
    """Takes a unit_cost such as 35% out of the settings. It is that share of each item's price."""
    for name, value in settings.items():
        value = read_scalar(value.strip(), ".") if isinstance(value, str) else value
        if normalise(str(name)) == "unit_cost" and isinstance(value, Percentage):
            if value < 0:
                raise InputError(f"unit_cost is {100 * value:g}%. Give a share of the price, such as 35%.")
            settings[name] = None
            return float(value)
    return None


def with_cost_share(products: list[Product], sales: Daily | None, share: float) -> Daily | None:
    """An item without a cost gets this share of its price: the catalogue's, or else that of its sales."""
    prices = None if sales is None else sales.price
    for row, product in enumerate(products):
        if (p := product.parameters) is None or given_rate(p, "unit_cost") is not None:
            continue
        if p.price is not None:
            product.parameters = p.model_copy(update={"unit_cost": round(share * p.price, 10)})
        elif prices is None or np.isnan(prices[row]).all():
            refuse(
                product,
                "Its cost is given as a share of its price, but it has none. Give it a price or a unit_cost.",
            )
    return sales if sales is None or prices is None else replace(sales, cost=(share * prices).round(10))
