"""Backtests of the daily files, through the public `backtest`."""

from functools import cache
from pathlib import Path
from typing import Any

import perishopt
from benchmarks.markdown import table
from benchmarks.real_sales.shops import (
    CAVEAT,
    FRENCH,
    KIEL,
    PHARMACY,
    RESTAURANT,
    VEGETABLES,
    Source,
    skipped,
)

BASE = {"price": 3, "unit_cost": 1.5, "holding_cost": 0.02, "shelf_life": 3, "lead_time": 1}
OTHER_TERMS: tuple[dict[str, Any], ...] = (
    {"unit_cost": 0.3, "shelf_life": 1, "lead_time": 0},
    {"shelf_life": 7, "lead_time": 2},
    {"pack_size": 6, "shelf_life": 4, "order_days": "mon,wed,fri"},
)
FRENCH_ITEMS, FRENCH_PROFIT = "french_bakery_items.csv", 75_700

_read = cache(Source.read)


def _replay(folder: Path, source: Source, workers: int | None, **terms: Any) -> dict[str, Any]:
    sold = _read(source, folder)
    sales = sold.reset_index().melt("date", var_name="item", value_name="quantity")
    start = sold.index[-source.days]
    replay = perishopt.backtest(sales=sales, start=start, holidays=source.holidays, workers=workers, **terms)
    return dict(replay.attrs["summary"])


def _row(name: str, found: dict[str, Any]) -> str:
    ours, rule = found["policies"]["perishopt"], found["policies"]["rule_of_thumb"]
    return (
        f"{name} | {ours['profit']:,.0f} | {ours['share_of_hindsight']:.1%} | "
        f"{rule['share_of_hindsight']:.1%} | {found['loss_cut']:.1%} | "
        f"{len(found['rule_of_thumb_wins'])} of {found['replayed']} | "
        f"{found['coverage']['80']:.1%}, {found['coverage']['95']:.1%}"
    )


def _table(first: str, rows: list[str]) -> str:
    scores = "Profit | Of hindsight's | Rule of thumb | Its loss cut by | Items on which it won"
    return table(f"{first} | {scores} | 80% and 95% held", rows)


def _worded(terms: dict[str, Any]) -> str:
    return ", ".join(f"`{name}` {value}" for name, value in terms.items())


def on_orders(folder: Path, workers: int | None) -> str:
    sources = (VEGETABLES, RESTAURANT, KIEL, PHARMACY)
    rows = [
        _row(one.name, _replay(folder, one, workers, **BASE))
        for one in sources
        if (folder / one.file).exists()
    ]
    verdict = ""
    if not skipped(folder, [FRENCH.file, FRENCH_ITEMS]):
        found = _replay(folder, FRENCH, workers, items=folder / FRENCH_ITEMS, shelf_life=1, lead_time=0)
        rows.append(_row(FRENCH.name, found))
        is_met = found["policies"]["perishopt"]["profit"] >= FRENCH_PROFIT
        verdict = f"\n\nThe French bakery earns at least {FRENCH_PROFIT:,}: {'met' if is_met else 'missed'}."
    return (
        f"## Orders\n\nBacktests of the last 364 days, with {_worded(BASE)}. The French bakery's is of its "
        "last 182 days, with its own prices, `shelf_life` 1 and `lead_time` 0. Only the bakeries are given "
        f"their public holidays. {CAVEAT}\n\n{_table('Sales', rows)}{verdict}"
        + skipped(folder, [*(one.file for one in (*sources, FRENCH)), FRENCH_ITEMS])
    )


def on_terms(folder: Path, workers: int | None) -> str:
    sources = (VEGETABLES, RESTAURANT)
    rows = [
        _row(f"{one.name} | {_worded(terms)}", _replay(folder, one, workers, **BASE | terms))
        for one in sources
        if (folder / one.file).exists()
        for terms in OTHER_TERMS
    ]
    heading = "## Other terms\n\nThe same backtests, with these changes."
    return f"{heading}\n\n{_table('Sales | Terms', rows)}{skipped(folder, (one.file for one in sources))}"
