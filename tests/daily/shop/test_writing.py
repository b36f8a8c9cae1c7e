"""Orders and backtests as tables, workbooks and terminal text, and the example shop's files."""

import csv
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from benchmarks.synthetic_shop import TODAY, write_example, write_mixed_shop
from perishopt._base.errors import InputError
from perishopt._cli.order import show_backtest, show_orders
from perishopt._daily.findings import Finding
from perishopt._daily.shop.shop import Product
from perishopt._daily.shop.writing.backtest import day_columns, write_days
from perishopt._daily.shop.writing.orders import order_columns, write_orders
from perishopt._io.tables.frames import frame_of
from tests.support import ROOT
from tests.support import shop_results as made
from tests.support.shop_results import EXPIRING, MARKUP, REASON


def filled_rows(sheet):
    rows = ([cell for cell in row if cell is not None] for row in sheet.values)
    return [row for row in rows if row]


def workbook(write, result, folder):
    write(folder / "out.xlsx", result)
    return openpyxl.load_workbook(folder / "out.xlsx")


def test_the_table_keeps_the_catalogues_order_and_is_rounded(tmp_path):
    write_orders(tmp_path / "orders.csv", made.small_orders())
    with (tmp_path / "orders.csv").open(encoding="utf-8") as file:
        tomatoes, milk, yogurt, kale, salt, _ = csv.DictReader(file)
    assert list(milk)[:9] == [
        "item",
        "Item Name",
        "input_status",
        "supplier",
        "unit",
        "status",
        "order",
        "packs",
        "arrival",
    ]
    figures = [
        milk[name] for name in ("order", "packs", "arrival", "forecast", "fill_rate", "expected_waste")
    ]
    assert figures == ["24", "2", "2025-10-02", "30.12", "0.9712", "0.46"]
    assert (tomatoes["order"], tomatoes["unit"], kale["item"]) == ("0.3", "kg", "'" + MARKUP)
    assert (yogurt["item"], yogurt["order"], yogurt["arrival"], salt["order"]) == ("007", "0", "", "")
    messages = [row["message"] for row in (milk, yogurt, salt)]
    assert messages == [REASON, EXPIRING, "price is missing."]


def test_a_frame_has_dates_and_whole_packs_and_no_empty_labels():
    frame = frame_of(order_columns(made.small_orders()))
    assert frame["arrival"].eq("2025-10-02").tolist() == [True, True, False, True, False, True]
    assert frame["packs"].tolist() == [3, 2, 0, 2, pd.NA, 2]
    plain = made.orders_of([Product("milk", None)], [made.line()])
    assert [column.name for column in order_columns(plain)][:3] == ["item", "status", "order"]


def test_the_workbook_opens_on_the_exceptions_and_groups_by_supplier(tmp_path):
    book = workbook(write_orders, made.small_orders(), tmp_path)
    assert (book.sheetnames, book.active.title) == (["Orders", "Exceptions", "By supplier"], "Exceptions")
    assert book["Orders"]["I2"].value == datetime(2025, 10, 2)
    assert filled_rows(book.active)[3:7] == [
        ["No order could be made (1)"],
        ["salt", "price is missing."],
        ["Will expire unsold (1)", 15],
        ["007", "Yogurt", 31, 15, EXPIRING],
    ]
    in_kilograms = "Demand through Fri 3 Oct is about 30 kg (21 to 39); 8 kg on hand."
    assert filled_rows(book["By supplier"])[4:] == [
        ["Dairy (2 items)", 32.08],
        ["milk", "Whole milk", 24, "2 × 12", datetime(2025, 10, 2), 22.08, REASON],
        ["cream", "Cream", 24, "2 × 12", datetime(2025, 10, 2), 10, REASON],
        ["Market (1 item)", 0.63],
        ["tomatoes", "Vine tomatoes", 0.3, "kg", datetime(2025, 10, 2), 0.63, in_kilograms],
    ]
    assert len(book["By supplier"].row_breaks.brk) == 2
    marked = [cell for sheet in book for row in sheet.rows for cell in row if MARKUP in str(cell.value)]
    assert len(marked) == 9
    assert {cell.data_type for cell in marked} == {"s"}


