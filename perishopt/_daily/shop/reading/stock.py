"""Stock on hand and on order, as people write it and as ERPNext and Odoo export it."""

import re
from collections import defaultdict

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._daily.days import Calendar
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.files import ShopFile, ShopReader, open_file, read_days, rows_by_product
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.products import refuse
from perishopt._daily.shop.reading.units import unit_factors
from perishopt._daily.shop.schedule import lead_times
from perishopt._daily.shop.shop import Lot, OpenOrder, Product
from perishopt._io.columns.vocabulary import pattern, terms

_GROUP = re.compile(r".*\((\d{1,7})\)", re.S).fullmatch
_ELSEWHERE = pattern("cells", "virtual_location").fullmatch
_LABELS_SHOWN = 3


def open_stock(reader: ShopReader) -> ShopFile | None:
    file = open_file(reader, "stock", ["quantity"])
    if file is None:
        reader.note("empty_stock_list")
    elif file.columns["quantity"] in file.table.called(terms("headers", "available")):
        file.columns.pop("reserved", None)
    return file


def read_stock(file: ShopFile, matcher: Matcher, products: list[Product], costs: list[float | None]) -> None:
    """Gives each product its lots. `costs` are those of a unit, to value what has expired."""
    quantity, reserved = file.numbers("quantity"), file.numbers("reserved")
    is_dated = {"expiry", "removal_date"} & file.columns.keys()
    skipped = _group_rows(file, quantity.values) | _rows_elsewhere(file)
    # A lot with a date is listed as expired by that, with its cost.
    skipped |= file.cancelled_rows(["not_for_sale", *["expired"] * (not is_dated)], ["expired"])
    owners = file.products(matcher, quantity.values, skipped)
    file.report_blanks(owners, quantity.values)
    file.note_splits(owners)
    file.say_what_was_read(None if is_dated else Finding("name_the_column", role="expiry"))
    if len(places := set(np.array(file.texts("warehouse"), object)[owners >= 0]) - {""}) > 1:
        file.reader.note("warehouses_added_up", source=file.table.source, places=sorted(places))
    expiries, unread = _expiries(file)
    labels, suppliers = map(file.texts, ("lot", "supplier"))
    factors = unit_factors(file, "quantity", owners, products)
    amounts = (quantity.values * factors).tolist()
    held = np.maximum(np.nan_to_num(reserved.values) * factors, 0).tolist()
    problems = reserved.problems | quantity.problems
    for owner, rows in rows_by_product(owners).items():
        product, lots, below, set_aside = products[owner], [], 0.0, 0.0
        for row in rows:
            product.supplier = product.supplier or suppliers[row]
            if row in problems:
                refuse(product, f"Its stock is not known. {file.place(row)}: {problems[row]}")
            elif amounts[row] != amounts[row]:
                product.note("lot_without_quantity", place=file.place(row))
            elif amounts[row] < 0:
                below -= amounts[row]
            elif amounts[row] > 0:
                set_aside += min(held[row], amounts[row])
                lots.append(Lot(max(amounts[row] - held[row], 0.0), expiries[row], labels[row]))
                if row in unread:
                    product.note("bad_expiry", place=file.place(row), cell=unread[row], units=amounts[row])
        _shelve(product, _added_up(lots), file.reader.request.today, costs[owner])
        if below:
            _settle_negative(product, round(below, 9))
        if set_aside:
            product.note("reserved", quantity=set_aside)


def _expiries(file: ShopFile) -> tuple[list[int | None], dict[int, str]]:
    """Each row's last day of sale, and the text of the rows whose date cannot be read."""
    days, unread = np.full(len(file.table), np.nan), dict[int, str]()
    for role in ("removal_date", "expiry"):
        (own, is_bad), texts = read_days(file, role, is_expiry=True), file.texts(role)
        days = np.where(np.isnan(days), own, days)
        unread |= {row: texts[row] for row in np.flatnonzero(is_bad).tolist()}
    expiries = [int(day) if day == day else None for day in days.tolist()]
    return expiries, {row: text for row, text in unread.items() if expiries[row] is None}


