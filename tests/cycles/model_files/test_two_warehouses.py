"""two_warehouses against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from math import exp, expm1, log1p
from types import SimpleNamespace

import pytest

import perishopt
from tests.support.model_files import assert_optimum, least, random_case


def cost(p, lot):
    own, demand = min(lot, p.own_capacity), p.demand_rate
    switch = log1p(p.rented_decay_rate * (lot - own) / demand) / p.rented_decay_rate
    left = own * exp(-p.own_decay_rate * switch)
    rest = log1p(p.own_decay_rate * left / demand) / p.own_decay_rate
    spoiled_own = -own * expm1(-p.own_decay_rate * switch) + left - demand * rest
    spoiled_rented = lot - own - demand * switch
    holding = p.own_holding_cost * spoiled_own / p.own_decay_rate
    holding += p.rented_holding_cost * spoiled_rented / p.rented_decay_rate
    fixed = p.setup_cost + p.rent * (lot > own)
    return (fixed + holding + p.unit_cost * (spoiled_own + spoiled_rented)) / (switch + rest)


@pytest.mark.parametrize("seed", range(8))
def test_random_items_match_a_separate_search(seed):
    case = random_case("two_warehouses", seed, 6)
    p = SimpleNamespace(**case)
    best = min(least(lambda x: cost(p, p.own_capacity * exp(x)), *ends) for ends in ((-8, 0), (1e-12, 8)))
    assert_optimum("two_warehouses", case, best)


@pytest.mark.parametrize(
    "changes",
    [
        {"own_decay_rate": 20},
        {"own_capacity": 1e9},
        {"own_holding_cost": 3000, "rented_holding_cost": 0.01, "rent": 1e6, "setup_cost": 10},
        # Renting has two optima, and the better lies far from the textbook's cycle.
        {
            "own_holding_cost": 100,
            "own_capacity": 2000,
            "rented_holding_cost": 1e-3,
            "rented_decay_rate": 1e-5,
        },
    ],
)
def test_the_bounds_and_starts_reach_data_far_from_the_example(changes):
    case = random_case("two_warehouses", 0, 1) | changes
    p = SimpleNamespace(**case)
    best = min(least(lambda x: cost(p, p.own_capacity * exp(x)), *ends) for ends in ((-20, 0), (1e-12, 10)))
    assert_optimum("two_warehouses", case, best)


def test_a_rented_store_that_is_free_is_refused():
    with pytest.raises(perishopt.InputError, match="Give a rented_holding_cost"):
        perishopt.solve("two_warehouses", rented_holding_cost=0, rented_decay_rate=0)
