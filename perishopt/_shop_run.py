"""Reads a shop, orders for it or replays its history, and writes the files, for commands and API alike."""

from dataclasses import dataclass

from perishopt._errors import InputError
from perishopt._replenishment.reading.loading import read_shop
from perishopt._replenishment.reading.request import ShopRequest
from perishopt._replenishment.results import Backtest, Orders
from perishopt._replenishment.shop import Shop
from perishopt._report.page import check_page_path
from perishopt._sales.daily import date_of
from perishopt._tables.saving.files import check_destination
from perishopt._tables.source import FilePath
from perishopt._workers.runners import Progress


@dataclass(frozen=True)
class Run:
    """Where the work is done, and where its results go."""

    workers: int | None
    scheduler: str | None
    out: FilePath | None
    report: FilePath | None


def open_shop(request: ShopRequest, run: Run) -> Shop:
    """The destinations are checked first, so that a slip in one costs no waiting."""
    if run.out is not None:
        if not isinstance(run.out, str) and not hasattr(run.out, "__fspath__"):
            raise InputError(f"out is {run.out!r}. Name a file, such as orders.xlsx.")
        check_destination(run.out, *request.paths())
    if run.report is not None:
        check_page_path(run.report, request.paths())
    return read_shop(request)


def run_order(shop: Shop, today: int, run: Run, progress: Progress | None = None) -> Orders:
    from perishopt._replenishment.ordering import order_shop
    from perishopt._replenishment.writing.orders import write_orders

    orders = order_shop(shop, today, workers=run.workers, scheduler=run.scheduler, progress=progress)
    if progress:
        progress("Writing", len(shop.products), len(shop.products))
    if run.out is not None:
        write_orders(run.out, orders)
    if run.report is not None:
        from perishopt._report.orders import write_order_report

        write_order_report(run.report, orders)
    return orders


def run_backtest(
    shop: Shop, start: int, end: int | None, run: Run, progress: Progress | None = None
) -> Backtest:
    from perishopt._replenishment.backtest.replaying import backtest_shop
    from perishopt._replenishment.writing.days import write_days

    last = _last_day(shop, start, end)
    backtest = backtest_shop(
        shop, start, last, workers=run.workers, scheduler=run.scheduler, progress=progress
    )
    if progress:
        progress("Writing", len(shop.products), len(shop.products))
    if run.out is not None:
        write_days(run.out, backtest)
    if run.report is not None:
        from perishopt._report.backtest import write_backtest_report

        write_backtest_report(run.report, backtest)
    return backtest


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
        shop.warnings.append(f"The sales stop on {date_of(last)}, so the backtest ends there, before --to.")
    return last if end is None else min(end, last)