def _added_up(lots: list[Lot]) -> list[Lot]:
    """One lot for each expiry, the earliest first and the unknown last."""
    alike: dict[int | None, list[Lot]] = {}
    for lot in lots:
        if lot.quantity:
            alike.setdefault(lot.expiry, []).append(lot)
    return [
        Lot(round(sum(lot.quantity for lot in alike[expiry]), 9), expiry, _label(alike[expiry]))
        for expiry in sorted(alike, key=lambda day: np.inf if day is None else day)
    ]


def _label(lots: list[Lot]) -> str:
    labels = list(dict.fromkeys(lot.label for lot in lots if lot.label))
    return ", ".join(labels[:_LABELS_SHOWN]) + (" and others" if labels[_LABELS_SHOWN:] else "")


def _shelve(product: Product, lots: list[Lot], today: int, cost: float | None) -> None:
    expired = [lot for lot in lots if lot.expiry is not None and lot.expiry < today]
    product.lots = lots[len(expired) :]
    if expired:
        units, label = round(sum(lot.quantity for lot in expired), 9), _label(expired)
        when, unit = {"by" if expired[1:] else "on": expired[-1].expiry}, product.unit or "in stock"
        product.note("expired", units=units, money=cost and units * cost, unit=unit, label=label, **when)


def _settle_negative(product: Product, units: float) -> None:
    waits = product.parameters is not None and product.parameters.backlog_law == "complete"
    product.waiting = units if waits else 0.0
    product.note("backlog" if waits else "negative_stock", units=-units)


def _group_rows(file: ShopFile, quantity: Array) -> Flags:
    """A grouped export heads each group with a row such as 'WH/Stock (3)', which sums the 3 rows below."""
    table = file.table
    sizes = table.column(table.names[0]).map(lambda text: int(m[1]) if (m := _GROUP(text)) else 0, int)
    for role in ("lot", "warehouse"):
        if file.columns.get(role) != table.names[0]:
            sizes[file.cells(role).filled] = 0
    is_group, below = np.zeros(len(table), bool), [0.0]
    # From the end, so that 'Eggs (12)' has been found to be an item before the group above it is added up.
    for row in range(len(table) - 1, -1, -1) if sizes.any() else ():
        size, units = sizes[row], 0.0 if np.isnan(quantity[row]) else quantity[row]
        is_group[row] = 0 < size < len(below) and abs(below[-1] - below[-1 - size] - units) < 0.005 * size
        if not is_group[row]:
            below.append(below[-1] + units)
    if is_group.any():
        file.reader.note("group_rows_skipped", source=table.source, count=int(is_group.sum()))
    return is_group


def _rows_elsewhere(file: ShopFile) -> Flags:
    places = file.texts("warehouse")
    if outside := set(filter(_ELSEWHERE, set(places))):
        file.reader.note("locations_unused", source=file.table.source, places=sorted(outside))
    return np.array([place in outside for place in places])


def read_open_orders(
    reader: ShopReader, matcher: Matcher, products: list[Product], calendar: Calendar
) -> None:
    file = open_file(reader, "open_orders", ["quantity"])
    if file is None:
        return
    if is_pending := file.columns["quantity"] in file.table.called(terms("headers", "pending")):
        file.columns.pop("received", None)
    ordered, received = file.numbers("quantity"), file.numbers("received")
    knows_what_came = "received" in file.columns or is_pending
    finished = ["finished", *["done"] * (not knows_what_came)]
    owners = file.products(matcher, ordered.values, file.cancelled_rows(finished, ["underway"]))
    file.report_blanks(owners, ordered.values)
    file.note_splits(owners)
    file.say_what_was_read(None if "arrival" in file.columns else Finding("name_the_column", role="arrival"))
    (days, is_bad), written = read_days(file, "arrival"), file.texts("arrival")
    problems, today = received.problems | ordered.problems, reader.request.today
    left = np.maximum(ordered.values - np.nan_to_num(received.values), 0)
    left *= unit_factors(file, "quantity", np.where(left > 0, owners, -1), products)
    for owner, rows in rows_by_product(owners).items():
        product, due = products[owner], defaultdict[int, float](float)
        # As an order of today would, but not before tomorrow, since today's deliveries are in.
        p = product.parameters
        assumed = today + (int(lead_times(p, calendar, owner, today, 1, least=1)[0]) if p else 1)
        for row in rows:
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
