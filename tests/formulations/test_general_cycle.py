"""general_cycle reduces to the papers and the textbook, refuses what has no answer, and has every tool."""

from math import exp, sqrt

import numpy as np
import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._io.parameters.inputs import gather
from tests.support.catalogue_items import plan

GENERAL = "general_cycle"
PLAIN = {"demand_intercept": 1300, "price": 0, "setup_cost": 8, "holding_cost": 0.225, "unit_cost": 0}
PRICED = {
    "demand_intercept": 200,
    "price_sensitivity": 10,
    "setup_cost": 50,
    "holding_cost": 0.1,
    "unit_cost": 4,
}
EVERYTHING = {
    "demand_law": "exponential", "demand_intercept": 400, "price_sensitivity": 0.3, "min_price": 1,
    "max_price": 12, "demand_trend": 0.03, "stock_sensitivity": 0.1, "shelf_life": 8,
    "freshness_decline": 0.5, "max_markdown": 0.5,
    "setup_cost": 300, "holding_cost": 0.05, "holding_rate": 0.01, "break_quantities": [0, 200, 500],
    "unit_costs": [2, 1.9, 1.75], "pack_size": 12, "min_lot_size": 60, "deterioration_rate": 0.06,
    "deterioration_shape": 0.7, "fresh_time": 0.8, "deterioration_cost": 0.3, "salvage_share": 0.2,
    "preservation_efficiency": 0.3, "max_preservation": 30, "production_rate": 500, "defect_share": 0.04,
    "disposal_cost": 0.1, "backlog_law": "hyperbolic", "backorder_cost": 0.3, "lost_sale_cost": 0.5,
    "backlog_impatience": 0.3,
}  # fmt: skip


@pytest.mark.parametrize("solver", ["auto", "bonmin"])
@pytest.mark.parametrize(
    ("model", "example", "change"),
    [
        ("noninstant_pricing", "paper", {}),
        ("noninstant_pricing", "paper", {"fresh_time": 0.2}),
        ("eoq_price_breaks", "example1", {}),
        ("eoq_price_breaks", "example2", {}),
        ("eoq_price_breaks", "example3", {}),
        ("eoq_price_breaks", "example2", {"discount_kind": "incremental", "holding_rate": 0.05}),
    ],
)
def test_it_reduces_to_the_papers(model, example, change, solver):
    special = perishopt.solve(model, example=example, **change)
    data = dict(special.parameters)
    if data.pop("allow_shortages", False):
        data["backlog_law"] = "hyperbolic"
    general = perishopt.solve(GENERAL, data=data, solver=solver)
    assert general.objective == pytest.approx(special.objective, rel=1e-9)
    assert general.quantities == pytest.approx(special.quantities, rel=1e-4)


@pytest.mark.parametrize("backorder_cost", [None, 0.5])
@pytest.mark.parametrize("production_rate", [None, 2000])
def test_it_reduces_to_the_textbook(production_rate, backorder_cost):
    law = "complete" if backorder_cost else "none"
    result = perishopt.solve(
        GENERAL, **PLAIN, production_rate=production_rate, backlog_law=law, backorder_cost=backorder_cost
    )
    holding = 0.225 * (1 - 1300 / (production_rate or np.inf)) / (1 + 0.225 / (backorder_cost or np.inf))
    assert result.objective == pytest.approx(-sqrt(2 * 8 * 1300 * holding), rel=1e-9)
    assert result.decisions["lot_size"] == pytest.approx(sqrt(2 * 8 * 1300 / holding), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "sensitivity", "markup"),
    [
        ("linear", 10, lambda c: (20 + c) / 2),
        ("exponential", 0.25, lambda c: c + 4),
        ("isoelastic", 1.5, lambda c: 3 * c),
    ],
)
def test_each_price_is_the_textbook_markup_on_marginal_cost(law, sensitivity, markup):
    result = perishopt.solve(GENERAL, **PRICED | {"demand_law": law, "price_sensitivity": sensitivity})
    assert result.decisions["price"] == pytest.approx(
        markup(4 + 0.1 * result.decisions["cycle_time"] / 2), rel=1e-6
    )


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.5, 4])
def test_weibull_decay_replays_at_a_long_cycle(shape):
    data = PRICED | {"deterioration_rate": 0.8, "deterioration_shape": shape, "fresh_time": 0.5}
    result = perishopt.solve(GENERAL, **data, production_rate=900, fix={"cycle_time": 1.8})
    assert result.replay.relative_error < 1e-7
    assert result.quantities["spoiled"] > 0.2 * result.quantities["lot_size"]


def test_everything_at_once():
    result = perishopt.solve(GENERAL, data=EVERYTHING)
    assert (result.status, result.replay.relative_error < 1e-7) == ("locally_optimal", True)
    assert result.decisions["lot_size"] == pytest.approx(12 * result.decisions["packs"])
    assert result.cross_check.verdict == "not applicable"


