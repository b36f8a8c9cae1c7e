"""From the shipped synthetic sales to a plan."""

import json

import pytest

import perishopt
from perishopt._cli.main import main
from tests.support import ROOT

SALES = ROOT / "data" / "sales" / "synthetic_sales.csv"
COLUMNS = {"item": "sku", "date": "day", "price": "price", "quantity": "qty", "cost": "cost"}
FLAGS = [word for flag, column in COLUMNS.items() for word in (f"--{flag}", column)]


def check_plan(items):
    plan = perishopt.batch(items, "general_cycle", setup_cost=20, holding_cost=0.02, workers=1)
    plan = plan.set_index("item")
    assert plan.objective.notna().all()
    assert plan.price["milk"] == pytest.approx(1.19)
    assert plan.min_price["salmon"] <= plan.price["salmon"] <= plan.max_price["salmon"]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_batch_takes_the_written_catalogue(ending, tmp_path, capsys):
    out = tmp_path / f"items.{ending}"
    more = ["--weekday", "--control", "promo", "--loss", "loss", "--holding-time", "2"]
    assert main(["fit", str(SALES), *FLAGS, *more, "--out", str(out), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["time_unit"], summary["items"], summary["fitted"]) == ("day", 7, 5)
    assert summary["rows"] - summary["rows_used"] == 2
    check_plan(out)


def test_batch_takes_the_frame():
    check_plan(perishopt.fit(SALES, **COLUMNS, demand="isoelastic"))


def test_inputs_are_kept_and_text_stays_text(tmp_path, capsys):
    sales, out = tmp_path / "sales.csv", tmp_path / "items.csv"
    text = SALES.read_text().replace("milk", "=1+1")
    sales.write_text(text)
    assert main(["fit", str(sales), *FLAGS, "--out", str(sales)]) == 2
    assert sales.read_text() == text
    assert main(["fit", str(sales), *FLAGS, "--out", str(out)]) == 0
    assert "\n'=1+1," in out.read_text()
    assert "a return" in capsys.readouterr().out
