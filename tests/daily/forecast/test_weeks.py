"""Sales by the week: their forecast, its daily paths, and the orders and backtests made from them."""

import numpy as np
import pytest

from formulations._daily.stocked import StockedParameters
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecaster
from perishopt._daily.shop.backtest.replaying import backtest_shop
from perishopt._daily.shop.ordering import order_shop
from perishopt._daily.shop.pool import Workers
from perishopt._daily.shop.shop import Product, Shop
from tests.support.synthetic_sales import MONDAY, counts, day_of


def weekly(sold, first=MONDAY, **columns):
    return Daily(first, np.atleast_2d(sold), **columns).spread_weeks()


def forecasts(sales, days=28, calendar=None, later=0):
    return Forecaster(sales, calendar or Calendar()).forecast(sales.end + later, days)


def erratic(items, weeks):
    """A mean of 200 and a standard deviation of 70."""
    return np.random.default_rng(0).gamma(200**2 / 70**2, 70**2 / 200, (items, weeks)).round()


def shop_of(sales, **terms):
    parameters = StockedParameters(**{"price": 3, "unit_cost": 1, "holding_cost": 0.02} | terms)
    return Shop([Product(str(row), parameters) for row in range(len(sales.sold))], sales)


def replayed(shop, start, end):
    return backtest_shop(shop, start, end, lambda items: [Finding("unpriced")] * len(items), Workers(1))


def test_weeks_are_spread_evenly_in_whole_units_and_add_up_again():
    sold = np.array([[0, 1, 10, np.nan], [2.5, 7, 0.1, 3]])
    sales = weekly(sold, sold_out=np.eye(2, 4, dtype=np.float32))
    assert sorted(sales.sold[0, 14:21]) == [1, 1, 1, 1, 2, 2, 2]
    np.testing.assert_allclose(sales.weeks().sold, sold)
    assert sales.weeks().sold_out.tolist() == np.eye(2, 4).tolist()
    shut = sales.on_open_days(Calendar(MONDAY, np.arange(28)[None] % 7 == 6))
    assert not np.nansum(shut.sold[:, 6::7])
    np.testing.assert_allclose(shut.weeks().sold, sold)


@pytest.mark.parametrize("unit", [1, 0.01])
def test_daily_paths_add_up_to_the_spread_that_the_weeks_showed(unit):
    found = forecasts(weekly(erratic(1, 104) * unit)).of(0)
    paths = found.paths(512, 28)
    assert np.quantile(paths[:, :7].sum(axis=1), [0.1, 0.9]) / unit == pytest.approx([117, 293], rel=0.12)
    assert paths.mean(axis=0) == pytest.approx(found.mean, rel=0.1)
    assert (paths % 1).any() == (unit < 1)
    assert np.array_equal(found.paths(512, 10), paths[:, :10])


@pytest.mark.parametrize("mean", [0.8, 200])
def test_intervals_hold_for_weeks_and_for_their_sums(mean):
    sold = counts(erratic(300, 43) / 200 * mean)
    found = forecasts(weekly(sold[:, :40]), 21)
    paths = np.stack([found.of(row).paths(128, 21) for row in range(300)], axis=1)
    drawn, real = paths.cumsum(axis=2)[..., 6::7], sold[:, 40:].cumsum(axis=1)
    ties = np.random.default_rng(0).random(real.shape) * (drawn == real).mean(axis=0)
    assert (abs((drawn < real).mean(axis=0) + ties - 0.5) < 0.4).mean() == pytest.approx(0.8, abs=0.05)


def test_weeks_without_stock_are_not_weeks_without_demand():
    sold, out = counts(np.full((5, 60), 50.0)), np.zeros((5, 60), np.float32)
    out[:, 20:30] = out[:, -16:] = 1
    found = forecasts(weekly(sold * (1 - out), sold_out=out), 7)
    assert [found.of(row).mean.sum() for row in range(5)] == pytest.approx([50] * 5, rel=0.12)


def test_weeks_may_start_on_any_day_and_today_may_be_within_one():
    sales = weekly(counts(np.full(30, 700.0)), first=MONDAY + 6)
    whole, rest = forecasts(sales, 14).of(0), forecasts(sales, 11, later=3).of(0)
    assert rest.mean == pytest.approx(np.full(11, 100), rel=0.05)
    assert np.array_equal(rest.paths(64, 11), whole.paths(64, 14)[:, 3:])