def test_a_markdown_is_taken_only_where_it_pays():
    steady = perishopt.solve(GENERAL, **PRICED, max_markdown=0.5)
    assert (steady.regime, steady.decisions["markdown"]) == (["no_markdown"], 0)
    berries, without = perishopt.solve(GENERAL), perishopt.solve(GENERAL, max_markdown=0)
    assert berries.decisions["markdown"] > 0
    assert berries.objective > without.objective


@pytest.mark.parametrize("solver", ["ipopt", "bonmin", "pyomo:pounce"])
@pytest.mark.parametrize("example", ["bakery", "vaccine"])
def test_every_solver_agrees(example, solver):
    result = perishopt.solve(GENERAL, example=example, solver=solver)
    assert result.objective == pytest.approx(perishopt.solve(GENERAL, example=example).objective, rel=1e-7)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"demand_law": "isoelastic", "price_sensitivity": 1.5},
        {"demand_law": "exponential", "price_sensitivity": 0.2},
    ],
)
def test_scip_proves_it_without_any_limit_on_price_or_cycle(change):
    result = perishopt.solve(
        GENERAL, **PRICED | change, deterioration_rate=0.05, solver="scip", time_limit=300
    )
    assert result.status == "optimal"


@pytest.mark.parametrize(
    "change",
    [
        {"stock_sensitivity": 0.2},
        {"stock_sensitivity": 0.01, "demand_law": "exponential", "price_sensitivity": 0.25},
        {"demand_trend": 0.1, "backlog_law": "complete", "backorder_cost": 0.1},
    ],
)
def test_unbounded_combinations_say_so(change):
    result = perishopt.solve(GENERAL, **PRICED | change)
    assert result.status == "unbounded"
    assert "max_cycle_time" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"freshness_decline": 0.5}, "needs shelf_life"),
        ({"unit_cost": None}, "unit_cost is missing"),
        ({"break_quantities": [0, 5], "unit_costs": [2, 1]}, "not both"),
        ({"backlog_law": "complete"}, "backorder_cost is missing"),
        ({"demand_law": "isoelastic", "price_sensitivity": 0.8}, "max_price"),
        ({"price_sensitivity": 0}, "max_price"),
        ({"min_price": 9, "max_price": 8}, "above max_price"),
        ({"min_price": 25}, "leaves no demand"),
        ({"price": 10, "production_rate": 90}, "production_rate"),
        ({"demand_law": "logit"}, "isoelastic"),
    ],
)
def test_a_combination_with_no_answer_is_refused(change, said):
    with pytest.raises(perishopt.InputError, match=said):
        perishopt.solve(GENERAL, data=PRICED | change)


def test_a_lot_that_cannot_be_sold_in_time_names_the_limits():
    result = perishopt.solve(GENERAL, **PRICED, min_lot_size=1000, shelf_life=2)
    assert result.status == "infeasible"
    assert all(name in result.warnings[0] for name in ("min_lot_size", "shelf_life"))


def test_a_catalogue_may_mix_any_features():
    examples = [dict(gather(MODELS[GENERAL], name).parameters) for name in MODELS[GENERAL].examples]
    cases = [*examples, PRICED, PRICED | {"price": 11}, PRICED | {"deterioration_rate": 1 - exp(-0.1)}]
    planned = plan(GENERAL, cases)
    singles = [perishopt.solve(GENERAL, data=case) for case in cases]
    assert planned.numbers["objective"] == pytest.approx([single.objective for single in singles], rel=1e-8)
    assert planned.numbers["price"][4] == 11
    shared = plan(GENERAL, cases, limits=[f"sum(peak_stock) <= {0.8 * planned.numbers['peak_stock'].sum()}"])
    assert (shared.summary.planned, shared.summary.limits[0].binding) == (6, True)


SMALL = {"demand_intercept": 100, "setup_cost": 50, "holding_cost": 0.1, "unit_cost": 2}


@pytest.mark.parametrize("rate", [42, 50, 80])
def test_the_quadrature_invents_no_profit_in_a_long_production_run(rate):
    data = SMALL | {"price_sensitivity": 10, "deterioration_rate": 0.05, "deterioration_shape": 2}
    result = perishopt.solve(GENERAL, **data, production_rate=rate)
    limited = perishopt.solve(GENERAL, **data, production_rate=rate, max_cycle_time=10)
    assert result.solved
    assert result.objective >= limited.objective * (1 - 1e-9)


@pytest.mark.parametrize(
    "change",
    [{"price_sensitivity": 10, "production_rate": 30}, {"price_sensitivity": 45, "deterioration_rate": 0.05}],
)
def test_producing_for_ever_and_never_are_no_optima(change):
    result = perishopt.solve(GENERAL, **SMALL, **change)
    assert result.status == "feasible"
    assert "no optimum" in result.warnings[0]


def test_settings_that_make_a_whole_item_borrow_nothing(cli):
    flags = [part for name, value in PLAIN.items() for part in ("--set", f"{name}={value}")]
    assert cli("--model", GENERAL, *flags, "--json").json["objective"] == pytest.approx(-68.410526)
