"""Orders as a planner goes through them: the exceptions by kind, then the orders by supplier."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from perishopt._daily.findings import Finding
from perishopt._daily.shop.results import Alert, Orders
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing.sentences import EXCEPTIONS
from perishopt._daily.shop.writing.wording import Wording
from perishopt._io.tables.names import normalise

_NAME_WORDS = {"name", "description", "title", "bezeichnung", "nom", "nombre", "nome", "naam"}


@dataclass(frozen=True)
class Kind:
    name: str
    heading: str
    alerts: list[Alert]

    @property
    def money_is(self) -> str:
        return "lost" if self.name == "will_run_out" else "cost"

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


@dataclass(frozen=True)
class Notes:
    pressing: list[str]
    routine: list[str]


def notes_of(findings: Sequence[Finding], today: int) -> Notes:
    return Notes(*(Wording(today).of_kind(findings, kind) for kind in ("warning", "routine")))


def kinds(orders: Orders) -> list[Kind]:
    found = defaultdict(list)
    for alert in orders.summary.exceptions:
        found[alert.kind].append(alert)
    return [Kind(name, heading, found[name]) for name, heading in EXCEPTIONS.items() if name in found]


def suppliers(orders: Orders) -> list[Supplier]:
    """By name, and last the items without one. A shop that names none has one group, with no name."""
    found = defaultdict(list)
    for row, product in enumerate(orders.shop.products):
        found[product.supplier].append(row)
    groups = []
    for name in sorted(found, key=lambda name: (not name, name.casefold())):
        ordered = [row for row in found[name] if orders.lines[row].order]
        # The total is that of the lines as they are shown.
        cost = sum(round(orders.lines[row].cost or 0, 2) for row in ordered)
        groups.append(Supplier(name or "No supplier named" * (len(found) > 1), found[name], ordered, cost))
    return groups


def descriptions(shop: Shop) -> list[str]:
    """What each product is called beside its code, if the catalogue says."""
    for header, cells in shop.labels.items():
        words = set(normalise(header).split("_"))
        if words <= {"item", "product", "article", "artikel", "long", "short"} | _NAME_WORDS:
            texts = [cell if isinstance(cell, str) else "" for cell in cells]
            return ["" if text == one.name else text for text, one in zip(texts, shop.products, strict=True)]
    return [""] * len(shop.products)
