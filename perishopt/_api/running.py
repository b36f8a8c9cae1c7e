"""Runs `policy`, `order` and `backtest` and writes their files, for the commands and the API alike."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._base.workers.runners import in_background
from perishopt._daily.findings import Finding
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing.backtest import BacktestReport, write_days
from perishopt._daily.shop.writing.orders import OrderReport, write_orders
from perishopt._io.tables.saving.files import check_destination, write_table
from perishopt._io.tables.source import FilePath
from perishopt._pages.page import check_page_path, save_page

# Each command imports only what it runs.
if TYPE_CHECKING:
    from perishopt._daily.policy.request import PolicyRequest
    from perishopt._daily.policy.results import PolicyResult
    from perishopt._daily.shop.backtest.baselines import FixedPlan
    from perishopt._daily.shop.pool import Workers
    from perishopt._daily.shop.reading.request import ShopRequest


# Where the table and the page go.
Destination = FilePath | None


def _check_destinations(out: Destination, report: Destination, inputs: Sequence[FilePath]) -> None:
    """This comes first, so that a slip in one costs no waiting."""
    if out is not None:
        if not isinstance(out, str) and not hasattr(out, "__fspath__"):
            raise InputError(f"out is {out!r}. Name a file, such as orders.xlsx.")
        check_destination(out, *inputs)
    if report is not None:
        check_page_path(report, inputs)


def open_shop(request: "ShopRequest", out: Destination, report: Destination) -> Shop:
    from perishopt._daily.shop.reading.loading import read_shop

    _check_destinations(out, report, request.paths())
    return read_shop(request)


def run_order(
    shop: Shop, today: int, workers: "Workers", out: Destination, report: Destination
) -> OrderReport:
    from perishopt._daily.pages.orders import order_page
    from perishopt._daily.shop.ordering import order_shop

    orders = OrderReport(order_shop(shop, today, workers))
    workers.tell("Writing", len(shop.products), len(shop.products))
    is_shared = bool(out and report) and orders.summary.workers > 1 and workers.scheduler is None
    with in_background(partial(order_page, orders), is_shared) as page:
        if out is not None:
            write_orders(out, orders)
        if report is not None:
            save_page(report, page())
    return orders


def run_backtest(
    shop: Shop, start: int, end: int | None, workers: "Workers", out: Destination, report: Destination
) -> BacktestReport:
    from perishopt._daily.pages.backtest import write_backtest_report
    from perishopt._daily.shop.backtest.replaying import backtest_shop

    last, planner = _last_day(shop, start, end), partial(_fixed_plans, workers)
    backtest = BacktestReport(backtest_shop(shop, start, last, planner, workers))
    workers.tell("Writing", len(shop.products), len(shop.products))
    if out is not None:
        write_days(out, backtest)
    if report is not None:
        write_backtest_report(report, backtest)
    return backtest


def _fixed_plans(workers: "Workers", items: list[dict[str, Any]]) -> list["FixedPlan | Finding"]:
    """Where the two halves meet: a backtest compares its orders with the plans of `batch`."""
    from perishopt._base.models import find_model
    from perishopt._cycles.catalogue.plan import plan_items
    from perishopt._daily.shop.backtest.baselines import FixedPlan
    from perishopt._io.catalogue.items import ItemColumns

    def column(cells: list[Any]) -> Any:
        is_numeric = all(cell is None or type(cell) in (int, float) for cell in cells)
        return np.array(cells, float) if is_numeric else np.fromiter(cells, object, len(cells))

    table = ItemColumns(len(items), {name: column([item[name] for item in items]) for name in items[0]})
    try:
        plan = plan_items(
            find_model("general_cycle"), table, workers=workers.number, scheduler=workers.scheduler
        )
    except InputError as error:
        return [Finding("batch_refuses", text=str(error))] * len(items)
    lots, cycles = plan.numbers["lot_size"].tolist(), plan.numbers["cycle_time"].tolist()
    return [
        FixedPlan(lot, round(cycle, 6)) if lot > 0 else Finding("batch_finds_none", status=status)
        for lot, cycle, status in zip(lots, cycles, plan.status, strict=True)
    ]


def _last_day(shop: Shop, start: int, end: int | None) -> int:
    assert shop.sales is not None
    first, last = shop.sales.first, shop.sales.end - 1
    if not first <= start <= last:
        raise InputError(
            f"--from is {date_of(start)}, but the sales run from {date_of(first)} to {date_of(last)}. "
            "Give a day within them, with some weeks before it to learn from."
        )
    if end is not None and end < start:
        raise InputError(f"--to is {date_of(end)}, before --from, {date_of(start)}. Give a later day.")
    if end is not None and end > last:
        shop.findings.append(Finding("backtest_cut_short", last=last))
    return last if end is None else min(end, last)


def run_policy(
    request: "PolicyRequest", out: Destination, report: Destination, inputs: Sequence[FilePath]
) -> "PolicyResult":
    from perishopt._daily.policy.solving import find_policy

    _check_destinations(out, report, inputs)
    result, answer = find_policy(request)
    if report is not None:
        from perishopt._daily.pages.policy import write_policy_report
        from perishopt._daily.policy.studying import study

        write_policy_report(report, result, study(answer, request.seed) if answer else None)
    if out is not None and result.solved:
        write_table(out, result._columns, "orders")
    return result
