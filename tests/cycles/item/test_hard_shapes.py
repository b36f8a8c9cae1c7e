"""Poles, narrow feasible regions and functions that SCIP lacks."""

import pyomo.environ as pyo
import pytest

import perishopt

ITEM = {
    "demand_intercept": 200,
    "price_sensitivity": 10,
    "unit_cost": 6,
    "setup_cost": 60,
    "holding_cost": 0.5,
    "deterioration_rate": 0.1,
}
TWIN = '''"""The same item as a model file."""
from formulations.modelling import *

class Parameters(BaseParameters):
    theta: float = parameter("θ", "1/time", "decay", 0.1)

@formulation(Parameters)
def build(m):
    p = decision(m, "price", "price", low=6, high=20)
    T = decision(m, "cycle_time", "cycle", low=0.02, high=60)
    s = phase(m, "selling", lambda t, I: -(200 - 10 * p) - m.theta * I, end=T, closing=0)
    costs = {"setup": 60, "purchasing": 6 * s.opening, "holding": 0.5 * s.area}
    maximise_profit(m, {"revenue": p * (200 - 10 * p) * T}, costs, per=T)
'''
NARROW = "exp(-((price - 18) / 0.1)^2) >= 0.5"
WAVES = "70 * tanh(8 * (p - 16)) + 20 * atan(5 * (T - 3))"


@pytest.fixture
def twin(tmp_path):
    (path := tmp_path / "twin.py").write_text(TWIN, encoding="utf-8")
    return path


def adding(text):
    def extend(m):
        m.objective.expr += eval(text, vars(pyo) | {"p": m.price, "T": m.cycle_time})

    return extend


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    "term",
    [
        "0.01 / (p - 17) ** 2",
        "0.01 / (p - 17)",
        "-0.01 * log(abs(p - 17))",
        "-0.5 * log(20 - p)",
        "0.01 * (20 - p) ** -0.5",
        "0.01 / ((p - 17) ** 2 + (T - 4) ** 2)",
        "0.001 / (p * T - 70) ** 2",
        "Expr_if(p > 17, 0.01 / (p - 17), 0)",
    ],
)
def test_a_pole_is_unbounded(term, certify, twin):
    for model, data in ((twin, {}), ("general_cycle", ITEM | {"max_price": 20})):
        result = perishopt.solve(model, extend=adding(term), certify=certify, **data)
        assert (result.status, result.objective) == ("unbounded", None)


@pytest.mark.parametrize(
    ("term", "constraint", "price"),
    [
        ("0.01 / ((p - 17) ** 2 + 1e-6)", [], 17),
        ("0.01 / (p * p - 34 * p + 289.000001)", [], 17),
        ("0.01 / (p - 17) ** 2", ["price <= 16.999"], 16.999),
        ("-0.01 / (p - 17) ** 2", [], 13.45),
        ("(exp(p - 6) - 1 - (p - 6)) / (p - 6) ** 2 * 1e-9", [], 13.45),
    ],
)
def test_a_steep_but_finite_optimum_stays_one(term, constraint, price, twin):
    result = perishopt.solve(twin, extend=adding(term), constraints=constraint)
    assert result.status == "locally_optimal", result.warnings
    assert result.decisions["price"] == pytest.approx(price, abs=0.1 if price < 14 else 1e-5)


@pytest.mark.parametrize("certify", [False, True])
def test_a_narrow_region_is_found(certify):
    result = perishopt.solve("general_cycle", constraints=[NARROW], certify=certify, **ITEM)
    assert result.status == ("optimal" if certify else "locally_optimal")
    assert result.objective == pytest.approx(193.853, abs=1e-3)


@pytest.fixture
def no_bisection(monkeypatch):
    monkeypatch.setattr("perishopt._cycles.solvers.local.search.bisected_starts", lambda *_: iter(()))


def with_spot(model):
    distance = ((model.price - 18) / 0.1) ** 2 + ((model.cycle_time - 5) / 0.1) ** 2
    model.spot = pyo.Constraint(expr=pyo.exp(-distance) >= 0.5)
    return model


def test_a_spot_is_found(twin):
    assert perishopt.solve(with_spot(perishopt.build(twin))).objective == pytest.approx(168.212, abs=1e-3)


def test_the_users_own_values_are_tried(twin, no_bisection):
    for model in (perishopt.build(twin), perishopt.build("general_cycle", **ITEM)):
        model.price, model.cycle_time = 18, 5
        assert perishopt.solve(with_spot(model)).objective == pytest.approx(168.212, abs=1e-3)


def test_a_proof_finds_what_the_search_missed(twin, no_bisection):
    missed = perishopt.solve(with_spot(perishopt.build(twin)))
    assert not (missed.solved or missed.proved)
    result = perishopt.solve(with_spot(perishopt.build(twin)), certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(168.212, abs=1e-3))


@pytest.mark.parametrize(
    ("flags", "proved"),
    [
        (("--constraint", "profit >= 1000"), False),
        (("--constraint", "profit >= 1000", "--certify"), True),
        (("--constraint", "price >= 21"), True),
    ],
)
def test_infeasible_says_whether_it_is_proved(flags, proved, twin, cli, tmp_path):
    run = cli("--model", twin, *flags, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("Status: infeasible (proved" in run.out, "not proved" in run.out) == (proved, not proved)
    assert ("It is proved" in page, "It is not proved" in page) == (proved, not proved)


def test_functions_that_scip_lacks_are_proved_on_boxes(twin):
    result = perishopt.solve(twin, extend=adding(WAVES), certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(377.575, abs=1e-3))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({}, ""), ({"certify": True}, "max_cycle_time"), ({"solver": "scip"}, "not proved")],
)
def test_a_proof_that_cannot_be_made_leaves_the_local_answer(settings, reason):
    result = perishopt.solve("general_cycle", extend=adding(WAVES), **settings, **ITEM)
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(377.575, abs=1e-3))
    assert reason in " ".join(result.warnings)
