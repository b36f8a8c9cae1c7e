"""Each product's unit: the catalogue's, or else the first that a file names. Others are converted."""

from collections.abc import Iterable

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.reading.files import ShopFile, rows_by_product
from perishopt._daily.shop.reading.products import refuse
from perishopt._daily.shop.shop import Product
from perishopt._io.columns.units import factor, is_measure, is_standard, units_of_rows, usual_unit
from perishopt._io.tables.source import shown


def set_unit(product: Product, unit: str) -> None:
    if unit and not product.unit:
        product.unit, product.is_weighed = unit, is_measure(unit)


def refuse_unit(product: Product, other: str, place: str) -> None:
    refuse(
        product,
        f"{place}: {shown(product.name)} is counted in {shown(other)}, which cannot be converted to its "
        f"unit, {shown(product.unit)}. Give it in that unit.",
    )


def catalogue_units(listing: Listing, names: list[str], own: list[str]) -> list[str]:
    """For the items of the sales, each of which comes with the unit that its rows suggest."""
    units = dict(enumerate(listing.facts.get("unit", ())))
    is_single = len(names) == len(listing.matcher.names) == 1
    rows = [0] if is_single else listing.matcher.find(names).tolist()
    for row, unit in zip(rows, own, strict=True):
        units[row] = units.get(row) or unit
    return [units[row] if row >= 0 else unit for row, unit in zip(rows, own, strict=True)]


def unit_factors(file: ShopFile, role: str, owners: Indices, products: list[Product]) -> Array:
    """What turns each row's figure into its product's unit. A row that has no factor stops its product."""
    reader, factors = file.reader, np.ones(len(file.table))
    cells = units_of_rows(file.table, file.columns.get("unit"), file.columns[role])
    if cells is None:
        return factors
    units, is_none = cells.tolist(), (file.numbers(role).values == 0).tolist()
    doubtful: list[Product] = []
    for owner, rows in rows_by_product(owners).items():
        product, rows = products[owner], [row for row in rows if not is_none[row]] or rows
        if not product.unit:
            set_unit(product, usual_unit(units[row] for row in rows))
            reader.assumed_units.add(owner)
            is_multiple = factor(product.unit, "piece") not in (None, 1)
            doubtful += [product] * (is_multiple or (product.is_weighed and not is_standard(product.unit)))
        for row in rows:
            if (size := factor(units[row], product.unit)) is not None:
                factors[row] = size
            elif not is_none[row]:
                refuse_unit(product, units[row], file.place(row))
        if converted := [row for row in rows if factors[row] != 1]:
            reader.converted.add(owner)
            if owner in reader.assumed_units:
                product.note(
                    "unit_assumed", source=file.table.source, other=units[converted[0]], unit=product.unit
                )
    if doubtful and (reader.request.items is not None or reader.request.sales):
        items = [product.name for product in doubtful]
        reader.note("small_unit_assumed", source=file.table.source, unit=doubtful[0].unit, items=items)
    if others := np.flatnonzero(factors != 1).tolist():
        first, source, other = products[owners[others[0]]], file.table.source, units[others[0]]
        reader.note(
            "rows_converted", source=source, count=len(others), other=other, unit=first.unit, name=first.name
        )
    return factors


def keep_units_whole(products: Iterable[Product]) -> None:
    """Half a dozen on the shelf, or half a lemon in a dish, does not have them ordered by weight."""
    for product in products:
        if (p := product.parameters) and p.pack_size is None and product.unit and not product.is_weighed:
            product.parameters = p.model_copy(update={"pack_size": 1.0})
