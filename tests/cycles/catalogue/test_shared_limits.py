"""Limits that the items share, against one joint Pyomo model and against finite differences."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import perishopt
from perishopt._cycles.solvers.local.external import _find
from tests.reference import MODELS
from tests.support.catalogue_items import plan, random_cases

EOQ, EPQ = "eoq_price_breaks", "epq_preservation"


def joint_optimum(name, cases, most):
    """All items in one Pyomo model, solved by an outside solver for every combination of discrete choices."""

    def choices(case):
        return range(case["max_cycles"] if name == EPQ else len(case.get("unit_costs", [0])))

    found = []
    for combination in product(*map(choices, cases)):
        joint, items = pyo.ConcreteModel(), [perishopt.build(name, data=case) for case in cases]
        for number, (item, choice) in enumerate(zip(items, combination, strict=True)):
            joint.add_component(f"item{number}", item)
            item.objective.deactivate()
            for disjunction in item.component_data_objects(Disjunction):
                for index, disjunct in enumerate(disjunction.disjuncts):
                    disjunct.indicator_var.fix(index == choice)
            for var in item.component_objects(pyo.Var, descend_into=False):
                if var.is_integer():
                    var.fix(choice + 1)
        pyo.TransformationFactory("gdp.fix_disjuncts").apply_to(joint)
        joint.limits = pyo.Constraint(
            list(most), rule=lambda _, n, its=items: sum(i.component(n) for i in its) <= most[n]
        )
        sign = 1 if name == "three_rate_epq" else -1
        joint.loss = pyo.Objective(expr=sign * sum(item.objective.expr for item in items))
        answer = _find("pounce").solve(joint, load_solutions=False, options={"tol": 1e-10})
        if pyo.check_optimal_termination(answer):
            joint.solutions.load_from(answer)
            found.append(pyo.value(joint.loss))
    return sign * min(found)


@pytest.mark.parametrize(
    ("name", "change", "most"),
    [
        (EOQ, {}, {"peak_stock": 1400}),
        (EOQ, {}, {"peak_stock": 900, "preservation": 2}),
        (EPQ, {"max_cycles": 3, "horizon": 40}, {"peak_stock": 1500, "preservation": 9}),
        ("three_rate_epq", {}, {"peak_stock": 600, "preservation": 10}),
    ],
)
def test_a_few_items_match_one_joint_model(name, change, most):
    cases = [MODELS[name].EXAMPLE | change | {"setup_cost": cost} for cost in (150, 400, 700)]
    summary = plan(name, cases, limits=[f"sum({n}) <= {value}" for n, value in most.items()]).summary
    best = joint_optimum(name, cases, most)
    assert summary.objective == pytest.approx(best, rel=1e-6)
    assert (summary.bound - best) * (1 if summary.sense == "maximize" else -1) >= -1e-7 * abs(best)
    assert summary.gap == pytest.approx(abs(summary.bound / summary.objective - 1))
    assert all(limit.used <= limit.limit for limit in summary.limits)


@pytest.mark.parametrize("model", MODELS)
def test_a_varied_catalogue_keeps_two_limits_with_a_small_gap(model):
    cases, volume = random_cases(model, 120), np.linspace(0.5, 2, 120)
    alone = plan(model, cases).numbers
    # A production run that is given leaves little to cut.
    share = 0.995 if model == "freshness_markdown" else 0.8
    room, rate = (
        share * volume @ alone["peak_stock"],
        share**0.2 * (alone["sold"] / alone["cycle_time"]).sum(),
    )
    limits = [f"sum(volume * peak_stock) <= {room}", f"sum(sold / cycle_time) <= {rate}"]
    limits = limits[:1] if model in (EOQ, "three_rate_epq") else limits
    planned = plan(model, cases, {"volume": volume}, limits=limits)
    first = planned.summary.limits[0]
    assert planned.summary.planned == 120
    assert volume @ planned.numbers["peak_stock"] == pytest.approx(first.used)
    assert all(limit.used <= limit.limit for limit in planned.summary.limits)
    assert 0 <= planned.summary.gap < 1e-3
    assert "does not prove" in planned.summary.bound_basis


@pytest.mark.parametrize("count", [4, 60])
@pytest.mark.parametrize(
    ("text", "each"), [("sum(preservation) <= {}", 3.0), ("sum(preservation) >= {}", 6.0)]
)
def test_shadow_prices_match_finite_differences(text, each, count):
    cases = [
        MODELS["three_rate_epq"].EXAMPLE | {"setup_cost": cost}
        for cost in np.linspace(500, 900, count).tolist()
    ]
    below, at, above = (
        plan("three_rate_epq", cases, limits=[text.format(each * count * f)]).summary
        for f in (0.999, 1, 1.001)
    )
    assert at.limits[0].binding
    slope = (above.objective - below.objective) / (0.002 * each * count)
    assert at.limits[0].shadow_price == pytest.approx(slope, rel=5e-3)


def test_a_slack_limit_changes_nothing_and_costs_nothing():
    cases = random_cases(EOQ, 5)
    summary = plan(EOQ, cases, limits=["sum(lot_size) <= 1e9"]).summary
    assert summary.objective == pytest.approx(plan(EOQ, cases).summary.objective)
    assert (summary.limits[0].binding, summary.limits[0].shadow_price, summary.gap) == (False, 0, 0)


def test_a_limit_of_zero_and_a_ratio_of_sums():
    cases = [MODELS[EOQ].EXAMPLE | {"setup_cost": cost} for cost in (300, 500)]
    none = plan(EOQ, cases, limits=["sum(preservation) <= 0"]).summary
    forbidden = plan(EOQ, [case | {"max_preservation": 0} for case in cases]).summary
    assert (none.limits[0].used, none.objective) == (0, pytest.approx(forbidden.objective))
    numbers = plan(EOQ, cases, limits=["sum(spoiled) <= 0.001 * sum(lot_size)"]).numbers
    assert numbers["spoiled"].sum() / numbers["lot_size"].sum() == pytest.approx(0.001, rel=1e-5)


def test_limits_that_cannot_be_met_give_no_plan():
    planned = plan(
        "freshness_markdown", [MODELS["freshness_markdown"].EXAMPLE] * 3, limits=["sum(lot_size) <= 800"]
    )
    assert (planned.status, planned.summary.objective) == (["infeasible"] * 3, None)
    assert "sum(lot_size) <= 800" in planned.message[0]


def test_a_bad_row_uses_none_of_the_limit():
    cases = [MODELS[EOQ].EXAMPLE] * 3
    planned = plan(EOQ, cases, {"volume": [1, np.nan, 1]}, limits=["sum(volume * lot_size) <= 800"])
    assert planned.status[1] == "error"
    assert "volume is empty" in planned.message[1]
    assert planned.summary.limits[0].used == pytest.approx(800, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("peak_stock <= 5", "inside sum"),
        ("sum(peak_stock) == 5", "upper or lower"),
        ("sum(sold) / sum(lot_size) <= 1", "for a ratio"),
        ("sum(peak_stok) <= 5", "Did you mean 'peak_stock'"),
        ("sum(sum(sold)) <= 5", "not arithmetic"),
    ],
)
def test_a_bad_limit_is_one_error(text, said):
    with pytest.raises(perishopt.InputError, match=said):
        plan(EOQ, random_cases(EOQ, 2), limits=[text])


@pytest.mark.parametrize("each", [700, 2000])
def test_a_lower_limit_that_rewards_ever_larger_lots(each):
    cases = [MODELS[EOQ].EXAMPLE | {"setup_cost": cost} for cost in (300, 500)]
    summary = plan(EOQ, cases, limits=[f"sum(lot_size) >= {2 * each}"]).summary
    alike = plan(EOQ, cases, constraints=[f"lot_size >= {each}"]).summary
    assert summary.limits[0].used >= 2 * each
    assert summary.objective >= alike.objective
