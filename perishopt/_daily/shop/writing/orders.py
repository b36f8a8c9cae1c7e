"""Today's orders in words, grouped as a planner goes through them, and as a table or workbook."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from perishopt._base.dates import as_date, date_of, full_date
from perishopt._base.wording import cents, counted
from perishopt._daily.shop.results import Alert, Orders, OrderSummary
from perishopt._daily.shop.writing.wording import EXCEPTIONS, Wording, descriptions, joined, packs, rounded
from perishopt._io.tables.names import normalise
from perishopt._io.tables.saving.columns import Column, names_beside
from perishopt._io.tables.saving.files import write_table
from perishopt._io.tables.saving.reading_sheet import Field, ReadingSheet, fitting_width
from perishopt._io.tables.source import FilePath

# Past this many, a kind of exception is folded.
MOST_UNFOLDED = 5
# Estimates are cut to what they can tell. Amounts only lose the noise of binary fractions.
_ESTIMATE, _SHARE, _MONEY, _AMOUNT = 2, 4, 2, 6
# A heading runs on over the item, its name and its amount.
_HEADING_WIDTH, _SENTENCE_WIDTH = 32, 80
_WITHOUT_ORDER = {
    "no_order": ("gets no order", "get no order"),
    "not_order_day": ("cannot be ordered today",) * 2,
    "error": ("has a problem to mend", "have a problem to mend"),
}


@dataclass(frozen=True)
class Kind:
    name: str
    heading: str
    alerts: list[Alert]

    @property
    def money(self) -> float | None:
        amounts = [alert.money for alert in self.alerts if alert.money is not None]
        return sum(amounts) if amounts else None


@dataclass(frozen=True)
class Supplier:
    name: str
    # The places of its products among the shop's: all of them, and those with an order.
    rows: list[int]
    ordered: list[int]
    cost: float


class OrderReport:
    """What the table, the page, the terminal and the JSON all show."""

    def __init__(self, orders: Orders) -> None:
        self.shop, self.today, self.lines = orders.shop, orders.today, orders.lines
        self.names, say = descriptions(orders.shop), Wording(orders.today)
        self.warnings, self.routine = (say.of_kind(orders.findings, kind) for kind in ("warning", "routine"))
        # For each line: its reason, and its exceptions and remarks.
        self.reasons: list[str] = []
        self.messages: list[str] = []
        alerts = say.alerts(orders.findings)
        for product, line in zip(orders.shop.products, orders.lines, strict=True):
            of_item = Wording(orders.today, product.unit, line.is_weighed)
            alerts += (own := of_item.alerts(line.findings))
            remarks = of_item.of_kind(line.findings, "remark") if line.reason else []
            self.reasons.append(of_item.sentence(line.reason))
            self.messages.append(" ".join([alert.message for alert in own] + remarks))
        # What concerns a whole file comes before any one item.
        alerts.sort(key=lambda alert: (bool(alert.item), -(alert.money or 0), -(alert.units or 0)))
        kinds = (Kind(*kind, [one for one in alerts if one.kind == kind[0]]) for kind in EXCEPTIONS.items())
        self.kinds = [kind for kind in kinds if kind.alerts]
        statuses = Counter(line.status for line in orders.lines)
        self.summary = OrderSummary(
            today=date_of(orders.today),
            items=len(orders.lines),
            planned=len(orders.lines) - statuses["error"],
            orders=statuses["order"],
            statuses=dict(statuses),
            cost=sum(line.cost or 0.0 for line in orders.lines),
            at_risk_cost=sum(alert.money or 0.0 for alert in alerts if alert.kind == "will_expire"),
            forecast_method=say.sentence(orders.forecast_method),
            exceptions=[alert for kind in self.kinds for alert in kind.alerts],
            workers=orders.workers,
            warnings=say.warnings(orders.findings),
        )

    @cached_property
    def suppliers(self) -> list[Supplier]:
        """By name, and last the items without one. A shop that names none has one group, with no name."""
        found, groups = defaultdict(list), []
        for row, product in enumerate(self.shop.products):
            found[product.supplier].append(row)
        for name in sorted(found, key=lambda name: (not name, name.casefold())):
            ordered = [row for row in found[name] if self.lines[row].order]
            # The total is that of the lines as they are shown.
            cost = sum(round(self.lines[row].cost or 0, 2) for row in ordered)
            groups.append(
                Supplier(name or "No supplier named" * (len(found) > 1), found[name], ordered, cost)
            )
        return groups

    @property
    def headline(self) -> str:
        if not self.summary.orders:
            return "Nothing to order today" if self.summary.planned else "No order could be made"
        cost = sum(supplier.cost for supplier in self.suppliers)
        return f"Order {counted(self.summary.orders, 'item')}" + (f" for {cents(cost)}" if cost else "")

    @property
    def the_rest(self) -> str:
        """What became of the items without an order."""
        counts = self.summary.statuses
        parts = [
            f"{n:,} {said[n > 1]}" for status, said in _WITHOUT_ORDER.items() if (n := counts.get(status))
        ]
        return f"Of {counted(self.summary.items, 'item')}, {joined(parts)}." if parts else ""


def write_orders(path: FilePath, report: OrderReport) -> None:
    write_table(path, order_columns(report), "Orders", partial(_reading_sheets, report))


def order_columns(report: OrderReport) -> list[Column]:
    """With a row for each item, in the catalogue's order."""
    products, lines = report.shop.products, report.lines

    def numbers(name: str, decimals: int | None = None) -> Column:
        values = np.array([getattr(line, name) for line in lines], float)
        return Column(name, values.round(decimals or 0) + 0.0, whole=decimals is None)

    def texts(name: str, cells: list[Any]) -> Column:
        return Column(name, np.array(cells, object))

    facts = {name: [getattr(product, name) for product in products] for name in ("supplier", "unit")}
    facts = {name: cells for name, cells in facts.items() if any(cells)}
    results = [
        *map(texts, facts, facts.values()),
        texts("status", [line.status for line in lines]),
        numbers("order", _AMOUNT),
        numbers("packs"),
        Column("arrival", np.array([line.arrival for line in lines], "datetime64[D]")),
        *(numbers(name, _ESTIMATE) for name in ("forecast", "forecast_low", "forecast_high")),
        numbers("forecast_days"),
        numbers("fill_rate", _SHARE),
        *(numbers(name, _ESTIMATE) for name in ("expected_waste", "at_risk")),
        *(numbers(name, _AMOUNT) for name in ("on_hand", "on_order", "pack_size")),
        numbers("cost", _MONEY),
        texts("reason", report.reasons),
        texts(
            "message", [said or reason for said, reason in zip(report.messages, report.reasons, strict=True)]
        ),
    ]
    labels = {name: cells for name, cells in report.shop.labels.items() if normalise(name) not in facts}
    names = names_beside(list(labels), ["item", *(column.name for column in results)])
    return [texts("item", [one.name for one in products]), *map(texts, names, labels.values()), *results]


