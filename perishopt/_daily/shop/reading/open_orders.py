"""What has been ordered and has not arrived."""

from collections import defaultdict

import numpy as np

from perishopt._base.dates import day_name
from perishopt._base.wording import number
from perishopt._daily.shop.reading.days import read_days
from perishopt._daily.shop.reading.headers import OPEN_ORDERS, PENDING, columns_called
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.products import refuse
from perishopt._daily.shop.reading.sheets import Desk, open_sheet, rows_by_product
from perishopt._daily.shop.reading.units import note_unit
from perishopt._daily.shop.shop import Alert, Lot, OpenOrder, Product
from perishopt._io.tables.source import shown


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
        "" if "arrival" in sheet.columns else ' If one is the arrival, give --column "HEADER=arrival".'
    )
    (days, is_bad), written, units = read_days(sheet, "arrival"), sheet.texts("arrival"), sheet.texts("unit")
    problems, today = received.problems | ordered.problems, desk.request.today
    left = np.maximum(ordered.values - np.nan_to_num(received.values), 0)
    for owner, rows in rows_by_product(owners).items():
        product, due, doubts = products[owner], defaultdict[int, float](float), []
        # As an order of today would, but not before tomorrow, since today's deliveries are in.
        assumed = today + max(product.parameters.lead_time if product.parameters else 1, 1)
        for row in rows:
            note_unit(product, units[row], sheet.table.source)
            if row in problems:
                refuse(product, f"What is on order is not known. {sheet.place(row)}: {problems[row]}")
            elif not ordered.values[row] >= 0:
                doubts.append(f"{sheet.place(row)} has no quantity above 0, so it is not counted.")
            elif left[row] and np.isnan(days[row]):
                due[assumed] += float(left[row])
                cause = f": {shown(written[row])} is no date" if is_bad[row] else " has no arrival"
                outcome = f"its {number(left[row])} are taken to arrive on {day_name(assumed, today)}"
                (doubts if is_bad[row] else product.remarks).append(
                    f"{sheet.place(row)}{cause}, so {outcome}."
                )
            elif left[row]:
                due[int(days[row])] += float(left[row])
        product.alerts += [Alert("check_data", product.name, doubt) for doubt in doubts]
        for day, quantity in sorted(due.items()):
            _expect(product, round(quantity, 9), day, today, desk.request.stock is not None)
    counted = (owners >= 0) & (left > 0)
    if undated := (counted & np.isnan(days)).sum():
        desk.warnings.append(
            f"{sheet.table.source}: an order with no arrival is taken to arrive in lead_time days, and "
            f"tomorrow at the earliest. Such orders: {undated:,}."
        )
    if (arrived := (counted & (days == today)).sum()) and desk.request.stock is not None:
        desk.warnings.append(
            f"{sheet.table.source}: an order due today is taken to be in the stock list, which is counted "
            f"after this morning's deliveries. If it is not, add it there. Such orders: {arrived:,}."
        )


def _expect(product: Product, quantity: float, day: int, today: int, has_stock: bool) -> None:
    if day > today:
        product.open_orders.append(OpenOrder(quantity, day))
    elif day < today:
        message = (
            f"An open order of {number(quantity)} is overdue since {day_name(day, today)}, so it is not "
            "counted. If it is still coming, give it a new arrival."
        )
        product.alerts.append(Alert("overdue", product.name, message, quantity))
    elif has_stock:
        product.remarks.append(f"The {number(quantity)} due today are taken to be in the stock already.")
    else:
        life = product.parameters and product.parameters.shelf_life
        product.lots.append(Lot(quantity, today + life - 1 if life else None))
        product.remarks.append(f"The {number(quantity)} due today are taken to have arrived.")
