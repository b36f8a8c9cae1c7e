"""Cancelled, void and draft rows, and orders whose later lines leave their cells empty."""

from functools import partial

import pandas as pd
import pytest

from perishopt import InputError
from tests.support import till
from tests.support.shop_files import ITEMS, TODAY, said, shop_from


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path, items=ITEMS)


def marked(header, good, bad):
    rows = [
        (day, units, mark) for day in ("2025-03-18", "2025-03-19") for units, mark in ((5, good), (9, bad))
    ]
    return pd.DataFrame(rows, columns=["date", "qty", header]).assign(item="milk")


@pytest.mark.parametrize(
    "marks",
    [
        ("Status", "Closed", "Cancelled"),
        ("Order Status", "Paid", "Voided by manager"),
        ("state", "done", "cancel"),
        ("Status", "Posted", "New"),
        ("Docstatus", 1, 2),
        ("docstatus", 1, 0),
        ("Statut", "Payé", "ANNULEE"),
        ("Estado del pedido", "Pagado", "Borrador"),
        ("Belegstatus", "", "storniert"),
        ("订单状态", "已完成", "已取消"),
        ("Läge", "Betald", "Makulerad"),
        ("Financial Status", "partially_paid", "voided"),
        ("Stare comandă", "Finalizată", "Anulată"),
        ("Trạng thái", "Hoàn thành", "Đã hủy"),
        ("Κατάσταση", "Ολοκληρώθηκε", "Ακυρωμένο"),
        ("주문상태", "완료", "주문취소"),
        ("Status", "Završeno", "Otkazano"),
        ("Status", "Completed", "Cancelled - out of stock"),
        ("Status", "Completed", "Void (wrong item)"),
        ("Void?", False, True),
        ("is_cancelled", 0, 1),
        ("Storniert", "nein", "ja"),
        ("Annulé", "", "x"),
        ("Cancelled at", "", "2025-03-19 10:00"),
    ],
)
def test_cancelled_sales_count_neither_for_an_order_nor_for_a_fit(read, marks):
    shop = read(sales=marked(*marks))
    assert shop.sales.sold[0].tolist() == [5, 5]
    assert "): 2, the first on line 2" in said(shop)
    assert "not known" not in said(shop) and "added up" not in said(shop)
    items = till.fit(marked(*marks), price=2)
    assert (till.demand(items), [*till.dropped(items).values()]) == ({"milk": 5}, [2])


@pytest.mark.parametrize(
    "marks",
    [
        ("Status", "Paid", "Frobbed"),
        ("Status", "Paid", "Cancelled (partly)"),
        ("Status", "Paid", "Not cancelled"),
        ("Stav účtenky", "Vydána", "Stažena"),
        ("Status", 1, 7),
        ("Void", "no", "maybe"),
    ],
)
def test_a_status_that_is_not_known_is_named_and_counts(read, marks):
    shop = read(sales=marked(*marks))
    assert shop.sales.sold[0].tolist() == [14, 14]
    assert f"'{marks[2]}' says about a row" in said(shop)


@pytest.mark.parametrize(
    "marks",
    [
        ("Serving", "Bottle", "Draft"),
        ("State", "CA", "NY"),
        ("Angebot", 0, 1),
        ("Cancel date", "", "2025-04-01"),
    ],
)
def test_a_word_that_only_looks_like_a_status_leaves_nothing_out(read, marks):
    shop = read(sales=marked(*marks))
    assert (shop.sales.sold[0].tolist(), "says about" in said(shop)) == ([14, 14], False)


def test_a_status_column_can_be_named_or_passed_over(read):
    assert read(sales=marked("Phase", "Paid", "Draft"), columns={"Phase": "status"}).sales.sold[0, 0] == 5
    assert read(sales=marked("Status", "Paid", "Draft"), ignore="Status").sales.sold[0, 0] == 14


