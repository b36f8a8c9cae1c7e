"""Runs `policy`, `order` and `backtest` and writes their files, for the commands and the API alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._base.workers.runners import Progress
from perishopt._daily.findings import Finding
from perishopt._daily.policy.request import PolicyRequest
from perishopt._daily.policy.results import PolicyResult
from perishopt._daily.shop.reading.loading import read_shop
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._daily.shop.results import Backtest, Orders
from perishopt._daily.shop.shop import Shop
from perishopt._io.tables.saving.files import check_destination, write_table
from perishopt._io.tables.source import FilePath
from perishopt._pages.page import check_page_path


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
    from perishopt._daily.shop.ordering import order_shop
    from perishopt._daily.shop.writing.orders import write_orders

    orders = order_shop(shop, today, workers=run.workers, scheduler=run.scheduler, progress=progress)
    if progress:
        progress("Writing", len(shop.products), len(shop.products))
    if run.out is not None:
        write_orders(run.out, orders)
    if run.report is not None:
        from perishopt._daily.pages.orders import write_order_report

        write_order_report(run.report, orders)
    return orders


def run_backtest(
    shop: Shop, start: int, end: int | None, run: Run, progress: Progress | None = None
) -> Backtest:
    from perishopt._api.fixed_plans import plan_cycles
    from perishopt._daily.shop.backtest.replaying import backtest_shop
    from perishopt._daily.shop.writing.days import write_days

    last = _last_day(shop, start, end)
    planner = partial(plan_cycles, workers=run.workers, scheduler=run.scheduler)
    backtest = backtest_shop(
        shop, start, last, planner, workers=run.workers, scheduler=run.scheduler, progress=progress
    )
    if progress:
        progress("Writing", len(shop.products), len(shop.products))
    if run.out is not None:
        write_days(run.out, backtest)
    if run.report is not None:
        from perishopt._daily.pages.backtest import write_backtest_report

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
        shop.findings.append(Finding("backtest_cut_short", last=last))
    return last if end is None else min(end, last)


def run_policy(
    request: PolicyRequest, out: FilePath | None, report: FilePath | None, inputs: Sequence[FilePath]
) -> PolicyResult:
    from perishopt._daily.policy.solving import find_policy

    if out is not None:
        check_destination(out, *inputs)
    if report is not None:
        check_page_path(report, inputs)
    result, answer = find_policy(request)
    if report is not None:
        from perishopt._daily.pages.policy import write_policy_report
        from perishopt._daily.policy.studying import study

        write_policy_report(report, result, study(answer, request.seed) if answer else None)
    if out is not None and result.solved:
        write_table(out, result._columns, "orders")
    return result
