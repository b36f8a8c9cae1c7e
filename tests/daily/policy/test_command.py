"""What `policy` prints and writes."""

import pickle

import pandas as pd
import pytest

import perishopt
from tests.support.browser import chromium, opened

SHOP = {"mean_demand": 4, "shelf_life": 2, "price": 3, "unit_cost": 1.5}
KEYS = "status method objective bound gap fill_rate waste_share decisions costs "
KEYS += "replay cross_check rules warnings"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.mark.parametrize(
    ("example", "method"), [("milk", "exact"), ("platelets", "exact"), ("bread", "lookahead")]
)
def test_an_example_is_solved_written_and_drawn(cli, tmp_path, browser, example, method):
    table, page = tmp_path / "orders.csv", tmp_path / "page.html"
    run = cli("policy", "--example", example, "--json", "--out", table, "--report", page)
    found, orders = run.json, pd.read_csv(table)
    assert (run.status, found["method"], found["replay"]["passed"]) == (0, method, True)
    assert set(KEYS.split()) <= found.keys()
    assert [rule["name"] for rule in found["rules"]] == ["order_up_to", "expected_waste", "standing_order"]
    assert found["fill_rate"] >= (found["parameters"]["min_fill_rate"] or 0)
    assert orders["order"] @ orders["share_of_days"] == pytest.approx(
        found["quantities"]["ordered"], rel=0.01
    )
    assert set(orders["weekday"]) == set(found["parameters"]["order_days"])
    with opened(browser, page, width=380) as shown:
        assert shown.evaluate("document.documentElement.scrollWidth") == 380
        assert shown.locator("#policy .chart").count() == len(set(orders["weekday"]))
        assert shown.locator("#weeks .area").count() > 3
        assert shown.locator("#curve .dot").count() == 4
        assert f"{found['fill_rate']:.1%}" in shown.inner_text("#policy")


def test_a_users_text_stays_text_on_the_page(tmp_path, browser, hasty):
    data, page = tmp_path / "<b>&item.toml", tmp_path / "page.html"
    data.write_text('mean_demand = 2\nholding_cost = 1\nlost_sale_cost = 5\nconstraints = ["lost<=0.5"]')
    assert perishopt.policy(data=data, report=page).constraints[0].text == "lost<=0.5"
    with opened(browser, page) as shown:
        assert "<b>&item.toml" in shown.inner_text("header")
        assert "nothing is wasted" in shown.inner_text("#curve")


def test_without_a_policy_no_table_is_written_and_the_page_says_why(tmp_path):
    table, page = tmp_path / "orders.xlsx", tmp_path / "page.html"
    result = perishopt.policy(**SHOP, max_lot_size=2, min_fill_rate=0.9, out=table, report=page)
    assert (result.status, table.exists(), result.orders.empty) == ("infeasible", False, True)
    assert "Ease it, or max_lot_size." in page.read_text(encoding="utf-8")


def test_the_terminal_shows_the_rules_and_the_checks(cli, hasty):
    out = cli("policy", *(word for name, value in SHOP.items() for word in ("--set", f"{name}={value}"))).out
    assert "Status: optimal" in out
    assert "Count stock on hand and on order. Order up to" in out
    assert "agrees: the linear programme gives" in out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"price": 1.4}, "Do not stock it"),
        ({"price": None}, "nothing rewards a sale"),
        ({"price": 1.6, "min_fill_rate": 0.99}, "loses money"),
        ({"order_days": "mon|thu"}, "No delivery keeps until Monday, Thursday or Sunday"),
        ({"backorder_cost": 2}, "backorder_cost has no effect"),
        ({"preservation_efficiency": 2}, "preservation_efficiency has no effect"),
        ({"mean_demand": 2.5, "demand_sd": 0}, "becomes 2.5 ± 0.5"),
    ],
)
def test_what_a_planner_must_know_comes_first(changes, words, hasty):
    assert words in perishopt.policy(**SHOP | changes).warnings[0]


def test_a_result_can_be_pickled(hasty):
    result = perishopt.policy(**SHOP)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert copy.orders.equals(result.orders)
