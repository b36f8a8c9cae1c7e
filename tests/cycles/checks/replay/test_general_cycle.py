"""The replay of general_cycle agrees with textbooks, quadrature and the other replays, and names faults."""

import functools
import math

import pytest
from scipy.integrate import quad
from scipy.special import hyp1f1

from perishopt._cycles.checks.replay.general_cycle import simulate
from perishopt._cycles.checks.replay.integrator import Phase, run
from tests.cycles.checks.replay.test_papers_models import assert_sound, best_policy
from tests.cycles.checks.replay.test_papers_models import replay as replay_of_paper
from tests.reference import MODELS
from tests.reference.general_cycle import optimum, random_case
from tests.reference.general_profit import with_defaults

PLAIN = {"demand_intercept": 100, "price": 0, "setup_cost": 50, "holding_cost": 2, "unit_cost": 0}
EVERYTHING = {
    "demand_intercept": 300, "price_sensitivity": 20, "min_price": 5, "max_price": 14, "demand_trend": -0.05,
    "stock_sensitivity": 0.05, "shelf_life": 5, "freshness_decline": 0.5, "max_cycle_time": 4,
    "setup_cost": 150, "holding_cost": 0.6, "deterioration_rate": 0.2, "deterioration_shape": 0.5,
    "fresh_time": 0.1, "preservation_efficiency": 0.2, "max_preservation": 20, "production_rate": 500,
    "defect_share": 0.05, "backlog_law": "hyperbolic", "backorder_cost": 1, "backlog_impatience": 0.2,
    "break_quantities": [0, 150], "unit_costs": [4, 3.8], "pack_size": 10, "min_lot_size": 50,
    "max_markdown": 0.3,
}  # fmt: skip


def replay(case, **decisions):
    defaults = {"preservation": 0.0, "stockout_time": decisions["cycle_time"]}
    return simulate(with_defaults(case), defaults | decisions)


@functools.cache
def policy_for_everything():
    return optimum(EVERYTHING).decisions


@pytest.mark.parametrize("backorder_cost", [None, 3])
@pytest.mark.parametrize("production_rate", [None, 250])
def test_textbook_lot_sizes_with_and_without_backorders(production_rate, backorder_cost):
    load = 100 / production_rate if production_rate else 0
    stocked = backorder_cost / (backorder_cost + 2) if backorder_cost else 1
    length = math.sqrt(2 * 50 / (100 * 2 * (1 - load) * stocked))
    case = PLAIN | {"production_rate": production_rate, "backorder_cost": backorder_cost}
    case["backlog_law"] = "complete" if backorder_cost else "none"
    times = {"cycle_time": length, "stockout_time": stocked * length}
    if production_rate:
        times["production_time"] = load * stocked * length
        times["restart_time"] = length * (1 - load * (1 - stocked))
    simulation = replay(case, lot_size=100 * length, **times)
    assert_sound(simulation, -2 * 50 / length)
    assert simulation.quantities["peak_stock"] == pytest.approx(100 * length * (1 - load) * stocked)


@pytest.mark.parametrize("model", ["eoq_price_breaks", "noninstant_pricing"])
def test_reduces_to_a_papers_model(model):
    theirs = replay_of_paper(model, best_policy(model))
    law = "hyperbolic" if model == "noninstant_pricing" else "none"
    decisions = best_policy(model) | {"lot_size": theirs.quantities["lot_size"]}
    ours = replay(MODELS[model].EXAMPLE | {"backlog_law": law}, **decisions)
    assert_sound(ours, theirs.objective)
    assert ours.quantities == pytest.approx(theirs.quantities, rel=1e-9)
    assert ours.costs == pytest.approx(dict.fromkeys(ours.costs, 0) | theirs.costs, rel=1e-9)


@pytest.mark.parametrize("time_unit", [1, 1e-4, 1e4])
@pytest.mark.parametrize("fresh_share", [0, 0.3])
@pytest.mark.parametrize("shape", [0.2, 0.5, 0.99, 1.01, 2.5, 5])
def test_weibull_decay(shape, fresh_share, time_unit):
    worn, ageing = 3, 1 - fresh_share

    def needed_until(age):
        return age * hyp1f1(1 / shape, 1 + 1 / shape, worn * (age / ageing) ** shape)

    def level(age):
        return (needed_until(ageing) - needed_until(age)) * math.exp(-worn * (age / ageing) ** shape)

    lot = fresh_share + needed_until(ageing)
    area = fresh_share * (lot - fresh_share / 2) + quad(level, 0, ageing, epsabs=0, epsrel=1e-11)[0]
    case = PLAIN | {"deterioration_rate": worn / (ageing * time_unit) ** shape, "deterioration_shape": shape}
    case |= {"fresh_time": fresh_share * time_unit, "setup_cost": 0}
    simulation = replay(case, cycle_time=time_unit, lot_size=100 * time_unit * lot)
    assert_sound(simulation, -2 * 100 * time_unit * area)
    curve = simulation.phases[-1]
    expected = [100 * time_unit * level(time / time_unit - fresh_share) for time in curve.times[1:-1]]
    assert curve.stock[1:-1] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("end", [1.001, 1.01, 1.7])
