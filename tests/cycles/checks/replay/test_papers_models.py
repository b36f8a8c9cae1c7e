"""The replay agrees with closed forms, conserves units, and says why a policy cannot be carried out."""

import functools
import importlib
import itertools
import math
from types import SimpleNamespace

import pytest

from perishopt._cycles.checks.replay.integrator import Phase, run, run_backward
from tests.reference import MODELS, restate
from tests.reference.known import KNOWN_OPTIMA

EPQ, NONINSTANT, THREE_RATE, FRESHNESS, EOQ = MODELS


def replay(model, decisions, **changes):
    simulate = importlib.import_module(f"perishopt._cycles.checks.replay.{model}").simulate
    return simulate(SimpleNamespace(**MODELS[model].EXAMPLE | changes), decisions)


@functools.cache
def best_policy(model):
    return MODELS[model].optimum(MODELS[model].EXAMPLE).decisions


def assert_sound(simulation, objective, tolerance=1e-9):
    units = simulation.quantities
    assert simulation.violations == ()
    assert simulation.objective == pytest.approx(objective, rel=tolerance)
    assert units["sold"] + units["spoiled"] + units["scrapped"] == pytest.approx(units["lot_size"], rel=1e-9)
    assert simulation.phases[0].times[0] == 0
    assert simulation.phases[-1].times[-1] == pytest.approx(units["cycle_time"])
    curve = [level for trace in simulation.phases for level in trace.stock]
    slack = 1e-9 * units["lot_size"]
    assert (max(curve), -min(curve)) == pytest.approx((units["peak_stock"], units["backordered"]), abs=slack)
    for before, after in itertools.pairwise(simulation.phases):
        assert after.times[0] == pytest.approx(before.times[-1])
        assert after.stock[0] == pytest.approx(before.stock[-1], abs=slack)


@pytest.mark.parametrize("name", KNOWN_OPTIMA)
def test_known_optima(name):
    model, changes, objective = KNOWN_OPTIMA[name]
    best = MODELS[model].optimum(MODELS[model].EXAMPLE | changes)
    assert best.objective == pytest.approx(objective, rel=1e-8)
    assert_sound(replay(model, best.decisions, **changes), objective, 1e-8)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("seed", "time", "money"), [(0, 1, 1), (1, 8760, 1e-6), (2, 1 / 8760, 100)])
def test_agrees_with_the_closed_form_in_any_units(model, seed, time, money):
    case = restate(model, MODELS[model].random_case(seed), time, money)
    best = MODELS[model].optimum(case)
    assert_sound(replay(model, best.decisions, **case), best.objective)


@pytest.mark.parametrize(
    ("model", "decisions", "changes", "reason"),
    [
        (EPQ, {"price": 15}, {}, "Demand at price 15 is negative (-10)"),
        (EPQ, {"cycles": 15}, {}, "cycles 15 is over max_cycles 14"),
        (EPQ, {"cycles": 9.5}, {}, "not a whole number"),
        (EPQ, {"preservation": 11}, {}, "preservation 11 is over max_preservation 10"),
        (EPQ, {"preservation": -81}, {}, "preservation is negative"),
        (EPQ, {}, {"production_share": 0.5}, "units are left"),
        (NONINSTANT, {"price": 1880.64}, {}, "is negative (-440.32)"),
        (NONINSTANT, {"stockout_time": 0.1}, {}, "after the cycle ends"),
        (NONINSTANT, {}, {"allow_shortages": False}, "shortages are not allowed"),
        (THREE_RATE, {"stockout_time": 5}, {}, "not at the stated stockout_time 5"),
        (THREE_RATE, {"second_stage_time": -1}, {}, "second_stage_time is negative"),
        (THREE_RATE, {}, {"stage_shares": (0.2, 0.3, 0.5)}, "stage_shares"),
        (THREE_RATE, {}, {"allow_shortages": False}, "shortages are not allowed"),
        (FRESHNESS, {}, {"first_rate": 10}, "Stock goes negative"),
        (FRESHNESS, {}, {"shelf_life": 5, "freshness_decline": 0.075}, "over shelf_life 5"),
        (FRESHNESS, {"price": 200}, {"markdown": 0}, "units are left"),
        (FRESHNESS, {"cycle_time": 30}, {"freshness_decline": 15}, "Freshness at time 30 is negative"),
        (EOQ, {"lot_size": 553.22}, {}, "not at the stated cycle_time"),
        (EOQ, {"price_break": 2}, {}, "outside price_break 2"),
        (EOQ, {"price_break": 4}, {}, "not one of 1 to 3"),
        *[(model, {}, {"max_cycle_time": 0.01}, "over max_cycle_time 0.01") for model in MODELS],
    ],
)
def test_says_why_a_policy_is_impossible(model, decisions, changes, reason):
    simulation = replay(model, best_policy(model) | decisions, **changes)
    assert reason in " ".join(simulation.violations)
    assert math.isfinite(simulation.objective)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS)
