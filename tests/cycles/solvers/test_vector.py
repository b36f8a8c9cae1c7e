"""A catalogue's rows equal single solves, and a row that goes wrong takes no other with it."""

import os

import casadi as ca
import numpy as np
import pytest

import perishopt
from formulations import _phases
from perishopt._cycles.catalogue import job
from perishopt._cycles.solvers.vector import sqp
from perishopt._cycles.solvers.vector.functions import Tape
from tests.reference import MODELS
from tests.support import ROOT
from tests.support.catalogue_items import plan, random_cases, same_plans

EOQ = "eoq_price_breaks"


def assert_row_is(planned, row, single):
    assert planned.status[row] == single.status
    assert planned.numbers["objective"][row] == pytest.approx(single.objective, rel=1e-8)
    for name, value in (single.decisions | single.quantities).items():
        tolerance = 0 if isinstance(value, int) else 1e-4
        assert planned.numbers[name][row] == pytest.approx(value, rel=tolerance, abs=tolerance * 1e-2), name


@pytest.mark.parametrize("model", MODELS)
def test_rows_equal_single_solves(model):
    cases = random_cases(model, 200)
    planned = plan(model, cases)
    assert planned.summary.solved_by_ipopt <= 4
    assert planned.summary.replayed >= 50
    for row in range(0, 200, 20):
        single = perishopt.solve(model, data=cases[row])
        assert_row_is(planned, row, single)
        assert planned.message[row] == " ".join(single.warnings)


@pytest.mark.parametrize("model", MODELS)
def test_no_row_is_beaten_by_the_derivative_free_search(model):
    cases = [MODELS[model].random_case(seed) for seed in range(500, 515)]
    optima = [MODELS[model].optimum(case).objective for case in cases]
    assert plan(model, cases).numbers["objective"] == pytest.approx(optima, rel=1e-6)


def test_a_long_range_of_cycles_and_constraints_on_each_item():
    cases = [
        MODELS["epq_preservation"].EXAMPLE | {"setup_cost": cost, "max_cycles": None}
        for cost in (3, 100, 900)
    ]
    planned = plan("epq_preservation", cases, constraints=["price <= 9"])
    assert planned.summary.solved_by_ipopt == 0
    for row, case in enumerate(cases):
        assert_row_is(planned, row, perishopt.solve("epq_preservation", data=case, constraints="price <= 9"))


def test_what_the_fast_method_cannot_verify_goes_to_ipopt(monkeypatch):
    cases = random_cases(EOQ, 6)
    fast = plan(EOQ, cases)
    monkeypatch.setattr(sqp, "_MOST_STEPS", 1)
    slow = plan(EOQ, cases)
    assert (fast.summary.solved_by_ipopt, slow.summary.solved_by_ipopt) == (0, 6)
    assert slow.numbers["objective"] == pytest.approx(fast.numbers["objective"], rel=1e-8)


def test_each_kind_of_bad_row_gets_its_status():
    good = MODELS[EOQ].EXAMPLE
    changes = [{}, {"setup_cost": -1}, {"stock_sensitivity": 0.3}, {"max_cycle_time": 1}, {"price": 1}, {}]
    planned = plan(EOQ, [good | change for change in changes], constraints=["lot_size >= 200"])
    assert planned.status == ["locally_optimal", "error", "unbounded", "infeasible", *["locally_optimal"] * 2]
    for row, phrase in enumerate(["setup_cost", "max_cycle_time", "No policy", "loses money"], start=1):
        assert phrase in planned.message[row]
    assert np.isnan(planned.numbers["lot_size"][1:4]).all()
    assert planned.summary.objective == pytest.approx(np.nansum(planned.numbers["objective"]))


