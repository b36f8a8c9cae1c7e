"""What is a sale and what is an item: returns, totals, notes, names and codes."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from perishopt import InputError
from tests.support.till import daily, demand, dropped, fit, notes, till


def once(qty, day="2024-03-08", price=1.0):
    return daily(qty=qty, price=price, days=1, start=day)


@pytest.mark.parametrize(
    "slip",
    [
        [once(5000), once(-5000)],
        [once(-5000), once(5000)],
        [once(5000), once(-5000, "2024-03-12")],
        [once(5000), once(5000, price=-1)],
        [once(5000), once(-5000, price=np.nan)],
        [once(5000), once(-2000), once(-3000)],
        [once(5000), once(-5000, "2024-03-09", price=0)],
        [once(5000), once(-2000, "2024-03-09"), once(-3000, "2024-03-11")],
    ],
)
def test_a_return_removes_the_sale_that_it_cancels(slip):
    assert demand(fit(till(daily(), *slip))) == pytest.approx({"Milk": 10})


def test_a_slip_that_is_corrected_days_later_leaves_the_true_sale():
    items = fit(till(daily(), once(5000), once(-4950, "2024-03-11")))
    assert demand(items) == pytest.approx({"Milk": 15})
    assert dropped(items) == {"a return that cancels a sale": 1}


def test_other_returns_leave_the_sales_alone():
    sales = till(daily(), once(-1), once(-70, "2024-03-05"), once(70), daily("Cream", qty=-10, days=1))
    items = fit(sales)
    assert (demand(items)["Milk"], dropped(items)) == (17, {"a negative quantity (a return)": 3})


@pytest.mark.parametrize(
    "total", ["Total", "TOTAL:", "Sub-total", "Tagessumme", "Итого", "小计", "Total dairy"]
)
@pytest.mark.parametrize("price", [1.3, np.nan])
def test_totals_are_no_items(total, price):
    items = fit(till(daily(qty=40), daily("Cream"), daily(total, qty=50, price=price)))
    assert (demand(items), dropped(items)) == ({"Milk": 40, "Cream": 10}, {"a total of other rows": 10})


def test_a_total_in_an_unknown_language_is_known_by_its_sums():
    milk = np.arange(40, 50)
    items = fit(till(daily(qty=milk), daily("Cream"), daily("Kokku", qty=milk + 10)))
    assert list(demand(items)) == ["Milk", "Cream"]
    assert "'Kokku' add up" in notes(items)


@pytest.mark.parametrize(
    ("name", "qty"), [("Total", 7), ("Total 0% yoghurt", 10), ("Dim sum", 7), ("Tea", 50)]
)
def test_goods_that_look_like_totals_stay(name, qty):
    assert demand(fit(till(daily(qty=40), daily("Cream"), daily(name, qty=qty))))[name] == qty


def test_notes_and_repeated_headers_are_no_items(tmp_path):
    table = daily()[["item", "date", "price", "qty"]].to_csv(index=False)
    (tmp_path / "sales.csv").write_text(
        f"{table}Page 1,,,\n{table}\nGrand total,,,200\nExported by Anna.,,,\n"
    )
    assert demand(fit(tmp_path / "sales.csv")) == {"Milk": 20}


def test_unicode_forms_are_one_item():
    name = "Crème 2"
    forms = [name, name, unicodedata.normalize("NFD", name), "Crème\xa02", "Ｃrè\u200bme ２"]
    items = fit(daily(np.resize(forms, 10)))
    assert (demand(items), notes(items)) == ({name: 10}, "")


def test_case_and_punctuation_are_reported_and_joined_on_request():
    names = ["RYE BREAD", "Rye bread", "Rye bread.", "rye-bread", "Rye bread"]
    sales = till(
        daily(names * 2), *(daily(name) for name in ("Milk 1.5%", "Milk 15%", "Blood A+", "Blood A"))
    )
    apart = fit(sales)
    assert len(apart) == 8
    assert "'RYE BREAD' = 'Rye bread' = 'Rye bread.' = 'rye-bread'. They were kept apart" in notes(apart)
    assert list(demand(fit(sales, merge_names=True))) == [
        "Rye bread",
        "Milk 1.5%",
        "Milk 15%",
        "Blood A+",
        "Blood A",
    ]


@pytest.mark.parametrize("code", ["5.0123E+12", "5,0123E+12", "5.01e+012", "4E+11"])
def test_rounded_codes_are_refused(code):
    with pytest.raises(InputError, match="spreadsheet has rounded the codes"):
        fit(daily(code))


def test_codes_with_all_their_digits_are_read():
    assert list(demand(fit(till(daily("5.012345678901E+12"), daily("12E3"))))) == ["5012345678901", "12E3"]
    assert "may have rounded" in notes(fit(daily("5012300000000")))


@pytest.mark.parametrize(("order", "written"), [("dmy", "%d/%m/%Y"), ("mdy", "%m-%d-%y")])
def test_half_converted_dates_are_named_and_can_be_swapped_back(order, written):
    days = pd.date_range("2024-03-01", periods=20)
    cells = [day.strftime("%Y-%d-%m" if day.day <= 12 else written) for day in days]
    sales = daily(days=20).assign(date=cells)
    with pytest.raises(InputError, match=f"Day and month were swapped.*--date-order {order}"):
        fit(sales)
    items = fit(sales, date_order=order)
    assert (items.last_period[0], items.attrs["summary"]["missing_periods"]) == ("2024-03-20", 0)


def statuses(items):
    return dict(zip(items["item"], items["sales_status"], strict=True))


def test_one_mistyped_date_ends_no_item():
    sales = till(daily(days=90), daily("Cream", days=90), once(10, "2024-08-08"))
    assert statuses(fit(sales, active_only=True)) == {"Milk": "on sale", "Cream": "on sale"}


def test_a_long_closure_ends_only_the_items_that_had_time_to_sell_again():
    weekly = daily("Cake", days=90)[::7]
    sales = till(daily(days=90), daily("Cream", days=90), weekly, daily(days=5, start="2024-08-01"))
    assert statuses(fit(sales)) == {"Milk": "on sale", "Cream": "no longer sold", "Cake": "on sale"}


@pytest.mark.parametrize("order", [["date", "item"], ["item", "date"]])
def test_totals_of_departments_are_found_wherever_they_stand(order):
    milk, cream, bread, roll, yoghurt = np.random.default_rng(1).poisson(20, (5, 10))
    goods = {"Milk": milk, "Cream": cream, "Bread": bread, "Roll": roll, "Total 0%": 3 * yoghurt}
    totals = {"Dairy total": milk + cream, "Bakery total": bread + roll}
    sales = till(*(daily(name, qty=qty) for name, qty in (goods | totals).items())).sort_values(order)
    assert demand(fit(sales)) == pytest.approx({name: qty.mean() for name, qty in goods.items()})


def test_a_deposit_on_every_sale_is_no_total():
    milk = np.arange(40, 50)
    items = fit(till(daily(qty=milk), daily("Cream"), daily("Bottle", qty=milk + 10, price=0.15)))
    assert demand(items) == pytest.approx({"Milk": 44.5, "Cream": 10, "Bottle": 54.5})


def test_daily_totals_do_not_double_a_file_read_as_one_item():
    sales = till(daily(qty=40), daily("Cream"), daily("Day total", qty=50))
    assert demand(fit(sales, item=None)) == {"all": 50}
