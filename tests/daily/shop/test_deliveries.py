"""Lead times that count only delivery days, against a calendar that is stepped through day by day."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import perishopt
from tests.support.shop_sales import sales_of

MONDAY, DAY = pd.Timestamp("2025-09-29"), pd.Timedelta(days=1)
MILK = {"price": 3, "unit_cost": 1, "shelf_life": 10, "holding_cost": 0.02}
WEEKDAYS = {"mon-fri": range(5), "tue|fri": (1, 4), None: range(7)}


def arrival(day, lead_time, delivery_days, barred=()):
    def delivers(day):
        return day.weekday() in WEEKDAYS[delivery_days] and day not in barred

    while lead_time or not delivers(day):
        day += DAY
        lead_time -= bool(lead_time and delivers(day))
    return day


def order(today, **given):
    return perishopt.order(today=today, **{"mean_demand": 20} | MILK | given).iloc[0]


@pytest.mark.parametrize(("lead_time", "delivery_days"), list(product((0, 1, 2), WEEKDAYS)))
def test_an_order_arrives_after_so_many_delivery_days_and_lasts_until_a_later_one(lead_time, delivery_days):
    barred = [MONDAY + 4 * DAY, MONDAY + 7 * DAY]
    given = {"calendar": pd.DataFrame({"date": barred, "no_delivery": "yes"}), "demand_sd": 0}
    for today in pd.date_range(MONDAY, periods=7):
        line = order(today, lead_time=lead_time, delivery_days=delivery_days, **given)
        first, *later = (arrival(today + n * DAY, lead_time, delivery_days, barred) for n in range(15))
        following = min(day for day in later if day > first)
        assert (line["arrival"], line["forecast_days"]) == (first, (following - today).days)
        assert line["order"] == 20 * (following - first).days
        assert ("arrives on the same day" in line["message"]) == (later[0] == first)


def test_shelf_life_runs_from_the_arrival():
    line = order(MONDAY + 4 * DAY, delivery_days="mon-fri", shelf_life=1)
    assert (line["arrival"], line["order"]) == (MONDAY + 7 * DAY, stats.poisson(20).ppf(2 / 3))


def test_an_undated_open_order_comes_on_a_delivery_day_and_today_s_only_tops_it_up():
    coming = pd.DataFrame({"quantity": [15]})
    line = order(MONDAY + 5 * DAY, delivery_days="mon-fri", demand_sd=0, open_orders=coming)
    assert line["order"] == 5 and "taken to arrive on Mon 6 Oct" in line["message"]


def test_delivery_on_every_day_changes_nothing():
    assert order(MONDAY, lead_time=2, delivery_days="daily").equals(order(MONDAY, lead_time=2))


def test_what_cannot_be_used_is_refused_by_name():
    for name, value in (("delivery_days", "mon-fri"), ("open_days", "tue"), ("still_sold", True)):
        with pytest.raises(perishopt.InputError, match=f"policy does not take {name}"):
            perishopt.policy(mean_demand=4, **MILK, **{name: value})
        with pytest.raises(perishopt.InputError, match=f"{name} (holds|is) 'often'"):
            order(MONDAY, **{name: "often"})
    assert "700 days to arrive" in order(MONDAY + DAY, lead_time=100, delivery_days="tue")["message"]


def lived(dates, demand, orders, life, *delivery):
    """Unit by unit, oldest first: each day's sales and waste."""
    shelf, days = [], []
    for today, wanted in zip(dates, demand, strict=True):
        arrived = sum(
            lot for day, lot in zip(dates, orders, strict=True) if lot and arrival(day, *delivery) == today
        )
        shelf += [today + (life - 1) * DAY] * round(arrived)
        sold, shelf = len(shelf[: round(wanted)]), shelf[round(wanted) :]
        days.append([sold, shelf.count(today)])
        shelf = [last for last in shelf if last > today]
    return days


@pytest.mark.parametrize("delivery", [(0, "mon-fri"), (2, "mon-fri"), (1, "tue|fri")])
def test_a_backtest_delivers_on_those_days_for_every_policy(delivery):
    terms = MILK | {"shelf_life": 5, "lead_time": delivery[0], "delivery_days": delivery[1]}
    sales = sales_of("2025-05-01", "2025-09-28", milk=20)
    days = perishopt.backtest(sales=sales, start="2025-08-18", **terms)
    expected = lived(days["date"], days["demand"], days["order"], 5, *delivery)
    assert days[["sold", "wasted"]].to_numpy().tolist() == expected
    scores = days.attrs["summary"]["policies"]
    servable = days.loc[days["date"] >= arrival(days.at[0, "date"], *delivery), "demand"].sum()
    assert scores["hindsight"]["sold"] == pytest.approx(servable)
    for score in scores.values():
        assert 0.88 * servable < score["sold"] <= servable + 1e-6 and score["waste_share"] < 0.08


@pytest.mark.parametrize("proved_days", [7, 0])
def test_hindsight_is_the_best_of_all_orders_when_two_arrive_together(monkeypatch, proved_days):
    monkeypatch.setattr("perishopt._daily.shop.backtest.hindsight.PROVED_DAYS", proved_days)
    dates, demand = pd.date_range("2025-10-02", periods=6), [2, 4, 3, 1, 7, 2]
    sales = pd.DataFrame({"date": [dates[0] - DAY, *dates], "quantity": [3, *demand]})
    terms = {"price": 3, "unit_cost": 1, "shelf_life": 2, "pack_size": 3, "max_lot_size": 3, "setup_cost": 1}
    found = perishopt.backtest(sales=sales, start=dates[0], delivery_days="mon-fri", **terms)
    best = max(
        3 * np.sum(lived(dates, demand, orders, 2, 1, "mon-fri"), axis=0)[0] - 4 * np.count_nonzero(orders)
        for orders in product((0, 3), repeat=6)
    )
    assert found.attrs["summary"]["policies"]["hindsight"]["profit"] == pytest.approx(best)