@pytest.mark.parametrize("original", ["Sale", "Void"])
def test_a_void_that_reverses_a_sale_takes_it_away_once(read, original):
    sales = (
        f"date,item,qty,Type\n2025-03-19,milk,2,Sale\n2025-03-19,milk,2,{original}\n2025-03-19,milk,-2,Void"
    )
    assert read(sales=sales).sales.sold[0].tolist() == [2]


def test_a_column_for_each_item_may_have_a_flag(tmp_path):
    shop = shop_from(tmp_path, sales="date,Rye,Draft,Void\n2025-03-19,3,4,0\n2025-03-19,5,6,1", wide=True)
    assert shop.sales.sold.tolist() == [[3], [4]]


@pytest.mark.parametrize(
    ("status", "coming"),
    [
        *[(word, 0) for word in ("Cancelled", "RFQ", "RFQ Sent", "To Approve", "Draft", "Demande de prix")],
        *[(word, 0) for word in ("Closed", "Completed", "To Bill", "Fully Received", "Geliefert")],
        *[(word, 30) for word in ("Purchase Order", "Locked", "done", "To Receive and Bill", "Bestellt", "")],
    ],
)
def test_only_orders_that_are_open_are_coming(read, status, coming):
    shop = read(
        open_orders="Status,Product,Qty,Received,Arrival,Billing Status\n"
        f"{status},milk,40,10,2025-03-22,Cancelled"
    )
    assert sum(order.quantity for order in shop.products[0].open_orders) == coming
    assert ("left out" in said(shop), "not known" in said(shop)) == (not coming, False)


def test_stock_that_is_not_for_sale_and_a_draft_forecast_do_not_count(read):
    shop = read(
        stock="item,qty,Status,docstatus\nmilk,1,Available,0\nmilk,2,Quarantine,0\nmilk,4,Cancelled,0\nmilk,8,Odd,0",
        forecast="item,date,mean,status\nmilk,2025-03-20,5,Approved\nmilk,2025-03-20,50,Draft",
    )
    milk = shop.products[0]
    assert (milk.lots[0].quantity, milk.own_forecast.mean.tolist()) == (9, [5])
    assert "('Quarantine', 'Cancelled'): 2" in said(shop) and "'Odd'" in said(shop)


def test_sales_that_are_all_drafts_are_refused(read):
    with pytest.raises(InputError, match="4 with a cancelled, void or draft status"):
        read(sales=marked("Status", "Draft", "Void"))


@pytest.mark.parametrize(
    ("headers", "repeats"),
    [
        ("Order Reference,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity", False),
        ("name,state,date_planned,order_line/product_id,order_line/product_qty", False),
        ("ID,Status,Required By,Item Code (Items),Quantity (Items)", False),
        ("PO Number,Status,ETA,Item,Qty", False),
        ("PO Number,Status,ETA,Item,Qty", True),
    ],
)
def test_later_lines_take_the_cells_of_their_order(read, headers, repeats):
    first, second = ("P1", "P2") if repeats else ("", "")
    shop = read(
        open_orders=f"""{headers}
        P1,Confirmed,2025-03-25,milk,1
        {first},,,bread,2
        P2,Cancelled,2025-03-26,milk,4
        {second},,,bread,8"""
    )
    assert [product.open_orders for product in shop.products] == [[(1, TODAY + 5)], [(2, TODAY + 5)]]


def test_a_lines_own_date_holds_over_its_orders_and_sales_have_lines_too(read):
    shop = read(
        open_orders="Required By,Item Code (Items),Required By (Items),Quantity (Items)\n"
        "2025-03-22,milk,2025-03-24,3",
        sales="Date,Status,Order Lines/Product,Order Lines/Quantity\n2025-03-19,Paid,milk,1\n,,bread,2\n"
        "2025-03-19,Cancelled,milk,4\n,,bread,8",
    )
    assert (shop.products[0].open_orders, shop.sales.sold.tolist()) == ([(3, TODAY + 4)], [[1], [2]])
