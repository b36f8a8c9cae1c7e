"""Each product with its checked parameters. A bad row keeps its place, and says what is wrong."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from formulations._daily.parameters import WAYS_TO_GIVE_DEMAND
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._base.models import ORDER
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.shop import Product
from perishopt._io.catalogue.headers import CYCLE_PARAMETERS
from perishopt._io.columns.vocabulary import meanings
from perishopt._io.parameters.validation import clash_in, explain, tidy
from perishopt._io.tables.names import squash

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


def note_unit(product: Product, unit: str, source: str) -> None:
    """The first unit named is the product's. No quantity is converted."""
    if not unit or unit == product.unit:
        return
    if not product.unit:
        product.unit, product.is_weighed = unit, meanings("units").get(squash(unit), "piece") != "piece"
    elif _kind(unit) != _kind(product.unit):
        finding = Finding("units_differ", product.name, source=source, other=unit, unit=product.unit)
        if finding not in product.findings:
            product.findings.append(finding)


def _kind(unit: str) -> str:
    return meanings("units").get(squash(unit), squash(unit))
