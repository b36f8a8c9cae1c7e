"""Each solver, its options and its clock; honest statuses; and that the checks can fail."""

import pyomo.environ as pyo
import pytest

import perishopt
from formulations import _phases
from perishopt._base.models import MODELS
from perishopt._cycles.solvers.local import ipopt as local

EXAMPLES = [(name, example) for name, entry in MODELS.items() for example in entry.examples]
ALL_SOLVERS = ["auto", "ipopt", "bonmin", "scip", "pyomo:pounce"]


def said(result, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in result.warnings)


@pytest.mark.parametrize("model", MODELS)
def test_an_outside_executable_finds_the_same_optimum(model):
    outside = perishopt.solve(model, solver="pyomo:pounce")
    assert (outside.status, outside.solver) == ("locally_optimal", "pyomo:pounce")
    assert outside.objective == pytest.approx(perishopt.solve(model).objective, rel=1e-7)


def test_a_proof_that_does_not_close_keeps_its_status_and_says_so():
    result = perishopt.solve("general_cycle", example="berries", certify=True, time_limit=6)
    assert result.status == "locally_optimal"
    assert result.gap is None or result.gap > 1e-4
    assert said(result, "not proved")


@pytest.mark.parametrize(("model", "example"), [pair for pair in EXAMPLES if pair[1] != "berries"])
def test_only_a_global_bound_earns_optimal(model, example):
    found = perishopt.solve(model, example=example)
    assert (found.status, found.bound, found.gap) == ("locally_optimal", None, None)
    proved = perishopt.solve(model, example=example, solver="scip", time_limit=300)
    assert proved.status == "optimal"
    assert proved.objective == pytest.approx(found.objective, rel=1e-9)
    beyond = (proved.bound - proved.objective) * (1 if proved.sense == "maximize" else -1)
    assert 0 <= beyond / abs(proved.objective) == pytest.approx(proved.gap)
    assert proved.gap <= 1e-4


def test_ipopt_is_only_ever_given_whole_numbers(monkeypatch):
    boxes, solve = [], local.Ipopt.solve

    def spy(self, problem, clock):
        whole = problem.instance.compiled.integer
        boxes.append((*problem.lower[whole], *problem.upper[whole]))
        return solve(self, problem, clock)

    monkeypatch.setattr(local.Ipopt, "solve", spy)
    result = perishopt.solve("epq_preservation", solver="ipopt", setup_cost=100, max_cycles=70)
    assert set(boxes) == {(n, n) for n in range(1, 71)}
    assert result.decisions["cycles"] == 12


@pytest.mark.parametrize("most", [10_000, None])
def test_auto_finds_the_best_of_very_many_cycles(most):
    result = perishopt.solve("epq_preservation", setup_cost=100, max_cycles=most)
    assert (result.decisions["cycles"], result.objective) == (12, pytest.approx(40813.2530, rel=1e-8))


@pytest.mark.parametrize("solver", ["ipopt", "bonmin", "pyomo:pounce"])
def test_an_iteration_limit_reaches_the_solver(solver):
    result = perishopt.solve("noninstant_pricing", solver=solver, solver_options={"max_iter": 1})
    assert result.status in ("feasible", "error")


def test_options_reach_scip():
    loose = perishopt.solve("eoq_price_breaks", solver="scip", solver_options={"limits/gap": 0.01})
    assert loose.status == "locally_optimal"
    assert 1e-4 < loose.gap <= 0.01
    stopped = perishopt.solve("three_rate_epq", solver="scip", solver_options={"limits/nodes": 1})
    assert stopped.status == "locally_optimal"
    assert said(stopped, "not proved")


@pytest.mark.parametrize("solver", ALL_SOLVERS)
def test_an_unknown_option_is_refused(solver):
    with pytest.raises(perishopt.InputError, match="option"):
        perishopt.solve("eoq_price_breaks", solver=solver, solver_options={"no_such_thing": 1})


@pytest.mark.parametrize("solver", ALL_SOLVERS)
def test_running_out_of_time_is_neither_an_optimum_nor_infeasible(solver):
    result = perishopt.solve("epq_preservation", solver=solver, time_limit=1e-9)
    assert result.status == "error"
    assert said(result, "time")


@pytest.mark.parametrize("solver", ALL_SOLVERS)
@pytest.mark.parametrize(
    ("model", "change"),
    [("eoq_price_breaks", {"stock_sensitivity": 0.3}), ("noninstant_pricing", {"demand_trend": 0.1})],
)
def test_unbounded_profit_names_its_remedy(model, change, solver):
    result = perishopt.solve(model, solver=solver, **change)
    assert (result.status, result.objective, result.decisions) == ("unbounded", None, {})
    assert said(result, "max_cycle_time")


