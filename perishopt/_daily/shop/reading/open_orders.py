"""What has been ordered and has not arrived."""

from collections import defaultdict

import numpy as np

from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.days import read_days
from perishopt._daily.shop.reading.headers import OPEN_ORDERS, PENDING, columns_called
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.products import refuse
from perishopt._daily.shop.reading.sheets import Desk, open_sheet, rows_by_product
from perishopt._daily.shop.reading.units import note_unit
from perishopt._daily.shop.shop import Lot, OpenOrder, Product


def read_open_orders(desk: Desk, matcher: Matcher, products: list[Product]) -> None:
    sheet = open_sheet(desk, "open_orders", OPEN_ORDERS, ["quantity"])
    if sheet is None:
        return
    if sheet.columns["quantity"] in columns_called(sheet.table, PENDING):
        sheet.columns.pop("received", None)
    ordered, received = sheet.numbers("quantity"), sheet.numbers("received")
    owners = sheet.products(matcher, ordered.values)
    sheet.report_blanks(owners, ordered.values)
    sheet.say_what_was_read(
        None if "arrival" in sheet.columns else Finding("name_the_column", role="arrival")
    )
    (days, is_bad), written, units = read_days(sheet, "arrival"), sheet.texts("arrival"), sheet.texts("unit")
    problems, today = received.problems | ordered.problems, desk.request.today
    left = np.maximum(ordered.values - np.nan_to_num(received.values), 0)
    for owner, rows in rows_by_product(owners).items():
        product, due = products[owner], defaultdict[int, float](float)
        # As an order of today would, but not before tomorrow, since today's deliveries are in.
        assumed = today + max(product.parameters.lead_time if product.parameters else 1, 1)
        for row in rows:
            note_unit(product, units[row], sheet.table.source)
            if row in problems:
                refuse(product, f"What is on order is not known. {sheet.place(row)}: {problems[row]}")
            elif not ordered.values[row] >= 0:
                product.note("order_without_quantity", place=sheet.place(row))
            elif left[row] and np.isnan(days[row]):
                due[assumed] += float(left[row])
                code, place = "bad_arrival" if is_bad[row] else "no_arrival", sheet.place(row)
                product.note(code, place=place, cell=written[row], quantity=float(left[row]), day=assumed)
            elif left[row]:
                due[int(days[row])] += float(left[row])
        for day, quantity in sorted(due.items()):
            _expect(product, round(quantity, 9), day, today, desk.request.stock is not None)
    counted = (owners >= 0) & (left > 0)
    if undated := (counted & np.isnan(days)).sum():
        desk.note("arrivals_assumed", source=sheet.table.source, count=int(undated))
    if (arrived := (counted & (days == today)).sum()) and desk.request.stock is not None:
        desk.note("orders_due_today", source=sheet.table.source, count=int(arrived))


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