def _reading_sheets(report: OrderReport, book: Any, _header: Any) -> None:
    """The workbook opens on the exceptions. A field without a width is left out."""
    products, name = report.shop.products, Field("Name", fitting_width(report.names))
    item = Field("Item", max(fitting_width(one.name for one in products), _HEADING_WIDTH - name.width, 7))
    unit = Field("Unit", fitting_width(product.unit for product in products))
    _exceptions(report, book, [item, name, Field("Amount", 11, "amount"), unit])
    _by_supplier(report, book, [item, name, Field("Order", 11, "amount"), unit])


def _exceptions(report: OrderReport, book: Any, first: list[Field]) -> None:
    fields = [*first, Field("Money", 12, "money"), Field("What to know", _SENTENCE_WIDTH)]
    sheet, summary = ReadingSheet(book, "Exceptions", fields), report.summary
    facts = zip(report.shop.products, report.lines, report.names, strict=True)
    known = {one.name: (name, one.unit, line.is_weighed or line.order is None) for one, line, name in facts}
    sheet.title(f"What needs you on {full_date(report.today)}")
    sheet.text(f"{report.headline}: see the sheet By supplier. {report.the_rest}")
    if not summary.exceptions:
        sheet.text("There are no exceptions today.")
    else:
        sheet.header(repeats=True)
    for kind in report.kinds:
        sheet.band(f"{kind.heading} ({len(kind.alerts):,})", {"Money": kind.money})
        folded = len(kind.alerts) - MOST_UNFOLDED
        for place, alert in enumerate(kind.alerts):
            name, unit, is_weighed = known.get(alert.item, ("", "", True))
            units = alert.units and rounded(alert.units, is_weighed)
            cells = (alert.item, name, units, unit if units else "", alert.money, alert.message)
            sheet.row(cells, folded=folded > 1 and place >= MOST_UNFOLDED)
        if folded > 1:
            sheet.fold(f"And {folded:,} more. The + in the margin shows them.")
    sheet.skip()
    if any(alert.money for alert in summary.exceptions):
        sheet.text("Money is what the units cost, except that running out shows the margin lost.")
    for note in (*report.warnings, *report.routine, summary.forecast_method):
        sheet.text(note)
    sheet.activate()


def _by_supplier(report: OrderReport, book: Any, first: list[Field]) -> None:
    more = [Field("Packs", 12, "right"), Field("Arrives", 13, "date"), Field("Cost", 12, "money")]
    sheet = ReadingSheet(book, "By supplier", [*first, *more, Field("Reason", _SENTENCE_WIDTH)])
    sheet.title(f"Orders of {full_date(report.today)}")
    groups = [supplier for supplier in report.suppliers if supplier.ordered]
    if not groups:
        sheet.text(f"{report.headline}. {report.the_rest}")
        return
    sheet.header(repeats=True)
    for supplier in groups:
        # Each supplier's order prints on pages of its own, to be sent as it is.
        if supplier is not groups[0]:
            sheet.new_page()
        count = counted(len(supplier.ordered), "item")
        sheet.band(f"{supplier.name} ({count})" if supplier.name else count, {"Cost": supplier.cost})
        for row in supplier.ordered:
            product, line = report.shop.products[row], report.lines[row]
            arrival = None if line.arrival is None else as_date(line.arrival)
            order = (line.order, product.unit, packs(line), arrival, line.cost, report.reasons[row])
            sheet.row((product.name, report.names[row], *order))
        sheet.skip()