def test_a_peak_inside_a_phase_is_found_even_close_to_its_end(end):
    (passage,) = run([Phase("producing", 0, end, production=1.0, demand=lambda time, stock: time)])
    assert passage.highest == pytest.approx(0.5, rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_quadrature_on_random_mixes(seed):
    best = optimum(random_case(seed))
    simulation = replay(random_case(seed), **best.decisions)
    assert simulation.violations == ()
    assert simulation.objective == pytest.approx(best.objective, rel=1e-9)


def test_defects_and_a_markdown():
    case = PLAIN | {"price": 10, "price_sensitivity": 5, "max_markdown": 0.5}
    case |= {"defect_share": 0.2, "disposal_cost": 1}
    simulation = replay(case, cycle_time=2, lot_size=150, markdown=0.4, markdown_time=1)
    assert_sound(simulation, (50 * 10 + 70 * 6 - 50 - 2 * (95 + 35) - 30) / 2)
    assert [phase.name for phase in simulation.phases] == ["selling from stock", "selling at the markdown"]


@pytest.mark.parametrize(
    ("decisions", "changes", "reason"),
    [
        ({"price": 4}, {}, "price 4 is under min_price 5"),
        ({"price": 14.5}, {}, "price 14.5 is over max_price 14"),
        ({"price": 16}, {"max_price": None}, "Demand at price 16 is negative"),
        ({"price": 0}, {"demand_law": "isoelastic"}, "must be positive"),
        ({"markdown": 0.4}, {}, "is over max_markdown"),
        ({"markdown": -0.1}, {}, "markdown is negative"),
        ({"markdown_time": 0}, {}, "is before production_time"),
        ({"markdown_time": 9}, {}, "is after stockout_time"),
        ({"restart_time": 0}, {}, "is before stockout_time"),
        ({"stockout_time": 9}, {}, "is after cycle_time"),
        ({"production_time": 0.01}, {}, "The stock runs out at"),
        ({"preservation": 21}, {}, "is over max_preservation"),
        ({"packs": 7.5}, {}, "not a whole number"),
        ({"packs": 3}, {}, "is not 3 packs of 10"),
        ({"lot_size": 60}, {}, "not the stated lot_size 60"),
        ({"price_break": 1}, {}, "is outside price_break 1"),
        ({}, {"min_lot_size": 900}, "is under min_lot_size"),
        ({}, {"shelf_life": 1}, "is over shelf_life"),
        ({}, {"max_cycle_time": 1}, "is over max_cycle_time"),
        ({}, {"backlog_law": "none"}, "shortages are not allowed"),
        ({}, {"backlog_impatience": 0}, "is not cleared"),
        ({}, {"backlog_impatience": 5}, "units are left when the cycle ends"),
        ({}, {"production_rate": 50}, "Stock goes negative"),
    ],
)
def test_says_which_rule_a_policy_breaks(decisions, changes, reason):
    assert replay(EVERYTHING, **policy_for_everything()).violations == ()
    assert reason in " ".join(replay(EVERYTHING | changes, **policy_for_everything() | decisions).violations)


@pytest.mark.parametrize("lot_size", [80, 130])
def test_a_lot_of_the_wrong_size_is_valued_at_the_cycle_it_lasts(lot_size):
    simulation = replay(PLAIN, cycle_time=1, lot_size=lot_size)
    assert simulation.violations == (
        f"The stock runs out at {lot_size / 100}, not at the stated stockout_time 1.",
    )
    assert simulation.objective == pytest.approx(-50 * 100 / lot_size - lot_size)


def test_a_lot_must_cover_the_backlog():
    simulation = replay(PLAIN | {"backlog_law": "complete"}, cycle_time=1, stockout_time=0, lot_size=90)
    assert simulation.violations == ("The lot less defects and backlog is negative (-10).",)
