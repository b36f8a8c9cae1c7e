"""ramp_demand against SciPy alone. The optima on its page are held by tests/commands/test_cli.py."""

from math import exp
from types import SimpleNamespace

import pytest
from scipy.integrate import quad

from tests.support.model_files import assert_optimum, least, random_case


def cost(p, stockout):
    """Summed customer by customer, with no differential equation."""

    def integral(function, low, high):
        kinks = [time for time in (p.ramp_time, p.fresh_time) if low < time < high]
        return quad(function, low, high, points=kinks or None, epsrel=1e-9)[0]

    def exposure(t):
        return p.deterioration_rate * max(t - p.fresh_time, 0) ** p.deterioration_shape

    def served(t):
        held = integral(
            lambda s: (p.holding_cost + p.holding_growth * s) * exp(exposure(t) - exposure(s)), 0, t
        )
        return p.demand_slope * min(t, p.ramp_time) * (held + p.unit_cost * (exp(exposure(t)) - 1))

    def late(t):
        wait = p.cycle_time - t
        waits = 1 / (1 + p.backlog_impatience * wait)
        each = p.backorder_cost * wait * waits + p.lost_sale_cost * (1 - waits)
        return p.demand_slope * min(t, p.ramp_time) * each

    return (
        p.setup_cost + integral(served, 0, stockout) + integral(late, stockout, p.cycle_time)
    ) / p.cycle_time


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (0, {}),
        (1, {"deterioration_shape": 0.4}),
        (2, {"fresh_time": 0}),
        (3, {"ramp_time": 9, "fresh_time": 5}),
    ],
)
def test_random_items_match_a_separate_search(seed, changes):
    case = random_case("ramp_demand", seed, 2) | changes
    p = SimpleNamespace(**case)
    assert_optimum("ramp_demand", case, least(lambda time: cost(p, time), 0, p.cycle_time, 5))
