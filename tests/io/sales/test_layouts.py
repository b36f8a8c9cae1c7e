"""Exports that leave things out, or put them where they are not expected."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from tests.support.till import daily, demand, fit, notes, till


def wide(**columns):
    return daily()[["date"]].assign(**{name: np.resize(cells, 10) for name, cells in columns.items()})


def fit_wide(sales, **options):
    return perishopt.fit(sales, **{"wide": True, "date": "date", "price": 2} | options)


@pytest.mark.parametrize(("qty", "price"), [(0, 0), (0, ""), (0, "#DIV/0!"), ("-", 1), ("–", "")])
def test_missing_zero_counts_days_that_the_till_left_without_a_price(qty, price):
    sales = daily(qty=["10", qty, "10"], price=["1", price, "1"], days=12)
    assert demand(fit(sales)) == {"Milk": 10}
    assert demand(fit(sales, missing="zero")) == pytest.approx({"Milk": 20 / 3})


def test_a_column_of_mostly_dashes_is_a_slow_seller():
    sales = wide(Milk=10, Cake=["5", *"-" * 8, "5"])
    assert demand(fit_wide(sales, missing="zero")) == pytest.approx({"Milk": 10, "Cake": 1})


def test_a_price_is_not_the_column_of_an_item_with_that_code():
    items = fit_wide(wide(**{"1": 10, "2": 30}), price="2", cost="1")
    assert demand(items) == {"1": 10, "2": 30}
    assert items[["present_price", "unit_cost"]].to_numpy().tolist() == [[2, 1], [2, 1]]


def test_a_cost_in_percent_is_not_taken_for_money():
    with pytest.raises(InputError, match="--margin"):
        fit(daily(price=5), cost="40%")


def test_a_store_number_is_no_item():
    items = fit_wide(till(wide(Store=1, Milk=10), wide(Store=2, Milk=30)))
    assert demand(items) == {"Milk": 40}
    assert "name it with --item" in notes(items)
    assert demand(fit_wide(wide(Shop=np.arange(10), Cafe=7, sold_out=[0, 1]))) == {"Shop": 4.5, "Cafe": 7}


def test_a_wide_table_without_dates_loses_its_row_of_totals():
    sales = pd.DataFrame(
        {"Day": ["Mon", "Tue", "Wed", "Total"], "Milk": [9, 10, 11, 30], "Jam": [1, 2, 3, 6]}
    )
    assert demand(fit_wide(sales, date=None)) == {"Milk": 10, "Jam": 2}


@pytest.mark.parametrize("day", ["2024-03-0{}", "0{}.03.2024", "{}-Mar-24"])
def test_dates_across_the_top_are_no_items(day):
    sales = pd.DataFrame({"item": ["Milk", "Jam"], **{day.format(n): [10, n] for n in range(1, 6)}})
    assert demand(fit_wide(sales, date=None, item="item", date_order="dmy")) == {"Milk": 10, "Jam": 3}


@pytest.mark.parametrize("outer", ["date", "item"])
def test_a_label_written_once_holds_for_its_group(outer):
    sales = till(daily(), daily("Cream", qty=4), daily("Jam", qty=1)).sort_values(outer, kind="stable")
    sales[outer] = sales[outer].mask(sales[outer].duplicated(), "")
    items = fit(sales)
    assert demand(items) == {"Milk": 10, "Cream": 4, "Jam": 1}
    assert items["periods"].tolist() == [10, 10, 10]
    assert "read as the one above" in notes(items)


def test_nameless_rows_among_repeated_names_belong_to_no_item():
    assert demand(fit(till(daily(), daily("Cream", qty=4), daily("", qty=99)))) == {"Milk": 10, "Cream": 4}


def test_dates_and_items_may_be_in_the_index():
    sales = till(daily(), daily("Cream", qty=4))
    assert demand(fit(sales.set_index(["date", "item"]))) == {"Milk": 10, "Cream": 4}
    assert demand(fit_wide(sales.pivot(index="date", columns="item", values="qty"))) == {
        "Milk": 10,
        "Cream": 4,
    }


def test_the_export_of_a_closed_day_does_not_stop_the_others(tmp_path):
    daily().to_csv(week := tmp_path / "week.csv", index=False)
    daily()[:0].to_csv(sunday := tmp_path / "sunday.csv", index=False)
    items = fit([sunday, week])
    assert demand(items) == {"Milk": 10}
    assert "Files with no rows" in notes(items)
    with pytest.raises(InputError, match="no rows below"):
        fit(sunday)


@pytest.mark.parametrize("time", ["2pm", "2.30 p.m.", "14 Uhr", "14:30 Uhr"])
def test_the_hour_of_selling_out_is_a_flag(time):
    sales = daily(qty=[20, 20, 5], gone=["", "", time], days=12)
    assert demand(fit(sales, sold_out="gone")) == pytest.approx({"Milk": 20}, rel=1e-3)


def test_a_column_of_sold_out_days_is_not_passed_over_or_inverted_in_silence():
    sales = daily(**{"Sold out?": [0, 0, 1], "In stock": [1, 1, 0], "Availability": ["ok", "ok", "sold out"]})
    assert "give it as --sold-out" in notes(fit(sales))
    assert "the opposite" in notes(fit(sales, sold_out="In stock"))
    assert notes(fit(sales, sold_out="Sold out?")) == notes(fit(sales, sold_out="Availability")) == ""


def test_rounded_codes_need_no_plus_sign():
    with pytest.raises(InputError, match="rounded the codes"):
        fit(daily("5.0123E12"))
    assert list(demand(fit(till(daily("5E12"), daily("5.012345678901E12"))))) == ["5E12", "5012345678901"]
