"""Units of one kind are converted, other clashes stop the item, and a percentage is no sum of money."""

from functools import partial

import pandas as pd
import pytest

import perishopt
from tests.support import till
from tests.support.shop_files import kinds, said, shop_from


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def catalogue(unit):
    return f"item,mean_demand,unit\nham,4,{unit}\nrye,4,"


@pytest.mark.parametrize(
    ("given", "own", "size"),
    [
        ("g", "kg", 0.001),
        ("Kilo", "Gramm", 1000),
        ("oz", "lb", 1 / 16),
        ("lbs", "kg", 0.45359237),
        ("斤", "千克", 0.5),
        ("ml", "Litre", 0.001),
        ("gal (US)", "L", 3.785411784),
        ("Dozens", "Unit(s)", 12),
        ("Box of 6", "pcs", 6),
        ("100 g", "kg", 0.1),
        ("Loaves", "loaf", 1),
    ],
)
def test_every_file_is_converted_to_the_catalogues_unit(read, given, own, size):
    shop = read(
        items=catalogue(own),
        sales=f"item,date,quantity,price,unit_cost,uom\nham,2025-03-19,48,3,2,{given}",
        stock=f"item,quantity,reserved,unit\nham,48,16,{given}",
        open_orders=f"item,quantity,received,arrival,unit\nham,48,16,2025-03-22,{given}",
        forecast=f"item,date,mean,sd,unit\nham,2025-03-20,48,16,{given}",
    )
    ham, sales = shop.products[0], shop.sales
    found = (
        sales.sold[0, 0],
        ham.lots[0].quantity,
        ham.open_orders[0].quantity,
        *ham.own_forecast.mean,
        *ham.own_forecast.sd,
    )
    assert found == pytest.approx([size * units for units in (48, 32, 32, 48, 16)])
    assert (sales.price[0, 0], sales.cost[0, 0]) == pytest.approx((3 / size, 2 / size))
    assert (ham.unit, ham.problem, kinds(ham)) == (own, "", [])


@pytest.mark.parametrize("file", ["sales", "stock", "open_orders", "forecast"])
@pytest.mark.parametrize(("given", "own"), [("l", "kg"), ("case", "pcs"), ("gal", "l")])
def test_a_clash_stops_that_item_alone(read, file, given, own):
    day = "2025-03-19" if file == "sales" else "2025-03-21"
    ham, rye = read(
        items=catalogue(own), **{file: f"item,date,quantity,unit\nham,{day},2,{given}\nrye,{day},2,"}
    ).products
    assert (ham.parameters, rye.problem) == (None, "")
    assert f"'ham' is counted in '{given}', which cannot be converted to its unit, '{own}'" in ham.problem


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"Qty (g)": 500, "price": 0.012}, {"price": "price"}),
        ({"Qty (g)": 500, "Price (EUR/kg)": 12}, {"price": "Price (EUR/kg)"}),
        ({"qty_g": 500, "Price per 100 g": 1.2}, {"price": "Price per 100 g"}),
        ({"qty": 500, "unit": "g", "paid": 6}, {"revenue": "paid"}),
        ({"qty": 500, "unit": "g"}, {"price": "12"}),
        ({"qty": [200, 0.3], "unit": ["g", "kg"], "price": 12}, {}),
        ({"qty": [200, 0.3], "unit": ["g", "kg"], "price": [0.012, 12]}, {}),
    ],
)
def test_a_price_is_for_one_of_the_items_unit(read, columns, flags):
    sales = pd.DataFrame({"item": "ham", "date": "2025-03-19"} | columns, range(1 if flags else 2))
    found = read(items=catalogue("kg"), sales=sales, margin="25%", **flags).sales
    assert (found.sold[0, 0], found.price[0, 0], found.cost[0, 0]) == pytest.approx((0.5, 12, 9))


def test_without_a_unit_of_its_own_the_guess_is_listed(read):
    ham = read(items=catalogue(""), stock="item,quantity,unit\nham,500,g\nham,2,kg").products[0]
    assert (ham.unit, ham.lots[0].quantity, kinds(ham)) == ("kg", 2.5, ["check_data"])
    assert "such as 'g', for ham" in said(read(items=catalogue(""), stock="item,quantity,unit\nham,500,g"))


