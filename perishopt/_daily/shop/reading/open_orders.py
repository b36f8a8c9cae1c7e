"""What has been ordered and has not arrived."""

from collections import defaultdict

import numpy as np

from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.days import read_days
from perishopt._daily.shop.reading.files import ShopReader, open_file, rows_by_product
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.products import note_unit, refuse
from perishopt._daily.shop.shop import Lot, OpenOrder, Product
from perishopt._io.columns.vocabulary import terms


def read_open_orders(reader: ShopReader, matcher: Matcher, products: list[Product]) -> None:
    file = open_file(reader, "open_orders", ["quantity"])
    if file is None:
        return
    if file.columns["quantity"] in file.table.called(terms("headers", "pending")):
        file.columns.pop("received", None)
    ordered, received = file.numbers("quantity"), file.numbers("received")
    owners = file.products(matcher, ordered.values)
    file.report_blanks(owners, ordered.values)
    file.say_what_was_read(None if "arrival" in file.columns else Finding("name_the_column", role="arrival"))
    (days, is_bad), written, units = read_days(file, "arrival"), file.texts("arrival"), file.texts("unit")
    problems, today = received.problems | ordered.problems, reader.request.today
    left = np.maximum(ordered.values - np.nan_to_num(received.values), 0)
    for owner, rows in rows_by_product(owners).items():
        product, due = products[owner], defaultdict[int, float](float)
        # As an order of today would, but not before tomorrow, since today's deliveries are in.
        assumed = today + max(product.parameters.lead_time if product.parameters else 1, 1)
        for row in rows:
            note_unit(product, units[row], file.table.source)
            if row in problems:
                refuse(product, f"What is on order is not known. {file.place(row)}: {problems[row]}")
            elif not ordered.values[row] >= 0:
                product.note("order_without_quantity", place=file.place(row))
            elif left[row] and np.isnan(days[row]):
                due[assumed] += float(left[row])
                code, place = "bad_arrival" if is_bad[row] else "no_arrival", file.place(row)
                product.note(code, place=place, cell=written[row], quantity=float(left[row]), day=assumed)
            elif left[row]:
                due[int(days[row])] += float(left[row])
        for day, quantity in sorted(due.items()):
            _expect(product, round(quantity, 9), day, today, reader.request.stock is not None)
    counted = (owners >= 0) & (left > 0)
    if undated := (counted & np.isnan(days)).sum():
        reader.note("arrivals_assumed", source=file.table.source, count=int(undated))
    if (arrived := (counted & (days == today)).sum()) and reader.request.stock is not None:
        reader.note("orders_due_today", source=file.table.source, count=int(arrived))


def _expect(product: Product, quantity: float, day: int, today: int, has_stock: bool) -> None:
    if day > today:
        product.open_orders.append(OpenOrder(quantity, day))
    elif day < today:
        product.note("overdue", units=quantity, day=day)
    elif has_stock:
        product.note("due_today_counted", quantity=quantity)
    else:
        life = product.parameters and product.parameters.shelf_life
        product.lots.append(Lot(quantity, today + life - 1 if life else None))
        product.note("due_today_added", quantity=quantity)
