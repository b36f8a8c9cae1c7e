"""What a plan tells its reader first: losses, items no longer sold, and the sheet that it opens on."""

import openpyxl
import pandas as pd
import pytest

import perishopt
from tests.support import shop
from tests.support.till import daily, fit, notes, till

COSTS = {"setup_cost": 5, "holding_cost": 0.01, "shelf_life": 1}
FLAGS = ["--model=general_cycle", *(f"--set={name}={value}" for name, value in COSTS.items())]


@pytest.fixture(scope="module")
def bakery():
    logs = daily("=Yule log", qty=50, price=25, days=3, start="2023-12-22", cost=10)
    return fit(till(logs, daily("Baguette", qty=100, price=1.2, cost=0.4)), cost="cost")


def test_the_total_is_given_with_and_without_items_no_longer_sold(bakery, tmp_path):
    plan = perishopt.batch(bakery, "general_cycle", report=tmp_path / "plan.html", **COSTS)
    figures = ("objective", "active_objective", "no_longer_sold", "planned_revenue", "recent_revenue")
    assert [plan.attrs["summary"][name] for name in figures] == pytest.approx([819.25, 74.5, 1, 1370, 120])
    assert plan.message[0].startswith("It is no longer sold (last sale: 2023-12-24).")
    assert "revenue of 1,370.00, but lately these items took 120.00" in notes(plan)
    assert "no longer sold, the total is 74.50" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    active = perishopt.batch(bakery, "general_cycle", active_only=True, **COSTS)
    assert (active.item.tolist(), active.attrs["summary"]["objective"]) == (["Baguette"], pytest.approx(74.5))
    with pytest.raises(perishopt.InputError, match="needs the column sales_status"):
        perishopt.batch(bakery.drop(columns="sales_status"), "general_cycle", active_only=True, **COSTS)


def test_a_doubt_from_the_fit_reaches_the_plan():
    items = fit(till(daily(qty=100, days=21), daily("Gateau", qty=2, price=18, days=21)[::5]), margin=0.5)
    plan = perishopt.batch(items, "general_cycle", **COSTS)
    assert "lately sold 0.476 a day" in plan.message[1]
    assert "1 of 2 items has a doubtful demand: 'Gateau'" in notes(plan)


def test_loss_makers_are_counted_first(cli, tmp_path):
    (tmp_path / "items.csv").write_text(
        "name,price,demand_intercept,unit_cost,pack\nMilk,1,400,0.6,1\nBrownie,2.5,0.3,1,1\nSoap,0,5,1,1\n"
    )
    command = ["batch", tmp_path / "items.csv", *FLAGS, "--out", tmp_path / "plan.csv"]
    summary = cli(*command, "--json").json
    assert (summary["loss_makers"], summary["loss"]) == (1, pytest.approx(5 + 0.0015 - 0.45))
    assert summary["warnings"][0].startswith("1 of 3 items loses money: 'Brownie'.")
    assert " ".join(cli(*command).out.split("Summary")[1].split()).startswith("items that lose money 1")


def test_the_workbook_opens_on_the_answer_and_is_still_a_catalogue(cli, bakery, tmp_path):
    bakery.assign(demand_intercept=[50, 1234.567]).to_csv(tmp_path / "items.csv", index=False)
    first = cli("batch", tmp_path / "items.csv", *FLAGS, "--json", "--out", tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (book.sheetnames, book.active.title) == (["Plan", "Summary", "At a glance"], "At a glance")
    assert [sheet.sheet_view.tabSelected for sheet in book] == [None, None, True]
    header, log, baguette = book.active.values
    assert header == ("item", "price", "lot", "cycle in days", "profit per day", "gain per day", "message")
    assert (log[:6], book.active["A2"].data_type) == (("=Yule log", 25, 50, 1, 744.75, 0), "s")
    assert baguette[:6] == ("Baguette", 1.2, 1111, 0.9, 976.54, 0)
    again = cli("batch", tmp_path / "plan.xlsx", *FLAGS, "--json", "--out", tmp_path / "again.csv")
    assert again.json["objective"] == pytest.approx(first.json["objective"])


def test_excel_counts_an_emoji_as_two_characters(cli, tmp_path):
    for count, status in ((16_384, 2), (16_383, 0)):
        items = pd.DataFrame({"price": [1], "demand_intercept": 40, "unit_cost": 0.6, "note": "🥐" * count})
        items.to_csv(tmp_path / "items.csv", index=False)
        assert cli("batch", tmp_path / "items.csv", *FLAGS, "--out", tmp_path / "plan.xlsx").status == status
        assert (tmp_path / "plan.xlsx").exists() == (status == 0)


def test_a_loss_is_shown_to_the_cent(cli, tmp_path):
    items = fit(daily("Brownie", qty=1 / 3, price=2.5), cost=1)
    items.to_csv(tmp_path / "items.csv", index=False)
    book, page = tmp_path / "plan.xlsx", tmp_path / "plan.html"
    cli("batch", tmp_path / "items.csv", *FLAGS, "--out", book, "--report", page)
    text = page.read_text(encoding="utf-8")
    assert (
        "time is -4.50. Not" in text
        and "time is -4.50. Not" in openpyxl.load_workbook(book).active["G2"].value
    )
    assert "1 day<" in text


def test_an_item_that_is_not_worth_stocking_shows_no_figures(cli, tmp_path):
    items = [shop.HOPELESS, shop.HOPELESS | {"shelf_life": 5}, shop.MILK]
    pd.DataFrame(items).to_csv(tmp_path / "items.csv", index=False)
    cli("batch", tmp_path / "items.csv", "--model=general_cycle", "--out", tmp_path / "plan.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values
    is_blank = [set(row[1:-1]) == {None} for row in rows]
    assert is_blank == [str(row[-1]).startswith("Do not stock") for row in rows]
    assert (is_blank[0], is_blank[-1]) == (True, False)
