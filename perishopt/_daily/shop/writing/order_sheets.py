"""The sheets of the orders' workbook that are for reading. It opens on the exceptions."""

from typing import Any

from perishopt._base.dates import as_date, full_date
from perishopt._base.wording import counted
from perishopt._daily.shop.results import Orders
from perishopt._daily.shop.writing import wording as say
from perishopt._daily.shop.writing.grouping import descriptions, kinds, notes_of, suppliers
from perishopt._io.tables.saving.reading_sheet import Field, ReadingSheet, fitting_width

MOST_UNFOLDED = 5
# A heading runs on over the item, its name and its amount.
_HEADING_WIDTH, _SENTENCE_WIDTH = 32, 80


def order_sheets(orders: Orders, book: Any, _header: Any) -> None:
    products, names = orders.shop.products, descriptions(orders.shop)
    # A field without a width is left out.
    name = Field("Name", fitting_width(names))
    item = Field("Item", max(fitting_width(one.name for one in products), _HEADING_WIDTH - name.width, 7))
    unit = Field("Unit", fitting_width(product.unit for product in products))
    _exceptions(orders, book, names, [item, name, Field("Amount", 11, "amount"), unit])
    _by_supplier(orders, book, names, [item, name, Field("Order", 11, "amount"), unit])


def _exceptions(orders: Orders, book: Any, names: list[str], first: list[Field]) -> None:
    fields = [*first, Field("Money", 12, "money"), Field("What to know", _SENTENCE_WIDTH)]
    sheet, summary = ReadingSheet(book, "Exceptions", fields), orders.summary
    facts = zip(orders.shop.products, orders.lines, names, strict=True)
    known = {one.name: (name, one.unit, line.is_weighed or line.order is None) for one, line, name in facts}
    sheet.title(f"What needs you on {full_date(orders.today)}")
    sheet.text(f"{say.headline(orders)}: see the sheet By supplier. {say.the_rest(orders)}")
    if not summary.exceptions:
        sheet.text("There are no exceptions today.")
    else:
        sheet.header(repeats=True)
    for kind in kinds(orders):
        sheet.band(f"{kind.heading} ({len(kind.alerts):,})", {"Money": kind.money})
        folded = len(kind.alerts) - MOST_UNFOLDED
        for place, alert in enumerate(kind.alerts):
            name, unit, is_weighed = known.get(alert.item, ("", "", True))
            units = alert.units and say.rounded(alert.units, is_weighed)
            cells = (alert.item, name, units, unit if units else "", alert.money, alert.message)
            sheet.row(cells, folded=folded > 1 and place >= MOST_UNFOLDED)
        if folded > 1:
            sheet.fold(f"And {folded:,} more. The + in the margin shows them.")
    sheet.skip()
    if any(alert.money for alert in summary.exceptions):
        sheet.text("Money is what the units cost, except that running out shows the margin lost.")
    notes = notes_of(orders.findings, orders.today)
    for note in (*notes.pressing, *notes.routine, summary.forecast_method):
        sheet.text(note)
    sheet.activate()


def _by_supplier(orders: Orders, book: Any, names: list[str], first: list[Field]) -> None:
    more = [Field("Packs", 12, "right"), Field("Arrives", 13, "date"), Field("Cost", 12, "money")]
    sheet = ReadingSheet(book, "By supplier", [*first, *more, Field("Reason", _SENTENCE_WIDTH)])
    sheet.title(f"Orders of {full_date(orders.today)}")
    groups = [supplier for supplier in suppliers(orders) if supplier.ordered]
    if not groups:
        sheet.text(f"{say.headline(orders)}. {say.the_rest(orders)}")
        return
    sheet.header(repeats=True)
    for supplier in groups:
        # Each supplier's order prints on pages of its own, to be sent as it is.
        if supplier is not groups[0]:
            sheet.new_page()
        count = counted(len(supplier.ordered), "item")
        sheet.band(f"{supplier.name} ({count})" if supplier.name else count, {"Cost": supplier.cost})
        for row in supplier.ordered:
            product, line = orders.shop.products[row], orders.lines[row]
            arrival = None if line.arrival is None else as_date(line.arrival)
            order = (line.order, product.unit, say.packs(line), arrival, line.cost, line.reason)
            sheet.row((product.name, names[row], *order))
        sheet.skip()
