"""Levels and weekdays, of items that are regular, slow, new, gone or sold out."""

import numpy as np
import pytest

from perishopt._daily.findings import Finding
from tests.support.synthetic_sales import MONDAY, counts, forecast, forecasts, usual


def test_level_and_weekdays_are_found():
    found = forecast(counts(usual(100, 140)))
    assert found.mean == pytest.approx(usual(100, 14), rel=0.08)
    assert (found.kind, found.warning, found.is_weighed) == ("regular", None, False)


@pytest.mark.parametrize("week", [[20] * 7, [1] * 7, [2.5] * 7, [10, 3, 0, 7, 40, 55, 0]])
@pytest.mark.parametrize("weeks", [3, 12])
def test_sales_that_repeat_exactly_have_almost_no_spread(week, weeks):
    found = forecast(np.tile(np.array(week, float), weeks))
    assert found.paths(64, 14) == pytest.approx(np.tile(week, (64, 2)), rel=0.01)


@pytest.mark.parametrize("factor", [0.3, 3, 100])
def test_a_new_level_is_followed_and_warned_of_at_first(factor):
    mean = usual(100, 161)
    mean[140:] *= factor
    sold = counts(mean)
    assert forecast(sold[:145]).warning.code in ("new_level", "sales_rose", "sales_fell", "large_errors")
    assert forecast(sold).mean[:7].sum() == pytest.approx(700 * factor, rel=0.12)


def test_one_wild_day_does_not_carry_the_level_off():
    sold = counts(usual(50, 84))
    sold[-2] = 5000
    assert forecast(sold).mean == pytest.approx(usual(50, 14), rel=0.2)


def test_slow_sellers_keep_their_rate():
    found = forecasts(counts(usual(np.full(40, 0.15), 182)))
    assert found.mean.mean() == pytest.approx(0.15, rel=0.12)
    assert {found.of(row).kind for row in range(40)} == {"slow"}
    assert not any(found.warnings)


def test_a_new_item_takes_the_shops_weekdays_and_a_wider_range():
    sold = counts(usual(np.full(8, 100), 84))
    sold[0, :-3] = np.nan
    found = forecasts(sold)
    new, old = found.of(0), found.of(1)
    assert (new.kind, new.warning) == ("new", Finding("short_history", days=3))
    assert new.mean == pytest.approx(usual(100, 14), rel=0.2)
    assert new.paths(256, 7).sum(axis=1).std() > 1.5 * old.paths(256, 7).sum(axis=1).std()


def test_an_item_goes_and_comes_back():
    sold = counts(usual(np.full(2, 40), 140))
    sold[0, 84:133] = 0
    gone, back = forecast(sold[:, :105]), forecast(sold)
    assert (gone.kind, gone.paths(64, 14).max()) == ("gone", 0)
    assert forecast(sold[:, :89]).warning == Finding("unsold_lately", days=5)
    assert back.kind == "regular"
    assert back.mean[:7].sum() == pytest.approx(280, rel=0.15)


def test_items_without_sales():
    found = forecasts([[np.nan] * 30, [0.0] * 30, [5.0] * 30])
    assert [found.of(row).kind for row in range(3)] == ["unknown", "gone", "regular"]
    assert not found.of(0).paths(64, 14).any()
    assert forecast([5.0] * 30, today=MONDAY - 3).kind == "unknown"


def test_days_after_the_sales_end_are_unknown_and_not_zero():
    found = forecast(counts(usual(100, 84)), today=MONDAY + 105)
    assert found.mean == pytest.approx(usual(100, 14), rel=0.1)


@pytest.mark.parametrize("is_flag", [True, False])
def test_sold_out_days_do_not_drag_the_forecast_down(is_flag):
    demand = counts(usual(np.full(6, 40), 140))
    stock = np.round(np.random.default_rng(1).uniform(0.5, 1.6, demand.shape) * usual(40, 140))
    sold = np.minimum(demand, stock)
    out = (demand >= stock) if is_flag else 1 - sold / demand
    assert forecasts(sold).mean.mean() < 37
    assert forecasts(sold, sold_out=out.astype(np.float32)).mean.mean() == pytest.approx(40, rel=0.04)


def test_an_item_that_always_sells_out_is_forecast_above_its_sales_and_warned_of():
    found = forecast(np.full(84, 10.0), sold_out=np.ones((1, 84), np.float32))
    assert 10.5 < found.mean.mean() < 25
    assert found.warning.code == "often_sold_out"


@pytest.mark.parametrize("bad", [1e12, 1e300, np.inf, 0, -5, 7, 1e-300])
def test_bad_numbers_in_one_item_leave_the_others(bad):
    sold = counts(usual(np.full(6, 50), 84))
    clean = forecasts(sold[2:])
    sold[0], sold[1, [0, 40, 83]] = bad, bad
    found = forecasts(sold)
    assert found.mean[2:] == pytest.approx(clean.mean, rel=0.06)
    assert found.cv[2:] == pytest.approx(clean.cv, rel=0.25)
    assert found.mean[1].mean() == pytest.approx(50, rel=0.4)
    assert np.isfinite([found.of(row).paths(64, 14) for row in range(6)]).all()


def test_weekdays_that_differ_twentyfold_are_learnt_in_four_weeks():
    week = np.array([5, 5, 5, 5, 40, 100, 60])
    found = forecast(counts(np.tile(week, 4)), days=7)
    assert found.mean == pytest.approx(week, rel=0.15, abs=3)
    assert (found.paths(256, 7).std(axis=0)[4:] < week[4:] / 3).all()


def test_two_days_without_sales_do_not_write_an_item_off():
    sold = counts(usual(np.full(2, 50), 84))
    sold[0, -2:] = 0
    assert np.median(forecast(sold).paths(256, 3)[:, 2]) > 30
