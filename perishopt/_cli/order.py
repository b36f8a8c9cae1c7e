"""The commands `order` and `backtest`."""

import gc
import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import TypeVar

from perishopt._api.running import open_shop, run_backtest, run_order
from perishopt._base.dates import day_name, full_date
from perishopt._base.wording import amount, cents, percent
from perishopt._cli import terminal
from perishopt._cli.inputs import pairs, read_options
from perishopt._cli.terminal import staged_bar
from perishopt._daily.shop.pool import Workers
from perishopt._daily.shop.reading.request import ShopRequest, day_of, sales_flags
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing.backtest import NAMES, BacktestReport
from perishopt._daily.shop.writing.orders import OrderReport, Supplier
from perishopt._daily.shop.writing.wording import Wording, packs
from perishopt._io.columns.mapping import mapping_of

_Outcome = TypeVar("_Outcome", OrderReport, BacktestReport)


def order(arguments: Namespace) -> int:
    today = day_of(arguments.today, "--today", vars(arguments))
    shop, said = _open(arguments, today, is_backtest=False)
    with staged_bar("Ordering") as update:
        workers = Workers(arguments.workers, arguments.scheduler, update)
        orders = run_order(shop, today, workers, arguments.out, arguments.report)
    _show(arguments, orders, said, show_orders)
    return 0 if orders.summary.planned == orders.summary.items else 1


def backtest(arguments: Namespace) -> int:
    start = day_of(arguments.start, "--from", vars(arguments))
    end = None if arguments.end is None else day_of(arguments.end, "--to", vars(arguments))
    shop, said = _open(arguments, start, is_backtest=True)
    with staged_bar("Replaying") as update:
        workers = Workers(arguments.workers, arguments.scheduler, update)
        replay = run_backtest(shop, start, end, workers, arguments.out, arguments.report)
    _show(arguments, replay, said, show_backtest)
    return 0 if replay.summary.replayed == replay.summary.items else 1


def _open(arguments: Namespace, today: int, *, is_backtest: bool) -> tuple[Shop, set[str]]:
    request = ShopRequest(
        today=today,
        is_backtest=is_backtest,
        items=arguments.items,
        sales=arguments.sales,
        forecast=None if is_backtest else arguments.forecast,
        stock=arguments.stock,
        open_orders=arguments.open_orders,
        calendar=arguments.calendar,
        recipes=arguments.recipes,
        holidays=arguments.holidays,
        week_date=arguments.week_date,
        flags=sales_flags(vars(arguments)),
        settings=pairs(arguments.set, "--set") | dict.fromkeys(arguments.only_for_fit, ""),
        mapped=mapping_of(arguments.column),
        options=read_options(arguments),
    )
    shop = open_shop(request, arguments.out, arguments.report)
    # The libraries and the shop last as long as the command, so no collection need look at them again.
    gc.freeze()
    # Before the long part, so that a misread column can be mended without waiting.
    terminal.warn(said := Wording(today).warnings(shop.findings))
    return shop, set(said)


def _show(arguments: Namespace, outcome: _Outcome, said: set[str], show: Callable[[_Outcome], None]) -> None:
    terminal.warn(warning for warning in outcome.summary.warnings if warning not in said)
    if arguments.json:
        print(json.dumps(asdict(outcome.summary), indent=2))
        return
    show(outcome)
    if written := " and ".join(filter(None, (arguments.out, arguments.report))):
        terminal.heading(f"\nWritten to {written}", style="")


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
