"""Each message must name the field and the fix. The `refused` fixture checks the rest."""

import json

import pytest

from perishopt._base.models import MODELS
from tests.support import ROOT

EPQ, EOQ = "epq_preservation", "eoq_price_breaks"


@pytest.mark.parametrize(
    ("model", "setting", "field", "fix"),
    [
        (EPQ, "holding_cots=1", "holding_cots", "Did you mean 'holding_cost'"),
        (EPQ, "colour=1", "colour", "describe epq_preservation"),
        (EPQ, "h=1", "'h' is the paper's symbol", "Write holding_cost"),
        (EPQ, "ψ=1", "'ψ'", "Write preservation_efficiency"),
        (EOQ, "theta=0.1", "'theta'", "Write deterioration_rate"),
        (EPQ, "unit_cost=-5", "unit_cost is -5", "at least 0"),
        (EOQ, "unit_costs=[2, 1, -1]", "unit_costs", "between 0 and"),
        (EPQ, "holding_cost=nan", "holding_cost", "finite number"),
        (EPQ, "horizon=inf", "horizon", "finite number"),
        (EOQ, "unit_costs=[2, nan, 1]", "unit_costs", "finite number"),
        (EPQ, "horizon=long", "horizon", "Give a number"),
        (EPQ, "horizon=true", "horizon", "Give it a value"),
        (EPQ, "horizon=0", "horizon", "above 0"),
        (EPQ, "horizon", "horizon", "="),
        (EPQ, "max_cycles=2.5", "max_cycles", "whole number"),
        (EPQ, "utilisation=1.2", "utilisation", "below 1"),
        ("three_rate_epq", "production_rate=10", "demand_rate", "Raise production_rate"),
        ("three_rate_epq", "stage_shares=[0.5, 0.4, 0.4]", "stage_shares", "sum to 1"),
        (EOQ, "break_quantities=[0, 550, 300]", "break_quantities", "Sort them"),
        (EOQ, "break_quantities=[0, 300]", "break_quantities", "one unit cost for each break"),
        (EOQ, "preservation_law=linear", "preservation_law", "'exponential' or 'reciprocal'"),
        (EOQ, "price=100", "price 100", "Keep it below"),
        ("freshness_markdown", "fresh_time=7", "fresh_time (7) is after markdown_time", "in the order"),
        (EPQ, "max_cycles=10001", "max_cycles", "at most 10000"),
        (EPQ, "unit_cost=1e16", "unit_cost", "at most 1e+15"),
    ],
)
def test_a_bad_parameter(refused, model, setting, field, fix):
    message = refused("--model", model, "--set", setting, "--json")
    assert field in message
    assert fix in message


@pytest.mark.parametrize(
    ("command", "cause", "fix"),
    [
        ("", "--model", EPQ),
        ("--model epq_preservaton", "epq_preservaton", f"Did you mean '{EPQ}'"),
        ("describe bananas", "bananas", EOQ),
        ("lst", "lst", "Did you mean 'list'"),
        (EPQ, EPQ, f"--model {EPQ}"),
        (f"--model {EPQ} --example partal", "partal", "Did you mean 'partial'"),
        (f"--model {EPQ} --example partial --data item.toml", "--example", "--help"),
        (f"--model {EPQ} --solver ipop", "ipop", "Did you mean 'ipopt'"),
        (f"--model {EPQ} --solver pyomo:absent", "absent", "Install it"),
        (f"--model {EPQ} --time-limit 0", "time limit", "above 0"),
        (f"--model {EPQ} --time-limit nan", "time limit", "above 0"),
        (f"--model {EPQ} --jsn", "--jsn", "--help"),
    ],
)
def test_bad_usage(refused, command, cause, fix):
    message = refused(*command.split())
    assert cause in message
    assert fix in message


@pytest.mark.parametrize("solver", ["ipopt", "bonmin", "scip"])
def test_an_unknown_solver_option(refused, solver):
    assert "no_such" in refused("--model", EOQ, "--solver", solver, "--solver-option", "no_such=1")


@pytest.mark.parametrize("model", MODELS)
def test_a_missing_parameter_is_never_borrowed_from_an_example(refused, tmp_path, model):
    entry, path = MODELS[model], tmp_path / "item.toml"
    lines = entry.example_file(entry.default_example).read_text(encoding="utf-8").splitlines()
    path.write_text(
        "\n".join(line for line in lines if not line.startswith("holding_cost")), encoding="utf-8"
    )
    message = refused("--model", model, "--data", path)
    assert "holding_cost is missing" in message
    assert "--set holding_cost=VALUE" in message


def test_several_problems_share_one_message(refused):
    message = refused("--model", EPQ, "--set", "unit_cost=-1", "--set", "horizn=5")
    assert "unit_cost" in message
    assert "'horizon'" in message


@pytest.mark.parametrize(
    ("name", "content", "hint"),
    [
        ("item.toml", b"horizon = 220\nunit_cost = = 5\n", "line 2"),
        ("item.json", b'{"horizon": 220,\n oops}', "line 2"),
        ("item.json", b"[1, 2]", "object"),
        ("item.csv", b"horizon,220\nhorizon,230\n", "horizon"),
        ("item.csv", b"", "empty"),
        ("item.xlsx", b"PK\x03\x04 cut short", "workbook"),
        ("item.pdf", b"%PDF-1.7\x00\x01", "toml"),
    ],
)
def test_a_malformed_file(refused, tmp_path, name, content, hint):
    (tmp_path / name).write_bytes(content)
    message = refused("--model", EPQ, "--data", tmp_path / name)
    assert name in message
    assert hint in message.replace(str(tmp_path), "").lower()


def test_a_missing_file_in_a_real_process(python):
    run = python(ROOT / "solve.py", "--model", EPQ, "--data", "absent.toml")
    assert (run.status, run.out) == (2, "")
    assert len(run.err.splitlines()) == 1
    assert "absent.toml" in run.err
    assert "Check" in run.err


def test_a_file_past_the_size_limit(refused, tmp_path):
    path = tmp_path / "item.toml"
    path.write_text("#" * 5_000_001)
    message = refused("--model", EPQ, "--data", path)
    assert "item.toml" in message
    assert "limit" in message.replace(str(tmp_path), "")


def breaks(count):
    quantities, costs = [5 * i for i in range(count)], [2 - i / 1000 for i in range(count)]
    return "--set", f"break_quantities={json.dumps(quantities)}", "--set", f"unit_costs={json.dumps(costs)}"


def test_breaks_past_the_limit(refused):
    assert "break_quantities has 201 entries. Give between 1 and 200" in refused("--model", EOQ, *breaks(201))


def test_the_limits_themselves_solve(cli):
    assert cli("--model", EOQ, *breaks(200)).status == 0
    run = cli("--model", EPQ, "--set", "max_cycles=10000", "--set", "setup_cost=100", "--json")
    assert run.json["objective"] == pytest.approx(40813.2530, rel=1e-6)
