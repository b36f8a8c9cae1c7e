"""The products and their parameters."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from tests.support.shop_files import ITEMS, alerts, by_name, said, shop_from


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def test_a_hand_made_catalogue(read):
    shop = read(
        items="""SKU,Name,Vendor,UOM,mean_demand,order_days,Lead time (days),pack_size,holding_rate,Expires in
        007,Milk,Dairy Ltd,l,1|2|3|4|5|6|7,mon|thu,2,0.5,0.1,4
        008,Rye,,,4,,,,,2""",
        price=3,
    )
    milk, rye = shop.products
    assert (milk.name, milk.supplier, milk.unit, milk.is_weighed) == ("007", "Dairy Ltd", "l", True)
    p = milk.parameters
    assert (p.mean_demand[6], p.order_days, p.lead_time, p.pack_size, p.price) == (
        7,
        ("mon", "thu"),
        2,
        0.5,
        3,
    )
    assert (rye.parameters.lead_time, shop.labels["Name"]) == (1, ["Milk", "Rye"])
    assert said(shop).count("holding_rate") == 1
    assert '--column "Expires in=shelf_life"' in said(shop)


def test_a_bad_row_keeps_its_place(read):
    shop = read(items="item,mean_demand,lead_time\na,4,soon\nb,4,-1\nc,4,2\nc,5,2\nd,4,1,1")
    problems = [product.problem for product in shop.products]
    assert [product.parameters is None for product in shop.products] == [True, True, False, True, True]
    for problem, cause in zip(problems, ["'soon'", "at least 0", "", "line 4", "more cells"], strict=True):
        assert cause in problem


def test_a_bad_demand_counts_only_where_it_is_needed(read):
    shop = read(
        items="item,mean_demand\na,0\nb,?\nc,0", sales="item,date,qty\na,2025-03-19,1\nb,2025-03-19,1"
    )
    assert [bool(product.problem) for product in shop.products] == [False, False, True]


def test_set_overrides_a_column_and_its_rivals(read):
    shop = read(
        items="item,demand_intercept,break_quantities,unit_costs,shelf_life\na,9,0|5,2|1,3",
        mean_demand=4,
        unit_cost=3,
        shelf_life=2,
    )
    p = shop.products[0].parameters
    assert (p.mean_demand, p.demand_intercept, p.unit_cost, p.unit_costs, p.shelf_life) == (
        (4,),
        None,
        3,
        None,
        2,
    )
    assert "overrides the catalogue's break_quantities, demand_intercept, unit_costs" in said(shop)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shelf_lif": 3}, "Did you mean 'shelf_life'"),
        ({"lead_time": -1}, "at least 0"),
        ({"holding_rate": 0.1}, "Only the cycle models use holding_rate"),
        ({"max_stock": 2, "pack_size": 6}, "Raise max_stock"),
        ({"trend": True}, "--trend belongs to fit"),
        ({"cost": 2}, "--set unit_cost"),
        ({"items": None}, "Nothing tells of the demand"),
        ({"stock": 3}, "stock is a int"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(read, given, message):
    with pytest.raises(InputError, match=message):
        read(**{"items": ITEMS} | given)


def test_preservation_is_said_not_to_be_chosen(read):
    assert "No spend on preservation" in said(read(items=ITEMS, preservation_efficiency=0.5))


def weekly_catalogue():
    prices = np.tile([2.0, 3.0, 4.0, 3.0], 10)
    week = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=40, freq="7D"), "price": prices})
    week["qty"] = 700 - 140 * prices + np.tile([1, 1, 1, 1, -1, -1, -1, -1], 5)
    sales = pd.concat([week.assign(Store=store, Brand="x") for store in ("01", "02")])
    return perishopt.fit(sales, item=["Store", "Brand"], date="date", price="price", quantity="qty", cost=1)


def test_a_catalogue_fitted_in_weeks_with_keys_of_two_columns(read):
    items = weekly_catalogue().assign(holding_cost=0.7, shelf_life=0.5)
    shop = read(
        items=items,
        stock="Brand,Store,quantity\nx,2,6",
        sales="Store,Brand,date,qty\n01,x,2025-03-19,3",
        backorder_cost=0.7,
    )
    first, second = shop.products
    p = first.parameters
    assert (first.name, p.price, p.shelf_life, p.backorder_cost) == ("01 / x", 3, 3, 0.7)
    assert (p._means()[0], p.holding_cost) == pytest.approx((40, 0.1))
    assert (second.lots[0].quantity, shop.sales.sold[0, 0], alerts(shop)) == (6, 3, [])
    assert list(shop.labels) == ["Store", "Brand"]
    assert "is not used" not in said(shop)


def test_a_plan_gives_its_prices(read):
    plan = (
        "item,demand_intercept,price_sensitivity,input_price,status,objective,price,cycle_time,sold,message"
    )
    shop = read(items=f"{plan}\na,10,1,,locally_optimal,9,6,2,8,\nb,10,1,4,error,,,,,Oh")
    assert [product.parameters.price for product in shop.products] == [6, 4]
    assert shop.labels == {}
    assert "is a plan" in said(shop)


def test_the_sales_may_name_items_by_another_column(read):
    shop = read(items="item,sku\nmilk,1\nrye,2", sales="sku,date,qty\n2,2025-03-19,5", item="sku")
    assert (list(by_name(shop)), shop.sales.sold[1, 0]) == (["milk", "rye"], 5)


def test_without_a_catalogue_the_sales_give_suppliers_and_the_stock_a_name(read):
    shop = read(sales="item,date,qty,supplier\na,2025-03-19,5,Farm")
    assert shop.products[0].supplier == "Farm"
    assert list(by_name(read(sales="date,qty\n2025-03-19,5", stock="item,qty\nrye,2"))) == ["rye"]
    assert list(by_name(read(stock="item,qty\nrye,2\noat,1", mean_demand=3))) == ["rye", "oat"]
