"""Each product with its checked parameters. A bad row keeps its place, and says what is wrong."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from formulations._daily.parameters import WAYS_TO_GIVE_DEMAND
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._base.models import MODELS, ORDER
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.reading.units import note_unit
from perishopt._daily.shop.shop import Product
from perishopt._io.parameters.validation import explain, tidy

_CURVE = {"demand_intercept", "demand_law", "price_sensitivity"}
_SPREAD = {"demand_sd", "demand_distribution"}
DEMAND = frozenset((*WAYS_TO_GIVE_DEMAND, *_CURVE, *_SPREAD))
# A setting also overrides the columns that give the same thing in another way.
_RIVALS = {
    "mean_demand": {*_CURVE, "demand_probabilities"},
    "demand_intercept": {"mean_demand", "demand_probabilities"},
    "demand_probabilities": {"mean_demand", *_CURVE, *_SPREAD},
    "unit_cost": {"break_quantities", "unit_costs"},
    "unit_costs": {"unit_cost"},
}


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """A clash between parameters may be settled by an item's own values, so it is not refused yet."""
    settings = tidy(ORDER, given)
    for name in settings:
        is_of_cycles = any(name in entry.parameter_class.model_fields for entry in MODELS.values())
        if name == "max_cycle_time" or (is_of_cycles and name not in StockedParameters.model_fields):
            raise InputError(
                f"Only the cycle models use {name}. 'describe order' lists what can be set here."
            )
    try:
        StockedParameters.model_validate(settings)
    except ValidationError as error:
        if any(detail["loc"] for detail in error.errors()):
            raise InputError(explain(ORDER, error)) from None
    return settings


def products_of(
    listing: Listing, settings: dict[str, Any], findings: list[Finding], has_history: Flags
) -> list[Product]:
    """`has_history` marks those with sales or a forecast, which need no demand from the catalogue."""
    rivals = {
        rival for name, value in settings.items() if value is not None for rival in _RIVALS.get(name, ())
    }
    if overridden := sorted(rivals & {name for record in listing.records for name in record}):
        findings.append(Finding("settings_override", names=overridden))
    shared, products = _checked(settings, {}), []
    for row, (name, record) in enumerate(zip(listing.matcher.names, listing.records, strict=True)):
        faults = listing.faults.get(row, {})
        found, remarks = shared, []
        if record or faults:
            found = _checked(_without(record, rivals) | settings, _without(faults, rivals))
        if isinstance(found, str) and has_history[row]:
            without_demand = _checked(
                _without(record, rivals | DEMAND) | settings, _without(faults, rivals | DEMAND)
            )
            if faults and not isinstance(without_demand, str):
                remarks = [Finding("catalogue_demand_unusable", name, text=found)]
            found = without_demand
        product = (
            Product(name, None, found) if isinstance(found, str) else Product(name, found, findings=remarks)
        )
        products.append(product)
    if isinstance(shared, str) and all(product.problem == shared for product in products):
        raise InputError(shared)
    for product, supplier in zip(products, listing.facts.get("supplier", ()), strict=False):
        product.supplier = supplier
    for product, unit in zip(products, listing.facts.get("unit", ()), strict=False):
        note_unit(product, unit, "")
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