def test_the_remedy_works_and_is_reported_as_a_limit():
    result = perishopt.solve("eoq_price_breaks", stock_sensitivity=0.3, max_cycle_time=12)
    assert (result.status, result.decisions["cycle_time"]) == ("locally_optimal", 12)
    assert said(result, "at its limit", "max_cycle_time")


@pytest.mark.parametrize("solver", ["auto", "bonmin", "scip"])
@pytest.mark.parametrize(
    ("model", "change", "remedy"),
    [
        ("epq_preservation", {"max_cycles": None}, "max_cycles"),
        ("noninstant_pricing", {"setup_cost": 0}, "setup_cost"),
        ("noninstant_pricing", {"unit_cost": 2000}, "Do not stock"),
        ("three_rate_epq", {"setup_cost": 0}, "setup_cost"),
        ("three_rate_epq", {"backorder_cost": 0}, "max_cycle_time"),
        (
            "eoq_price_breaks",
            {"holding_cost": 0, "stock_sensitivity": 0, "deterioration_rate": 0},
            "max_cycle",
        ),
    ],
)
def test_an_invented_limit_never_passes_for_an_optimum(model, change, remedy, solver):
    result = perishopt.solve(model, solver=solver, **change)
    assert (result.status, result.bound) == ("feasible", None)
    assert said(result, "no optimum", remedy)


def test_limits_are_explained_only_where_they_hold_the_policy_back():
    assert said(perishopt.solve("epq_preservation"), "max_cycles", "no setup cost")
    assert not perishopt.solve("epq_preservation", setup_cost=100).warnings
    assert said(perishopt.solve("eoq_price_breaks", example="example2"), "price break 4")
    assert said(perishopt.solve("eoq_price_breaks", max_preservation=0), "max_preservation")
    assert not perishopt.solve("eoq_price_breaks", max_preservation=0, deterioration_rate=0).warnings


def test_a_loss_is_called_a_loss():
    result = perishopt.solve("freshness_markdown", first_setup_cost=1e6)
    assert result.solved
    assert result.objective < 0
    assert said(result, "loses money")


def test_stock_that_cannot_sell_out_is_infeasible():
    result = perishopt.solve("epq_preservation", production_share=0.5, deterioration_rate=0)
    assert (result.status, result.objective) == ("infeasible", None)


@pytest.mark.parametrize(
    "model", ["epq_preservation", "noninstant_pricing", "three_rate_epq", "eoq_price_breaks"]
)
def test_the_replay_catches_a_truncated_series(model, monkeypatch):
    monkeypatch.setattr(_phases, "phi", lambda m, order, x: {1: 1 + x / 2, 2: 0.5, 3: 1 / 6}[order])
    monkeypatch.setattr(_phases, "psi", lambda m, x, y: 0.5)
    result = perishopt.solve(model)
    assert (result.status, result.objective, result.replay.passed) == ("error", None, False)
    assert said(result, "not a solution")


def test_the_replay_catches_a_cost_with_the_wrong_sign():
    model = perishopt.build("epq_preservation")
    model.backorder.expr = -model.backorder.expr
    result = perishopt.solve(model)
    assert result.status == "error"
    assert result.replay.relative_error > 1e-4


def test_the_replay_catches_units_that_vanish_without_changing_the_money():
    model = perishopt.build("three_rate_epq")
    model.spoiled.expr = 0
    result = perishopt.solve(model)
    assert (result.status, result.replay.relative_error < 1e-9) == ("error", True)
    assert said(result, "do not balance")


@pytest.mark.parametrize(("model", "example"), EXAMPLES)
def test_the_declared_sums_give_the_objective_that_was_reported(model, example):
    built = perishopt.build(model, example=example)
    result = perishopt.solve(built)
    assert pyo.value(built.objective) == pytest.approx(result.objective, rel=1e-10)


@pytest.mark.parametrize("model", ["epq_preservation", "eoq_price_breaks"])
def test_an_unfinished_search_draws_no_conclusions(model):
    result = perishopt.solve(model, solver="bonmin", solver_options={"max_iter": 5})
    assert result.status in ("feasible", "error")
    assert len(result.warnings) == 1
    assert said(result, "iteration limit")


@pytest.mark.parametrize("longest", [180, 400])
def test_a_very_long_shortage_still_replays(longest):
    assert perishopt.solve("noninstant_pricing", demand_trend=0.072, max_cycle_time=longest).solved


@pytest.mark.parametrize("solver", ["auto", "bonmin"])
def test_selling_nothing_is_found_and_said(solver):
    result = perishopt.solve(
        "epq_preservation", solver=solver, unit_cost=13.5, setup_cost=759, max_preservation=1
    )
    assert (result.objective, result.decisions["cycles"]) == (-759, 1)
    assert said(result, "sells nothing")


def test_a_transformed_model_is_refused():
    model = perishopt.build("eoq_price_breaks")
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    with pytest.raises(perishopt.InputError, match="untransformed"):
        perishopt.solve(model)
