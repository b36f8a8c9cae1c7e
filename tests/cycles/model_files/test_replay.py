"""The replay runs a file's own `build` with numbers. It catches a misreading, and raises no false alarm."""

import pickle
from math import exp, sqrt

import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

import perishopt
from formulations import modelling
from formulations._stated import converting, derivatives, parameters
from formulations._stated.formulas import Node
from perishopt._cycles.checks.replay.stated.figures import evaluate
from tests.support.model_files import least

TEXTBOOK = """
T = decision(m, "cycle_time", "", low=0.01, high=10)
p = phase(m, "selling", lambda t, I: -D, end=T, closing=0)
minimise_cost(m, {"setup": K, "holding": h * p.area}, per=T)
"""
CAPPED = TEXTBOOK + "m.cap = Constraint(expr=p.opening <= 50)"
FIXED_CHARGE = "x = decision(m, 'spend', '', high=9)" + TEXTBOOK.replace(
    "K,", "K + x + Expr_if(x > 0, 20, 0),"
)
FULL_TRUCK = TEXTBOOK.replace("high=10", "high=1").replace("K,", "Expr_if(T >= 1, 10, K),")
PALLETS = """
n = decision(m, "pallets", "", low=1, high=9, integer=True)
p = phase(m, "selling", lambda t, I: -D, end=n / 5, closing=0)
minimise_cost(m, {"freight": Expr_if(n >= 4, 4 * K, 2 * K), "holding": h * p.area}, per=n / 5)
"""
LEADER = """
from pyomo.core import differentiate
w, p = decision(m, "wholesale", "", low=8, high=50), decision(m, "price", "", low=8, high=50)
s = phase(m, "selling", lambda t, I: 10 * p - 500 - decay * I, end=0.5, closing=0)
retailer = p * (500 - 10 * p) * 0.5 - w * s.opening - s.area
m.best_price = Constraint(expr=differentiate(retailer, wrt=p, mode="reverse_symbolic") == 0)
maximise_profit(m, {"revenue": w * s.opening}, {"making": 8 * s.opening}, per=0.5)
"""


@pytest.fixture
def with_fees(stated):
    path = stated(TEXTBOOK.replace("K,", "K + sum(m.fees[i] for i in m.fees),"))
    field = '    fees: tuple[float, ...] = parameter("F", "", "", (50, 100))\n\n@formulation'
    path.write_text(path.read_text("utf-8").replace("\n@formulation", field), "utf-8")
    return path


def assert_rejected(result, words):
    assert (result.status, result.objective, result.replay.passed) == ("error", None, False)
    assert words in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("body", "fix", "shift", "words"),
    [
        (FIXED_CHARGE, {"spend": 0}, -0.5, "setup is"),
        (FULL_TRUCK, {"cycle_time": 1}, 0.5, "setup is 50 in the formulation but 10 simulated"),
        (PALLETS, {}, 0.5, "freight is 125 in the formulation but 250 simulated"),
    ],
    ids=["a fixed charge", "a full truck", "a whole number at a threshold"],
)
def test_a_misread_condition_is_caught(stated, monkeypatch, body, fix, shift, words):
    branched = converting._branched

    def misread(*arguments):
        test, *branches = branched(*arguments).parts
        return Node("if", (Node(test.kind, (test.parts[0] + shift, test.parts[1])), *branches))

    monkeypatch.setattr(converting, "_branched", misread)
    assert_rejected(perishopt.solve(stated(body), fix=fix), words)


def test_a_misread_tuple_is_caught_in_a_solve_a_sweep_and_a_catalogue(with_fees, monkeypatch):
    assert perishopt.solve(with_fees).objective == pytest.approx(sqrt(2 * 200 * 2 * 100))
    monkeypatch.setattr(parameters._Tuple, "__iter__", lambda self: iter(()))
    assert_rejected(perishopt.solve(with_fees), "setup is")
    swept = perishopt.sensitivity(with_fees, vary={"decay": [0.1]})
    assert {row.status for row in swept.rows} == {"error"}
    rest = {"demand": 100, "holding_cost": 2, "decay": 0, "shape": 0, "fees": (50, 100)}
    plan = perishopt.batch(pd.DataFrame({"setup_cost": [50, 60]}), with_fees, **rest)
    assert plan["status"].tolist() == ["error"] * 2


def test_a_first_order_condition_is_solved_and_its_misreading_caught(stated, monkeypatch):
    lot, area = (exp(0.1) - 1) / 0.2, (exp(0.1) - 1.1) / 0.04

    def loss(w):
        price = brentq(lambda p: (500 - 20 * p) * 0.5 + 10 * (w * lot + area), 0, 99)
        return -(w - 8) * (500 - 10 * price) * lot / 0.5

    assert perishopt.solve(stated(LEADER)).objective == pytest.approx(-least(loss, 8, 45), rel=1e-8)
    monkeypatch.setattr(derivatives.ForwardMode, "__call__", lambda self, term: 0.0)
    result = perishopt.solve(stated(LEADER))
    assert_rejected(result, "The constraint best_price is broken by")
    assert "line 21" in " ".join(result.warnings)


