"""The yearly season, feasts and their run-up, long weekends, and items that are sold for part of the year."""

import holidays
import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast.forecaster import Forecaster
from tests.support.synthetic_sales import MONDAY, WEEK, counts, day_of, forecast, forecasts, usual

DAYS = pd.date_range("2022-01-03", "2026-03-31")


def before(table, date):
    return table[..., : day_of(date) - MONDAY]


def ahead(table, date, days):
    return table[..., day_of(date) - MONDAY :][..., :days]


def between(first, last):
    """Those days of each year, given as 100 × month + day."""
    date = np.asarray(100 * DAYS.month + DAYS.day)
    return (first <= date) & (date <= last)


def around(feasts, first, last):
    return np.isin(
        np.arange(len(DAYS)) + MONDAY, np.add.outer([*map(day_of, feasts)], range(first, last + 1))
    )


def listed(country):
    known = holidays.country_holidays(country, years=range(2022, 2028), language="en_US")
    return Calendar(holidays={day_of(str(date)): name for date, name in known.items()})


def ordered(mean, today, **more):
    sales = pd.DataFrame({"item": "stollen", "date": DAYS, "quantity": counts(mean)})
    milk = sales.assign(item="milk", quantity=counts(np.full(len(DAYS), 20), seed=1))
    terms = {"price": 8, "unit_cost": 3, "shelf_life": 21, "lead_time": 7} | more
    orders = perishopt.order(sales=pd.concat([sales, milk]), today=today, workers=1, **terms)
    return orders.set_index("item").loc["stollen"]


def test_a_summer_is_foreseen_in_part_after_one_year_and_in_full_after_two():
    sold = counts(usual(np.full(4, 80), len(DAYS)) * (1 + between(701, 831)))
    assert 110 < forecasts(before(sold, "2023-06-19"), days=35).mean[:, 21:].mean() < 170
    found = forecasts(before(sold, "2024-08-19"), days=35)
    assert found.mean[:, :7].mean() == pytest.approx(160, rel=0.12)
    assert found.mean[:, 21:].mean() == pytest.approx(80, rel=0.12)
    assert "yearly season" in found.method


def test_slow_sellers_take_the_season_that_none_shows_alone():
    mean = usual(np.full(60, 0.15), len(DAYS)) * (1 + 1.5 * between(1115, 1231))
    found = forecasts(before(counts(mean), "2023-11-06"), days=42)
    assert (found.mean[:, 21:].mean(axis=1) > 1.4 * found.mean[:, :5].mean(axis=1)).all()
    assert found.mean[:, 21:].mean() == pytest.approx(0.375, rel=0.15)


@pytest.mark.parametrize("level", [2, 50])
def test_an_item_with_the_opposite_season_or_none_does_not_follow_the_shop(level):
    wave = 0.7 * np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 200) / 365)
    mean = usual(level, len(DAYS)) * np.exp(np.outer([-1, 0, *[1] * 8], wave))
    found = forecasts(before(counts(mean), "2024-03-18"), days=63).mean
    true = ahead(mean, "2024-03-18", 63)
    growth, expected = (each[:, -7:].sum(axis=1) / each[:, :7].sum(axis=1) for each in (found, true))
    assert growth == pytest.approx(expected, rel=0.3)
    assert growth[0] < 0.7


def test_weekdays_flatten_in_summer_as_they_did_the_year_before():
    mean = np.where(between(701, 831), 100.0, usual(100, len(DAYS)) ** 2 / 100) * np.ones((4, 1))
    summer, autumn = (
        forecasts(before(counts(mean), day), days=7).mean for day in ("2023-07-10", "2023-09-18")
    )
    assert summer[:, 5].sum() / summer[:, 0].sum() < 1.45
    assert autumn[:, 5].sum() / autumn[:, 0].sum() == pytest.approx((WEEK[5] / WEEK[0]) ** 2, rel=0.2)


def test_sales_without_a_season_are_given_none():
    found = (
        forecasts(counts(usual(np.array([1, 5, 40, 300]), 500)), days=70).mean.reshape(4, 10, 7).sum(axis=2)
    )
    assert found / found.mean(axis=1, keepdims=True) == pytest.approx(np.ones((4, 10)), abs=0.08)


def test_one_large_order_does_not_raise_the_days_around_its_date():
    sold = counts(usual(50, 520))
    sold[530 - 365] = 1200
    found = forecast(sold, days=21).mean
    assert np.delete(found, 10) == pytest.approx(np.delete(usual(50, 541)[520:], 10), rel=0.15)


@pytest.mark.parametrize(
    ("country", "feasts", "first", "last"),
    [
        ("CN", ("2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29"), -7, -1),
        ("CN", ("2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29", "2026-02-17"), -7, -1),
        ("ID", ("2022-05-02", "2023-04-22", "2024-04-10", "2025-03-31"), -29, -1),
        ("IN", ("2022-10-24", "2023-11-12", "2024-10-31", "2025-10-20"), -5, 0),
        ("US", ("2022-11-24", "2023-11-23", "2024-11-28"), -4, -1),
        ("US", ("2022-04-17", "2023-04-09", "2024-03-31", "2025-04-20"), -8, -1),
        ("DE", ("2022-04-17", "2023-04-09", "2024-03-31", "2025-04-20"), 2, 6),
    ],
    ids=[
        "lunar new year",
        "over st valentine's",
        "ramadan",
        "diwali",
        "thanksgiving",
        "easter unlisted",
        "after easter",
    ],
)
def test_the_days_around_a_moving_feast_move_with_it(country, feasts, first, last):
    mean = 40 * (1 + 2.0 * around(feasts, first, last))
    today = str(np.datetime64(feasts[-1]) + first - 14)
    found = forecast(before(counts(mean), today), listed(country), days=last - first + 36).mean
    true = ahead(mean, today, len(found))
    assert found == pytest.approx(true, rel=0.3)
    assert found[true > 40].mean() == pytest.approx(120, rel=0.1)


