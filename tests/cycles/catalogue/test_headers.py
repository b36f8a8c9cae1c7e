"""A shop's own headers: mapped with --column, recognised, or left in peace."""

import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from tests.support.till import notes

MILK = {"price": 1, "demand_intercept": 40, "unit_cost": 0.6, "setup_cost": 5, "holding_cost": 0.01}


def plan_of(columns, without=None, **options):
    items = pd.DataFrame([{name: value for name, value in MILK.items() if name != without} | columns])
    return perishopt.batch(items, "general_cycle", **options)


def test_mapped_columns_are_used_and_the_plan_can_be_read_again(cli, tmp_path):
    (tmp_path / "items.csv").write_text(
        "Week 3\nArtikel;a=b;price;VK;Menge;EK;Verderb (%)\n007;2;9;1;40;0,6;8\n", encoding="utf-8"
    )
    names = ["Artikel=item", "a=b=Shelf life", "vk=price", "Menge=demand_intercept", "EK=unit_cost"]
    flags = ["--model=general_cycle", "--set=setup_cost=5", "--set=holding_cost=0.01", "--json", "--out"]
    mapped = [f"--column={name}" for name in (*names, "Verderb (%)=deterioration_rate")]
    first = cli("batch", tmp_path / "items.csv", *mapped, *flags, tmp_path / "plan.csv")
    assert first.status == 0, first.err
    row = pd.read_csv(tmp_path / "plan.csv", dtype={"item": str}).iloc[0]
    assert (row["item"], row.shelf_life, row.price, row.input_price, row.deterioration_rate) == (
        "007",
        2,
        1,
        9,
        0.08,
    )
    assert "'price' is not used" in first.err
    again = cli("batch", tmp_path / "plan.csv", *flags, tmp_path / "again.csv")
    assert again.json["objective"] == pytest.approx(first.json["objective"])


def test_the_keyword_maps_a_frame():
    plan = perishopt.batch(
        pd.DataFrame([MILK | {"Days to expiry": 2}]),
        "general_cycle",
        columns={"Days to expiry": "shelf_life"},
    )
    assert (plan.cycle_time[0], plan["Days to expiry"][0], notes(plan)) == (pytest.approx(2), 2, "")


@pytest.mark.parametrize(
    ("header", "name"),
    [
        *(
            (header, "shelf_life")
            for header in ("Days to expiry", "Shelf life (hours)", "MHD Tage", "Vida útil")
        ),
        *((header, "unit_cost") for header in ("Purchase price", "Prix d'achat", "EK-Preis", "进价")),
        *((header, "pack_size") for header in ("Units per case", "Gebindegröße")),
    ],
)
def test_a_likely_header_names_the_flag(header, name):
    try:
        said = notes(plan_of({header: 2}, without=name))
    except InputError as error:
        said = str(error)
    assert f'--column "{header}={name}"' in said


@pytest.mark.parametrize("header", ["Shelf Life (days)", "shelf_life [Tage]"])
def test_a_unit_in_brackets_is_no_obstacle(header):
    plan = plan_of({header: 2})
    assert plan.cycle_time[0] == pytest.approx(2)
    assert "--column" in notes(plan)


def test_names_codes_and_other_costs_get_no_hint():
    columns = {"Product_Name": "Milk", "product_no": 7, "production date": "2024-03-01", "Total cost": 3}
    assert notes(plan_of(columns)) == ""
    assert "holds dates" in notes(plan_of({"Best before": "2024-03-01"}))
    assert "rounded the codes" in notes(plan_of({"item": "5.0123E+12"}))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["life"], "needs a header and a name"),
        (["lief=shelf_life"], "no column 'lief'"),
        (["life=shelf_lief"], "Did you mean 'shelf_life'"),
        (["shelf_life=life"], "header comes first"),
        (["life=shelf_life", "life=pack_size"], "two meanings"),
        (["life=shelf_life", "price=shelf_life"], "shelf_life twice"),
    ],
)
def test_a_bad_mapping_is_refused(refused, tmp_path, flags, message):
    pd.DataFrame([MILK | {"life": 2}]).to_csv(tmp_path / "items.csv", index=False)
    command = ["batch", tmp_path / "items.csv", "--model=general_cycle", "--out", tmp_path / "plan.csv"]
    assert message in refused(*command, *(f"--column={flag}" for flag in flags))
