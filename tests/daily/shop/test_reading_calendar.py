"""What is known of the coming days: a forecast, a calendar, holidays, and today's date."""

import datetime
from functools import partial, partialmethod

import numpy as np
import pandas as pd
import pytest
from holidays.countries.sweden import Sweden
from numpy.testing import assert_array_equal

from perishopt import InputError
from perishopt._daily.days import days_of
from perishopt._daily.shop.reading.request import day_of
from tests.support.shop_files import ITEMS, TODAY, alerts, kinds, said, shop_from

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def test_a_forecast_gives_the_products_and_their_days_from_today(read):
    shop = read(
        forecast="""item,date,mean,sd
        a,2025-03-19,9,1
        a,2025-03-21,2,
        a,2025-03-20,1,0.5
        b,2025-03-20,-1,-1
        b,2025-03-22,3,1
        b,2025-03-22,4,1
        c,2025-03-19,4,1"""
    )
    a, b, c = shop.products
    assert (a.own_forecast.first, alerts(a), c.own_forecast, kinds(c)) == (TODAY, [], None, ["check_data"])
    assert_array_equal(a.own_forecast[1:], [[1, 2], [0.5, NAN]])
    assert_array_equal(b.own_forecast[1:], [[0, NAN, 4], [NAN, NAN, 1]])
    for alert, cause in zip(
        alerts(b), ["negative", "an sd", "more than once", "for Fri 21 Mar"], strict=True
    ):
        assert cause in alert.message


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ("date,mean\n2025-03-19,1", "ends on 2025-03-19"),
        ("date,mean\n2025-03-20,1\n2025-03-27,1\n2025-04-03,1", "each week or month"),
        ("date,value\n2025-03-20,1", "no column for mean"),
    ],
)
def test_a_forecast_that_cannot_serve_is_refused(read, forecast, message):
    with pytest.raises(InputError, match=message):
        read(forecast=forecast)


def test_an_items_row_holds_over_the_shops(read):
    shop = read(
        items=ITEMS,
        sales="item,date,qty,Promo\nmilk,2025-03-18,1,yes\nmilk,2025-03-19,1,no",
        control="Promo",
        calendar="""date,item,closed,no_order,price,promo,remark
        2025-03-21,bread,no,,1.5,,
        2025-03-21,,yes,,,x,Fair
        2025-03-22,,perhaps,1,,,
        2025-03-22,tea,1,,,,
        someday,,1,,,,""",
    )
    calendar = shop.calendar

    def coming(table):
        return days_of(table, calendar.first, TODAY, 3, NAN)

    assert_array_equal(coming(calendar.closed), [[0, 1, 0], [0, 0, 0]])
    assert_array_equal(coming(calendar.no_order), [[0, 0, 1]])
    assert_array_equal(coming(calendar.price), [[NAN, NAN, NAN], [NAN, 1.5, NAN]])
    assert_array_equal(coming(calendar.controls["Promo"]), [[NAN, 1, NAN]])
    assert kinds(shop) == ["unknown_item", "check_data", "check_data"]
    assert "not used: 'remark'" in said(shop)


def test_a_control_needs_its_coming_values_and_a_calendar_a_meaning(read):
    assert "'promo' are not known" in said(read(sales="date,qty,promo\n2025-03-19,1,0", control="promo"))
    with pytest.raises(InputError, match="says nothing about its dates"):
        read(items=ITEMS, calendar="date,promo\n2025-03-21,1")


def test_holidays_run_from_the_first_sale_in_one_language(read, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    sales = "date,qty\n2024-12-26,1\n2025-03-19,1"
    whole, region = (read(sales=sales, holidays=code).calendar.holidays for code in ("DE", "de-bw"))
    assert (min(whole), max(whole)) == (day_of("2024-12-26", ""), day_of("2026-04-06", ""))
    assert region[day_of("2025-01-06", "")] == "Epiphany"
    assert day_of("2025-01-06", "") not in whole


@pytest.mark.parametrize(
    ("code", "remedy"),
    [("Germny", "Did you mean DE?"), ("DE-Bayrn", "DE-BY?"), ("DE-XX", "BW, BY"), ("", "ISO")],
)
def test_a_wrong_country_gets_a_suggestion(read, code, remedy):
    with pytest.raises(InputError) as error:
        read(items=ITEMS, holidays=code)
    assert remedy in str(error.value)


@pytest.mark.parametrize(
    "given",
    [
        *("2025-03-20", "20.03.2025", "3/20/2025", "20 March 2025", "March 20, 2025", "20250320"),
        datetime.date(2025, 3, 20),
        datetime.datetime(2025, 3, 20, 23, 59),
        pd.Timestamp("2025-03-20 00:30", tz="Asia/Tokyo"),
        np.datetime64("2025-03-20T08:00"),
    ],
)
def test_a_day_in_any_form(given):
    assert day_of(given, "--today") == TODAY


@pytest.mark.parametrize(
    "given", ["04/03/2025", "2025-03", "March 2025", "2025-W12", "2025-02-30", "", 20, None, pd.NaT]
)
def test_what_is_no_one_day_is_refused(given):
    with pytest.raises(InputError, match="Write it like 2025-03-31"):
        day_of(given, "--today")


def test_sundays_are_no_holidays_even_where_the_library_lists_them_unasked(read, monkeypatch):
    # As holidays 0.70 does.
    monkeypatch.setattr(Sweden, "__init__", partialmethod(Sweden.__init__, include_sundays=True))
    found = read(items=ITEMS, holidays="SE").calendar.holidays
    assert day_of("2025-03-23", "") not in found
    assert found[day_of("2025-04-20", "")] == "Easter Sunday"


def test_a_forecast_for_each_store_adds_up_and_only_a_store_s_own_rows_repeat(tmp_path):
    rows = ["A,20,9,3", "A,20,5,3", "B,20,5,4", "A,21,2,", "B,21,2,", "A,22,9,", "B,22,1,4"]
    lines = [f"a,{row.replace(',', ',2025-03-', 1)}" for row in rows]
    shop = shop_from(tmp_path, forecast="\n".join(["item,store,date,mean,sd", *lines]))
    (product,) = shop.products
    assert_array_equal(product.own_forecast[1:], [[10, 4, 10], [5, NAN, 5]])
    (alert,) = alerts(product)
    assert "Thu 20 Mar is forecast more than once" in alert.message
    assert "every 'store' count for one item" in said(shop)
