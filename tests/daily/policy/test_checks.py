"""The replay and the cross-check can fail, and a failure is never called optimal."""

from dataclasses import replace

import pytest

import perishopt
from perishopt._daily.policy import checking, item
from perishopt._daily.policy.exact import transitions

SHOP = {"mean_demand": 4, "shelf_life": 2, "price": 3, "unit_cost": 1.5}


def test_a_small_item_is_proved_replayed_and_cross_checked(hasty):
    result = perishopt.policy(**SHOP)
    assert (result.status, result.cross_check.algorithm, result.cross_check.verdict) == (
        "optimal",
        "lp",
        "agrees",
    )
    assert (
        abs(result.replay.objective - result.objective)
        < 4 * result.replay.standard_error
        < 0.01 * result.objective
    )
    assert (result.replay.balance_error, result.replay.waste_share) == (
        0,
        pytest.approx(result.waste_share, abs=0.002),
    )


@pytest.mark.parametrize("slip", [{"freshest_first_share": 1.0}, {"fresh_days": 0, "spoil_chance": 0.05}])
def test_the_replay_catches_a_wrong_rule_of_the_day(monkeypatch, slip, hasty):
    right = item.terms_of
    monkeypatch.setattr(item, "terms_of", lambda *given: right(*given)._replace(**slip))
    result = perishopt.policy(**SHOP)
    assert (result.status, result.replay.passed) == ("feasible", False)
    assert "The replay does not confirm" in result.warnings[0]


def test_the_replay_catches_an_order_that_is_not_allowed(answer):
    found = answer(**SHOP, pack_size=2)
    odd = replace(found, decide=lambda day, states, uniform: 3 + 0 * states[:, 0])
    assert "An order breaks pack_size." in checking.replay(odd, 0).problems


def test_the_cross_check_catches_a_wrong_programme(monkeypatch, hasty):
    monkeypatch.setattr(transitions, "_LEAST_CHANCE", 0.01)
    result = perishopt.policy(**SHOP)
    assert (result.status, result.cross_check.verdict) == ("feasible", "disagrees")
