"""Catalogues in, plans out: columns, cells and formats."""

import csv

import openpyxl
import pandas as pd
import pytest

import perishopt
from perishopt._base.models import DATA, MODELS
from perishopt._io.tables.saving import workbook

MODEL = "eoq_price_breaks"
HEADER, ROW = "setup_cost,demand_intercept,price,holding_cost,unit_costs", "50,1200,9,0.75,2"
# The classic lot size, sqrt(2 * 50 * 1200 / 0.75).
LOT = pytest.approx(400)


@pytest.fixture
def plan(cli, tmp_path):
    def plan(text, *flags, out="plan.csv", encoding="utf-8"):
        (tmp_path / "items.csv").write_text(text, encoding=encoding)
        return cli(
            "batch", tmp_path / "items.csv", "--model", MODEL, "--out", tmp_path / out, "--json", *flags
        )

    return plan


def rows(path, delimiter=","):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


@pytest.mark.parametrize("model", MODELS)
def test_every_row_of_the_sample_solves_without_a_warning(model):
    frame = perishopt.batch(DATA / "catalogues" / f"{model}.csv", model)
    assert 20 <= len(frame) == frame.attrs["summary"]["planned"]
    assert frame.attrs["summary"]["warnings"] == []
    assert (frame["volume"] > 0).all()
    assert frame["item"].str.startswith("0").all()


def test_a_messy_file_gives_the_clean_plan(plan, tmp_path):
    plan(
        f"item,{HEADER},salvage_share,discount_kind,volume\n007,{ROW},0.011,all_units,0.5\n", out="clean.csv"
    )
    plan(
        "Week 3\n\nITEM;Setup Cost;Demand-Intercept;Price (€);holding cost;UnitCosts;Salvage share (%);"
        "Discount kind;volume\n007;50,00 €;1.200,0;9;0,75;2,0;1,1;All units;0,5\n;;;\n",
        encoding="utf-16",
    )
    assert rows(tmp_path / "plan.csv") == rows(tmp_path / "clean.csv")
    (row,) = rows(tmp_path / "plan.csv")
    assert (row["item"], row["price"], row["price_break"], float(row["lot_size"])) == ("007", "9", "1", LOT)


def test_small_numbers_under_a_percent_header_are_refused(plan):
    run = plan(f"{HEADER},salvage_share (%)\n{ROW},0.08\n")
    assert (run.status, "0.08% or 8%" in run.err) == (2, True)


@pytest.mark.parametrize("cell", ["lots", "-1", "NaN", "=1+1"])
def test_a_bad_cell_fails_its_row_alone(plan, tmp_path, cell):
    assert plan(f"{HEADER},deterioration_rate\n{ROW},{cell}\n{ROW},\n").status == 1
    bad, good = rows(tmp_path / "plan.csv")
    assert (bad["status"], bad["objective"], bad["deterioration_rate"].lstrip("'")) == ("error", "", cell)
    assert "deterioration_rate" in bad["message"]
    assert float(good["lot_size"]) == LOT


@pytest.mark.parametrize(
    ("column", "hint"),
    [
        ("deterioraton_rate", "'deterioration_rate'"),
        ("theta", "symbol for deterioration_rate"),
        ("salvage_share_2025", "'salvage_share'"),
        ("backorder_cost", "a parameter of epq_preservation"),
    ],
)
def test_a_suspect_column_is_flagged(plan, column, hint):
    run = plan(f"{HEADER},{column}\n{ROW},0.1\n")
    assert run.status == 0
    assert hint in run.err
    assert hint in run.json["warnings"][0]


def test_ordinary_columns_pass_quietly(plan):
    others = (
        "price_sensitivity,price_sensitivity_se,name,volume,supplier,category,description,unit,stock,cost"
    )
    run = plan(f"{HEADER},{others}\n{ROW}{',1' * 10}\n")
    assert (run.status, run.err, run.json["warnings"]) == (0, "", [])


def test_a_misspelt_required_column_is_an_error(plan):
    run = plan(f"{HEADER.replace('holding', 'holdng')}\n{ROW}\n")
    assert run.status == 2
    assert "'holdng_cost'" in run.err and "Did you mean 'holding_cost'" in run.err


def test_a_plan_can_be_fed_back_again_and_again(plan, tmp_path):
    plan(f"{HEADER}\n{ROW}\n")
    for _ in range(2):
        assert plan((tmp_path / "plan.csv").read_text()).err == ""
    (row,) = rows(tmp_path / "plan.csv")
    assert row["lot_size"] == row["input_lot_size"] == row["input_input_lot_size"]
    assert "input_price" not in row


def test_text_stays_text_and_numbers_numbers(plan, tmp_path):
    text = f"item,{HEADER},=A1,change\n=1+1,{ROW},<r>&</r>,-2.5\n00123456789012345678,{ROW},@x,3\n"
    plan(text, out="plan.tsv")
    first, second = rows(tmp_path / "plan.tsv", "\t")
    assert (first["item"], first["change"], second["'=A1"]) == ("'=1+1", "-2.5", "'@x")
    plan(text, out="plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    sheet = book["Plan"]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "A3", "G1", "G2", "H2")] == [
        ("=1+1", "s"),
        ("00123456789012345678", "s"),
        ("=A1", "s"),
        ("<r>&</r>", "s"),
        (-2.5, "n"),
    ]
    assert (sheet.freeze_panes, sheet["A1"].font.b) == ("B2", True)
    assert ("items with a policy", 2) in book["Summary"].values


def test_what_excel_cannot_hold_is_refused(plan, monkeypatch):
    assert "line 2" in plan(f"{HEADER},note\n{ROW},{'x' * 40_000}\n", out="plan.xlsx").err
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    assert "Excel holds 1." in plan(f"{HEADER}\n{ROW}\n{ROW}\n", out="plan.xlsx").err


def test_a_dataframe_keeps_its_index_and_dtypes():
    items = pd.DataFrame(
        {
            "setup_cost": pd.array([50, 50, None], "Int64"),
            "Holding Cost": [0.75] * 3,
            "break_quantities": [[0, 500], "0|500", None],
            "unit_costs": [(2.125, 1.125), "2.125|1.125", 2.0],
            "status": pd.Categorical(["new", "old", "new"]),
        },
        index=pd.Index(["b", "a", "b"], name="sku"),
    )
    before = items.copy()
    frame = perishopt.batch(items, MODEL, demand_intercept=1200, price=9)
    pd.testing.assert_frame_equal(items, before)
    pd.testing.assert_frame_equal(frame.iloc[:, :5], before.rename(columns={"status": "input_status"}))
    assert frame["lot_size"].tolist()[:2] == pytest.approx([500, 500])
    assert frame["price_break"].tolist() == [2, 2, pd.NA]
    assert "setup_cost is missing" in frame["message"].iloc[2]
    assert (frame.attrs["summary"]["planned"], items.attrs) == (2, {})


@pytest.mark.parametrize("items", [[{"price": 1}], pd.DataFrame(), pd.DataFrame({"price": [1]})])
def test_unusable_items_are_refused(items):
    with pytest.raises(perishopt.InputError):
        perishopt.batch(items, MODEL)
