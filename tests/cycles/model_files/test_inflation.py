"""inflation against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from math import exp, expm1
from types import SimpleNamespace

import pytest
from scipy.integrate import quad

import perishopt
from tests.support.model_files import assert_optimum, least, random_case


def best_value(p, cycles):
    cycle, rate, decay = p.horizon / cycles, p.discount_rate - p.inflation_rate, p.deterioration_rate
    flow = quad(lambda t: exp(-rate * t), 0, cycle)[0]
    held = quad(lambda t: expm1(decay * (cycle - t)) / decay * exp(-rate * t), 0, cycle)[0]
    outlay = p.unit_cost * expm1(decay * cycle) / decay + p.holding_cost * held

    def loss(price):
        return p.setup_cost - (p.demand_intercept - p.price_sensitivity * price) * (price * flow - outlay)

    starts = sum(exp(-rate * number * cycle) for number in range(cycles))
    return -starts * least(loss, 0, p.demand_intercept / p.price_sensitivity, 3)


@pytest.mark.parametrize(
    ("seed", "changes"),
    [(0, {}), (1, {}), (2, {"inflation_rate": 0.3}), (3, {"inflation_rate": 0.1, "discount_rate": 0.1})],
)
def test_random_items_match_a_separate_search(seed, changes):
    case = random_case("inflation", seed, 1.6) | changes
    assert_optimum("inflation", case, max(best_value(SimpleNamespace(**case), n) for n in range(1, 60)))


def test_an_item_that_never_pays_is_set_up_only_once():
    hopeless = {"horizon": 24, "discount_rate": 0.3, "demand_intercept": 300, "deterioration_rate": 2.2}
    result = perishopt.solve("inflation", **hopeless, unit_cost=5, setup_cost=340)
    assert (result.decisions["cycles"], result.objective) == (1, pytest.approx(-340))