def test_dozens_are_still_ordered_whole(read):
    assert (
        read(items=catalogue("dozen"), stock="item,qty,unit\nham,30,pcs").products[0].parameters.pack_size
        == 1
    )


def test_a_fit_converts_too_and_writes_the_unit():
    sales = till.till(
        till.daily("Ham", qty=[2, 2000], price=[10, 0.01], unit=["kg", "g"]),
        till.daily("Oil", unit=["l", "kg"]),
    )
    items = till.fit(sales).set_index("item")
    assert items.loc["Ham", ["demand_intercept", "present_price", "unit"]].tolist() == [2, 10, "kg"]
    assert items.at["Oil", "flag"] == "no_sales" and "'Oil' (l and kg)" in till.notes(items)


@pytest.mark.parametrize("given", [{"margin": "65%"}, {"margin": 0.65}, {"unit_cost": "35%"}])
@pytest.mark.parametrize("sales", [None, "item,date,qty\nbun,2025-03-19,4"])
def test_a_cost_may_be_a_share_of_the_catalogues_price(read, given, sales):
    bun, tea = read(items="item,price,mean_demand\nbun,6,4\ntea,,4", sales=sales, **given).products
    assert (bun.parameters.unit_cost, "share of its price" in tea.problem) == (2.1, True)


def test_a_cost_may_be_a_share_of_the_price_in_the_sales(cli, tmp_path):
    (sales := tmp_path / "sales.csv").write_text("date,qty,price\n2025-03-18,9,6\n2025-03-19,9,6")
    out, terms = tmp_path / "out.csv", ("--set", "unit_cost=35%", "--set", "shelf_life=1")
    assert cli("order", "--sales", sales, "--today", "2025-03-20", "--out", out, *terms).status == 0
    (line,) = pd.read_csv(out).itertuples()
    assert line.cost / line.order == pytest.approx(2.1)


@pytest.mark.parametrize(
    "command",
    [
        "--model general_cycle --set unit_cost=35%",
        "--model general_cycle --fix price=35%",
        "--model eoq_price_breaks --set unit_costs=35%|30%|20%",
        "--model general_cycle --data item.csv",
        "sensitivity --model general_cycle --vary setup_cost=10%,20%",
        "policy --example milk --set holding_cost=2%",
        "batch items.csv --model general_cycle --set setup_cost=5% --out out.csv",
        "order items.csv --today 2025-03-20 --set lost_sale_cost=50% --out out.csv",
        "fit sales.csv --quantity qty --price 2 --cost cost --out out.csv",
    ],
)
def test_elsewhere_a_percentage_for_money_is_refused(refused, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    files = {
        "item": "unit_cost,35%\nprice,2",
        "items": "item,demand_intercept\na,4",
        "sales": "qty,cost\n1,35%",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert "is a percentage, and no sum of money" in refused(*command.split())


def test_a_cell_with_a_percentage_for_money_stops_its_row(read):
    items = pd.DataFrame({"item": ["a", "b"], "demand_intercept": 4, "price": 6, "unit_cost": ["35%", "2"]})
    plan = perishopt.batch(items, model="general_cycle", setup_cost=1, holding_cost=0.1, workers=1)
    shop = read(items=items)
    assert "is a percentage" in plan.at[0, "message"] and "is a percentage" in shop.products[0].problem
    assert (shop.products[1].problem, plan.at[1, "status"] == "error", "percent" in said(shop)) == (
        "",
        False,
        False,
    )


@pytest.mark.parametrize(
    ("unit", "is_named"), [("dozen", True), ("box of 6", True), ("g", True), ("pcs", False)]
)
def test_a_unit_that_only_the_stock_names_is_warned_of_if_it_would_scale_all_else(read, unit, is_named):
    shop = read(items=catalogue(""), stock=f"item,quantity,unit\nham,5,{unit}")
    assert (f"names a unit, such as '{unit}', for ham" in said(shop)) == is_named
