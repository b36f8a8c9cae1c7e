"""display_stock against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from types import SimpleNamespace

import pytest
from scipy.integrate import quad

import perishopt
from tests.support.model_files import assert_optimum, least, random_case


def profit(p, lot, left):
    """With the stock, and not the time, as the variable of integration."""

    def demand(stock):
        return p.demand_scale * stock**p.display_elasticity

    def over_time(rate):
        return quad(lambda stock: rate(stock) / (demand(stock) + p.deterioration_rate * stock), left, lot)[0]

    flowing = over_time(lambda stock: p.price * demand(stock) - p.holding_cost * stock)
    return (flowing + p.clearance_price * left - p.unit_cost * lot - p.setup_cost) / over_time(lambda _: 1)


@pytest.mark.parametrize(
    ("seed", "changes"),
    [(0, {}), (1, {"shelf_capacity": 5000}), (2, {"display_elasticity": 0}), (3, {"price": 9})],
)
def test_random_items_match_a_separate_search(seed, changes):
    case = random_case("display_stock", seed, 1.5) | {"price": 7, "unit_cost": 4} | changes
    p = SimpleNamespace(**case)

    def loss(lot):
        return least(lambda share: -profit(p, lot, share * lot), 0, 0.95, 5)

    assert_optimum("display_stock", case, -least(loss, p.shelf_capacity / 100, p.shelf_capacity, 5))


def test_a_clearance_price_that_pays_by_itself_is_refused():
    with pytest.raises(perishopt.InputError, match="Lower clearance_price"):
        perishopt.solve("display_stock", clearance_price=4.5)
