"""--recipes: what one sale of an item uses of others. A dish is any item that has a recipe."""

from collections import defaultdict
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from perishopt._base.arrays import Indices
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.reading.files import BLANK, ShopFile, ShopReader, is_workbook, open_file
from perishopt._daily.shop.reading.matching import UNKNOWN, Matcher, name_of_each_row
from perishopt._daily.shop.reading.products import refuse
from perishopt._daily.shop.reading.units import unit_factors
from perishopt._daily.shop.shop import Product
from perishopt._io.columns.units import is_standard
from perishopt._io.columns.vocabulary import terms
from perishopt._io.tables.options import DETECT
from perishopt._io.tables.reading import has_sheet
from perishopt._io.tables.source import shown

# How much of each stocked product, or of any that is UNKNOWN, one of a dish uses in the end.
Amounts = dict[int, float]


@dataclass(frozen=True)
class Recipes:
    file: ShopFile
    # By row: the dish and what it uses, as positions among the products.
    dishes: Indices
    items: Indices
    # Each dish's rows, after those of the dishes that it is made from.
    rows: dict[int, list[int]]
    # The dishes that list themselves, as coffee may beside its cup.
    self_listed: set[int]

    def is_stocked(self, product: int) -> bool:
        return product not in self.rows or product in self.self_listed


def open_recipes(reader: ShopReader) -> ShopFile | None:
    """Without --recipes, a sheet of that name in the workbook of the catalogue or of the sales."""
    request = reader.request
    if request.recipes is not None:
        if (file := _opened(reader)) is None:
            raise InputError("The recipes have no rows. Add one for each ingredient, or leave out --recipes.")
        return file
    books = filter(is_workbook, (request.items, *request.sales[:1]))
    if (book := next((book for book in books if has_sheet(book, "Recipes")), None)) is None:
        return None
    try:
        return _opened(replace(reader, request=replace(request, recipes=book, options=DETECT)))
    except InputError as error:
        reader.note("recipes_sheet_unused", text=str(error))
        return None


def _opened(reader: ShopReader) -> ShopFile | None:
    file = open_file(reader, "recipes", ["sold_item", "quantity"])
    if file is None:
        return None
    table = file.table
    own = reader.column_map.columns_for(table, "item") or table.called(terms("recipes", "item"))
    choices = [*([name] for name in own if name not in file.columns.values()), *file.item_columns]
    file.item_columns = choices[:1]
    if not file.item_columns:
        raise file.lacks("item")
    # A dish may be named only beside its first ingredient.
    dishes = file.cells("sold_item")
    table.columns[file.columns["sold_item"]] = dishes[
        np.maximum.accumulate(np.arange(len(table)) * dishes.filled)
    ]
    return file


def with_dishes(listing: Listing, file: ShopFile, *, and_ingredients: bool = False) -> Listing:
    """The files are read as if the dishes were products too. Without a catalogue, so are the ingredients."""
    matcher = listing.matcher.extended(name_of_each_row(file.table, [file.columns["sold_item"]]))
    if and_ingredients:
        matcher = matcher.extended(name_of_each_row(file.table, file.item_columns[0]))
    more = len(matcher.names) - len(listing.records)
    return replace(
        listing,
        matcher=matcher,
        records=listing.records + [{} for _ in range(more)],
        labels={header: cells + [""] * more for header, cells in listing.labels.items()},
    )


def read_recipes(file: ShopFile, matcher: Matcher) -> Recipes:
    items = file.products(matcher)
    file.say_what_was_read()
    dishes = matcher.find(name_of_each_row(file.table, [file.columns["sold_item"]]))
    if (nameless := np.flatnonzero((dishes < 0) | (items == BLANK))).size:
        file.reader.note("row_without_item", place=file.place(nameless[0]), rows=len(nameless))
    rows = defaultdict(list)
    for row in np.flatnonzero((dishes >= 0) & (items >= UNKNOWN)).tolist():
        rows[int(dishes[row])].append(row)
    repeats = [
        row
        for own in rows.values()
        for n, row in enumerate(own)
        if items[row] >= 0 and items[row] in items[own[:n]]
    ]
    for row in repeats[:1]:
        dish, name = matcher.names[dishes[row]], matcher.names[items[row]]
        file.reader.note("recipe_repeats", place=file.place(row), dish=dish, name=name, rows=len(repeats))
    is_itself = (dishes == items) & (file.numbers("quantity").values == 1)
    parts = {dish: [int(items[row]) for row in own if not is_itself[row]] for dish, own in rows.items()}
    try:
        order = [dish for dish in TopologicalSorter(parts).static_order() if dish in rows]
    except CycleError as error:
        circle = " uses ".join(shown(matcher.names[dish]) for dish in reversed(error.args[1]))
        raise InputError(
            f"{file.table.source}: the recipes run in a circle: {circle}. Remove one of those rows."
        ) from None
    return Recipes(file, dishes, items, {dish: rows[dish] for dish in order}, set(dishes[is_itself].tolist()))


def amounts_used(recipes: Recipes, products: list[Product]) -> dict[int, Amounts]:
    """By dish, through any recipes within its own. What stops a dish stops its ingredients."""
    file, reader = recipes.file, recipes.file.reader
    quantity, had_unit = file.numbers("quantity"), [bool(product.unit) for product in products]
    factors = unit_factors(file, "quantity", recipes.items, products)
    found: dict[int, Amounts] = {}
    for dish, rows in recipes.rows.items():
        amounts = found[dish] = defaultdict(float)
        for row in rows:
            item, amount = int(recipes.items[row]), float(quantity.values[row] * factors[row])
            is_nested = item in found and item != dish
            problem = ""
            if not amount >= 0:
                cause = quantity.problems.get(row, "Give a quantity of 0 or more.")
                amount, problem = 0.0, f"How much of it is used is not known. {file.place(row)}: {cause}"
            elif (
                is_nested
                and not had_unit[item]
                and (part := products[item]).is_weighed
                and not is_standard(part.unit)
            ):
                problem = (
                    f"{file.place(row)} uses {shown(part.name)} by the {part.unit}, but nothing says how "
                    "much its own recipe makes. Give it a row with its unit in the catalogue."
                )
            for stocked, share in (found[item] if is_nested else {item: 1.0}).items():
                amounts[stocked] += amount * share
                if problem and stocked >= 0:
                    refuse(products[stocked], problem)
        for stocked in amounts:
            if stocked >= 0 and products[dish].problem and not recipes.is_stocked(dish):
                refuse(products[stocked], products[dish].problem)
        reader.converted.update(stocked for stocked in amounts if stocked >= 0)
    return found
