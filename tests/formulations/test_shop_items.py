"""Discards, the age limit and steps: known answers, brute force, and a replay that enforces each."""

import pytest

import perishopt
from benchmarks.shop_items import shop_item
from formulations.general_cycle import Parameters
from perishopt._cycles.checks.replay import simulate
from tests.reference import shop_search
from tests.reference.general_cycle import optimum
from tests.support import shop

GENERAL = "general_cycle"
AGE = {"shelf_life_limits": "age"}


def solve(item, **more):
    return perishopt.solve(GENERAL, data=item, **more)


@pytest.mark.parametrize(
    ("item", "profit", "packs", "binned"),
    [(shop.SLOW, 0.3324545, 1, 1), (shop.SECOND_PACK, 11.039167, 2, 1.5), (shop.DUMPED, -1.5953, 1, 8.3808)],
)
def test_what_is_left_is_binned(item, profit, packs, binned):
    result = solve(item, allow_discards=True)
    assert result.objective == pytest.approx(profit, rel=1e-6)
    assert (result.decisions["packs"], result.decisions["discarded"]) == pytest.approx((packs, binned), 1e-4)
    assert result.quantities["spoiled"] >= result.decisions["discarded"]


def test_a_fixed_cycle_leaves_a_remainder():
    result = solve(shop.MILK, allow_discards=True, fix={"cycle_time": 3})
    assert (result.decisions["packs"], result.decisions["discarded"]) == pytest.approx((11, 7.842), rel=1e-4)


@pytest.mark.parametrize("supply", [{}, {"production_rate": 400}])
def test_discards_feed_no_display(supply):
    item = shop.MILK | supply | {"pack_size": None, "stock_sensitivity": 0.6, "price": 5}
    binning = solve(item, allow_discards=True)
    assert binning.objective == pytest.approx(solve(item).objective, rel=1e-8)


@pytest.mark.parametrize(
    ("item", "profit", "cycle"), [(shop.MADE, 188.40909, 55), (shop.AWAITED, 28.51207, 14.488)]
)
def test_an_age_limit_lets_the_cycle_outlast_the_shelf_life(item, profit, cycle):
    result = solve(item, **AGE)
    assert (result.objective, result.decisions["cycle_time"]) == pytest.approx((profit, cycle), rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("feature", ["allow_discards", "age", "cycle_step", "price_step"])
def test_brute_force_agrees(feature, seed):
    item = shop_search.random_case(feature, seed)
    found, best = solve(item).objective, shop_search.best_profit(item)
    assert best - 1e-6 * abs(best) <= found <= best + 2e-3 * abs(best)


def test_all_four_at_once_with_production_and_a_display():
    item = shop.PRICED_MILK | AGE | {"production_rate": 60, "stock_sensitivity": 0.05, "shelf_life": 2}
    result = solve(item, allow_discards=True, cycle_step=1, price_step=0.1)
    assert result.replay.passed
    assert result.decisions["cycle_time"] > 2
    assert result.decisions["discarded"] > 0
    for name, step in (("cycle_time", 1), ("price", 0.1), ("lot_size", 12)):
        assert result.decisions[name] / step == pytest.approx(round(result.decisions[name] / step))


@pytest.mark.parametrize(
    ("solved_with", "replayed_with", "said"),
    [
        ({"allow_discards": True, "cycle_step": 1}, {"allow_discards": False}, "allow_discards is off"),
        ({}, {"cycle_step": 1}, "no multiple of cycle_step"),
        ({}, {"price_step": 0.1}, "no multiple of price_step"),
        (AGE | {"production_rate": 60}, {"shelf_life": 1}, "age"),
    ],
)
def test_the_replay_holds_a_policy_to_each_rule(solved_with, replayed_with, said):
    item = (
        shop.PRICED_MILK | {"price": 1.7, "price_sensitivity": 41}
        if "cycle_step" in solved_with
        else shop.PRICED_MILK
    )
    decisions = solve(item | solved_with).decisions
    assert not simulate(GENERAL, Parameters(**item | solved_with), decisions).violations
    violations = simulate(GENERAL, Parameters(**item | solved_with | replayed_with), decisions).violations
    assert said in " ".join(violations)


def test_the_replay_counts_what_is_binned():
    item = shop.SLOW | {"allow_discards": True}
    decisions = solve(item).decisions | {"discarded": 0.5}
    assert "1 units are left to discard" in simulate(GENERAL, Parameters(**item), decisions).violations[0]


def test_the_replay_finds_stale_stock_in_the_middle_of_a_cycle():
    """Making 20 a day for 10 days and selling 10, the oldest unit is 8 days old when a markdown clears it."""
    item = {"demand_intercept": 110, "price_sensitivity": 10, "price": 10, "production_rate": 20}
    item |= AGE | {"max_markdown": 0.5, "setup_cost": 1, "holding_cost": 0.01, "unit_cost": 1}
    end = 16 + 40 / 60
    decisions = {"cycle_time": end, "lot_size": 200, "preservation": 0, "production_time": 10}
    decisions |= {"markdown": 0.5, "markdown_time": 16}
    assert not simulate(GENERAL, Parameters(**item, shelf_life=8), decisions).violations
    (violation,) = simulate(GENERAL, Parameters(**item, shelf_life=7), decisions).violations
    assert violation == "At time 16, 20 units are older than shelf_life."


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"cycle_step": 8}, "longer than shelf_life"),
        ({"price_step": 1, "min_price": 1.2, "max_price": 1.8}, "No multiple of price_step"),
        ({"shelf_life_limits": "date"}, "'cycle' or 'age'"),
    ],
)
def test_steps_that_cannot_fit_are_refused(change, said):
    with pytest.raises(perishopt.InputError, match=said):
        solve(shop.PRICED_MILK | change)


def test_a_scattered_start_that_overflows_is_passed_over():
    item = shop_item(274)
    assert solve(item).objective == pytest.approx(optimum(item).objective, rel=1e-6)
