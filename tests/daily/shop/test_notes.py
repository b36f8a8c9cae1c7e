"""What a shop's files give rise to: exceptions, notes to act on, and routine notes."""

import re

import openpyxl
import pandas as pd

import perishopt
from perishopt._base.dates import day_name
from tests.support.shop_files import TODAY, alerts, by_name, said, shop_from

COSTS = [1.0, 1.0, 1.0, 2.0, 2.2, 3.0]
SALES = pd.DataFrame(
    {"item": "milk", "date": pd.date_range(end="2025-03-19", periods=6), "quantity": 5, "unit_cost": COSTS}
)
STOCK = "item,quantity,expiry\nmilk,10,2025-03-17"


def test_a_day_has_its_year_only_if_it_is_far_off():
    names = [day_name(TODAY + ahead, TODAY) for ahead in (-3, 180, 181, -365)]
    assert names == ["Mon 17 Mar", "Tue 16 Sep", "Wed 17 Sep 2025", "Wed 20 Mar 2024"]


def test_expired_stock_and_the_order_are_valued_at_the_same_cost(tmp_path):
    (tmp_path / "stock.csv").write_text(STOCK)
    orders = perishopt.order(
        today="2025-03-20", sales=SALES, stock=tmp_path / "stock.csv", price=9, shelf_life=3
    )
    (expired,) = (alert for alert in orders.attrs["summary"]["exceptions"] if alert["kind"] == "expired")
    assert "expired on Mon 17 Mar" in expired["message"]
    assert expired["money"] / 10 == round(orders.at[0, "cost"] / orders.at[0, "order"], 6) == 2.2


def test_a_given_cost_that_the_sales_have_left_behind_is_named(tmp_path):
    stale = shop_from(tmp_path, sales=SALES, stock=STOCK, unit_cost=1.0)
    assert "milk (1 against 2.2)" in said(stale) and alerts(by_name(stale)["milk"])[0].money == 10
    assert "against" not in said(shop_from(tmp_path, sales=SALES, unit_cost=2.1))


def test_old_sales_are_an_exception_and_routine_notes_close_the_page(tmp_path):
    path = tmp_path / "orders.html"
    summary = perishopt.order(today="2025-04-01", sales=SALES, price=9, shelf_life=3, report=path).attrs[
        "summary"
    ]
    (stop,) = (alert["message"] for alert in summary["exceptions"] if alert["kind"] == "check_data")
    assert "stop on Wed 19 Mar, 13 days before Tue 1 Apr" in stop and stop in summary["warnings"]
    assert {type(text) for text in summary["warnings"]} == {str}
    page = path.read_text(encoding="utf-8")
    top, end = (
        re.search(f'<section id="{name}".*?</section>', page, re.S)[0] for name in ("exceptions", "routine")
    )
    assert page.count("stop on Wed 19 Mar") == top.count("stop on Wed 19 Mar") == 1
    assert ("No --stock" in top, "as --quantity" in top, "as --quantity" in end) == (True, False, True)


def test_the_workbook_has_the_routine_notes_after_the_others(tmp_path):
    path = tmp_path / "orders.xlsx"
    perishopt.order(today="2025-03-20", sales=SALES, price=9, shelf_life=3, out=path)
    text = " ".join(str(row[0]) for row in openpyxl.load_workbook(path)["Exceptions"].values)
    assert text.index("No --stock") < text.index("as --quantity")