def test_a_long_kind_is_folded_and_nothing_is_dropped(tmp_path):
    sheet = workbook(write_orders, made.many_orders(40), tmp_path).active
    items = [row[0] for row in sheet.rows if str(row[0].value).startswith("item")]
    shown = [cell.value for cell in items if not sheet.row_dimensions[cell.row].hidden]
    assert (len(items), shown) == (40, [f"item {n}" for n in range(39, 34, -1)])
    assert ["Will expire unsold (40)", 820] in filled_rows(sheet)


def test_a_failure_leaves_the_old_workbook(tmp_path):
    (tmp_path / "orders.xlsx").write_text("yesterday's")
    orders = made.orders_of(
        [Product("milk", None)], [made.line(reason=Finding("refused", text="x" * 40_000))]
    )
    with pytest.raises(InputError, match=r"Write a \.csv file"):
        write_orders(tmp_path / "orders.xlsx", orders)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday's"]


def test_the_days_are_those_of_our_orders():
    days = frame_of(day_columns(made.small_backtest()))
    assert list(days) == ["item", "date", "demand", "order", "sold", "wasted", "lost", "stock", "profit"]
    assert days.iloc[11].tolist() == [MARKUP, pd.Timestamp("2025-10-02"), 10, 10, 9, 1, 1, 0, 3]
    assert (len(days), days["profit"].sum()) == (20, 110)


def test_the_backtests_workbook_compares_like_with_like(tmp_path):
    book = workbook(write_days, made.small_backtest(), tmp_path)
    rows = [row[:2] for row in filled_rows(book.active)]
    whole, part = rows.index(["All 2 items"]), rows.index(["Only the 1 item with a fixed plan"])
    assert dict(rows[whole + 2 : part]) == {"Our orders": 110, "Rule of thumb": 90, "Hindsight": 190}
    assert [profit for _, profit in rows[part + 2 : part + 6]] == [80, 50, 20, 100]
    by_item = filled_rows(book["By item"])
    assert [row[0] for row in by_item if "earned more" in str(row[-1])] == [MARKUP]
    assert by_item[-1] == ["salt", "It has no sales."]


def test_a_backtest_of_nothing_is_still_written(tmp_path, capsys):
    nothing = made.backtest_of({"salt": None})
    book = workbook(write_days, nothing, tmp_path)
    assert (book["Days"].max_row, book.active["A1"].value) == (1, "No item could be replayed")
    show_backtest(nothing)
    assert "It has no sales." in capsys.readouterr().out


def test_the_terminal_puts_exceptions_first_and_stays_short(capsys):
    show_orders(made.small_orders())
    text = " ".join(capsys.readouterr().out.split())
    assert text.startswith("Wednesday 1 October 2025: Order 4 items for 54.79")
    assert text.index("Will expire unsold 007 Yogurt") < text.index(
        "milk Whole milk 24 2 × 12 Thu 2 Oct 22.08"
    )
    show_orders(made.many_orders(300))
    text = capsys.readouterr().out
    assert "Will expire unsold, the first 3 of 300" in text
    assert len(text.splitlines()) < 20


def test_the_terminal_says_where_the_rule_of_thumb_wins(capsys):
    show_backtest(made.backtest_of({"milk": made.policies(5, 8, 10), "eggs": made.policies(4, 3, 9)}))
    text = capsys.readouterr().out
    assert "The rule of thumb earned 20.00 more than our orders" in text
    assert "on 1 of 2 items: milk (by 30.00)." in text
    assert "Sales stand in for demand" in text


def test_the_example_shop_is_what_its_generator_makes(tmp_path):
    write_example(tmp_path)
    shipped = {path.name: path.read_text() for path in (ROOT / "data" / "shop").glob("*.csv")}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == shipped


def test_a_mixed_shop_has_stock_and_open_orders_of_its_own_items(tmp_path):
    write_mixed_shop(tmp_path, 50, 60)
    items, sales, stock, due = (
        pd.read_csv(tmp_path / f"{n}.csv") for n in ("items", "sales", "stock", "open_orders")
    )
    assert {*sales["item"], *stock["item"], *due["item"]} == set(items["item"])
    assert sales["date"].max() < str(TODAY) < due["arrival"].min()
