"""Brings each item's quantities, prices and costs to one unit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._io.columns.units import factor, unit_of_rate, units_of_rows, usual_unit
from perishopt._io.columns.vocabulary import terms
from perishopt._io.sales.request import SalesRequest
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

# The column that --column names as the unit.
UNIT = "(unit)"
# From the items' names and the units that their rows suggest, the units to count them in.
UnitChoice = Callable[[list[str], list[str]], list[str]]


@dataclass
class Conversion:
    # By item, and '' where none is named.
    units: list[str]
    # By row, how many of its item's unit one of its own is. None if that is 1 throughout.
    factors: Array | None = None
    # The same for the price and the cost, if their header names a unit.
    rate_factors: dict[str, Array] = field(default_factory=dict)
    # For each item that has one, a unit that cannot be converted to its own.
    clashes: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def quantities(self, written: Array) -> Array:
        return written if self.factors is None else written * self.factors

    def rates(self, name: str, written: Array, items: Indices) -> Array:
        """A column of prices or costs, for one of each item's unit."""
        if name in self.rate_factors or self.factors is None:
            return written / self.rate_factors.get(name, 1.0)
        converted = written / self.factors
        # A scale may count grams and price by the kilogram, which the item's rows in kilograms then show.
        usual = (
            pd.Series(written).where(self.factors == 1).abs().groupby(items).transform("median").to_numpy()
        )
        with np.errstate(all="ignore"):
            is_converted = abs(np.log(abs(written) / usual)) < abs(np.log(abs(converted) / usual))
        return np.where(is_converted, written, converted)


def unit_column(table: Table, taken: set[str]) -> str | None:
    named = [UNIT] if UNIT in table.columns else table.called(terms("headers", "unit"))
    return next((name for name in named if name not in taken), None)


def conversion_of(
    table: Table,
    request: SalesRequest,
    column: str | None,
    names: list[str],
    items: Indices,
    counts: Flags,
    choose: UnitChoice | None,
) -> Conversion:
    """`counts` marks the rows whose unit matters."""
    cells = units_of_rows(table, column, request.quantity)
    rated = {
        name: unit
        for name in ("price", "cost")
        if request.is_column(name, table) and (unit := unit_of_rate(table.header_of(getattr(request, name))))
    }
    if cells is None and not rated:
        return Conversion([""] * len(names))
    codes, texts = (Cells.blank(len(table)) if cells is None else cells).distinct()
    rows, pairs = pd.factorize(items * len(texts) + codes)
    matters = (np.bincount(rows, counts) > 0).tolist()
    owned = [(pair // len(texts), texts[pair % len(texts)]) for pair in pairs.tolist()]
    named: list[list[str]] = [[] for _ in names]
    for (item, unit), holds in zip(owned, matters, strict=True):
        named[item] += [unit] * holds
    units = [*map(usual_unit, named)]
    found = Conversion(choose(names, units) if choose else units)

    def convert(item: int, unit: str, holds: bool = True) -> float:
        if (size := factor(unit, found.units[item])) is None and holds:
            found.clashes.setdefault(item, unit)
        return size or 1.0

    factors = np.array([convert(*pair, holds) for pair, holds in zip(owned, matters, strict=True)])
    for name, unit in rated.items():
        # A price by the kilogram says nothing about goods that the same file counts in pieces.
        found.rate_factors[name] = np.array([convert(item, unit, False) for item in range(len(names))])[items]
    if (is_other := (factors != 1)[rows] & counts).any():
        found.factors, (item, unit) = factors[rows], owned[rows[is_other.argmax()]]
        found.notes.append(
            f"{table.source}: rows converted to their item's unit, as from {shown(unit)} to "
            f"{shown(found.units[item])} for {shown(names[item])}: {is_other.sum():,}."
        )
        if any(request.is_column(name, table) and name not in rated for name in ("price", "cost")):
            found.notes[-1] += (
                f" A price or cost there is taken to be for one {shown(unit)}, unless the item's other rows "
                f"show otherwise. If it is not, add 'per {found.units[item]}' to its header."
            )
    return found
