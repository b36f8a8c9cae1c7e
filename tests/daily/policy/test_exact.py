"""Value iteration and the linear programme, against known optima and a restatement unit by unit."""

import numpy as np
import pytest

import perishopt
from benchmarks.ordering import optima
from perishopt._daily.policy import routes
from perishopt._daily.policy.exact import solving
from perishopt._daily.policy.exact.caps import Caps
from tests.reference.ordering import Shop

QUICK = [*optima.de_moor()[:8], *optima.zipkin(), *optima.zheng_federgruen()]
SHOP = {"mean_demand": 4, "shelf_life": 2, "price": 3, "unit_cost": 1.5}


@pytest.mark.parametrize("case", QUICK, ids=[case.name for case in QUICK])
def test_known_optima_hold_to_their_digits(policy, case):
    found = policy(**case.parameters, method="exact")
    assert -found.objective == pytest.approx(case.figure(), abs=case.half_a_digit)
    assert (found.status, found.bound) == ("optimal", pytest.approx(found.objective, rel=2e-7))


def test_the_optima_of_temizoz_et_al_hold_as_far_as_they_converged(answer):
    """Under their cap, a third of their figures lie to either side of the optimum by up to 0.0005."""
    for case in optima.temizoz():
        if case.row["optimal"]:
            found = answer(**case.parameters, max_stock=optima.temizoz_cap(case))
            assert -found.payoff.objective == pytest.approx(case.figure(), abs=5e-4), case.name


def test_their_cap_binds_where_ours_does_not(policy):
    case = next(case for case in optima.temizoz() if case.name == "temizoz 3 1 4 1")
    assert -policy(**case.parameters, method="exact").objective < case.figure() - 0.005


def tiny_item(seed):
    rng = np.random.default_rng(seed)
    item = {
        "demand_probabilities": rng.dirichlet([3, 3, 1]).tolist(),
        "lead_time": seed % 3,
        "shelf_life": [2, 3, None, 3][seed % 4],
        "freshest_first_share": float(rng.choice([0, 0.3, 1])),
        "price": 4.0,
        "holding_cost": 0.1,
        "deterioration_cost": 0.5,
        "salvage_share": 0.2,
    }
    waits = seed % 5 == 0
    features = [
        {"deterioration_rate": 0.2, "fresh_time": int(rng.integers(2))},
        {"setup_cost": 0.7},
        {"discount_factor": 0.9},
        {"min_lot_size": 2},
        {"pack_size": 2},
        {} if waits else {"order_days": "mon|wed|thu|sat"},
    ]
    for feature in features:
        item |= feature if rng.random() < 0.4 else {}
    kind = str(rng.choice(["all_units", "incremental"]))
    item |= (
        {"break_quantities": [0, 2], "unit_costs": [1.5, 1.2], "discount_kind": kind}
        if seed % 2
        else {"unit_cost": 1.4}
    )
    if waits:
        return item | {"backlog_law": "complete", "backorder_cost": 0.8, "max_lot_size": 4, "max_stock": 6}
    return item | {"lost_sale_cost": 0.5, "max_stock": 4}


@pytest.mark.parametrize("seed", range(30))
def test_both_routes_find_the_optimum_of_the_restated_shop(answer, seed):
    item = tiny_item(seed)
    best = Shop(**item).best()
    for method in ("exact", "lp"):
        found = answer(method, **item)
        assert (found.payoff.objective, found.bound) == pytest.approx((best, best), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 7, 11])
def test_the_table_of_orders_earns_the_objective_in_the_restated_shop(seed, hasty):
    item = tiny_item(seed)
    result = perishopt.policy(**item)
    table = result.orders.drop(columns="share_of_days")
    orders = {tuple(row[:-1]): row[-1] for row in table.itertuples(index=False)}
    ages = sum(name.startswith(("age", "stock")) for name in table)

    def lots(state):
        weekday, _, shelf, coming = state
        day = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[weekday]
        if day not in item.get("order_days", day):
            return [0]
        return [orders[*[day] * ("order_days" in item), *map(shelf.count, range(ages)), *coming]]

    assert Shop(**item).best(lots) == pytest.approx(result.objective, rel=1e-6)
    assert sum(result.costs.values()) == pytest.approx(result.objective)
    assert result.replay.passed


def test_an_invented_cap_is_widened_until_it_does_not_bind(policy, monkeypatch):
    item = SHOP | {"shelf_life": None, "holding_cost": 0.05, "setup_cost": 10}
    best = policy(**item, method="exact").objective
    monkeypatch.setattr(solving, "first_caps", lambda item: Caps(3, 5, 0))
    found = policy(**item, method="exact")
    assert (found.objective, found.status) == (pytest.approx(best), "optimal")