def test_the_sample_catches_a_wrong_formulation_and_no_row_escapes(monkeypatch):
    monkeypatch.setattr(job, "_cache", {})
    monkeypatch.setattr(_phases, "phi", lambda m, order, x: {1: 1 + x / 2, 2: 0.5}[order])
    monkeypatch.setattr("perishopt._cycles.catalogue.planner.SAMPLE_AT_LEAST", 1)
    planned = plan(EOQ, [MODELS[EOQ].EXAMPLE | {"setup_cost": cost} for cost in (400, 500, 600)])
    assert planned.status == ["error"] * 3


# In a process of its own, whose single thread lets the workers be forks that inherit the fault.
CRASHING = """
import json, os, signal, sys
from perishopt._cycles.catalogue.fast import FastPlanner
from perishopt._cycles.catalogue.job import Job
from tests.reference import MODELS
from tests.support.catalogue_items import plan

problem_for, prepared, here = Job.problem_for_one, FastPlanner._prepared, os.getpid()

def crash_on(items):
    if any(item.setup_cost == 655 for item in items):
        if sys.argv[1] == "True" and os.getpid() != here:
            os.kill(os.getpid(), signal.SIGKILL)
        raise RuntimeError("boom")

FastPlanner._prepared = lambda s, group: crash_on(group.items.values()) or prepared(s, group)
Job.problem_for_one = lambda s, item, **k: crash_on([item]) or problem_for(s, item, **k)
cases = [MODELS["eoq_price_breaks"].EXAMPLE | {"setup_cost": 400 + row} for row in range(260)]
planned = plan("eoq_price_breaks", cases, workers=2)
print(json.dumps([planned.status, planned.message]))
"""


@pytest.mark.parametrize("fatal", [False, True])
def test_a_crashing_row_is_isolated(fatal, python):
    alone = {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    statuses, messages = python("-c", CRASHING, fatal, env=os.environ | alone).json
    assert [row for row, status in enumerate(statuses) if status != "locally_optimal"] == [255]
    assert ("crashed" if fatal else "boom") in messages[255]


def test_the_plan_does_not_depend_on_the_workers():
    cases = random_cases("three_rate_epq", 600)
    alone, together = (plan("three_rate_epq", cases, workers=workers) for workers in (1, 2))
    assert (alone.summary.workers, together.summary.workers) == (1, 2)
    assert same_plans(alone, together)


def test_the_tape_computes_what_casadi_does():
    v = ca.SX.sym("v", 2)
    x, y = v[0], v[1]
    terms = [
        x,
        3.0,
        2 * x - y**2,
        ca.expm1(x) / y,
        y**x,
        ca.if_else(ca.fabs(x) < 0.5, ca.log(y), -x),
        ca.fmax(x, 1 / y),
    ]
    function = ca.Function("f", [v], [ca.densify(ca.vertcat(*terms, ca.gradient(sum(terms), v)))])
    points = np.random.default_rng(0).uniform([[-2], [0.1]], 2, (2, 5000))
    assert Tape(function).play(points) == pytest.approx(function.map(5000)(points).full(), rel=1e-12)
    assert not Tape(ca.Function("g", [v], [ca.sin(v)])).playable


def test_a_row_with_no_setup_cost_is_no_optimum_here_either():
    case = {"setup_cost": 0, "unit_cost": 2.2, "holding_cost": 0.025, "backorder_cost": 0.44, "fresh_time": 2}
    case |= {
        "demand_intercept": 380,
        "price_sensitivity": 45,
        "demand_trend": -0.04,
        "deterioration_rate": 0.05,
    }
    case |= {"lost_sale_cost": 0.88, "backlog_impatience": 0.6}
    planned, single = plan("noninstant_pricing", [case]), perishopt.solve("noninstant_pricing", data=case)
    assert planned.status == [single.status] == ["feasible"]
    assert planned.numbers["objective"][0] == pytest.approx(single.objective)


def test_a_lot_on_a_break_is_written_as_the_break():
    cases = [MODELS[EOQ].EXAMPLE | {"break_quantities": [0, 300, top]} for top in range(560, 600)]
    assert plan(EOQ, cases).numbers["lot_size"].tolist() == list(range(560, 600))
