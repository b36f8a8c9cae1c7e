"""trade_credit against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from math import exp, expm1
from types import SimpleNamespace

import pytest
from scipy.integrate import quad

import perishopt
from tests.support.model_files import assert_optimum, least, random_case


def cost(p, cycle):
    def stock(t):
        rate = p.deterioration_rate
        return p.demand_rate * (expm1(rate * (cycle - t)) / rate if rate else cycle - t)

    paid = min(cycle, p.credit_period)
    held = (p.holding_cost + p.unit_cost * p.deterioration_rate) * quad(stock, 0, cycle)[0]
    charged = p.unit_cost * p.interest_charged * quad(stock, paid, cycle)[0]
    earned = p.price * p.interest_earned * p.demand_rate * (paid**2 / 2 + cycle * (p.credit_period - paid))
    return (p.setup_cost + held + charged - earned) / cycle


@pytest.mark.parametrize(
    ("seed", "changes"),
    [*((seed, {}) for seed in range(6)), (6, {"credit_period": 0}), (7, {"deterioration_rate": 0})],
)
def test_random_items_match_a_separate_search(seed, changes):
    case = random_case("trade_credit", seed, 5) | changes
    assert_optimum("trade_credit", case, least(lambda x: cost(SimpleNamespace(**case), exp(x)), -7, 3))


def test_stock_that_is_free_to_keep_has_an_optimum_only_if_takings_earn_enough():
    case = random_case("trade_credit", 0, 1) | {"holding_cost": 0, "unit_cost": 0, "credit_period": 2}
    assert_optimum("trade_credit", case, least(lambda x: cost(SimpleNamespace(**case), exp(x)), -7, 3))
    with pytest.raises(perishopt.InputError, match="Give a holding_cost"):
        perishopt.solve("trade_credit", data=case | {"credit_period": 0.125})


def test_the_bounds_leave_room_for_a_cycle_of_ones_own_and_are_named_beyond_it():
    p = SimpleNamespace(**random_case("trade_credit", 0, 1))
    assert perishopt.solve("trade_credit", fix={"cycle_time": 2}).objective == pytest.approx(cost(p, 2))
    assert "(its high=)" in perishopt.solve("trade_credit", fix={"cycle_time": 200}).warnings[0]
