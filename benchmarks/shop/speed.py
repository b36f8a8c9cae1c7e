"""Whole runs of `order` and `backtest` on synthetic shops."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.commands import ROOT, Measured, measure
from benchmarks.markdown import table
from benchmarks.synthetic_shop import TODAY, write_mixed_shop

ITEMS, SECONDS, BYTES, GROWTH = 10_000, 90, 2e9, 11
BACKTEST_ITEMS, BACKTEST_SECONDS = 30, 60
FORECAST_DAYS = 28
# Each case's command, and the files that it is given beside the catalogue.
_CASES = {
    "sales": (["order", "--today", str(TODAY)], ["sales", "calendar", "stock", "open_orders"]),
    "forecast": (["order", "--today", str(TODAY)], ["forecast", "calendar", "stock", "open_orders"]),
    "backtest": (["backtest", "--from", str(TODAY - 365)], ["sales", "calendar"]),
}


def _runs(case: str, items: int, days: int, against: Path | None) -> list[Measured]:
    """Here, and then in the other checkout."""
    (command, files), checkouts = _CASES[case], [ROOT, *([against] if against else [])]
    with TemporaryDirectory() as name:
        write_mixed_shop(Path(name), items, days)
        if case == "forecast":
            _write_forecast(Path(name))
        given = [word for file in files for word in (f"--{file.replace('_', '-')}", f"{name}/{file}.csv")]
        given += ["--control", "promo", "--holidays", "DE"] * ("sales" in files)
        given += ["--out", f"{name}/out.xlsx", "--report", f"{name}/out.html"]
        return [measure([*command, f"{name}/items.csv", *given], checkout) for checkout in checkouts]


def _compile(against: Path | None) -> None:
    """A small run, so that no timed one has to."""
    _runs("sales", 20, 182, against)


def _write_forecast(folder: Path) -> None:
    """A planner's own: each weekday's mean of the last eight weeks, with no two days quite alike."""
    sales, dates = pd.read_csv(folder / "sales.csv"), TODAY + np.arange(FORECAST_DAYS)
    items, ago = (
        pd.read_csv(folder / "items.csv")["item"],
        (TODAY - sales["date"].to_numpy("M8[D]")).astype(int),
    )
    weekly = np.zeros((len(items), 7))
    np.add.at(
        weekly, (pd.Index(items).get_indexer(sales["item"]), -ago % 7), sales["quantity"] * (ago <= 56) / 8
    )
    noise = np.random.default_rng(0).uniform(0.95, 1.05, (len(items), FORECAST_DAYS))
    mean = (weekly[:, np.arange(FORECAST_DAYS) % 7] * noise).ravel()
    rows = {"item": np.repeat(items, FORECAST_DAYS), "date": np.tile(dates, len(items))}
    figures = {"mean": mean.round(2), "sd": np.sqrt(mean + mean**2 / 20).round(2)}
    pd.DataFrame(rows | figures).to_csv(folder / "forecast.csv", index=False)


def _ratios(cases: dict[str, list[Measured]]) -> str:
    rows = [
        f"{name} | {other.seconds:.1f} | {other.cpu_seconds:.1f} | {other.peak_bytes / 1e6:,.0f} | "
        f"{other.seconds / ours.seconds:.2f} | {other.cpu_seconds / ours.cpu_seconds:.2f}"
        for name, (ours, *others) in cases.items()
        for other in others
    ]
    header = "The other checkout | Seconds | CPU seconds | MB | Its time over ours | Its CPU time over ours"
    return f"\n\n{table(header, rows)}" if rows else ""


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def on_orders(against: Path | None = None) -> str:
    _compile(against)
    sizes = (("sales", ITEMS // 10), ("sales", ITEMS), ("forecast", ITEMS))
    cases = {f"{items:,} from `--{case}`": _runs(case, items, 182, against) for case, items in sizes}
    rows = [
        f"{name} | {run.summary['planned']:,} | {run.seconds:.1f} | {run.cpu_seconds:.1f} "
        f"| {run.peak_bytes / 1e6:,.0f}"
        for name, (run, *_) in cases.items()
    ]
    few, *large = (runs[0] for runs in cases.values())
    growth = large[0].seconds / few.seconds
    is_quick, is_small = (
        all(run.seconds < SECONDS for run in large),
        all(run.peak_bytes < BYTES for run in large),
    )
    return (
        "## Today's orders\n\nA mixed synthetic shop with 26 weeks of daily sales, promotions, sold-out "
        "days, stock and open orders, from CSV files to a workbook and a page. The shop's own forecast has a "
        f"mean and a deviation for each of {FORECAST_DAYS} days. Memory is the peak sum over all processes, "
        "in which shared pages count again for each.\n\n"
        + table("Items | Answered | Seconds | CPU seconds | MB", rows)
        + f"\n\nUnder {SECONDS} s: {_verdict(is_quick)}. Under {BYTES / 1e9:g} GB: "
        f"{_verdict(is_small)}. Ten times the items take {growth:.1f} times as long, against "
        f"at most {GROWTH}: {_verdict(growth <= GROWTH)}.{_ratios(cases)}"
    )


def on_backtest(against: Path | None = None) -> str:
    _compile(against)
    run, *_ = runs = _runs("backtest", BACKTEST_ITEMS, 3 * 365, against)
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
        "profit.\n\n"
        + table("Orders by | Items | Share of hindsight's profit | Fill rate | Waste", rows)
        + _ratios({"The backtest": runs})
    )