def test_bridge_days_and_long_weekends_are_learnt_within_the_first_year():
    thursdays, mondays = MONDAY + np.array([31, 87, 150, 213]), MONDAY + np.array([56, 119, 182, 238])
    calendar = Calendar(holidays={int(day): f"Feast {day}" for day in (*thursdays, *mondays)})
    mean = usual(np.full(3, 1000), 245)
    mean[:, thursdays - MONDAY + 1] *= 1.6
    mean[:, np.concatenate([thursdays + 2, thursdays + 3, mondays - 2, mondays - 1]) - MONDAY] *= 0.7
    for today in (210, 231):
        found = forecasts(counts(mean)[:, :today], calendar, days=7)
        assert found.mean == pytest.approx(mean[:, today : today + 7], rel=0.12)


def test_the_season_uses_only_the_past_and_is_alike_on_any_threads():
    sold = np.tile(counts(usual(np.arange(1.0, 8), 420) * (1 + between(201, 228)[:420])), (90, 1))
    later = sold * (np.arange(420) < 392)
    one, other = (
        Forecaster(Daily(MONDAY, table), Calendar(), workers).forecast(MONDAY + 392, 14).mean
        for table, workers in ((sold, 1), (later, 2))
    )
    assert np.array_equal(one, other)
    assert np.array_equal(one, one[np.arange(630) % 7])


def test_a_seasonal_item_is_ordered_for_its_return_and_the_planner_is_told():
    stollen = 30 * between(1101, 1231)
    line = ordered(stollen, "2025-10-28")
    assert 30 <= line["order"] <= 80
    assert "came back about Sat 1 Nov" in line["message"]
    summer = ordered(stollen, "2025-07-01")
    assert summer["order"] == 0
    assert "out of season until about Sat 1 Nov" in summer["reason"]


def test_a_seasonal_item_ends_again():
    stollen = 30 * between(1101, 1231)
    found = forecast(before(counts(np.stack([stollen, stollen * 0 + 20])), "2024-12-23"), days=21)
    assert found.mean[:9] == pytest.approx(np.full(9, 30), rel=0.2)
    assert found.mean[9:].max() < 3
    line = ordered(stollen, "2024-12-27")
    assert line["order"] == 0
    assert "season was over by about" in line["message"]


def test_a_return_that_is_long_overdue_is_given_up():
    sold = counts(np.stack([30 * between(1101, 1231), np.full(len(DAYS), 20)]))
    sold[0, day_of("2025-10-01") - MONDAY :] = 0
    assert forecast(before(sold, "2025-11-04")).mean[0] > 20
    assert forecast(before(sold, "2025-12-15")).mean.max() == 0


def test_an_item_that_is_sold_before_easter_comes_back_with_easter():
    buns = 50 * around(("2022-04-17", "2023-04-09", "2024-03-31", "2025-04-20"), -20, 0)
    found = forecast(before(counts(np.stack([buns, buns * 0 + 20])), "2025-03-01"), days=60)
    assert (found.mean > 35).tolist() == (ahead(buns, "2025-03-01", 60) > 0).tolist()


def test_a_dropped_item_does_not_return_and_a_gap_in_supply_does_not_recur():
    sold = counts(np.full((3, 500), 30.0))
    sold[0, 150:] = sold[1, 140:200] = 0
    assert not forecast(sold[:, :364], days=60).mean.any()
    assert forecasts(sold, days=35).mean[1] == pytest.approx(np.full(35, 30), rel=0.2)


@pytest.mark.parametrize(
    ("today", "is_ordered"), [("2025-01-20", False), ("2025-04-01", False), ("2025-10-28", True)]
)
def test_an_empty_shelf_out_of_season_is_no_stock_out(today, is_ordered):
    stock = pd.DataFrame({"item": ["stollen", "milk"], "quantity": [0, 40]})
    assert (ordered(30 * between(1101, 1231), today, stock=stock)["order"] > 0) == is_ordered


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("bad", [1e12, np.inf, np.nan, 0, 7, 1e-300])
def test_bad_numbers_in_one_item_leave_the_others_season(bad, period):
    sold = counts(np.full((6, 126 * 7), 50.0) * (1 + between(701, 831)[: 126 * 7]))

    def ahead_of(table):
        sales = (
            Daily(MONDAY, table)
            if period == 1
            else Daily(MONDAY, table.reshape(len(table), -1, 7).sum(2)).spread_weeks()
        )
        found = Forecaster(sales, Calendar()).forecast(sales.end, 56)
        paths = np.array([found.of(row).paths(64, 56) for row in range(len(table))])
        return paths.reshape(-1, 64, 2, 28).mean(axis=(1, 3))

    clean = ahead_of(sold[2:])
    sold[0], sold[1, [0, 170, 540, 881]] = bad, bad
    found = ahead_of(sold)
    assert np.isfinite(found).all()
    assert found[2:] == pytest.approx(clean, rel=0.1)
