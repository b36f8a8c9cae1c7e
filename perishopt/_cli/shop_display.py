"""Orders and backtests in the terminal. The files hold what is too long for it."""

from perishopt._base.dates import day_name, full_date
from perishopt._base.wording import amount, cents, percent
from perishopt._cli import terminal
from perishopt._daily.shop.results import Backtest, Orders
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing import verdict
from perishopt._daily.shop.writing import wording as say
from perishopt._daily.shop.writing.grouping import Supplier, descriptions, kinds, suppliers

_MOST_OF_A_KIND, _MOST_ROWS, _MOST_SUPPLIERS, _LONGEST_NAME = 3, 30, 10, 40


def show_orders(orders: Orders) -> None:
    terminal.heading(f"{full_date(orders.today)}: {say.headline(orders)}")
    if rest := say.the_rest(orders):
        terminal.heading(rest, style="")
    titles = _titles(orders.shop)
    for kind in kinds(orders):
        shown = kind.alerts[:_MOST_OF_A_KIND]
        rows = [(titles.get(alert.item, alert.item[:_LONGEST_NAME]), alert.message) for alert in shown]
        terminal.section(_capped(kind.heading, len(rows), len(kind.alerts)), rows)
    groups = [supplier for supplier in suppliers(orders) if supplier.ordered]
    if orders.summary.orders <= _MOST_ROWS:
        for supplier in groups:
            _show_supplier(orders, supplier, titles)
    elif len(groups) > 1:
        largest = sorted(groups, key=lambda supplier: -supplier.cost)[:_MOST_SUPPLIERS]
        terminal.section(
            _capped("Suppliers by cost", len(largest), len(groups)),
            [(one.name[:_LONGEST_NAME], f"{len(one.ordered):,}", cents(one.cost)) for one in largest],
            numbers=(1, 2),
            header=("supplier", "items", "cost"),
        )


def _show_supplier(orders: Orders, supplier: Supplier, titles: dict[str, str]) -> None:
    rows = []
    for row in supplier.ordered:
        product, line = orders.shop.products[row], orders.lines[row]
        arrival = "" if line.arrival is None else day_name(line.arrival, orders.today)
        order = amount(line.order, product.unit)
        rows.append((titles[product.name], order, say.packs(line), arrival, cents(line.cost or 0)))
    title = f"Order from {supplier.name}" if orders.shop.products[supplier.rows[0]].supplier else "Order"
    header = ("item", "order", "packs", "arrives", "cost")
    title += f", for {cents(supplier.cost)}" * bool(supplier.cost)
    terminal.section(title, rows, numbers=(1, 2, 4), header=header)


def show_backtest(backtest: Backtest) -> None:
    summary = backtest.summary
    terminal.heading(verdict.period(summary), style="")
    terminal.heading(verdict.headline(summary))
    for comparison in verdict.comparisons(summary):
        rows = [
            (
                verdict.NAMES[name],
                cents(score.profit),
                *map(percent, (score.share_of_hindsight, score.waste_share, score.fill_rate)),
            )
            for name, score in comparison.scores.items()
        ]
        header = ("", "profit", "of hindsight", "waste", "fill rate")
        terminal.section(comparison.title, rows, numbers=range(1, 5), header=header)
    failed = [(one.item[:_LONGEST_NAME], one.message) for one in summary.by_item if not one.policies]
    shown = failed[:_MOST_OF_A_KIND]
    terminal.section(_capped("Not replayed", len(shown), len(failed)), shown)
    if summary.replayed:
        said = (verdict.rule_wins(summary), verdict.coverage(summary), *verdict.caveats(summary))
        terminal.notes("What to know", filter(None, said))


def _titles(shop: Shop) -> dict[str, str]:
    pairs = zip(shop.products, descriptions(shop), strict=True)
    return {product.name: f"{product.name} {name}".rstrip()[:_LONGEST_NAME] for product, name in pairs}


def _capped(title: str, shown: int, count: int) -> str:
    return title + f", the first {shown} of {count:,}" * (shown < count)
