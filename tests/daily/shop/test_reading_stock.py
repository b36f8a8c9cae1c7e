"""Stock lists and open orders."""

from functools import partial

import pandas as pd
import pytest

from perishopt import InputError, ReadOptions
from tests.support.shop_files import ITEMS, TODAY, alerts, by_name, kinds, remarks, said, shop_from


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path, items=ITEMS)


def lots(product):
    return [(lot.quantity, None if lot.expiry is None else lot.expiry - TODAY) for lot in product.lots]


def test_lots_add_up_and_expired_stock_is_listed_with_its_cost(read):
    shop = read(
        stock="""item,quantity,expiry
        milk,5,2025-03-22
        milk,2,2025-03-20
        milk,3,2025-03-22
        milk,4,2025-03-19
        milk,1,"""
    )
    milk, bread = shop.products
    assert lots(milk) == [(2, 0), (8, 2), (1, None)]
    assert [(alert.kind, alert.units, alert.money) for alert in alerts(milk)] == [("expired", 4, 6)]
    assert (bread.lots, said(shop)) == ([], "")


def test_erpnext_as_exported(read):
    shop = read(
        items="item,mean_demand\n00123,4\nB-7,2",
        stock="""Item Code,Item Name,Warehouse,Batch No,Expiry Date,Balance Qty,UOM
        123.0,Milk,Stores - A,B1,23-03-2025,10.5,Kg
        123.0,Milk,Cold - A,B2,23-03-2025,2,Kg
        B-7,Bread,Stores - A,,,6,Nos
        Total,,,,,18.5,""",
    )
    milk, bread = shop.products
    assert (milk.lots, lots(bread)) == ([(12.5, TODAY + 3, "B1, B2")], [(6, None)])
    assert (milk.unit, milk.is_weighed, bread.is_weighed, alerts(shop)) == ("Kg", True, False, [])
    assert "'Cold - A', 'Stores - A' was added up" in said(shop)
    assert "'123' was taken for the product '00123'" in said(shop)


@pytest.mark.parametrize("items", ["M1\nE1", "Milk\nEggs (2)", "[M1] Whole milk\n[E1] Eggs"])
def test_odoo_as_exported_with_groups(read, items):
    shop = read(
        items="item,mean_demand\n" + items.replace("\n", ",4\n") + ",4",
        stock="""Product,Location,Lot/Serial Number,Quantity,Reserved Quantity,Expiration Date,Removal Date
        [M1] Milk (3),,,10,4,,
        [M1] Milk,WH/Stock,L1,10,4,2025-03-25 08:30:00,2025-03-23 08:30:00
        [M1] Milk,WH/Stock,L2,7,0,2025-03-27 23:59:59,False
        [M1] Milk,Partners/Vendors,L2,-7,0,2025-03-27 23:59:59,False
        [E1] Eggs (2) (1),,,3,0,,
        [E1] Eggs (2),WH/Stock,,3,0,,""",
    )
    milk, eggs = shop.products
    assert (lots(milk), lots(eggs)) == ([(6, 3), (7, 7)], [(3, None)])
    assert (alerts(milk), alerts(shop), remarks(milk)) == ([], [], ["Reserved, and so not for sale: 4."])


def test_a_different_code_is_another_product_whatever_its_name(read):
    shop = read(items="item,mean_demand\n[M1] Milk,4\nb,1", stock="Product,Quantity\n[M2] Milk,3")
    assert (shop.products[0].lots, kinds(shop)) == ([], ["unknown_item"])


def test_the_catalogues_other_codes_serve_too(read):
    shop = read(items="item,EAN,mean_demand\nmilk,4001,4\nbread,4002,1", stock="barcode,qty\n4002,3")
    assert lots(by_name(shop)["bread"]) == [(3, None)]


def test_what_is_available_is_not_reduced_again(read):
    shop = read(stock="item,Available Quantity,Reserved Quantity\nmilk,6,4")
    assert lots(shop.products[0]) == [(6, None)]


def test_column_serves_each_file_that_has_the_header(read):
    shop = read(
        items="Ware,Keeps,mean_demand\nmilk,5,4\nbread,2,9",
        stock="Ware,Counted,Until\nbread,3,2025-03-21",
        open_orders="Ware,Bought,Until\nmilk,6,2025-03-22",
        columns={"Ware": "item", "Keeps": "shelf_life", "Counted": "quantity", "Bought": "quantity"}
        | {"Until": "expiry"},
    )
    milk, bread = shop.products
    assert (milk.parameters.shelf_life, lots(bread), milk.open_orders) == (5, [(3, 1)], [(6, TODAY + 1)])
    assert "not used: 'Until'. If one is the arrival" in said(shop)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"Until": "expiry"}, "'Until', but no file"), ({"qty": "quantiy"}, "Did you mean 'quantity'")],
)
def test_a_column_flag_that_fits_nothing_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(stock="item,qty\nmilk,1", columns=columns)


def test_bad_rows_are_named_and_stop_nothing_else(read):
    shop = read(
        stock="""item,quantity,expiry
        milk,lots,2025-03-22
        bread,-2,
        bread,5,soon
        mlik,1,
        ,7,"""
    )
    milk, bread = shop.products
    assert milk.parameters is None
    assert "line 2" in milk.problem
    assert (lots(bread), kinds(bread), bread.waiting) == ([(5, None)], ["check_data", "negative_stock"], 0)
    assert kinds(shop) == ["unknown_item", "check_data"]
    assert "Did you mean 'milk'?" in alerts(shop)[0].message