def test_a_misread_rate_is_caught(stated, monkeypatch):
    monkeypatch.setitem(converting.ARITHMETIC, "neg", lambda part: -2 * part)
    assert_rejected(perishopt.solve(stated(TEXTBOOK)), "selling_opening is")


def test_a_file_that_cannot_run_with_numbers_is_not_confirmed(stated):
    result = perishopt.solve(stated(TEXTBOOK + "assert T.value is None"))
    assert_rejected(result, "cannot run the model file with numbers")
    assert "line 20" in " ".join(result.warnings)


def without_the_cap(m):
    m.cap.deactivate()


def another_cap(m):
    m.cap.set_value(m.selling_opening <= 60)


def wider_bounds(m):
    m.del_component("cap")
    m.cycle_time.bounds = (20, 30)


def dearer_holding(m):
    m.holding.expr = 9 * m.holding.expr


def a_tax(m):
    m.objective.expr += 5


@pytest.mark.parametrize(
    ("extend", "best"),
    [
        (without_the_cap, sqrt(2e4)),
        (another_cap, 50 / 0.6 + 60),
        (wider_bounds, 2002.5),
        (dearer_holding, sqrt(18e4)),
        (a_tax, 155),
    ],
)
def test_what_an_extension_changes_is_no_misreading(stated, extend, best):
    assert perishopt.solve(stated(CAPPED), extend=extend).objective == pytest.approx(best)


def test_a_built_model_may_be_changed_copied_and_attached(stated):
    body = "m.fee = Param(initialize=0, mutable=True)" + CAPPED.replace("K,", "K + m.fee,")
    model = pickle.loads(pickle.dumps(perishopt.build(stated(body)).clone()))
    model.fee, model.holding_cost = 25, 4
    assert perishopt.solve(model).objective == pytest.approx(250)
    model.second = perishopt.build(stated(body))
    model.second.objective.deactivate()
    model.objective.expr = model.cost + model.second.cost
    dearer_holding(model.second)
    assert perishopt.solve(model).objective == pytest.approx(250 + sqrt(18e4))


def test_an_objective_that_build_itself_changes_is_replayed_too(stated):
    assert perishopt.solve(stated(CAPPED + "\nm.objective.expr += K")).objective == pytest.approx(200)
    result = perishopt.solve(stated(CAPPED + "\nm.objective.expr += isinstance(K, float) + 1"))
    assert_rejected(result, "objective is 151 in the formulation but 152 simulated")


def test_models_built_in_a_loop_keep_their_own_closures():
    models, built = [], []

    @modelling.formulation(modelling.BaseParameters)
    def build(m):
        cycle = modelling.decision(m, "cycle_time", "", low=0.1, high=9)
        modelling.minimise_cost(m, {"setup": setup / cycle, "holding": cycle})
        built.append(m)

    for setup in (1, 4):  # noqa: B007
        models.append(build())
    assert [perishopt.solve(model).objective for model in models] == pytest.approx([2, 4])


def test_a_lot_on_a_price_break_earns_its_discount(stated):
    body = TEXTBOOK.replace("-D", "-D - decay * I * t").replace("K,", "K + Expr_if(p.opening >= 90, 0, 30),")
    result = perishopt.solve(stated(body))
    assert result.costs["setup"] * result.decisions["cycle_time"] == pytest.approx(50)


def test_any_policy_can_be_evaluated(stated):
    model = perishopt.build(stated(CAPPED))
    kept, breaking, outside = (evaluate(model, {"cycle_time": cycle}) for cycle in (0.4, 2, 20))
    assert (kept.objective, kept.quantities["selling_opening"]) == pytest.approx((165, 40))
    assert (kept.broken, kept.violations) == ({}, ())
    assert (breaking.objective, [*breaking.broken]) == (pytest.approx(225), ["cap"])
    assert "broken by 150" in breaking.violations[0] and "line 20" in breaking.violations[0]
    assert set(outside.broken) == {"cap", "cycle_time"}


def test_a_policy_need_not_name_its_disjuncts():
    model = perishopt.build("two_warehouses")
    best = perishopt.solve(model)
    assert pyo.value(model.renting.binary_indicator_var) == 1
    assert evaluate(model, best.decisions).objective == pytest.approx(best.objective)
    small = evaluate(model, {"cycle_time": 0.1, "rented_time": 0})
    assert (small.violations, small.costs["rental"]) == ((), 0)
