"""The gradient and the Hessian, against finite differences of objectives that are written out here."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

import perishopt
from perishopt._cycles.solvers.local.search import Candidate, Searcher
from tests.reference import eoq_price_breaks
from tests.support.model_files import random_case
from tests.support.priced_item import model_file, price_for, profit


@pytest.fixture
def file(tmp_path):
    return model_file(tmp_path)


def assert_matches(result, objective, *free):
    point = np.array([result.decisions[name] for name in free])
    steps, test = np.diag(1e-3 * point), result.second_order
    corners = ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))
    hessian = np.array(
        [
            [
                sum(s * objective(*point + i * a + j * b) for i, j, s in corners) / (4 * a.sum() * b.sum())
                for b in steps
            ]
            for a in steps
        ]
    )
    assert objective(*point) == pytest.approx(result.objective)
    assert (test.outcome, list(test.gradient)) == ("strict", list(free))
    assert abs(np.array(list(test.gradient.values())) * point).max() < 1e-7 * abs(result.objective)
    assert np.array(test.hessian) == pytest.approx(hessian, rel=1e-4)
    assert test.eigenvalues == pytest.approx(np.linalg.eigvalsh(hessian), rel=1e-4)
    assert test.minors[-1] == pytest.approx(np.linalg.det(hessian), rel=1e-4)


def test_an_interior_maximum(file, cli):
    result = perishopt.solve(file)
    assert_matches(result, profit, "price", "cycle_time")
    assert "negative definite, so this is a strict local maximum" in result.second_order.verdict
    assert cli("--model", file, "--json").json["second_order"]["hessian"] == result.second_order.hessian
    assert f"{result.second_order.eigenvalues[0]:.6g}" in cli("--model", file).out


def test_a_nonlinear_constraint_bends_the_hessian(file):
    result = perishopt.solve(file, constraints="lot_size <= 50")
    assert_matches(result, lambda price: profit(price, 10 * np.log1p(5 / (200 - 10 * price))), "price")
    held = {"lot_size <= 50": "binding constraint", "cycle_time": "follows from the free decisions"}
    assert result.second_order.held == held
    assert result.decisions["price"] == pytest.approx(price_for(50, result.decisions["cycle_time"]))


def test_a_fix_is_held(file):
    result = perishopt.solve(file, fix={"price": 15})
    assert_matches(result, lambda cycle: profit(15, cycle), "cycle_time")
    assert result.second_order.held == {"price": "fixed"}


def test_a_shipped_model_in_its_papers_decisions():
    p = SimpleNamespace(**eoq_price_breaks.EXAMPLE)

    def objective(cycle, spend):
        demand = p.demand_intercept - p.price_sensitivity * p.price
        decay = p.deterioration_rate * np.exp(-p.preservation_efficiency * spend)
        rate = decay + p.stock_sensitivity
        lot = demand * np.expm1(rate * cycle) / rate
        area = (lot - demand * cycle) / rate
        keeping = p.holding_cost + (1 - p.salvage_share) * p.deterioration_cost * decay
        takings = p.price * (demand * cycle + p.stock_sensitivity * area)
        return (takings - p.unit_costs[2] * lot - p.setup_cost - keeping * area) / cycle - spend

    result = perishopt.solve("eoq_price_breaks")
    assert_matches(result, objective, "cycle_time", "preservation")
    assert result.second_order.held["price_break"] == "whole number"


def test_a_minimum_along_an_equation_between_phases():
    def cost(cycle):
        return perishopt.solve("two_warehouses", fix={"cycle_time": cycle}).replay.objective

    result = perishopt.solve("two_warehouses")
    assert_matches(result, cost, "cycle_time")
    assert (
        "positive definite, so this is a strict local minimum, for this case" in result.second_order.verdict
    )


def test_a_vertex_has_no_hessian(file):
    test = perishopt.solve(file, constraints=["price <= 12", "cycle_time >= 3"]).second_order
    assert (test.outcome, test.gradient, test.eigenvalues) == ("vertex", {}, [])
    assert test.held["price <= 12"] == test.held["cycle_time >= 3"] == "binding constraint"


def test_a_bound_at_which_the_slope_is_infinite_is_held():
    test = perishopt.solve("display_stock", data=random_case("display_stock", 0)).second_order
    assert (test.outcome, test.held["closing_stock"]) == ("strict", "lower bound")


def test_the_edge_of_a_case_is_said(tmp_path):
    test = perishopt.solve(model_file(tmp_path, 'costs["hire"] = Expr_if(cycle <= 1, 0, 50)')).second_order
    assert list(test.gradient) == ["price"]
    assert "edge of its case" in test.verdict


def test_a_value_that_is_only_approached_is_no_strict_optimum(tmp_path):
    test = perishopt.solve(model_file(tmp_path, 'costs["hire"] = Expr_if(cycle < 1, 0, 50)')).second_order
    assert (test.outcome, test.held["cycle_time < 1"]) == ("inconclusive", "case boundary")
    assert "only approached" in test.verdict


def with_term(file, term, low=-5):
    model = perishopt.build(file)
    model.x, model.y = pyo.Var(bounds=(low, 5), initialize=2), pyo.Var(bounds=(-5, 5), initialize=3)
    model.objective.expr -= term(model.x, model.y)
    return model


@pytest.mark.parametrize(
    ("term", "text"),
    [
        (lambda x, y: (x + y - 3) ** 2, "flat along a mix of x and y"),
        (lambda x, y: (x - 1) ** 4 + (y - 1) ** 2, "flat along x,"),
    ],
)
def test_a_flat_direction_decides_nothing(file, term, text):
    test = perishopt.solve(with_term(file, term)).second_order
    assert test.outcome == "inconclusive"
    assert text in test.verdict


def solved_at(model, monkeypatch, **values):
    """As if the search had ended with these variables moved."""

    def run(searcher, **options):
        best = search(searcher, **options)
        x = np.array(
            [values.get(name, v) for name, v in zip(best.instance.compiled.names, best.x, strict=True)]
        )
        searcher.best = Candidate(best.instance, x, best.instance.linearise(x).loss, converged=True)
        return searcher.best

    search = Searcher.run
    monkeypatch.setattr(Searcher, "run", run)
    return perishopt.solve(model).second_order


@pytest.mark.parametrize(
    ("term", "outcome", "text"),
    [
        (lambda x, y: (x - 1) ** 2 - (y - 1) ** 2, "failed", "curves the wrong way along y"),
        (lambda x, y: (x - 2) ** 2 + (y - 1) ** 2, "failed", "The gradient is not 0 along x"),
        (lambda x, y: abs(x - 1) + (y - 1) ** 2, "inconclusive", "a kink here along x"),
    ],
)
def test_a_saddle_a_slope_and_a_kink_are_no_strict_optimum(file, monkeypatch, term, outcome, text):
    test = solved_at(with_term(file, term), monkeypatch, x=1.0, y=1.0)
    assert test.outcome == outcome
    assert text in test.verdict


@pytest.mark.parametrize(("sign", "outcome"), [(1, "strict"), (-1, "inconclusive")])
def test_a_bound_with_no_multiplier_is_not_leant_on(file, monkeypatch, sign, outcome):
    model = with_term(file, lambda x, y: sign * (x - 1) ** 2 + (y - 1) ** 2, low=1)
    test = solved_at(model, monkeypatch, x=1.0, y=1.0)
    assert (test.outcome, test.weakly_active) == (outcome, ["x.lower"])
    assert "x" in test.gradient


def test_the_verdict_does_not_depend_on_the_units():
    item = {"demand_intercept": 1e9, "price": 5e-4, "unit_cost": 2e-4, "setup_cost": 50, "holding_cost": 1e-4}
    test = perishopt.solve("general_cycle", **item).second_order
    cycle = (2 * 50 / (1e9 * 1e-4)) ** 0.5
    assert (test.outcome, test.eigenvalues) == ("strict", [pytest.approx(-2 * 50 / cycle**3, rel=1e-5)])


def test_no_optimum_has_no_test_and_sweeps_make_none(monkeypatch):
    assert perishopt.solve("eoq_price_breaks", stock_sensitivity=0.3).second_order is None
    monkeypatch.delattr("perishopt._cycles.item.solving.second_order")
    assert perishopt.sensitivity("trade_credit", vary={"setup_cost": [100]}).rows[1].solved


DIPPING = """
from formulations.modelling import *

@formulation(BaseParameters)
def build(m):
    T = decision(m, "cycle_time", "cycle", low=0.3, high=3)
    q = decision(m, "lot", "lot", high=2000)
    s = phase(m, "selling", lambda t, stock: -1000 + 4000 * t, end=T, opening=q)
    minimise_cost(m, {"ordering": 200 + q, "holding": 5 * s.area}, per=T)
"""


def test_a_stock_that_touches_zero_within_its_phase(tmp_path):
    (path := tmp_path / "dipping.py").write_text(DIPPING, encoding="utf-8")
    result = perishopt.solve(path)
    # The stock is lowest at t = 0.25, so the lot is 125, and the cost 325/T + 625 - 2500 T + 10000 T²/3.
    test, cycle = result.second_order, result.decisions["cycle_time"]
    assert (test.outcome, test.held["stock >= 0 in selling"]) == ("strict", "binding constraint")
    assert test.hessian == [[pytest.approx(650 / cycle**3 + 20000 / 3, rel=1e-3)]]