def test_negative_stock_waits_under_a_complete_backlog(read):
    milk = read(stock="item,quantity\nmilk,-2", backlog_law="complete").products[0]
    assert (milk.waiting, kinds(milk)) == (2, ["negative_stock"])


def test_a_month_means_its_last_day_and_9999_never(read):
    milk = read(stock="item,quantity,expiry\nmilk,1,03/2025\nmilk,2,9999-12-31").products[0]
    assert lots(milk) == [(1, 11), (2, 3650)]


@pytest.mark.parametrize("dates", [("04/03/2025", "04/03/2025"), ("21.03.25", "21.03.26")])
def test_dates_in_doubt_are_not_guessed(read, dates):
    stock = "item,quantity,expiry\nmilk,1,{}\nmilk,1,{}".format(*dates)
    with pytest.raises(InputError, match="--date-order"):
        read(stock=stock)
    assert lots(read(stock=stock, date_order="mdy" if "/" in stock else "dmy").products[0])[0][1] in (14, 1)


def test_dates_in_doubt_follow_the_sales(read):
    shop = read(sales="item,date,qty\nmilk,03/19/2025,2", stock="item,quantity,expiry\nmilk,1,04/03/2025")
    assert lots(shop.products[0]) == [(1, 14)]
    assert "read as the sales are: mdy" in said(shop)


def test_options_for_the_sales_do_not_spoil_the_other_files(read):
    shop = read(
        sales="item;date;qty\nmilk;2025-03-19;1,250",
        stock="item;quantity\nmilk;2,500",
        read_options=ReadOptions(delimiter=";", decimal=","),
    )
    milk = shop.products[0]
    assert (milk.parameters.unit_cost, shop.sales.sold[0, 0], lots(milk)) == (1.5, 1.25, [(2.5, None)])


def test_sheets_are_found_by_their_names(read, tmp_path):
    book = tmp_path / "shop.xlsx"
    with pd.ExcelWriter(book) as writer:
        sales = pd.DataFrame({"item": ["milk"], "date": "2025-03-19", "quantity": 9})
        sales.to_excel(writer, sheet_name="Sales", index=False)
        for sheet, units in (("Stock", 1), ("Cellar", 2)):
            stock = pd.DataFrame({"item": ["milk"], "quantity": units, "expiry": "2025-03-21"})
            stock.to_excel(writer, sheet_name=sheet, index=False)
    shop = read(sales=book, stock=book, read_options=ReadOptions(sheet="Sales"))
    assert (shop.sales.sold[0, 0], lots(shop.products[0])) == (9, [(1, 1)])
    with pytest.raises(InputError, match="call its sheet 'Open orders'"):
        read(sales=book, open_orders=book, read_options=ReadOptions(sheet="Sales"))
    assert lots(read(stock=book, read_options=ReadOptions(sheet="Cellar")).products[0]) == [(2, 1)]


def test_frames_keep_long_codes_and_take_timestamps(read):
    codes = [102900005115168001, 102900005115168002]
    shop = read(
        items=pd.DataFrame({"mean_demand": [1, 2]}, index=pd.Index(codes, name="item")),
        stock=pd.DataFrame(
            {"item": codes[1], "quantity": [3, 4], "expiry": pd.to_datetime(["2025-03-21", None])}
        ),
        open_orders=pd.DataFrame(columns=["item", "quantity", "arrival"]),
    )
    assert [lots(product) for product in shop.products] == [[], [(3, 1), (4, None)]]


def test_no_stock_is_said_and_an_empty_list_is_no_error(read):
    assert "shelves are taken as empty" in said(read(open_orders="item,quantity,arrival"))
    assert "has no rows" in said(read(stock="item,quantity"))
    with pytest.raises(InputError, match="no column for quantity"):
        read(stock="item,weight\nmilk,2")


ON_ORDER = """item,quantity,arrival
    milk,1,2025-03-19
    milk,2,2025-03-20
    milk,3,2025-03-21
    milk,4,2025-03-21
    bread,5,"""


def test_open_orders_by_their_arrival(read):
    shop = read(stock="item,quantity\nbread,1", open_orders=ON_ORDER, lead_time=2)
    milk, bread = shop.products
    assert (milk.open_orders, milk.lots, kinds(milk)) == ([(7, TODAY + 1)], [], ["overdue"])
    assert "in the stock already" in remarks(milk)[0]
    assert bread.open_orders == [(5, TODAY + 2)]
    assert "Sat 22 Mar" in remarks(bread)[0]


def test_without_a_stock_list_todays_delivery_is_a_fresh_lot(read):
    assert lots(read(open_orders=ON_ORDER).products[0]) == [(2, 4)]


@pytest.mark.parametrize(
    "columns", ["Quantity,Received\nmilk,2025-03-22,10,4", "Pending Qty,Received Qty\nmilk,2025-03-22,6,4"]
)
def test_only_what_has_yet_to_come_is_on_order(read, columns):
    assert read(open_orders=f"Product,Expected Arrival,{columns}").products[0].open_orders == [(6, TODAY + 2)]


@pytest.mark.parametrize(
    "stock",
    [
        "Item,Batch,Stock UOM,Quantity,Expires On,Expiry (In Days)\nmilk,B1,Nos,10,2025-03-23,3",
        "Product,Removal Date,Inventoried Quantity,Reserved Quantity\nmilk,2025-03-23 08:00:00,12,2",
    ],
)
def test_erpnexts_expiry_report_and_odoos_quants(read, stock):
    assert lots(read(stock=stock).products[0]) == [(10, 3)]
