"""What a shopkeeper is told: losses first, what would help, what a markdown means, and what was assumed."""

import pytest

import perishopt
from perishopt._cycles.solvers.local.ipopt import Ipopt
from tests.support import shop

GENERAL = "general_cycle"
PATIENCE = {"backlog_law": "hyperbolic", "backorder_cost": 0.05, "backlog_impatience": 20, "price": 2.2}


def solve(item, **more):
    return perishopt.solve(GENERAL, data=item, **more)


def flags(item):
    return [part for name, value in item.items() for part in ("--set", f"{name}={value}")]


@pytest.mark.parametrize(
    ("item", "more", "status", "said"),
    [
        (
            shop.SLOW,
            {},
            "infeasible",
            "allow_discards = true: there is then a policy, with profit per unit time 0.3325",
        ),
        (shop.MILK, {"fix": {"cycle_time": 3}}, "infeasible", "allow_discards = true"),
        (shop.MILK, {"cycle_step": 1, "max_markdown": 0.3}, "infeasible", "allow_discards = true"),
        (
            shop.SLOW,
            {"cycle_step": 7, "shelf_life": None, "demand_intercept": 0.2371},
            "infeasible",
            "allow_discards",
        ),
        (
            shop.SECOND_PACK,
            {},
            "locally_optimal",
            "allow_discards = true: profit per unit time then rises from 8.69 to 11.04",
        ),
        (
            shop.MADE,
            {},
            "locally_optimal",
            "shelf_life_limits = age: profit per unit time then rises from 99.77 to 188.4",
        ),
        (shop.AWAITED, {}, "locally_optimal", "shelf_life_limits = age"),
    ],
)
def test_a_parameter_that_would_help_is_named(item, more, status, said):
    result = solve(item, **more)
    assert result.status == status
    assert said in result.warnings[-1]


def test_a_parameter_that_would_not_help_is_not():
    assert solve(shop.MILK).warnings == []
    assert not any(
        "allow_discards" in text for text in solve(shop.MILK, constraints="lot_size <= 5").warnings
    )


def test_a_lot_too_large_is_refused_without_a_search(monkeypatch):
    monkeypatch.setattr("perishopt._cycles.item.solving.offers", lambda *given: [])
    monkeypatch.delattr(Ipopt, "solve")
    result = solve(shop.UNSELLABLE)
    assert result.status == "infeasible"
    assert "smallest lot is 24 units (pack_size), but at most 21.94" in result.warnings[0]


def test_steps_that_happen_to_fit_the_packs_are_solved():
    result = solve(shop.MILK, cycle_step=1, deterioration_rate=0)
    assert (result.decisions["cycle_time"], result.decisions["packs"]) == (pytest.approx(6), 20)


def test_a_freed_parameter_may_lift_what_the_data_forbids():
    result = solve(shop.SLOW, free={"shelf_life": (20, 70)})
    assert result.decisions["cycle_time"] == pytest.approx(60)


@pytest.mark.parametrize(
    "change", [{"pack_size": 6}, {"max_markdown": 0.5}, {"min_lot_size": 6, "allow_discards": True}, PATIENCE]
)
def test_an_item_that_cannot_pay_is_not_to_be_stocked(change):
    result = solve(shop.HOPELESS | change)
    assert result.status == "feasible"
    (warning,) = result.warnings
    assert warning.startswith("Do not stock this item: any trade at these costs loses money.")


def test_a_loss_too_far_out_to_replay_is_no_error():
    item = {"demand_law": "isoelastic", "demand_intercept": 5.35e10, "price_sensitivity": 2.9, "price": 274}
    item |= {"setup_cost": 1.61e6, "holding_cost": 567, "unit_cost": 124, "deterioration_rate": 2.57}
    item |= {"backlog_law": "hyperbolic", "backorder_cost": 519, "backlog_impatience": 743}
    result = solve(item)
    assert (result.status, result.replay.passed) == ("feasible", True)
    assert result.warnings[0].startswith("Do not stock")


def test_a_loss_comes_before_the_policy(cli):
    assert solve(shop.DUMPED).warnings[0].startswith("The best policy loses money")
    out = cli("--model", GENERAL, *flags(shop.DUMPED)).out
    assert out.count("loses money") == 1
    assert out.index("loses money") < out.index("Policy")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"min_price": 4}, "every unit in stock really sells at 3.025"),
        ({"freshness_decline": 0.9}, "Freshness scales demand at every price alike"),
        ({"price": 2}, "a cut of 1% sells only 0.7% more"),
        ({"price": 4, "price_step": 4}, "less than one price_step"),
    ],
)
def test_a_markdown_is_explained(change, said):
    assert said in solve(shop.MARKED | change).warnings[-1]


def test_a_price_a_cost_and_a_demand_are_most_of_an_item():
    result = perishopt.solve(GENERAL, demand_intercept=140, price=3, unit_cost=1.2, max_markdown=0)
    assert result.warnings[0].startswith("setup_cost and holding_cost are missing")


def test_most_of_an_item_says_what_the_example_filled_in(cli):
    most = {"demand_intercept": 140, "price": 3, "unit_cost": 1.2, "setup_cost": 15, "max_markdown": 0}
    note = cli("--model", GENERAL, *flags(most), "--json").json["warnings"][0]
    assert note.startswith("holding_cost is missing")
    assert all(part in note for part in ("'berries'", "pack_size = 16", "--set holding_cost=VALUE"))


@pytest.mark.parametrize(
    "given",
    [
        {"setup_cost": 15, "holding_cost": 0.1},
        {"setup_cost": 15, "max_markdown": 0, "pack_size": 10},
        {"example": "bakery", "setup_cost": 15, "holding_cost": 0.1},
    ],
)
def test_a_plain_change_to_an_example_says_nothing(given):
    assert not any("is missing" in text for text in perishopt.solve(GENERAL, **given).warnings)
