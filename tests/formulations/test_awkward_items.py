"""Shop items on which a local search goes astray."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import perishopt
from perishopt._cycles.item.explaining.losses import DWINDLING

GENERAL = "general_cycle"
AGE = {"shelf_life_limits": "age", "max_markdown": 0.4}
STEPS = {"cycle_step": 1, "price_step": 0.1}
CRATES = AGE | STEPS | {"pack_size": 12, "allow_discards": True}


def item(intercept, slope, cost, setup, holding, decay=0, **more):
    names = ("demand_intercept", "price_sensitivity", "unit_cost", "setup_cost", "holding_cost")
    given = dict(zip(names, (intercept, slope, cost, setup, holding), strict=True))
    return given | {"deterioration_rate": decay} | more


WAITING = {"backlog_law": "complete", "backorder_cost": 0.415}
LEAVING = {"backlog_law": "hyperbolic", "backorder_cost": 0.146, "backlog_impatience": 0.256}
# The profits are from a search that shares no code, or from the formula.
BEST = {
    "a brief sale before an endless wait is not unbounded": (
        item(136.204, 25.08, 1.375, 15.981, 0.026, 0.027, shelf_life=2, **AGE, **WAITING),
        93.10976,
    ),
    "a brief markdown clears the last pack": (
        item(167.917, 25.16, 1.905, 66.262, 0.046, 0.046, shelf_life=4, production_rate=227, **CRATES),
        114.63693,
    ),
    "one pack fewer is marked down later": (
        item(46.695, 29.54, 0.781, 60.39, 0.049, 0.025, shelf_life=6, **CRATES),
        -7.76903,
    ),
    "the price is branched on before an endless cycle": (
        item(2.728, 0.722, 2.404, 48.749, 0.195, max_markdown=0.4, **STEPS),
        (3.7 - 2.404) * 0.0566 - 48.749 / 94 - 0.195 * 0.0566 * 94 / 2,
    ),
}


@pytest.mark.parametrize("name", BEST)
def test_the_best_policy_is_found(name):
    data, profit = BEST[name]
    result = perishopt.solve(GENERAL, data=data, time_limit=20)
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(profit, rel=1e-6))


def test_a_row_finds_the_long_run_that_a_display_sustains():
    more = {"production_rate": 203, "stock_sensitivity": 0.183, "deterioration_cost": 0.2}
    data = item(130.48, 83.21, 0.6, 10.961, 0.014, 0.059, shelf_life=5, max_cycle_time=100, **more, **AGE)
    plan = perishopt.batch(pd.DataFrame([data]), GENERAL)
    assert (plan.cycle_time[0], plan.objective[0]) == pytest.approx((100, 44.93342), rel=1e-6)


@pytest.mark.parametrize(
    "data",
    [
        item(15.83, 2.711, 1.673, 14.262, 0.134, production_rate=23, allow_discards=True),
        item(54.08, 2.781, 0.968, 47.414, 0.062, pack_size=24, **LEAVING),
    ],
)
def test_a_loss_that_dwindles_past_the_replay_is_no_error(data):
    result = perishopt.solve(GENERAL, data=data, demand_law="exponential")
    assert (result.status, result.warnings[0]) == ("feasible", DWINDLING)


def test_values_set_under_other_names_are_not_passed_over():
    model = perishopt.build("eoq_price_breaks")
    model.pack_size, model.discount_kinds = 250, "incremental"
    said = " ".join(perishopt.solve(model).warnings)
    assert "pack_size is set on the model, but is no parameter of eoq_price_breaks" in said
    assert "Did you mean 'discount_kind'?" in said


def test_rounding_is_refused_with_its_remedy():
    model = perishopt.build("eoq_price_breaks")
    model.trucks = pyo.Constraint(expr=pyo.ceil(model.lot_size / 100) <= 9)
    with pytest.raises(perishopt.InputError, match=r"uses ceil, .* Restate it with an integer variable\.$"):
        perishopt.solve(model)
