"""The user's own Pyomo code: the shipped examples, and the mistakes that people make."""

import pyomo.environ as pyo
import pytest

import perishopt
from perishopt._base.models import DATA, MODELS

SOLVERS = ["auto", "ipopt", "bonmin", "scip", "pyomo:pounce"]


def shipped(name):
    return DATA / "extensions" / f"{name}.py"


@pytest.mark.parametrize("solver", SOLVERS)
def test_whole_packs(solver):
    result = perishopt.solve("eoq_price_breaks", extend=shipped("whole_packs"), solver=solver)
    assert result.objective == pytest.approx(1156.68366, rel=1e-8)
    assert (result.decisions["lot_size"], result.decisions["packs"]) == (pytest.approx(576), 12)
    assert result.status == ("optimal" if solver == "scip" else "locally_optimal")


@pytest.mark.parametrize(("setup_cost", "choice"), [(500, "full_order"), (200, "small_order")])
def test_minimum_order(setup_cost, choice):
    full = perishopt.solve("eoq_price_breaks", setup_cost=setup_cost, constraints="lot_size >= 700")
    small = perishopt.solve("eoq_price_breaks", setup_cost=setup_cost + 60)
    for solver in SOLVERS:
        result = perishopt.solve(
            "eoq_price_breaks", setup_cost=setup_cost, extend=shipped("minimum_order"), solver=solver
        )
        assert result.objective == pytest.approx(max(full.objective, small.objective), rel=1e-8), solver
        assert choice in result.regime, solver


def test_storage_capacity():
    result = perishopt.solve("epq_preservation", setup_cost=300, extend=shipped("storage_capacity"))
    typed = perishopt.solve("epq_preservation", setup_cost=300, constraints="2 * peak_stock <= 1000")
    assert result.quantities["peak_stock"] == pytest.approx(500)
    assert result.constraints[0].text == "storage"
    assert result.constraints[0].shadow_price == pytest.approx(typed.constraints[0].shadow_price)


def test_waste_cap():
    result = perishopt.solve("three_rate_epq", extend=shipped("waste_cap"))
    assert result.quantities["spoiled"] == pytest.approx(0.02 * result.quantities["lot_size"])
    assert result.constraints[0].shadow_price < 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_carbon_tax_acts_like_higher_costs(solver):
    result = perishopt.solve("eoq_price_breaks", extend=shipped("carbon_tax"), solver=solver)
    dearer = perishopt.solve(
        "eoq_price_breaks", setup_cost=520, holding_cost=0.85, deterioration_cost=1 + 0.4 / 0.92
    )
    assert result.objective == pytest.approx(dearer.objective, rel=1e-8)
    assert sum(result.costs.values()) == pytest.approx(result.objective)
    assert (result.costs["user_terms"] < 0, result.replay.passed) == (True, True)
    assert result.status == ("optimal" if solver == "scip" else "locally_optimal")


@pytest.mark.parametrize("model", MODELS)
def test_a_carbon_tax_costs_money_in_every_model(model):
    taxed, free = perishopt.solve(model, extend=shipped("carbon_tax")), perishopt.solve(model)
    assert (taxed.objective < free.objective) == (free.sense == "maximize")


def test_constraints_and_fixes_can_name_what_an_extension_adds():
    extend = [shipped("whole_packs"), shipped("carbon_tax")]
    assert perishopt.solve("eoq_price_breaks", extend=extend, fix={"packs": 5}).decisions[
        "lot_size"
    ] == pytest.approx(240)
    assert (
        perishopt.solve("eoq_price_breaks", extend=extend, constraints="emissions <= 150").decisions["packs"]
        < 12
    )


def test_a_new_objective_and_sense():
    def least_waste(model):
        model.objective.deactivate()
        model.enough = pyo.Constraint(expr=model.profit >= 1150)
        model.waste = pyo.Objective(expr=model.spoiled / model.cycle_time, sense=pyo.minimize)

    result = perishopt.solve("eoq_price_breaks", extend=least_waste)
    usual = perishopt.solve("eoq_price_breaks").quantities
    assert (result.sense, result.constraints[0].binding) == ("minimize", True)
    assert result.objective < 0.01 * usual["spoiled"] / usual["cycle_time"]


def test_a_conflict_names_the_users_components():
    result = perishopt.solve(
        "eoq_price_breaks", extend=shipped("whole_packs"), constraints="100 <= lot_size <= 140"
    )
    assert result.conflict == ["100 <= lot_size <= 140", "whole_packs"]


def test_what_an_extension_prints_stays_out_of_the_json(cli, tmp_path):
    (file := tmp_path / "talk.py").write_text("def extend(model):\n    print('hello')\n")
    run = cli("--model", "eoq_price_breaks", "--extend", file, "--json")
    assert (run.json["status"], run.err) == ("locally_optimal", "hello\n")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("model.c = pyo.Constraint(expr=math.exp(model.preservation) <= 3)", "pyo.exp"),
        ("x = 1 if model.lot_size >= 100 else 2", "Disjunction"),
        ("model.c = pyo.Constraint(rule=lambda m: max(m.lot_size, 4) <= 400)", "Disjunction"),
        ("model.c = pyo.Constraint(expr=model.lot_size < 400)", "<="),
        ("model.c = pyo.Constraint(expr=model.lotsize <= 400)", "Did you mean 'lot_size'"),
        ("model.c = undefined", "NameError"),
        ("model.c = (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_mistake_points_to_its_line(line, said, refused, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        f"import math\nimport pyomo.environ as pyo\ndef extend(model):\n    {line}\n"
    )
    message = refused("--model", "eoq_price_breaks", "--extend", file)
    assert "mine.py, line 4" in message
    assert said in message


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (None, "not a file"),
        ("x = 1", "def extend(model)"),
        ("def extend(model): model.price = pyo.Var()", "replaces or deletes model.price"),
        ("def extend(model): model.second = pyo.Objective(expr=model.spoiled)", "2 active objectives"),
        (
            "def extend(model): model.c = pyo.Constraint(expr=pyo.ceil(model.lot_size) <= 9)",
            "integer variable",
        ),
    ],
)
def test_an_unusable_extension_is_refused(body, said, refused, tmp_path):
    file = tmp_path / "mine.py"
    if body:
        file.write_text(f"import pyomo.environ as pyo\n{body}\n")
    assert said in refused("--model", "eoq_price_breaks", "--extend", file)
