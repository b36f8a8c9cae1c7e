"""The lookahead and the simple rules, against the exact optimum and the restated shop."""

import numpy as np
import pytest

import perishopt
from benchmarks.ordering import optima
from benchmarks.ordering.items import random_item
from perishopt._daily.policy.simulated import lookahead
from tests.reference.ordering import Shop

KNOWN = {case.name: case for case in optima.temizoz()}
COSTS = {"mean_demand": 4, "shelf_life": 4, "deterioration_cost": 100, "lost_sale_cost": 100}
LARGE = {"mean_demand": 200, "demand_sd": 80, "shelf_life": 3, "price": 3, "unit_cost": 2}


@pytest.mark.parametrize(
    "name", ["temizoz 3 1 2 0.5", "temizoz 3 2 4 0", "temizoz 4 1 3 1", "temizoz 5 0 2 1"]
)
def test_it_comes_near_the_known_optimum(policy, name):
    found = policy(**KNOWN[name].parameters, method="lookahead")
    assert KNOWN[name].figure() - 4 * found.standard_error < -found.objective < 1.025 * KNOWN[name].figure()


@pytest.mark.parametrize(
    "features",
    [
        {"setup_cost": 200},
        {"order_days": "mon|wed|fri", "mean_demand": [3, 3, 3, 4, 6, 7, 2], "setup_cost": 50},
        {"deterioration_rate": 0.1, "fresh_time": 1, "pack_size": 3, "discount_factor": 0.95},
        {
            "backlog_law": "complete",
            "backorder_cost": 60,
            "lost_sale_cost": 0,
            "shelf_life": 2,
            "lead_time": 0,
        },
        {"min_fill_rate": 0.995},
        {
            "discount_factor": 0.9,
            "backlog_law": "complete",
            "backorder_cost": 60,
            "shelf_life": 2,
            "price": 1,
        },
        {"shelf_life": None, "deterioration_rate": 0.2, "fresh_time": 1, "freshest_first_share": 0.5},
    ],
    ids=lambda features: next(iter(features)),
)
def test_it_comes_near_the_exact_optimum_with_other_features(policy, features):
    best, found = (policy(**COSTS | features, method=method) for method in ("exact", "lookahead"))
    assert 1.04 * best.bound < found.objective < best.bound + 4 * found.standard_error
    assert found.fill_rate >= features.get("min_fill_rate", 0)


def test_looking_ahead_improves_on_the_tuned_rule(monkeypatch):
    """With all its work, or the gain would be within the error of measuring it."""
    item = KNOWN["temizoz 3 2 4 0"].parameters | {"freshest_first_share": 0.5, "lead_time": 1}
    improved = perishopt.policy(**item, method="lookahead")
    monkeypatch.setattr(lookahead, "_improved", lambda best, *_: best)
    assert improved.interval[0] > perishopt.policy(**item, method="lookahead").objective


def test_the_interval_holds_the_true_value_about_as_often_as_it_should(answer):
    """The best policy is plain enough to be found with any seed, so only the measuring varies."""
    item = {"demand_probabilities": [0.5, 0.5], "shelf_life": 3, "lead_time": 0, "price": 3, "unit_cost": 1}
    best = answer(**item).payoff.objective
    payoffs = [answer("lookahead", seconds=0.02, seed=seed, **item).payoff for seed in range(30)]
    errors = np.array([(payoff.objective - best) / payoff.standard_error for payoff in payoffs])
    assert abs(errors.mean()) < 0.6
    assert 0.6 < errors.std() < 1.5


@pytest.mark.parametrize("seed", range(8))
def test_the_replay_confirms_large_random_items(policy, seed):
    found = policy(**random_item(seed, (20, 2000), 25, 5), method="lookahead", seed=seed)
    assert found.replay.problems == []


def test_auto_simulates_a_large_item_and_meets_its_fill_rate(hasty):
    free, held = (perishopt.policy(**LARGE, min_fill_rate=rate) for rate in (None, 0.995))
    assert (held.method, held.status, held.bound, held.constraints[0].binding) == (
        "lookahead",
        "feasible",
        None,
        True,
    )
    assert free.fill_rate < 0.995 <= held.fill_rate < 0.997
    assert held.interval[0] < held.objective < held.interval[1] < free.interval[0]
    assert "To order by hand, follow the rule" in free.warnings[0]
    assert all(rule.gives_away > -3 * rule.standard_error for rule in free.rules)


