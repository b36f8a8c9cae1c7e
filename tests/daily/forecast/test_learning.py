"""Only the past counts, and the trees are used where they help."""

import sys
from dataclasses import fields

import numpy as np
import pytest

from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast import training
from perishopt._daily.forecast.forecaster import Forecaster
from tests.support.synthetic_sales import MONDAY, counts, forecasts, usual

DAYS, PAST = 220, 200
CALENDAR = Calendar(holidays={MONDAY + day: "Feast" for day in (50, 120, PAST + 3, PAST + 8)})


def rebounding():
    """A busy day is followed by a quiet one, which no smoother expects."""
    rng, swing = np.random.default_rng(0), np.zeros((12, DAYS))
    for day in range(DAYS):
        swing[:, day] = -0.8 * swing[:, day - 1] + rng.normal(0, 0.15, 12)
    return counts(usual(200, DAYS) * np.exp(swing))


def shop(days=DAYS, later=1.0):
    rng, sold = np.random.default_rng(1), rebounding()
    sold[0, : PAST + 2] = np.nan
    tables = [sold, *rng.uniform(1, 2, (2, 12, DAYS)), *(rng.random((2, 12, DAYS)) < 0.1).astype(np.float32)]
    for table in tables:
        table[:, PAST:] *= later
    sold, price, cost, out, promotion = (table[:, :days] for table in tables)
    return Daily(MONDAY, sold, out, price, cost, {"promotion": promotion})


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name))


@pytest.fixture(scope="module")
def expected():
    found = Forecaster(shop(), CALENDAR).forecast(MONDAY + PAST, 14)
    assert "trees" in found.method
    return found


@pytest.mark.parametrize("change", [{"days": PAST}, {"later": 0.37}])
def test_later_sales_change_nothing(expected, change):
    assert_same(Forecaster(shop(**change), CALENDAR).forecast(MONDAY + PAST, 14), expected)


def test_earlier_calls_and_the_days_asked_change_nothing(expected):
    used = Forecaster(shop(), CALENDAR)
    used.forecast(MONDAY + DAYS + 30, 3), used.forecast(MONDAY + PAST - 1, 3)
    assert_same(used.forecast(MONDAY + PAST, 14), expected)
    for days in (1, 60):
        found, common = used.forecast(MONDAY + PAST, days), min(days, 14)
        assert np.array_equal(found.of(3).paths(64, common), expected.of(3).paths(64, common))
        assert found.notes == expected.notes


def test_the_order_of_rows_and_items_yet_to_sell_change_nothing():
    sold = counts(usual(np.arange(1.0, 9), 70))
    more = np.vstack([sold[::-1], np.zeros(70), np.full(70, np.nan)])
    assert_same(forecasts(more).take(np.arange(8)[::-1]), forecasts(sold))


def test_a_large_shop_is_forecast_alike_in_every_batch_and_on_any_threads():
    sales = Daily(MONDAY, np.tile(counts(usual(np.arange(1.0, 8), 70)), (190, 1)))
    alone, together = (Forecaster(sales, Calendar(), workers).forecast(sales.end, 14) for workers in (1, 3))
    assert_same(together, alone)
    assert_same(alone.take(np.arange(1330) % 7), alone)
    assert alone.mean[:7].mean() == pytest.approx(4, rel=0.15)


def test_trees_learn_what_smoothing_cannot_and_it_goes_on_without_them(monkeypatch):
    sales = Daily(MONDAY, rebounding())

    def tried():
        mornings = Forecaster(sales, Calendar())
        found = [mornings.forecast(MONDAY + day, 1) for day in range(PAST, DAYS)]
        return abs(np.hstack([one.mean for one in found]) - sales.sold[:, PAST:]).mean(), found[-1]

    error, last = tried()
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    training.has_lightgbm.cache_clear()
    try:
        error_without, last_without = tried()
    finally:
        training.has_lightgbm.cache_clear()
    assert error < 0.85 * error_without
    assert (last.notes, "trees" in last_without.method) == ((), False)
    assert last_without.notes[0].code == "no_lightgbm"
