"""Every solver finds the optimum that an independent derivative-free search finds.

PERISHOPT_SEEDS=200 runs that many random cases for each model; PERISHOPT_SEEDS=200:400 runs a range.
"""

import functools
import json
import os

import pytest

import perishopt
from tests.reference import MODELS, restate
from tests.reference.known import KNOWN_OPTIMA

EPQ, NONINSTANT, THREE_RATE, FRESHNESS, EOQ = MODELS
SEEDS = range(*map(int, os.environ.get("PERISHOPT_SEEDS", "4").split(":")))

# Name: model, changes to its example.
EDGE_CASES = {
    **{f"{model} without decay": (model, {"deterioration_rate": 0}) for model in MODELS},
    **{f"{model} without stock effect": (model, {"stock_sensitivity": 0}) for model in (EPQ, FRESHNESS, EOQ)},
    **{f"{model} without preservation": (model, {"max_preservation": 0}) for model in (EPQ, THREE_RATE, EOQ)},
    **{
        f"{model} preserved to a rate of 1e-12": (model, {"preservation_efficiency": 1e9})
        for model in (EPQ, THREE_RATE, EOQ)
    },
    "epq_preservation at 3 per cycle": (EPQ, {"deterioration_rate": 0.2, "max_preservation": 0}),
    "noninstant_pricing at 3 per cycle": (NONINSTANT, {"deterioration_rate": 45, "fresh_time": 0.01}),
    "three_rate_epq at 3 per cycle": (THREE_RATE, {"deterioration_rate": 0.23, "max_preservation": 0}),
    "freshness_markdown at 3 per cycle": (FRESHNESS, {"deterioration_rate": 0.7}),
    "eoq_price_breaks at 3 per cycle": (EOQ, {"deterioration_rate": 12, "max_preservation": 0}),
    "trend cancels decay": (NONINSTANT, {"demand_trend": -0.08}),
    "no trend, decay or impatience": (
        NONINSTANT, {"demand_trend": 0, "deterioration_rate": 0, "backlog_impatience": 0},
    ),
    "decay from the start": (NONINSTANT, {"fresh_time": 0}),
    "growing demand in a limited cycle": (NONINSTANT, {"demand_trend": 0.5, "max_cycle_time": 2}),
    "strong stock effect in a limited cycle": (EOQ, {"stock_sensitivity": 0.3, "max_cycle_time": 10}),
    "pure cost": (EOQ, {"price": 0}),
    "preserving is the better of two optima": (
        THREE_RATE, {"deterioration_rate": 20, "preservation_efficiency": 0.15, "max_preservation": 100},
    ),
    "a ramp so costly that no stock is held": (
        THREE_RATE, {"stage_shares": [0.2, 0.3, 0.5], "unit_cost": 400},
    ),
    "not preserving is the better of two optima": (
        THREE_RATE, {"deterioration_rate": 20, "preservation_efficiency": 0.05, "max_preservation": 200},
    ),
}  # fmt: skip

# New units in one old one: days as hours or years, and money as cents or millions.
UNITS = {"hours and millions": (24, 1e-6), "years and cents": (1 / 365, 100)}

every_solver = pytest.mark.parametrize("solver", ["auto", "ipopt", "bonmin"])


@functools.cache
def searched(model, case_as_json):
    return MODELS[model].optimum(json.loads(case_as_json))


def assert_solves_to(objective, model, case, solver):
    result = perishopt.solve(model, solver=solver, **case)
    assert result.status in ("optimal", "locally_optimal"), (result.warnings, case)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=0), (result.decisions, case)
    assert result.replay.relative_error <= 1e-6
    assert sum(result.costs.values()) == pytest.approx(result.objective, rel=1e-6, abs=0)
    units = result.quantities
    assert units["sold"] + units["spoiled"] + units["scrapped"] == pytest.approx(units["lot_size"], rel=1e-6)


def assert_matches_search(model, case, solver):
    assert_solves_to(searched(model, json.dumps(case)).objective, model, case, solver)


@every_solver
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", MODELS)
def test_random_cases(model, seed, solver):
    assert_matches_search(model, MODELS[model].random_case(seed), solver)


@every_solver
@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases(name, solver):
    model, changes = EDGE_CASES[name]
    assert_matches_search(model, MODELS[model].EXAMPLE | changes, solver)


@every_solver
@pytest.mark.parametrize("name", KNOWN_OPTIMA)
def test_known_optima_and_textbook_limits(name, solver):
    model, changes, objective = KNOWN_OPTIMA[name]
    assert_solves_to(objective, model, MODELS[model].EXAMPLE | changes, solver)


@every_solver
@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("model", MODELS)
def test_units_do_not_change_the_answer(model, units, solver):
    (time, money), case = UNITS[units], MODELS[model].EXAMPLE
    # One model's objective is money over a horizon, the others' is money per unit time.
    factor = money if "horizon" in case else money / time
    objective = searched(model, json.dumps(case)).objective * factor
    assert_solves_to(objective, model, restate(model, case, time, money), solver)
