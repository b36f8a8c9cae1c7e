import csv
import io
import json
import sys

import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._cli.terminal import progress_bar
from perishopt._io.tables.writing import inert

EOQ = ("sensitivity", "--model", "eoq_price_breaks")


def assert_rows_are_single_solves(model, table, **keywords):
    for row in table.rows:
        changed = {row.parameter: row.value} if row.parameter else {}
        if row.status == "invalid":
            with pytest.raises(perishopt.InputError):
                perishopt.solve(model, **keywords | changed)
            continue
        single = perishopt.solve(model, **keywords | changed)
        assert (row.status, row.regime) == (single.status, single.regime), changed
        assert row.objective == pytest.approx(single.objective, rel=1e-6), changed
        assert row.decisions == pytest.approx(single.decisions, rel=1e-6, abs=1e-6), changed


@pytest.mark.parametrize("model", MODELS)
def test_rows_equal_single_solves(model):
    item = {"example": "bakery"} if model == "general_cycle" else {}
    table = perishopt.sensitivity(model, percent=[-20], **item)
    assert sum(row.solved for row in table.rows) > 8
    assert_rows_are_single_solves(model, table, **item)


def cap_from_plain_number(model):
    model.lot_size.setub(model.setup_cost.value)


@pytest.mark.parametrize(
    "additions",
    [
        {"constraints": "lot_size <= setup_cost", "fix": {"preservation": 1}},
        {"extend": cap_from_plain_number},
        {"free": {"price": (10, 22)}},
        {"form": "published"},
        {"solver": "bonmin"},
    ],
)
def test_additions_hold_at_every_point(additions):
    table = perishopt.sensitivity("eoq_price_breaks", vary="setup_cost", percent=[-20, 20], **additions)
    assert all(row.solved for row in table.rows)
    assert_rows_are_single_solves("eoq_price_breaks", table, **additions)


def test_values_may_change_the_structure():
    vary = ["discount_kind=incremental,all_units", "max_cycle_time=3,none", "unit_costs=3|2|1"]
    table = perishopt.sensitivity("eoq_price_breaks", vary=vary)
    assert [row.value for row in table.rows[1:]] == ["incremental", "all_units", 3, None, (3, 2, 1)]
    assert_rows_are_single_solves("eoq_price_breaks", table)


def test_the_default_takes_every_number_that_is_set_and_not_zero():
    calls = []
    table = perishopt.sensitivity("eoq_price_breaks", progress=lambda *call: calls.append(call))
    unvaried = table.parameters.keys() - {row.parameter for row in table.rows}
    assert unvaried == {"max_cycle_time", "holding_rate", "preservation_law", "discount_kind"}
    costs = {row.percent: row.value for row in table.rows if row.parameter == "unit_costs"}
    assert (list(costs), costs[20]) == ([-20, -10, 10, 20], (2.4, 2.1, 1.8))
    assert calls == [(done, len(table.rows) - 1) for done in range(1, len(table.rows))]


def test_whole_numbers_are_rounded_and_switches_count_from_the_base():
    rows = perishopt.sensitivity("epq_preservation", vary="max_cycles").rows[1:]
    assert [row.value for row in rows] == [11, 13, 15, 17]
    steps = ["13 -> 11", "14 -> 13", "14 -> 15", "15 -> 17"]
    assert [row.switches for row in rows] == [[f"cycles: {step}"] for step in steps]


def test_a_switch_is_marked_once():
    rows = perishopt.sensitivity("freshness_markdown", vary="markdown_time").rows
    switch = "regime: sold_out_before_markdown -> sold_out_after_markdown"
    assert {row.percent: row.switches for row in rows if row.switches} == {-10: [switch]}


def test_the_table_shows_switches_and_marked_rows(cli):
    run = cli(*EOQ, "--vary", "holding_cost=-1,5", "--vary", "stock_sensitivity=0.3")
    assert (run.status, run.err) == (0, "")
    for text in ("invalid", "unbounded", "price_break: 3 -> 1", "Give a value at least 0"):
        assert text in run.out


def test_a_constraint_beyond_the_searchs_own_limits_does_not_make_rows_infeasible():
    keywords = {"constraints": "cycle_time <= 0.00005"}
    table = perishopt.sensitivity("eoq_price_breaks", vary="setup_cost", **keywords)
    assert {row.status for row in table.rows} == {"locally_optimal"}
    assert_rows_are_single_solves("eoq_price_breaks", table, **keywords)


def test_fixed_decisions_that_conflict_on_rounding_alone_do_not_make_rows_infeasible():
    keywords = {"fix": {"lot_size": 553.2, "cycle_time": 7.078, "preservation": 1.848}}
    table = perishopt.sensitivity("eoq_price_breaks", vary="setup_cost", **keywords)
    assert all("determine one another" in " ".join(row.warnings) for row in table.rows)
    assert_rows_are_single_solves("eoq_price_breaks", table, **keywords)


def test_with_no_policy_anywhere_the_status_is_1(cli):
    run = cli(*EOQ, "--vary", "price=20", "--constraint", "price <= lot_size <= 5", "--json")
    assert (run.status, {row["status"] for row in run.json["rows"]}) == (1, {"infeasible"})


def test_percentages_may_start_with_a_minus_and_ranges_include_their_ends(cli):
    run = cli(*EOQ, "--vary", "price", "--percent", "-50,5", "--vary", "setup_cost=100:300:3", "--json")
    assert [row["value"] for row in run.json["rows"]] == [None, 10, 21, 100, 200, 300]


def test_csv_and_json_hold_the_same_rows(cli, tmp_path):
    run = cli(*EOQ, "--vary", "price=-1,18,=1+1", "--csv", "--out", tmp_path / "rows.json")
    lines = list(csv.DictReader(io.StringIO(run.out)))
    rows = json.loads((tmp_path / "rows.json").read_text())["rows"]
    assert [line["value"] for line in lines] == ["", "-1", "18", "'=1+1"]
    assert float(lines[2]["lot_size"]) == rows[2]["decisions"]["lot_size"]
    cli(*EOQ, "--vary", "price=-1,18,=1+1", "--out", tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == run.out


def test_only_text_that_a_spreadsheet_would_run_is_changed():
    assert all(inert(text) == f"'{text}" for text in ("=A1", "+1", "-x", "@a", " =1", "\t1"))
    assert all(inert(cell) == cell for cell in ("a=b", "", -1.5, None))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary prise", "Did you mean 'price'"),
        ("--vary holding_rate", "holding_rate=V1,V2"),
        ("--vary price=3:1", "lower first"),
        ("--vary price=1:x", "no range"),
        ("--vary price=1:2:999999999", "at most 10000"),
        ("--vary unit_costs=1:2", "not a single number"),
        ("--vary price --free price=10:20", "is freed"),
        ("--percent ten", "no list of numbers"),
        ("--percent nan", "finite"),
        ("--out rows.txt", ".csv or .json"),
    ],
)
def test_bad_sweeps_are_refused(refused, flags, message):
    assert message in refused(*EOQ, *flags.split())


def test_the_output_never_replaces_the_data(refused, tmp_path):
    data = tmp_path / "item.json"
    data.write_text("{}")
    assert "overwrite the input" in refused(*EOQ, "--data", data, "--out", data)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_is_drawn_only_on_a_terminal(monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Solving") as update:
        update(3, 7)
    assert "3/7" in stream.getvalue() if terminal else not stream.getvalue()
