"""The commands `order` and `backtest`."""

import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import TypeVar

from perishopt._api.running import Run, open_shop, run_backtest, run_order
from perishopt._cli import terminal
from perishopt._cli.inputs import pairs, read_options
from perishopt._cli.shop_display import show_backtest, show_orders
from perishopt._cli.terminal import staged_bar
from perishopt._daily.shop.reading.request import ShopRequest, day_of, sales_flags
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing.backtest import BacktestReport
from perishopt._daily.shop.writing.orders import OrderReport
from perishopt._daily.shop.writing.wording import Wording
from perishopt._io.columns.mapping import mapping_of

_Outcome = TypeVar("_Outcome", OrderReport, BacktestReport)


def order(arguments: Namespace) -> int:
    today = day_of(arguments.today, "--today", arguments.date_order)
    shop, run, said = _open(arguments, today, is_backtest=False)
    with staged_bar("Ordering") as update:
        orders = run_order(shop, today, run, update)
    _show(arguments, orders, said, show_orders)
    return 0 if orders.summary.planned == orders.summary.items else 1


def backtest(arguments: Namespace) -> int:
    start = day_of(arguments.start, "--from", arguments.date_order)
    end = None if arguments.end is None else day_of(arguments.end, "--to", arguments.date_order)
    shop, run, said = _open(arguments, start, is_backtest=True)
    with staged_bar("Replaying") as update:
        replay = run_backtest(shop, start, end, run, update)
    _show(arguments, replay, said, show_backtest)
    return 0 if replay.summary.replayed == replay.summary.items else 1


def _open(arguments: Namespace, today: int, *, is_backtest: bool) -> tuple[Shop, Run, set[str]]:
    request = ShopRequest(
        today=today,
        is_backtest=is_backtest,
        items=arguments.items,
        sales=arguments.sales,
        forecast=None if is_backtest else arguments.forecast,
        stock=arguments.stock,
        open_orders=arguments.open_orders,
        calendar=arguments.calendar,
        holidays=arguments.holidays,
        flags=sales_flags(vars(arguments)),
        settings=pairs(arguments.set, "--set") | dict.fromkeys(arguments.only_for_fit, ""),
        mapped=mapping_of(arguments.column),
        options=read_options(arguments),
    )
    run = Run(arguments.workers, arguments.scheduler, arguments.out, arguments.report)
    shop = open_shop(request, run)
    # Before the long part, so that a misread column can be mended without waiting.
    terminal.warn(said := Wording(today).warnings(shop.findings))
    return shop, run, set(said)


def _show(arguments: Namespace, outcome: _Outcome, said: set[str], show: Callable[[_Outcome], None]) -> None:
    terminal.warn(warning for warning in outcome.summary.warnings if warning not in said)
    if arguments.json:
        print(json.dumps(asdict(outcome.summary), indent=2))
        return
    show(outcome)
    if written := " and ".join(filter(None, (arguments.out, arguments.report))):
        terminal.heading(f"\nWritten to {written}", style="")