def test_a_week_that_is_not_over_is_not_used():
    sold = counts(np.full(30, 700.0))
    one, other = (
        Forecaster(weekly(table), Calendar()).forecast(MONDAY + 7 * 29 + 5, 7).of(0).mean
        for table in (sold, sold * (np.arange(30) < 29))
    )
    assert np.array_equal(one, other)


def test_a_closed_weekday_costs_no_sales_and_a_closed_holiday_does():
    closed = np.arange(7 * 40)[None] % 7 == 6
    closed[0, [7 * 29, 7 * 29 + 1, 7 * 29 + 2, 7 * 31]] = True
    sold = counts(100.0 * (~closed).reshape(40, 7).sum(axis=1))[:30]
    found = forecasts(weekly(sold), 14, Calendar(MONDAY, closed)).of(0)
    assert found.mean == pytest.approx(100 * ~closed[0, 210:224], rel=0.06)
    assert found.paths(256, 14).mean(axis=0) == pytest.approx(found.mean, rel=0.06)
    assert found.closed.tolist() == closed[0, 210:224].tolist()


def test_a_planned_promotion_lifts_its_week():
    promotion = (np.arange(44) % 6 == 5).astype(np.float32)[None]
    sales = weekly(counts(70 * 3.0**promotion)[:, :40], controls={"promotion": promotion[:, :40]})
    plan = Calendar(sales.end + 2, controls={"promotion": np.repeat(promotion[:, 40:], 7, axis=1)[:, 2:]})
    assert forecasts(sales, 21, plan).of(0).mean == pytest.approx(np.repeat([10, 30, 10], 7), rel=0.15)


def test_slow_sellers_share_their_christmas_and_easter_moves():
    feasts = [
        "2022-12-25",
        "2023-12-25",
        "2024-12-25",
        "2022-04-17",
        "2023-04-09",
        "2024-03-31",
        "2025-04-20",
    ]
    is_run_up = np.isin(MONDAY + np.arange(7 * 174), np.subtract.outer([*map(day_of, feasts)], range(10)))
    mean = (1 + 2.0 * is_run_up).reshape(-1, 7).mean(axis=1)
    sold = counts(np.tile(mean, (100, 1)))
    for week in (152, 168):
        found = forecasts(weekly(sold[:, :week]), 35)
        by_week = np.mean([found.of(row).mean for row in range(100)], axis=0).reshape(5, 7).sum(axis=1)
        assert by_week == pytest.approx(mean[week : week + 5], rel=0.25)


def test_warnings_count_in_days():
    assert forecasts(weekly([70.0])).of(0).warning == Finding("short_history", days=7)
    assert forecasts(weekly(counts(np.full(8, 70.0)))).of(0).warning is None


def test_an_order_for_a_week_is_the_newsvendor_s_on_the_weeks_spread():
    sales = weekly(erratic(1, 104))
    terms = {"price": 5, "holding_cost": 0, "shelf_life": 7, "lead_time": 0, "order_days": "mon"}
    line = order_shop(shop_of(sales, **terms), sales.end, Workers(1)).lines[0]
    assert line.order == pytest.approx(np.quantile(erratic(1, 10_000), 0.8), rel=0.08)
    assert (line.forecast_low, line.forecast_high) == pytest.approx((117, 293), rel=0.12)


def test_a_backtest_judges_whole_weeks_and_no_policy_sees_the_current_one():
    sold = erratic(6, 60)
    start, end = MONDAY + 7 * 45, MONDAY + 7 * 60 - 1
    one, other = (
        replayed(shop_of(weekly(table), lead_time=3, order_days="thu"), start, end)
        for table in (sold, sold * np.where(np.arange(60) < 59, 1, 3))
    )
    assert np.mean([item.held[0] for item in one.items]) == pytest.approx(0.8, abs=0.1)
    assert "weeks_spread_evenly" in [finding.code for finding in one.findings]
    for policy in ("perishopt", "rule_of_thumb"):
        demand, orders = one.items[0].tables[policy][:2]
        assert demand.sum() == sold[0, 45:].sum()
        # Friday's is the first stock that the last week's sales can have changed for a later order.
        assert orders[:-7].tolist() == other.items[0].tables[policy][1, :-7].tolist()


def test_the_rule_of_thumb_does_not_know_the_total_of_a_week_that_is_not_over():
    sold, start = erratic(1, 40), MONDAY + 7 * 39 + 4
    one, other = (
        replayed(shop_of(weekly(table)), start, start).items[0].tables["rule_of_thumb"][1, 0]
        for table in (sold, sold + 7 * (np.arange(40) == 39))
    )
    assert one == other > 0
