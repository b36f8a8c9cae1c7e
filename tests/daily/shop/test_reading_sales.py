"""Sales as a table of products by days."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from perishopt import InputError
from tests.support.shop_files import ITEMS, TODAY, kinds, said, shop_from

NAN = np.nan
SALES = """Product,Date,Qty,Price
    bread,2025-03-15,4,2
    milk,2025-03-16,1,3
    milk,2025-03-16,3,2
    bread,2025-03-17,many,2
    milk,2025-03-18,2,n/a
    bread,2025-03-19,5,2"""


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def test_plain_headers_are_found_and_a_day_without_a_row_sold_nothing(read):
    shop = read(items=ITEMS, sales=SALES)
    assert (shop.sales.first, shop.sales.end) == (TODAY - 5, TODAY)
    assert_array_equal(shop.sales.sold, [[NAN, 4, 0, 2, 0], [4, 0, NAN, 0, 5]])
    assert_array_equal(shop.sales.price[0], [NAN, 2.25, NAN, NAN, NAN])
    assert "took 'Product' as --item, 'Date' as --date, 'Qty' as --quantity, 'Price' as --price" in said(shop)
    assert "a quantity that is not a number: 1, the first on line 5" in said(shop)
    assert "no price above 0, whose sales still count: 1" in said(shop)


def test_missing_skip_leaves_such_days_unknown(read):
    shop = read(sales=SALES, missing="skip")
    assert [product.name for product in shop.products] == ["bread", "milk"]
    assert_array_equal(shop.sales.sold, [[4, NAN, NAN, NAN, 5], [NAN, 4, NAN, 2, NAN]])


def test_with_column_flags_a_price_is_not_taken_unasked(read):
    shop = read(sales=SALES, quantity="Qty")
    assert shop.sales.price is None
    assert "'Price' is not used" in said(shop)


def test_sales_from_today_on_are_not_used_and_old_sales_are_pointed_out(read):
    shop = read(sales=SALES, today="2025-03-16")
    assert ([product.name for product in shop.products], shop.sales.sold.tolist()) == (["bread"], [[4]])
    assert "2025-03-16 or later are not used: 5" in said(shop)
    assert "stop on" not in said(read(sales=SALES, today="2025-03-22"))
    assert "stop on Wed 19 Mar, 11 days before" in said(read(sales=SALES, today="2025-03-30"))
    with pytest.raises(InputError, match="no sales before 2025-03-15"):
        read(sales=SALES, today="2025-03-15")


def test_a_last_day_cut_short_is_pointed_out(read):
    days = pd.date_range(end="2025-03-19", periods=35)
    assert "before closing" in said(read(sales=pd.DataFrame({"date": days, "sold": [100] * 34 + [20]})))


def test_rows_are_units_only_in_a_till_roll(read):
    shop = read(sales="item,timestamp\na,2025-03-19 09:00\na,2025-03-19 10:00")
    assert shop.sales.sold.tolist() == [[2]]
    assert "each row is one unit" in said(shop)
    assert read(sales="item,date,net qty\na,2025-03-19,7").sales.sold.tolist() == [[7]]


def test_one_gap_of_a_week_makes_no_weekly_sales(read):
    shop = read(sales="item,date,sales\na,2025-03-12,3\nb,2025-03-18,1\na,2025-03-19,4")
    assert shop.sales.sold[0].tolist() == [3, 0, 0, 0, 0, 0, 0, 4]


def weeks(step):
    return pd.DataFrame({"date": pd.date_range(end="2025-03-17", periods=9, freq=f"{step}D"), "qty": 3})


@pytest.mark.parametrize(
    ("sales", "message"),
    [
        (weeks(7), "by week"),
        (weeks(14), "by several days"),
        ("date,qty\n2025-01,3\n2025-02,4", "by month"),
        ("day,qty\n1,3\n2,4", "numbers its periods"),
        ("item,qty\na,3", "no column of dates"),
        ("item,date,sales\na,2025-03-18,3.49\na,2025-03-19,4", "Name that column with --quantity"),
        ("date,net qty,gross qty\n2025-03-18,3,4", "Name one with --quantity"),
    ],
)
def test_sales_that_cannot_serve_are_refused(read, sales, message):
    with pytest.raises(InputError, match=message):
        read(sales=sales)


def test_a_column_for_each_item(read):
    shop = read(sales="date,Rye,Wheat\n2025-03-18,1,2\n2025-03-19,,4", wide=True, stock="item,qty\nRye,3")
    assert (shop.sales.sold.tolist(), shop.products[0].lots[0].quantity) == ([[1, 0], [2, 4]], 3)


def test_an_unknown_item_and_several_stores_are_named(read):
    shop = read(
        items=ITEMS, sales="store,item,date,qty\nA,milk,2025-03-19,1\nB,milk,2025-03-19,2\nB,tea,2025-03-19,2"
    )
    assert_array_equal(shop.sales.sold, [[3], [NAN]])
    assert kinds(shop) == ["unknown_item"]
    assert "every 'store' were added up" in said(shop)


def test_a_return_undoes_only_a_sale_of_its_own_day(read):
    shop = read(sales="date,qty\n2025-03-17,5000\n2025-03-17,-4950\n2025-03-18,40\n2025-03-19,-40")
    assert shop.sales.sold.tolist() == [[50, 40, 0]]


def test_a_stray_price_is_unknown_until_it_lasts(read):
    prices = [2, 2, 200, 2, 2, 20, 20]
    days = pd.date_range(end="2025-03-19", periods=7)
    sales = read(sales=pd.DataFrame({"date": days, "qty": 1, "price": prices})).sales
    assert_array_equal(sales.price, [[2, 2, NAN, 2, 2, NAN, 20]])
    assert sales.sold.sum() == 7


def history(seed, days):
    rng = np.random.default_rng(seed)
    count = 6 * len(days)
    quantity = rng.choice(
        [1.0, 2.0, 0.337, -1.0, -2.0, 90.0, -90.0, NAN], count, p=[0.3, 0.3, 0.2, *[0.04] * 5]
    )
    price = rng.choice([1.99, 1.99, 2.49, 199.0, 0.0, NAN], count) * (1 + seed)
    return pd.DataFrame(
        {
            "item": rng.choice(["a", "b", "c"], count),
            "date": np.repeat(days, 6),
            "qty": quantity,
            "takings": (quantity * price).round(2),
            "cost": price / 2,
            "hours": rng.integers(0, 8 * (1 + seed), count),
            "promo": rng.integers(0, 2, count),
        }
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_later_rows_change_no_earlier_day(read, seed):
    days = pd.date_range("2025-01-01", periods=90)
    flags = {"revenue": "takings", "cost": "cost", "sold_out": "hours", "control": "promo", "today": days[40]}
    past = history(0, days[:40])
    alone = read(sales=past, **flags).sales
    longer = read(sales=pd.concat([past, history(seed, days[40:])]), backtest=True, **flags).sales
    for name in ("sold", "price", "cost", "sold_out"):
        assert_array_equal(getattr(longer, name)[:, :40], getattr(alone, name))
    assert_array_equal(longer.controls["promo"][:, :40], alone.controls["promo"])


def test_a_backtest_knows_its_controls_ahead_but_not_its_prices(read):
    sales = """item,date,qty,price,promo,heat,weather
        a,2025-03-17,1,2,1,20,rain
        b,2025-03-17,1,2,0,20,rain
        a,2025-03-18,1,2,1,25,
        b,2025-03-20,1,2,1,18,sun"""
    shop = read(sales=sales, control=["promo", "heat", "weather"], backtest=True, today="2025-03-18")
    assert {name: table.tolist() for name, table in shop.calendar.controls.items()} == {
        "promo": [[1, 1, 0, 0], [0, 0, 0, 1]],
        "heat": [[20, 25, 25, 18]],
        "weather=rain": [[1, 0, 0, 0]],
        "weather=sun": [[0, 0, 0, 1]],
    }
    assert (shop.calendar.first, shop.calendar.price) == (shop.sales.first, None)


def test_the_days_on_which_a_shop_never_sells_are_not_missed(read):
    sales = pd.DataFrame(
        {"date": pd.bdate_range("2025-02-06", "2025-03-15", freq="C", weekmask="0001110"), "qty": 9}
    )
    assert "stop on" not in said(read(sales=sales))
    assert "stop on Sat 15 Mar" in said(read(sales=sales, today="2025-03-21"))
