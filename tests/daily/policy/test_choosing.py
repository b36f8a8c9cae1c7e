"""The price and the preservation spend, chosen with the policy."""

from math import exp

import numpy as np
import pytest

import perishopt

CURVE = {"demand_intercept": 8, "price_sensitivity": 1.5, "unit_cost": 1.5, "shelf_life": 2}
DECAYING = {"mean_demand": 3, "price": 3, "unit_cost": 1, "shelf_life": 3, "lead_time": 0}


def test_no_spend_on_a_grid_is_better(answer):
    result = perishopt.policy(**DECAYING, deterioration_rate=0.4, preservation_efficiency=4)
    grid = [
        answer(**DECAYING, deterioration_rate=0.4 * exp(-4 * x)).payoff.objective - x
        for x in np.linspace(0, 1, 21)
    ]
    assert max(grid) - 1e-6 <= result.objective < max(grid) + 0.005
    assert (result.status, result.bound, result.replay.passed) == ("locally_optimal", None, True)
    assert result.costs["preservation_spend"] == pytest.approx(-result.decisions["preservation"])


def test_a_spend_that_cannot_pay_is_zero_and_a_limit_that_binds_is_said():
    assert (
        perishopt.policy(**DECAYING, deterioration_rate=0.01, preservation_efficiency=0.1).decisions[
            "preservation"
        ]
        == 0
    )
    held = perishopt.policy(
        **DECAYING, deterioration_rate=0.4, preservation_efficiency=4, max_preservation=0.05
    )
    assert held.decisions["preservation"] == 0.05
    assert any("at max_preservation" in warning for warning in held.warnings)


def test_no_price_on_a_grid_is_better(answer):
    result = perishopt.policy(**CURVE, free={"price": (2, 9)})
    grid = [answer(**CURVE, price=price).payoff.objective for price in np.linspace(2.5, 4.5, 21)]
    assert max(grid) - 1e-6 <= result.objective < max(grid) + 0.005
    assert result.parameters["price"] == result.decisions["price"]
    assert any("Demand ends at a price of 5.33333" in warning for warning in result.warnings)


def test_as_the_noise_vanishes_the_answer_meets_the_cycle_model():
    """A day is a small part of the cycle here, so that steps of a day come near continuous time."""
    item = {"demand_intercept": 2000, "price_sensitivity": 200, "unit_cost": 2, "setup_cost": 12_000}
    item |= {"holding_cost": 0.004, "deterioration_rate": 0.01, "preservation_efficiency": 0.02}
    cycle = perishopt.solve("general_cycle", **item)
    noisy, calm = (
        perishopt.policy(**item, demand_sd=sd, lead_time=0, free={"price": (3, 9)}) for sd in (600, 0)
    )
    assert noisy.objective < calm.objective == pytest.approx(cycle.objective, rel=0.003)
    assert calm.decisions["price"] == pytest.approx(cycle.decisions["price"], rel=0.01)
    assert calm.decisions["preservation"] == pytest.approx(cycle.decisions["preservation"], rel=0.1)
    assert 1 / calm.quantities["orders"] == pytest.approx(cycle.decisions["cycle_time"], rel=0.1)
