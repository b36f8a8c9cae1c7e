"""two_warehouses against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from math import exp, expm1, log1p
from types import SimpleNamespace

import pytest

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
