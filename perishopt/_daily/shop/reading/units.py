"""Units of measure: which are weights or volumes, and which two files disagree on."""

from perishopt._daily.findings import Finding
from perishopt._daily.shop.shop import Product
from perishopt._io.tables.names import squash

_MEASURES = (
    "kg kgs kilo kilos kilogram kilograms kilogramm kilogramme 千克 公斤 кг",
    "g gr gram grams gramm gramme 克",
    "l lt ltr litre litres liter liters 升",
    "ml millilitre milliliter",
    "lb lbs pound pounds",
    "oz ounce ounces",
    "t ton tons tonne tonnes",
    "gal gallon gallons",
    "斤",
)
_PIECES = "unit units nos no pc pcs piece pieces ea each st stk stück pièce unité unités ud uds unidad 个 件"
_KINDS = {word: kind for kind, words in enumerate((_PIECES, *_MEASURES)) for word in words.split()}


def note_unit(product: Product, unit: str, source: str) -> None:
    """The first unit named is the product's. No quantity is converted."""
    if not unit or unit == product.unit:
        return
    if not product.unit:
        product.unit, product.is_weighed = unit, bool(_KINDS.get(squash(unit)))
    elif _kind(unit) != _kind(product.unit):
        finding = Finding("units_differ", product.name, source=source, other=unit, unit=product.unit)
        if finding not in product.findings:
            product.findings.append(finding)


def _kind(unit: str) -> int | str:
    return _KINDS.get(squash(unit), squash(unit))
