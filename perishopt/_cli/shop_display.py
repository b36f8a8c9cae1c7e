"""Orders and backtests in the terminal. The files hold what is too long for it."""

from perishopt._base.dates import day_name, full_date
from perishopt._base.wording import amount, cents, percent
from perishopt._cli import terminal
from perishopt._daily.shop.writing.backtest import NAMES, BacktestReport
from perishopt._daily.shop.writing.orders import OrderReport, Supplier
from perishopt._daily.shop.writing.wording import packs

_MOST_OF_A_KIND, _MOST_ROWS, _MOST_SUPPLIERS, _LONGEST_NAME = 3, 30, 10, 40


def show_orders(orders: OrderReport) -> None:
    terminal.heading(f"{full_date(orders.today)}: {orders.headline}")
    if rest := orders.the_rest:
        terminal.heading(rest, style="")
    pairs = zip(orders.shop.products, orders.names, strict=True)
    titles = {product.name: f"{product.name} {name}".rstrip()[:_LONGEST_NAME] for product, name in pairs}
    for kind in orders.kinds:
        shown = kind.alerts[:_MOST_OF_A_KIND]
        rows = [(titles.get(alert.item, alert.item[:_LONGEST_NAME]), alert.message) for alert in shown]
        terminal.section(_capped(kind.heading, len(rows), len(kind.alerts)), rows)
    groups = [supplier for supplier in orders.suppliers if supplier.ordered]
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


def _show_supplier(orders: OrderReport, supplier: Supplier, titles: dict[str, str]) -> None:
    rows = []
    for row in supplier.ordered:
        product, line = orders.shop.products[row], orders.lines[row]
        arrival = "" if line.arrival is None else day_name(line.arrival, orders.today)
        order = amount(line.order, product.unit)
        rows.append((titles[product.name], order, packs(line), arrival, cents(line.cost or 0)))
    title = f"Order from {supplier.name}" if orders.shop.products[supplier.rows[0]].supplier else "Order"
    header = ("item", "order", "packs", "arrives", "cost")
    title += f", for {cents(supplier.cost)}" * bool(supplier.cost)
    terminal.section(title, rows, numbers=(1, 2, 4), header=header)


def show_backtest(backtest: BacktestReport) -> None:
    summary = backtest.summary
    terminal.heading(backtest.period, style="")
    terminal.heading(backtest.headline)
    for title, scores in backtest.comparisons.items():
        rows = [
            (
                NAMES[name],
                cents(score.profit),
                *map(percent, (score.share_of_hindsight, score.waste_share, score.fill_rate)),
            )
            for name, score in scores.items()
        ]
        header = ("", "profit", "of hindsight", "waste", "fill rate")
        terminal.section(title, rows, numbers=range(1, 5), header=header)
    failed = [(one.item[:_LONGEST_NAME], one.message) for one in summary.by_item if not one.policies]
    shown = failed[:_MOST_OF_A_KIND]
    terminal.section(_capped("Not replayed", len(shown), len(failed)), shown)
    if summary.replayed:
        said = (backtest.rule_wins, backtest.coverage, *summary.caveats)
        terminal.notes("What to know", filter(None, said))


def _capped(title: str, shown: int, count: int) -> str:
    return title + f", the first {shown} of {count:,}" * (shown < count)