def test_the_seed_alone_decides_the_answer(hasty):
    first, again, other = (perishopt.policy(**LARGE, seed=seed).to_json() for seed in (3, 3, 4))
    assert first == again != other


def test_what_it_cannot_meet_is_not_called_impossible(hasty):
    result = perishopt.policy(**LARGE, constraints=["fill_rate >= 0.999", "waste_share <= 0.0001"])
    assert (result.status, result.solved) == ("infeasible", False)
    assert "though one may exist" in result.warnings[0]


def test_long_cycles_are_not_biased_by_where_a_path_ends(policy):
    item = {"mean_demand": 50, "price": 3, "unit_cost": 1.5, "setup_cost": 2000, "holding_cost": 0.001}
    assert policy(**item, method="lookahead").objective == pytest.approx(
        75 - (2 * 2000 * 50 * 0.001) ** 0.5, abs=0.1
    )


@pytest.mark.parametrize("case", optima.zheng_federgruen()[:3], ids=lambda case: case.name)
def test_the_best_reorder_point_and_level_are_found(case):
    rule = perishopt.policy(**case.parameters, method="exact").rules[0]
    assert rule.parameters == {
        "level": case.figure("order_up_to"),
        "reorder_point": case.figure("reorder_point"),
    }
    assert rule.gives_away == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("case", optima.zipkin()[1::5], ids=lambda case: case.name)
def test_the_best_base_stock_costs_what_zipkin_prints(case, hasty):
    rule = perishopt.policy(**case.parameters).rules[0]
    assert -rule.objective == pytest.approx(case.figure("base_stock"), abs=0.005 + 4 * rule.standard_error)


def test_each_rule_earns_what_it_says_when_followed_by_its_words():
    item = {
        "demand_probabilities": [0.25, 0.5, 0.25],
        "shelf_life": 2,
        "price": 4,
        "unit_cost": 1,
        "setup_cost": 0.05,
    }
    rules = {rule.name: rule for rule in perishopt.policy(**item).rules}

    def up_to(rule, stock):
        return [round(rule.parameters["level"] - stock) if stock <= rule.parameters["reorder_point"] else 0]

    followed = {
        "order_up_to": lambda state: up_to(rules["order_up_to"], len(state[2])),
        # A day sells one unit on average, and the rest of those on their last day are wasted.
        "expected_waste": lambda state: up_to(
            rules["expected_waste"], len(state[2]) - max(state[2].count(1) - 1, 0)
        ),
        "standing_order": lambda state: [rules["standing_order"].parameters["quantity"]],
    }
    for name, lots in followed.items():
        assert rules[name].objective == pytest.approx(Shop(**item).best(lots), rel=1e-6)


@pytest.mark.parametrize(("method", "demand", "life"), [("lookahead", 40, 7), ("exact", 3, None)])
def test_a_limit_on_how_often_to_order_leads_to_larger_lots(policy, method, demand, life):
    item = {"mean_demand": demand, "shelf_life": life, "price": 3, "unit_cost": 1.5, "holding_cost": 0.02}
    found = policy(**item, method=method, constraints="orders <= 0.2")
    assert found.quantities["orders"] <= 0.2 + 1e-8 * demand
    assert found.objective > 1.38 * demand


def test_a_standing_order_takes_a_price_break_even_to_waste_most_of_it(hasty):
    item = {"mean_demand": 2, "shelf_life": 2, "lead_time": 0, "price": 5, "pack_size": 2}
    rule = perishopt.policy(**item, break_quantities=[0, 40], unit_costs=[3, 0.2]).rules[-1]
    assert rule.parameters == {"quantity": 40, "every_days": 2}


def test_a_budget_is_not_met_by_a_backlog_that_grows_without_end(hasty):
    item = {
        "mean_demand": 5,
        "unit_cost": 2,
        "holding_cost": 0.1,
        "backlog_law": "complete",
        "backorder_cost": 1,
    }
    assert perishopt.policy(**item, constraints="purchasing <= 8", method="lookahead").status == "infeasible"
