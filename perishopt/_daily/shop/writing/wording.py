"""Amounts and counts as the workbook, the page and the terminal all put them."""

from perishopt._base.wording import amount, cents, counted
from perishopt._daily.shop.results import Line, Orders

STATUSES = {"no_order": "No order", "not_order_day": "Not an order day", "error": "Needs mending"}


def rounded(units: float, is_weighed: bool) -> float:
    """As an exception's sentence has them: nobody counts 26.8 yogurts."""
    size = abs(units)
    return round(units, 0 if size >= (100 if is_weighed else 0.95) else 1 if size >= 0.1 else 3)


def estimate(units: float | None, unit: str = "", is_weighed: bool = True) -> str:
    if units is None:
        return ""
    units = rounded(units, is_weighed)
    return amount(units, unit or ("unit" if units == 1 else "units"))


def packs(line: Line) -> str:
    """Such as 3 × 12. Loose goods have none."""
    is_loose = line.pack_size in (None, 1) or (line.is_weighed and line.pack_size == 0.1)
    return "" if is_loose or not line.packs else f"{line.packs:,} × {amount(line.pack_size)}"


def headline(orders: Orders) -> str:
    summary = orders.summary
    if not summary.orders:
        return "Nothing to order today" if summary.planned else "No order could be made"
    cost = sum(round(line.cost or 0, 2) for line in orders.lines)
    return f"Order {counted(summary.orders, 'item')}" + (f" for {cents(cost)}" if cost else "")


def the_rest(orders: Orders) -> str:
    """What became of the items without an order."""
    statuses = orders.summary.statuses
    meanings = {
        "no_order": ("gets no order", "get no order"),
        "not_order_day": ("cannot be ordered today",) * 2,
        "error": ("has a problem to mend", "have a problem to mend"),
    }
    parts = [f"{n:,} {said[n > 1]}" for status, said in meanings.items() if (n := statuses.get(status))]
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    return f"Of {counted(orders.summary.items, 'item')}, {listed}." if parts else ""
