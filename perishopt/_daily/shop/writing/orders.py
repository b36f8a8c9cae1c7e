"""Today's orders as a table, with a row for each item in the catalogue's order."""

from functools import partial

import numpy as np

from perishopt._daily.shop.results import Orders
from perishopt._daily.shop.writing.order_sheets import order_sheets
from perishopt._io.tables.names import normalise
from perishopt._io.tables.saving.columns import Column, names_beside
from perishopt._io.tables.saving.files import write_table
from perishopt._io.tables.source import FilePath

# Estimates are cut to what they can tell. Amounts only lose the noise of binary fractions.
_ESTIMATE, _SHARE, _MONEY, _AMOUNT = 2, 4, 2, 6


def write_orders(path: FilePath, orders: Orders) -> None:
    write_table(path, order_columns(orders), "Orders", partial(order_sheets, orders))


def order_columns(orders: Orders) -> list[Column]:
    products, lines = orders.shop.products, orders.lines

    def numbers(name: str, decimals: int | None = None) -> Column:
        values = np.array([getattr(line, name) for line in lines], float)
        return Column(name, values.round(decimals or 0) + 0.0, whole=decimals is None)

    def if_any(name: str) -> list[Column]:
        texts = [getattr(product, name) for product in products]
        return [Column(name, np.array(texts, object))] if any(texts) else []

    described = {column.name: column for column in (*if_any("supplier"), *if_any("unit"))}
    results = [
        *described.values(),
        Column("status", np.array([line.status for line in lines], object)),
        numbers("order", _AMOUNT),
        numbers("packs"),
        Column("arrival", np.array([line.arrival for line in lines], "datetime64[D]")),
        *(numbers(name, _ESTIMATE) for name in ("forecast", "forecast_low", "forecast_high")),
        numbers("forecast_days"),
        numbers("fill_rate", _SHARE),
        *(numbers(name, _ESTIMATE) for name in ("expected_waste", "at_risk")),
        *(numbers(name, _AMOUNT) for name in ("on_hand", "on_order", "pack_size")),
        numbers("cost", _MONEY),
        Column("reason", np.array([line.reason for line in lines], object)),
        Column("message", np.array([line.message or line.reason for line in lines], object)),
    ]
    labels = {name: cells for name, cells in orders.shop.labels.items() if normalise(name) not in described}
    names = names_beside(list(labels), ["item", *(column.name for column in results)])
    return [
        Column("item", np.array([product.name for product in products], object)),
        *(Column(name, np.array(cells, object)) for name, cells in zip(names, labels.values(), strict=True)),
        *results,
    ]
