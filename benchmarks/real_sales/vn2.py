"""Vandeput's VN2 Inventory Planning Challenge, replayed by its own rules on the weeks that its file has.

An order placed at the end of one week is on the shelf at the start of the third week after it. A unit left
at a week's end costs 0.2, and a lost sale 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import perishopt
from benchmarks.markdown import table
from benchmarks.real_sales.shops import CAVEAT, skipped
from perishopt._base.arrays import Array

FILES = ("vn2_weekly.csv", "vn2_in_stock.csv")
HOLDING, LEAD_WEEKS, SAVING = 0.2, 2, 0.16
# Holding is paid each night here, so also for the last unit sold in a week, which the contest holds for free.
# Six nights' holding are added to a lost sale to make up for that.
TERMS: dict[str, Any] = {
    "order_days": "mon",
    "lead_time": 14,
    "holding_cost": HOLDING / 7,
    "lost_sale_cost": 1 + HOLDING * 6 / 7,
}
# The weeks that are scored, as those from the file's end to their first, and their number.
SPANS = {"The last 26 weeks": (26, 26), "The contest's 8 weeks, a year earlier": (52, 8)}

# From a week, and the stock on hand and due in the next week at its start, to the order.
Policy = Callable[[int, Array, Array], Array]


@dataclass(frozen=True)
class Contest:
    """Items by weeks."""

    weeks: pd.DatetimeIndex
    sold: Array
    in_stock: Array

    @classmethod
    def read(cls, folder: Path) -> "Contest":
        sold, in_stock = (pd.read_csv(folder / file, index_col=[0, 1]) for file in FILES)
        in_stock = in_stock.loc[sold.index, sold.columns]
        return cls(pd.to_datetime(sold.columns), sold.to_numpy(float), in_stock.to_numpy(float))

    def averages(self, week: int, lengths: tuple[int, ...]) -> Array:
        """The coming four weeks' forecast: a mean of moving averages, under factors that all items share."""
        seen = pd.DataFrame(np.where(self.in_stock > 0, self.sold, np.nan)[:, :week])
        of_year = pd.date_range(self.weeks[0], periods=week + 4, freq="7D").isocalendar().week.to_numpy(int)
        season = seen.mean().groupby(of_year[:week]).mean()
        factors = (season / season.mean()).reindex(of_year).fillna(1).to_numpy()
        means = [seen.div(factors[:week]).iloc[:, -length:].mean(axis=1).fillna(0) for length in lengths]
        return np.outer(np.mean(means, axis=0), factors[week:])

    def benchmark(self, week: int, on_hand: Array, due: Array) -> Array:
        return np.maximum(self.averages(week, (13,)).sum(axis=1) - on_hand - due, 0).round()

    def short_rule(self, week: int, on_hand: Array, due: Array) -> Array:
        first, second, third, _ = self.averages(week, (4, 13, 26)).T
        left = np.maximum(np.maximum(on_hand - first, 0) + due - second, 0)
        return np.maximum(third + 0.5 * np.sqrt(third) - left, 0).round()

    def ours(self, week: int, on_hand: Array, due: Array, workers: int | None) -> Array:
        names, today = np.array([f"item {row}" for row in range(len(self.sold))]), self.weeks[week]
        sales = {
            "item": names.repeat(week),
            "date": np.tile(self.weeks[:week], len(names)),
            "quantity": self.sold[:, :week].ravel(),
            "sold_out": 1 - self.in_stock[:, :week].ravel(),
        }
        coming = pd.DataFrame({"item": names, "quantity": due, "arrival": today + pd.Timedelta(days=7)})
        orders = perishopt.order(
            today=today,
            sales=pd.DataFrame(sales),
            period="week",
            sold_out="sold_out",
            stock=pd.DataFrame({"item": names, "quantity": on_hand}),
            open_orders=coming[due > 0] if due.any() else None,
            workers=workers,
            **TERMS,
        )
        return orders.set_index("item")["order"].reindex(names).fillna(0).to_numpy(float)

    def cost(self, policy: Policy, start: int, weeks: int) -> float:
        """After two weeks' start, which begin with three weeks of the benchmark's forecast on hand."""
        on_hand = self.averages(start - LEAD_WEEKS, (13,))[:, :3].sum(axis=1).round()
        due, total = np.zeros(len(on_hand)), 0.0
        for week in range(start - LEAD_WEEKS, start + weeks):
            order = policy(week, on_hand, due) if week + LEAD_WEEKS < start + weeks else 0 * due
            left = on_hand - self.sold[:, week]
            if week >= start:
                total += float(np.maximum(HOLDING * left, -left).sum())
            on_hand, due = np.maximum(left, 0) + due, order
        return total


def on_vn2(folder: Path, workers: int | None) -> str:
    heading = "## Sales by the week: VN2"
    if missing := skipped(folder, FILES):
        return heading + missing
    contest, rows, savings = Contest.read(folder), [], []
    policies = (partial(contest.ours, workers=workers), contest.benchmark, contest.short_rule)
    for name, (back, weeks) in SPANS.items():
        ours, benchmark, rule = (contest.cost(one, len(contest.weeks) - back, weeks) for one in policies)
        savings.append(1 - ours / benchmark)
        rows.append(f"{name} | {ours:,.0f} | {benchmark:,.0f} | {rule:,.0f} | {savings[-1]:.1%}")
    return (
        f"{heading}\n\nThe cost of {len(contest.sold)} store-products by "
        f"[the contest's rules](../docs/order_methods.md#by-the-week), with a call of `order` each Monday. "
        f"{CAVEAT}\n\n{table('Weeks | Our orders | Its benchmark | A short rule | Our saving', rows)}"
        f"\n\nAt least {SAVING:.0%} below the benchmark over the last 26 weeks: "
        f"{'met' if savings[0] >= SAVING else 'missed'}."
    )
