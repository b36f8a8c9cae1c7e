"""The benchmark on real sales, tried on small synthetic files of the same form."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from benchmarks.real_sales.__main__ import main
from benchmarks.real_sales.forecasts import held, on_forecasts
from benchmarks.real_sales.vn2 import Contest

WEEKS = pd.date_range("2023-01-02", periods=40, freq="7D")


def contest_of(sold):
    return Contest(WEEKS, np.array(sold, float), np.ones(np.shape(sold)))


def test_files_that_are_not_there_are_skipped_by_name(tmp_path):
    main([str(tmp_path), "--out", str(tmp_path / "report.md")])
    report = (tmp_path / "report.md").read_text()
    assert all(f"`{name}.csv`" in report for name in ("vn2_weekly", "french_bakery_items", "pharmacy_daily"))
    assert ": met" not in report


def test_a_file_that_is_there_is_scored(tmp_path):
    rows = pd.MultiIndex.from_product([[1], range(12), pd.date_range("2024-03-04", periods=60)])
    sales = rows.to_frame(index=False, name=["store_id", "product_id", "dt"])
    sales["sale_amount"] = np.random.default_rng(0).poisson(100, len(sales))
    sales.to_csv(tmp_path / "fresh_stockouts_daily.csv", index=False)
    row = next(line for line in on_forecasts(tmp_path).splitlines() if "store-products |" in line)
    # For a normal total of 250 units on average, the loss is 0.32 standard deviations.
    assert float(row.split("|")[3].strip(" %")) == pytest.approx(100 * 0.32 / 250**0.5, rel=0.25)


def test_a_tie_with_an_interval_s_end_counts_in_proportion():
    assert held(np.zeros((100, 1)), np.zeros(1), 0.8) == pytest.approx(0.8)
    assert held(np.arange(100.0)[:, None], np.array([50.0, 97.5]), 0.8) == pytest.approx(0.5)


def test_the_contest_s_costs_are_those_worked_out_by_hand():
    # 30 on hand at first. The scored weeks open with 10, 0 + 4 and 0 + 15, and each has a demand of 10.
    orders = {20: 0, 21: 4, 22: 15}
    cost = contest_of([[10] * 40]).cost(lambda week, *stock: np.array([orders[week]]), 22, 3)
    assert cost == pytest.approx(0 + 6 + 0.2 * 5)


def test_our_weekly_orders_are_within_a_unit_of_the_optimal_ones():
    """By value iteration over the stock and the next week's delivery, under the contest's own rules."""
    demands, stocks, lots = np.arange(50), np.arange(36), np.arange(18)
    chances, left = poisson.pmf(demands, 6), np.maximum(stocks[:, None] - demands, 0)
    costs = (0.2 * left + np.maximum(demands - stocks[:, None], 0)) @ chances
    following, value = np.minimum(left[:, None] + lots[:, None], stocks[-1]), np.zeros((36, 18))
    for _ in range(40):
        worth = costs[:, None, None] + np.einsum("sldo,d->slo", value[following], chances)
        value = worth.min(axis=2) - worth.min()
    on_hand, due = (grid.ravel() for grid in np.meshgrid([0, 6, 9, 12, 15], [3, 6, 8, 11]))
    sold = np.random.default_rng(0).permuted(
        np.tile(poisson.ppf((np.arange(39) + 0.5) / 39, 6), (20, 1)), axis=1
    )
    ours = contest_of(np.pad(sold, ((0, 0), (0, 1)))).ours(39, on_hand, due, workers=1)
    assert abs(ours - worth.argmin(axis=2)[on_hand, due]).mean() < 1
    assert (ours - worth.argmin(axis=2)[on_hand, due]).mean() == pytest.approx(0, abs=0.6)
