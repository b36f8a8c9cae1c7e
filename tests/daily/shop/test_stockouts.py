"""Items that have stopped selling: an empty shelf is no evidence, and the user has the last word."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from tests.support.shop_sales import ordered, sales_of

TODAY = pd.Timestamp("2025-10-01")
DRUG = {"price": None, "shelf_life": 365, "lead_time": 3, "min_fill_rate": 0.98}
USUAL = pytest.approx(25, abs=3)


def stopped(days, mean=20):
    sales = sales_of("2025-01-01", TODAY - pd.Timedelta(days=1), drug=mean, milk=20)
    sales.loc[(sales["item"] == "drug") & (sales["date"] >= TODAY - pd.Timedelta(days=days)), "quantity"] = 0
    return sales


def stock(**units):
    return pd.DataFrame({"item": list(units), "quantity": list(units.values())})


def drug(sales, **given):
    lines, alerts = ordered(sales, TODAY, **DRUG | given)
    return lines.at["drug", "order"], " ".join(alert["message"] for alert in alerts)


@pytest.mark.parametrize("days", [4, 18, 60])
@pytest.mark.parametrize("counted", [stock(drug=0, milk=90), stock(milk=90)])
def test_an_item_that_ran_out_is_ordered_as_before_with_an_exception(days, counted):
    order, said = drug(stopped(days), stock=counted)
    assert order == USUAL and "run out" in said and "still_sold to no" in said
    assert drug(stopped(days), stock=counted, still_sold="no") == (0, "")


def test_a_day_of_empty_shelf_lowers_nothing_and_is_routine():
    assert drug(stopped(1), stock=stock(milk=90)) == (USUAL, "")


def test_a_slow_seller_that_ran_out_is_ordered_too():
    assert drug(stopped(45, 0.5), stock=stock(milk=90))[0] >= 2


@pytest.mark.parametrize("marked", [(0, 18), (18, 19)])
def test_sold_out_marks_say_the_same_even_if_only_the_last_day_with_a_row_has_one(marked):
    sales = stopped(18)
    sales["sold_out"] = (sales["item"] == "drug") & (TODAY - sales["date"]).dt.days.between(*marked, "right")
    order, said = drug(sales[sales["sold_out"] | (sales["quantity"] > 0)])
    assert order == USUAL and "run out" in said


@pytest.mark.parametrize("days", [12, 18])
@pytest.mark.parametrize("counted", [None, stock(drug=3)])
def test_an_item_that_is_taken_as_dropped_is_an_exception_whose_remedy_works(days, counted):
    order, said = drug(stopped(days), stock=counted, min_fill_rate=None, price=1.5, holding_cost=0.05)
    assert order < 10 and "still_sold to yes" in said
    items = pd.DataFrame({"item": ["drug", "milk"], "still_sold": ["yes", ""]})
    assert drug(stopped(days), stock=counted, items=items) == (USUAL, "")


def test_an_item_that_left_long_ago_is_no_alarm_and_can_be_brought_back():
    orders = perishopt.order(sales=stopped(150), today=TODAY, stock=stock(milk=90), unit_cost=1, **DRUG)
    summary = orders.attrs["summary"]
    assert (orders.at[0, "order"], summary["exceptions"]) == (0, [])
    assert "still_sold to yes" in orders.at[0, "reason"] and "(drug)" in " ".join(summary["warnings"])
    assert drug(stopped(150), still_sold=True) == (USUAL, "")


def test_sales_that_faded_away_are_not_taken_for_a_stockout():
    order, said = drug(stopped(18, np.interp(np.arange(273), [225, 250], [20, 2])), stock=stock(milk=90))
    assert order == 0 and "still_sold to yes" in said


def test_an_item_whose_rows_are_all_zero_takes_the_catalogue_s_demand():
    assert drug(stopped(400), mean_demand=20) == (USUAL, "")
    lines, _ = ordered(stopped(400), TODAY, **DRUG)
    assert lines.at["drug", "order"] == 0 and "give mean_demand" in lines.at["drug", "message"]


@pytest.mark.parametrize(("is_marked", "unserved"), [(False, 2), (True, 0)])
def test_a_backtest_takes_an_item_up_again_though_our_shelf_has_run_empty(is_marked, unserved):
    sales = sales_of("2025-05-01", "2025-09-10", lambda dates: dates.month != 8, drug=20)
    sales["sold_out"] = is_marked & (sales["quantity"] == 0)
    days = perishopt.backtest(sales=sales, start="2025-07-28", price=3, unit_cost=1, shelf_life=2)
    back = days[days["date"] >= "2025-09-01"]
    assert (back["sold"] == 0).sum() == unserved
    assert back["sold"].iloc[2:].sum() > 0.85 * back["demand"].iloc[2:].sum()


def test_sales_by_the_week_that_stopped_with_an_empty_shelf_are_ordered_too():
    sales = sales_of("2025-01-06", "2025-09-28", lambda dates: dates < "2025-09-01", drug=20)
    weeks = sales.groupby(["item", pd.Grouper(key="date", freq="W-SUN")]).sum().reset_index()
    order, said = drug(weeks, period="week", stock=stock(drug=0))
    assert 20 <= order <= 45 and "last sold on Sun 31 Aug" in said
