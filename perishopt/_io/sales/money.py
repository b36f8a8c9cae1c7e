"""Each row's price and cost for one unit: from a column, from the row's takings, or from one number."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._io.sales.columns import LARGEST, Dropped, read_shares, usable_numbers
from perishopt._io.sales.request import SalesRequest, flag_of
from perishopt._io.tables.numbers import (
    has_percent_sign,
    is_ambiguous,
    is_number,
    no_sum_of_money,
    read_number,
)
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_HALF_CENT = 0.00501
_FEWEST_ROWS = 3


def refuse_percentages(table: Table, request: SalesRequest) -> None:
    for name in ("price", "revenue", "cost"):
        if (
            request.is_column(name, table)
            and (rows := table.percentages(column := getattr(request, name))).any()
        ):
            raise InputError(
                f"{table.place_of(column)}, line {table.lines[rows.argmax()]}: "
                f"{no_sum_of_money(shown(table.column(column)[rows.argmax()]))}"
                + " For the share of the price that is not cost, give --margin."
                * (name == "cost")
            )


def required_prices(
    table: Table,
    request: SalesRequest,
    items: NDArray[np.int64],
    quantity: Array,
    price: Array,
    dropped: Dropped,
) -> Array:
    """Drops the rows that lack a price, but for returns and for takings from no units."""
    if request.revenue is not None:
        takings = usable_numbers(table, request.revenue, "revenue", dropped, optional=quantity <= 0)
        price[quantity == 0] = np.nan
        dropped.add("an impossibly large price", abs(price) > LARGEST)
        return _without_rounding(price, takings, quantity, items)
    if request.is_column("price", table):
        usable_numbers(table, str(request.price), "price", dropped, optional=quantity < 0)
    return price


def prices_as_written(table: Table, request: SalesRequest, quantity: Array) -> Array:
    """NaN where a row has none."""
    if request.revenue is not None:
        with np.errstate(all="ignore"):
            return table.numbers(request.revenue).values / quantity
    if (number := one_number(table, request, "price")) is not None or request.price is None:
        return np.full(len(table), number, float)
    return table.numbers(str(request.price)).values


def read_costs(
    table: Table, request: SalesRequest, price: Array, kept: NDArray[np.bool_], notes: list[str]
) -> Array:
    """A row without a cost still tells about demand, so it is kept."""
    if request.cost is not None:
        number = one_number(table, request, "cost")
        costs = table.numbers(str(request.cost)).values if number is None else np.full(len(table), number)
    elif request.margin is not None:
        number = one_number(table, request, "margin")
        costs = price * (1 - (read_shares(table, str(request.margin), notes) if number is None else number))
    else:
        return np.full(len(table), np.nan)
    usable = (costs > 0) & (costs < LARGEST)
    if lacking := (kept & ~usable & ((price > 0) | (not request.has_prices))).sum():
        notes.append(f"Rows with no cost above zero, used for demand only: {lacking:,}.")
    return np.where(usable, costs, np.nan)


def one_number(table: Table | None, request: SalesRequest, name: str) -> float | None:
    """What was given for every row, or None if it is a column or absent."""
    return number_given(table, name, getattr(request, name))


def number_given(table: Table | None, name: str, given: Any) -> float | None:
    flag = flag_of(name)
    if given is None:
        return None
    if isinstance(given, str):
        if (table is not None and table.has(given)) or not is_number(given.strip()):
            return None
        if name != "margin" and has_percent_sign(given):
            raise InputError(
                f"{flag} {shown(given)} is no sum of money. Give the {name} of one unit"
                + (", or --margin for the share of the price that is not cost." if name == "cost" else ".")
            )
        if is_ambiguous(text := given.strip()) and "," in text:
            raise InputError(
                f"{flag} {shown(text)} may have a decimal comma. Write it with a point or with none."
            )
        number = read_number(text, ".")
        given = read_number(text, ",") if number is None else number
    if name == "margin" and not 0 <= given < 1:
        raise InputError(f"--margin is {given:g}. Give a share of the price below 1, such as 0.6 or 60%.")
    if name != "margin" and not 0 < given < LARGEST:
        raise InputError(f"{flag} is {given:g}. Give a number above 0, or a column's name.")
    return float(given)


def doubts_about_money(
    table: Table, request: SalesRequest, items: NDArray[np.int64], quantity: Array, rates: dict[str, Array]
) -> list[str]:
    """Money for a whole line rises in step with its quantity, and money for one unit does not."""
    notes = []
    if request.revenue is not None and _varies_less(items, rates["price"], quantity, 1):
        notes.append(
            f"{table.place_of(request.revenue)} looks like the price of one unit, not like revenue: it does "
            "not rise with the quantity. If so, give it as --price."
        )
    remedies = {
        "price": ("revenue (a line total)", "give it as --revenue"),
        "cost": ("the cost of a whole line", "give the cost of one unit, or --margin"),
    }
    for name, (likeness, remedy) in remedies.items():
        column = getattr(request, name)
        if request.is_column(name, table) and _varies_less(items, rates[name], quantity, -1):
            notes.append(
                f"{table.place_of(column)} looks like {likeness}, not like the {name} of one unit: it rises "
                f"in step with the quantity. If so, {remedy}."
            )
    return notes


def _varies_less(items: NDArray[np.int64], money: Array, quantity: Array, power: int) -> bool:
    """Whether money times this power of the quantity varies far less, within items, than money does."""
    rows = (money > 0) & (quantity > 0)
    items, logs = items[rows], np.log(money[rows])
    counts = np.bincount(items)
    if len(items) - np.count_nonzero(counts) < _FEWEST_ROWS:
        return False
    before, after = (
        ((values - np.bincount(items, values)[items] / counts[items]) ** 2).sum()
        for values in (logs, logs + power * np.log(quantity[rows]))
    )
    # A unit's price and its sales can offset each other, so that doubt needs more evidence.
    return bool(before > 1e-6 * len(items) and after < before * (0.5 if power < 0 else 0.1))


def _without_rounding(price: Array, takings: Array, quantity: Array, items: NDArray[np.int64]) -> Array:
    """Takings for weighed goods are rounded to the cent, which must not pass for changes of price."""
    usual = pd.Series(price).groupby(items).transform("median").round(2).to_numpy()
    with np.errstate(all="ignore"):
        is_in_cents = abs(takings - takings.round(2)) < 1e-9
        return np.where(
            is_in_cents & (abs(usual * quantity - takings) <= _HALF_CENT), usual + 0 * price, price
        )
