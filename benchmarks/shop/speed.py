"""Whole runs of `order` and `backtest` on synthetic shops."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import Measured, measure
from benchmarks.markdown import table
from benchmarks.synthetic_shop import TODAY, write_mixed_shop

ITEMS, SECONDS, BYTES, GROWTH = 10_000, 90, 2e9, 11
BACKTEST_ITEMS, BACKTEST_SECONDS = 30, 60


def _run(command: str, items: int, days: int, *flags: str) -> Measured:
    with TemporaryDirectory() as name:
        write_mixed_shop(Path(name), items, days)
        files = ["sales", "calendar", *(("stock", "open_orders") if command == "order" else ())]
        given = [word for file in files for word in (f"--{file.replace('_', '-')}", f"{name}/{file}.csv")]
        given += [
            "--control",
            "promo",
            "--holidays",
            "DE",
            "--out",
            f"{name}/out.xlsx",
            "--report",
            f"{name}/out.html",
        ]
        return measure([command, f"{name}/items.csv", *given, *flags])


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def on_orders() -> str:
    few, many = runs = [_run("order", items, 182, "--today", str(TODAY)) for items in (ITEMS // 10, ITEMS)]
    rows = [
        f"{run.summary['items']:,} | {run.summary['planned']:,} | {run.seconds:.1f} | {run.cpu_seconds:.1f} "
        f"| {run.peak_bytes / 1e6:,.0f}"
        for run in runs
    ]
    growth = many.seconds / few.seconds
    return (
        "## Today's orders\n\nA mixed synthetic shop with 26 weeks of daily sales, promotions, sold-out "
        "days, stock and open orders, from CSV files to a workbook and a page. Memory is the peak sum over "
        "all processes, in which shared pages count again for each.\n\n"
        + table("Items | Answered | Seconds | CPU seconds | MB", rows)
        + f"\n\nUnder {SECONDS} s: {_verdict(many.seconds < SECONDS)}. Under {BYTES / 1e9:g} GB: "
        f"{_verdict(many.peak_bytes < BYTES)}. Ten times the items take {growth:.1f} times as long, against "
        f"at most {GROWTH}: {_verdict(growth <= GROWTH)}."
    )


def on_backtest() -> str:
    run = _run("backtest", BACKTEST_ITEMS, 3 * 365, "--from", str(TODAY - 365))
    found = run.summary
    rows = [
        f"{name} | {score['items']} | {score['share_of_hindsight']:.1%} | {score['fill_rate']:.1%} | "
        f"{score['waste_share']:.1%}"
        for name, score in found["policies"].items()
    ]
    return (
        f"## A backtest\n\nThe last year of three, for {BACKTEST_ITEMS} items of such a shop, took "
        f"{run.seconds:.1f} s and {run.peak_bytes / 1e6:,.0f} MB. Under {BACKTEST_SECONDS} s: "
        f"{_verdict(run.seconds < BACKTEST_SECONDS)}. The 80% and 95% intervals held on "
        f"{found['coverage']['80']:.1%} and {found['coverage']['95']:.1%} of the days. The sales are "
        "synthetic, so [the results on real ones](../docs/order_methods.md#on-real-sales) say more about "
        "profit.\n\n" + table("Orders by | Items | Share of hindsight's profit | Fill rate | Waste", rows)
    )
