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


def test_items_that_left_long_ago_share_one_exception_and_can_be_brought_back():
    sales = stopped(150)
    sales = pd.concat([sales, sales[sales["item"] == "drug"].assign(item="syrup")])
    lines, (alert,) = ordered(sales, TODAY, stock=stock(milk=90), **DRUG)
    assert lines.at["drug", "order"] == 0 and "still_sold to yes" in lines.at["drug", "reason"]
    assert alert["kind"] == "still_sold" and "(drug, syrup)" in alert["message"]
    assert drug(sales, still_sold=True) == (USUAL, "")
    assert drug(sales, still_sold=False) == (0, "")


@pytest.mark.parametrize(("days", "kinds"), [(24, ["will_run_out", "still_sold"]), (45, ["still_sold"])])
def test_an_old_stockout_is_one_question_and_its_order_is_not_unusual(days, kinds):
    _, alerts = ordered(
        stopped(days), TODAY, also=("will_run_out", "large_order"), stock=stock(milk=90), **DRUG
    )
    assert [alert["kind"] for alert in alerts] == kinds


def summer(today, **given):
    sales = sales_of("2023-01-01", pd.Timestamp(today) - pd.Timedelta(days=1), ice=25, milk=30)
    sales.loc[(sales["item"] == "ice") & ~sales["date"].dt.month.between(5, 8), "quantity"] = 0
    lines, alerts = ordered(sales, today, also=["large_order"], shelf_life=5, lead_time=2, **given)
    return lines.loc["ice"], {alert["kind"]: alert["message"] for alert in alerts if alert["item"] == "ice"}


@pytest.mark.parametrize(
    ("today", "when"),
    [("2025-08-30", "by about Mon 1 Sep"), ("2025-09-06", "by now"), ("2025-09-12", "by now")],
)
def test_a_season_s_end_that_cancels_an_order_is_asked_about_and_can_be_overruled(today, when):
    line, alerts = summer(today)
    assert line["order"] == 0 and "season" in line["reason"]
    assert when in alerts["still_sold"] and "still_sold to yes" in alerts["still_sold"]
    line, alerts = summer(today, still_sold=True)
    assert line["order"] > 20 and "still_sold" not in alerts


@pytest.mark.parametrize("today", ["2025-09-25", "2025-10-25", "2025-11-05"])
def test_an_item_whose_season_ended_lately_is_never_left_out_in_silence(today):
    line, alerts = summer(today)
    assert line["order"] == 0 and "still_sold to yes" in alerts["still_sold"]


def test_an_item_long_out_of_season_says_how_to_order_it_all_the_same():
    line, alerts = summer("2025-02-15")
    assert (line["order"], alerts) == (0, {}) and "To order it now, set still_sold to yes" in line["reason"]
    assert summer("2025-02-15", still_sold=True)[0]["order"] > 10


def test_the_days_before_a_season_do_not_make_its_orders_unusual():
    line, alerts = summer("2025-05-08")
    assert line["order"] > 20 and "large_order" not in alerts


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


def test_the_first_orders_after_a_shop_s_holidays_are_not_unusual():
    sales = sales_of(
        "2025-01-01", "2025-09-30", lambda dates: (dates < "2025-09-08") | (dates > "2025-09-28")
    )
    lines, alerts = ordered(sales, TODAY, also=["large_order"])
    assert lines.at["bread", "order"] == pytest.approx(42, abs=6) and alerts == []