def test_a_cap_that_cannot_be_widened_is_said_and_proves_nothing(monkeypatch, hasty):
    monkeypatch.setattr(solving, "first_caps", lambda item: Caps(3, 6, 0))
    monkeypatch.setattr(routes, "MOST_STATES", 16)
    result = perishopt.policy(**SHOP, method="exact")
    assert (result.status, result.bound) == ("feasible", None)
    assert any("an order was capped at 3" in text for text in result.warnings)


def test_a_distant_price_break_is_within_the_caps(policy):
    item = {
        "mean_demand": 2,
        "holding_cost": 0.02,
        "price": 3,
        "break_quantities": [0, 80],
        "unit_costs": [2, 1.2],
    }
    assert set(policy(**item, method="exact").orders["order"]) == {0, 80}


@pytest.mark.parametrize("method", ["exact", "lp"])
@pytest.mark.parametrize(
    ("text", "limit"), [("fill_rate >= {}", 0.97), ("waste_share <= {}", 0.02), ("wasted <= {}", 0.1)]
)
def test_a_shadow_price_is_the_slope_of_the_optimum(policy, method, text, limit):
    result = policy(**SHOP, method=method, constraints=text.format(limit))
    name = text.split()[0]
    assert result.quantities.get(name, getattr(result, name, None)) == pytest.approx(limit, abs=1e-7)
    assert (result.status, result.cross_check.verdict, result.constraints[0].binding) == (
        "optimal",
        "agrees",
        True,
    )
    further = policy(**SHOP, method="exact", constraints=text.format(limit + 1e-5)).objective
    assert result.constraints[0].shadow_price == pytest.approx((further - result.objective) / 1e-5, rel=0.01)
    assert any("mixes two orders" in warning for warning in result.warnings)
    assert (result.orders["chance"] < 1).sum() == 2


def test_a_slack_constraint_changes_nothing(policy):
    result = policy(**SHOP, min_fill_rate=0.5)
    assert result.objective == pytest.approx(policy(**SHOP).objective)
    assert (result.constraints[0].binding, result.constraints[0].shadow_price) == (False, 0)


@pytest.mark.parametrize("method", ["exact", "lp"])
def test_policies_that_never_meet_are_still_made_one(method, hasty):
    """Never ordering and always ordering share no state, and the best is to order on nine days in ten."""
    item = {"demand_probabilities": [0.5, 0.5], "shelf_life": 1, "lead_time": 2, "unit_cost": 1}
    result = perishopt.policy(**item, min_fill_rate=0.9, method=method)
    assert (result.status, result.objective, result.fill_rate) == (
        "optimal",
        pytest.approx(-0.9),
        pytest.approx(0.9),
    )


@pytest.mark.parametrize("method", ["exact", "lp"])
def test_with_discounting_the_fill_rate_holds_in_the_long_run_and_nothing_is_called_proved(method, hasty):
    result = perishopt.policy(**SHOP, discount_factor=0.95, min_fill_rate=0.98, method=method)
    assert result.fill_rate == pytest.approx(0.98, abs=1e-6)
    assert (result.status, result.replay.passed) == ("feasible", True)


def test_constraints_that_cannot_hold_together_are_named(cli):
    run = cli("policy", "--example", "platelets", "--constraint", "waste_share <= 0.001", "--json")
    assert (run.status, run.json["status"], run.json["objective"]) == (1, "infeasible", None)
    assert run.json["warnings"][0].startswith("No policy meets min_fill_rate = 0.99 and waste_share <= 0.001")


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_money_does_not_matter(policy, scale):
    scaled = policy(
        **SHOP | {"price": 3 * scale, "unit_cost": 1.5 * scale}, min_fill_rate=0.99, method="exact"
    )
    plain = policy(**SHOP, min_fill_rate=0.99, method="exact")
    assert (scaled.objective / scale, scaled.bound / scale) == pytest.approx((plain.objective,) * 2)


def test_orders_a_year_apart_are_still_proved_best(hasty):
    item = {"mean_demand": 1, "price": 3, "holding_cost": 0.001, "lead_time": 0}
    result = perishopt.policy(**item, break_quantities=[0, 400], unit_costs=[2, 1.5], method="exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.5 - 0.001 * 200, abs=0.005))


@pytest.mark.parametrize("method", ["exact", "lp"])
def test_constraints_far_out_of_reach_are_proved_so(method):
    result = perishopt.policy(**SHOP, constraints=["fill_rate >= 0.99", "waste_share <= 0.01"], method=method)
    assert result.warnings[0].startswith("No policy meets")


@pytest.mark.parametrize("method", ["exact", "lp"])
def test_a_constraint_that_leaves_nothing_to_order_takes_the_blame(method, hasty):
    result = perishopt.policy(**SHOP, constraints="waste_share <= 0.0001", method=method)
    assert (result.status, result.objective) == ("optimal", 0)
    assert "pays and meets waste_share <= 0.0001" in result.warnings[0]
