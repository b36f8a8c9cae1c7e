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


def test_a_shelf_with_no_real_limit():
    assert perishopt.solve("display_stock", shelf_capacity=1e10).objective == pytest.approx(218.751365)


def test_the_infinite_slope_of_an_empty_shelf_does_not_stretch_its_capacity():
    case = random_case("display_stock", 19, 2)
    result = perishopt.solve("display_stock", data=case)
    assert result.status == "locally_optimal"
    assert result.decisions["closing_stock"] == pytest.approx(0, abs=1e-9)
    assert result.decisions["lot_size"] == pytest.approx(case["shelf_capacity"], rel=1e-8)
