"""The commands and functions `order` and `backtest`, from their arguments to their files."""

import datetime

import pandas as pd
import pytest

import perishopt

DAYS = pd.date_range(end="2025-03-19", periods=42)
TERMS = ("--set", "price=3", "--set", "unit_cost=1", "--set", "shelf_life=2", "--workers", 1)
KEYWORDS = {"unit_cost": 1, "shelf_life": 2, "workers": 1}
ORDER = ("order", "--today", "2025-03-20", "--sales", "sales.csv", "--out", "orders.csv", *TERMS)
BACKTEST = ("backtest", "--from", "2025-03-17", "--sales", "sales.csv", *TERMS)


@pytest.fixture(autouse=True)
def sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"item": "rye", "date": DAYS, "quantity": [9, 11, 10] * 14, "charged": 3})
    frame.to_csv("sales.csv", index=False)
    return frame


def test_the_command_and_the_function_give_the_same_orders(cli, sales, tmp_path):
    stock = pd.DataFrame({"item": ["rye", "oat"], "quantity": 4, "expiry": "2025-03-20"})
    stock.to_csv("stock.csv", index=False)
    run = cli(*ORDER, "--stock", "stock.csv", "--weekday", "--json", "--report", "orders.html")
    written = pd.read_csv("orders.csv")
    assert (run.status, run.json["orders"], run.err.count("took 'item'")) == (0, 1, 1)
    assert "unknown_item" in [alert["kind"] for alert in run.json["exceptions"]]
    assert "rye" in (tmp_path / "orders.html").read_text(encoding="utf-8")
    # A number is the parameter, and a text is the column.
    for price in (3, "charged"):
        frame = perishopt.order(
            today=datetime.date(2025, 3, 20), sales=sales, stock=stock, price=price, **KEYWORDS
        )
        assert frame["order"].tolist() == written["order"].tolist()
        assert 8 <= frame.at[0, "order"] <= 20
        assert frame.attrs["summary"].keys() == run.json.keys()


def test_a_bad_row_gives_status_1_and_the_rest_is_written(cli, tmp_path):
    (tmp_path / "items.csv").write_text("item,lead_time\nrye,1\noat,soon\n")
    run = cli(*ORDER, "items.csv")
    assert (run.status, pd.read_csv("orders.csv").set_index("item")["status"].to_dict()) == (
        1,
        {"rye": "order", "oat": "error"},
    )
    assert "Written to orders.csv" in run.out


def test_a_backtest_ends_with_the_sales_unless_told(cli, sales):
    run = cli(*BACKTEST, "--to", "2025-04-01", "--out", "days.csv", "--json")
    assert (run.status, run.json["end"], pd.read_csv("days.csv")["demand"].tolist()) == (
        0,
        "2025-03-19",
        [9, 11, 10],
    )
    assert "before --to" in run.err
    frame = perishopt.backtest(sales=sales, start=DAYS[-3], end="2025-03-18", price=3, **KEYWORDS)
    assert frame["order"][0] == pd.read_csv("days.csv")["order"][0]
    assert frame.attrs["summary"]["days"] == len(frame) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*ORDER, "--out", "sales.csv"), "sales.csv"),
        ((*ORDER, "--stock", "absent.csv", "--out", "orders.pdf"), "unknown ending"),
        ((*ORDER, "--stock", "absent.csv", "--report", "orders.txt"), "ends in .html"),
        ((*ORDER, "--today", "soon"), "--today is 'soon'"),
        ((*ORDER, "--season"), "--season belongs to fit"),
        ((*ORDER, "--loss", "0.1"), "Give deterioration_rate"),
        ((*ORDER, "--period", "month"), "by day or week"),
        ((*ORDER, "--missing", "guess"), "Choose from: skip, zero"),
        ((*BACKTEST, "--from", "2025-03-20"), "from 2025-02-06 to 2025-03-19"),
        ((*BACKTEST, "--to", "2025-03-01"), "before --from"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, tmp_path, arguments, message):
    run = cli(*arguments)
    assert (run.status, run.out, [path.name for path in tmp_path.iterdir()]) == (2, "", ["sales.csv"])
    assert message in run.err.splitlines()[-1]


def test_describe_lists_the_parameters(cli):
    names = {parameter["name"] for parameter in cli("describe", "order", "--json").json["parameters"]}
    assert {"lead_time", "pack_size", "min_fill_rate"} <= names
    assert "max_cycle_time" not in names
    assert "order_days" in cli("describe", "order").out
