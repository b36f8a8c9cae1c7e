import json

import pyomo.environ as pyo
import pytest

import perishopt

CLASSIC = {"setup_cost": 8, "demand_intercept": 1300, "price": 0, "holding_cost": 0.225, "unit_costs": [0]}


def test_public_names():
    assert set(perishopt.__all__) >= {"InputError", "ReadOptions", "Replay", "Result", "build", "solve"}
    assert all(getattr(perishopt, name).__name__ == name for name in perishopt.__all__)
    assert not hasattr(perishopt, "solve_built")


def test_solve_returns_a_typed_result_and_prints_nothing(capfd):
    result = perishopt.solve("epq_preservation", example="partial", setup_cost=500)
    assert capfd.readouterr() == ("", "")
    assert isinstance(result, perishopt.Result)
    assert isinstance(result.replay, perishopt.Replay)
    assert result.solved
    assert result.objective == pytest.approx(34426.3954, rel=1e-6)
    assert repr(result.decisions["cycles"]) == "8"


def test_the_result_is_what_the_command_line_prints(cli):
    result = perishopt.solve("eoq_price_breaks")
    assert result.to_dict() == json.loads(result.to_json()) == cli("--model", result.model, "--json").json


def test_an_item_as_keywords_a_dict_or_a_file_borrows_nothing(tmp_path):
    path = tmp_path / "item.json"
    path.write_text(json.dumps(CLASSIC))
    for given in (CLASSIC, {"data": CLASSIC}, {"data": path}, {"data": str(path)}):
        assert perishopt.solve("eoq_price_breaks", **given).objective == pytest.approx(-68.410526, rel=1e-6)


def test_build_change_a_param_and_solve_again():
    model = perishopt.build("epq_preservation")
    assert perishopt.solve(model).objective == pytest.approx(42198.3308, rel=1e-6)
    model.setup_cost = 100
    result = perishopt.solve(model)
    assert result.objective == pytest.approx(40813.2530, rel=1e-6)
    assert result.parameters["setup_cost"] == 100
    assert model.cycles.value == 12
    assert pyo.value(model.objective) == pytest.approx(result.objective, rel=1e-9)


def test_a_constraint_added_to_a_built_model_holds():
    model = perishopt.build("epq_preservation", setup_cost=100)
    model.price_cap = pyo.Constraint(expr=model.price <= 9)
    assert perishopt.solve(model).objective == pytest.approx(40082.3122, rel=1e-6)


def test_a_changed_param_is_validated():
    model = perishopt.build("three_rate_epq")
    model.production_rate = 10
    with pytest.raises(perishopt.InputError, match="Raise production_rate"):
        perishopt.solve(model)


def test_no_policy_is_a_result_and_no_exception():
    result = perishopt.solve("eoq_price_breaks", stock_sensitivity=0.3)
    assert (result.solved, result.status, result.objective) == (False, "unbounded", None)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"setup_cots": 1}, "Did you mean 'setup_cost'"),
        ({"example": "example1", "data": CLASSIC}, "Give one"),
        ({"data": [1]}, "a dict of parameters"),
        ({"data": {"price": 5}}, "missing"),
        ({"solver": "cplx"}, "Unknown solver"),
        ({"time_limit": -1}, "above 0"),
    ],
)
def test_bad_input_raises(given, words):
    with pytest.raises(perishopt.InputError, match=words):
        perishopt.solve("eoq_price_breaks", **given)


def test_only_our_own_built_models_are_solved_and_without_more_data():
    with pytest.raises(perishopt.InputError, match="not one of perishopt's models"):
        perishopt.solve(pyo.ConcreteModel())
    with pytest.raises(perishopt.InputError, match="Change the model"):
        perishopt.solve(perishopt.build("eoq_price_breaks"), setup_cost=1)