def test_absurd_decisions_give_figures_or_a_reason(model):
    for name, value in itertools.product(best_policy(model), (0, -1, 1e-300, 1e-12, 1e12, 1e300, math.nan)):
        simulation = replay(model, best_policy(model) | {name: value})
        assert simulation.violations or math.isfinite(simulation.objective), (name, value)


def test_what_the_papers_printed_policies_really_earn():
    singh = replay(EPQ, {"cycles": 10, "price": 9.42, "preservation": 1.3})
    assert singh.objective == pytest.approx(34342.33, abs=0.01)
    assert singh.quantities["stockout_time"] == pytest.approx(17.06, abs=0.005)
    tshinangi = replay(FRESHNESS, {"price": 167.6, "cycle_time": 21.5})
    assert tshinangi.objective == pytest.approx(4767.13, abs=0.01)
    assert "runs out at 8.3" in tshinangi.violations[0]


@pytest.mark.parametrize(("lot_size", "unit_cost"), [(550, 1.5), (550 - 1e-5, 1.5), (550 - 1e-3, 1.75)])
def test_the_lot_decides_the_unit_cost(lot_size, unit_cost):
    simulation = replay(EOQ, best_policy(EOQ) | {"lot_size": lot_size})
    bill = -simulation.costs["purchasing"] * simulation.quantities["cycle_time"]
    assert bill == pytest.approx(unit_cost * lot_size)


def test_without_demand_only_fixed_costs_remain():
    assert replay(EPQ, {"cycles": 3, "price": 14, "preservation": 1}, setup_cost=10).objective == -250
    simulation = replay(NONINSTANT, {"price": 1000, "stockout_time": 1, "cycle_time": 2})
    assert (simulation.objective, simulation.violations) == (-125, ())


@pytest.mark.parametrize("decay", [1e-12, 3, 40, 200])
def test_a_decaying_lot_runs_out_on_time(decay):
    lot = 5 * math.expm1(decay) / decay
    (forward,) = run([Phase("selling", 0, 2, demand=5, decay=decay)], lot, until_empty=True)
    (backward,) = run_backward([Phase("selling", 0, 1, demand=5, decay=decay)])
    assert (forward.end, forward.sold, backward.opening) == pytest.approx((1, 5, lot), rel=1e-9)


@pytest.mark.parametrize("decay", [1e3, 1e9])
def test_stiff_decay_settles_at_its_equilibrium(decay):
    (passage,) = run([Phase("producing", 0, 1, production=7, demand=2, decay=decay)])
    assert (passage.closing * decay, passage.spoiled) == pytest.approx((5, 5 - 5 / decay), rel=1e-9)


def test_rates_may_vary_with_time_and_stock_may_peak_inside_a_phase():
    (weibull,) = run([Phase("ageing", 0, 2, decay=lambda time, stock: 1.5 * time**0.5)], 10)
    assert weibull.closing == pytest.approx(10 * math.exp(-(2**1.5)), rel=1e-9)
    (hump,) = run([Phase("producing", 0, 1.7, production=2, demand=lambda time, stock: 2 * time)])
    assert hump.highest == pytest.approx(1, rel=1e-9)
