"""The simulator against a shelf of single units, and its draws against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from formulations._daily import money
from formulations._daily.demand import Demand
from formulations._daily.parameters import Parameters
from perishopt._daily.simulation.demand import paths_with
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import seeds_of
from perishopt._daily.simulation.simulator import Opening, Scenarios, Simulator
from perishopt._daily.simulation.terms import terms_of

TRACED = [money.ORDERED, money.SHORT, money.WASTED, money.HELD, money.WAITING]


def traced(terms, demand, freshest, opening, rule, stops=(None,)):
    simulator = Simulator(terms, Scenarios(demand, freshest, seeds_of(np.arange(demand.shape[1]))), opening)
    trace = simulator.trace(TRACED)
    for start, stop in zip((0, *stops), stops, strict=False):
        simulator.run(rule, start=start, stop=stop, trace=trace)
    return trace.values


def up_to(levels, **numbers):
    return Rule(np.array(levels, float), np.ones(len(levels)), np.ones(len(levels), np.intp), **numbers)


def unit_by_unit(life, lead, waits, shelf, levels, demands, freshests):
    """`shelf` lists each unit's last day."""
    shelf, coming, waiting = list(shelf), {}, 0

    def receive(today):
        arrived = coming.pop(today, 0)
        shelf.extend([today + life - 1] * max(arrived - waiting, 0))
        return max(waiting - arrived, 0)

    for today, (demand, freshest) in enumerate(zip(demands, freshests, strict=True)):
        waiting = receive(today)
        order = max(levels[today % len(levels)] - len(shelf) - sum(coming.values()) + waiting, 0)
        coming[today + lead] = order
        waiting = receive(today)
        short = max(demand - len(shelf), 0)
        for customer in range(demand - short):
            shelf.remove(max(shelf) if customer < freshest else min(shelf))
        waiting += short * waits
        wasted, shelf[:] = shelf.count(today), [last for last in shelf if last != today]
        yield order, short, wasted, len(shelf), waiting


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize(("life", "lead"), [(1, 0), (1, 2), (3, 2), (4, 1), (None, 0), (None, 3)])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_each_path_goes_as_a_shelf_of_single_units_does(life, lead, waits, unit):
    """So many paths fill some SIMD registers and leave a rest. An opening lot outlasts the shelf life."""
    rng, last_days = np.random.default_rng(lead), [0, 0, 2, 9, 9, 9] if life else [0] * 6
    demand, levels = rng.poisson(4, (60, 45)), rng.integers(0, 8 * (lead + 2), 7).tolist()
    freshest = rng.binomial(demand, 0.4)
    given = {"shelf_life": life, "lead_time": lead, "backlog_law": "complete" if waits else "none"}
    terms = terms_of(Parameters(mean_demand=[4], freshest_first_share=0.4, **given))
    terms = terms._replace(pack=float(unit), smallest_lot=float(unit))
    rule = up_to(unit * np.array(levels))._replace(gaps=np.full(7, float(unit)))
    opening = Opening(lots=1.0 * unit * np.bincount(last_days)[:, None])
    found = traced(terms, 1.0 * unit * demand, 1.0 * unit * freshest, opening, rule, stops=(1, 20, 60))
    shelf = last_days if life else [999] * 6
    for path in range(45):
        expected = unit_by_unit(life or 999, lead, waits, shelf, levels, demand[:, path], freshest[:, path])
        np.testing.assert_allclose(found[..., path].T, unit * np.array(list(expected)), atol=1e-9)


@pytest.mark.parametrize(("units", "rate"), [(1, 0.1), (12, 0.2), (12, 2.0), (5000, 0.05)])
def test_the_units_that_spoil_are_binomial_and_each_night_draws_anew(units, rate):
    terms = terms_of(Parameters(mean_demand=[1], lead_time=0, deterioration_rate=rate))
    idle = np.zeros((2, 20_000))
    wasted = traced(terms, idle, idle, Opening(), up_to([units]))[TRACED.index(money.WASTED)]
    counts = np.arange(units + 1)
    found = np.searchsorted(np.sort(wasted[0]), counts, side="right") / wasted.shape[1]
    # Kolmogorov's limit at 0.1%.
    assert abs(found - stats.binom(units, -np.expm1(-rate)).cdf(counts)).max() < 1.95 / 20_000**0.5
    assert abs(np.corrcoef(wasted)[0, 1]) < 4 / 20_000**0.5


@pytest.mark.parametrize(
    ("lots", "given", "lost_weight", "order"),
    [
        # 1 unit expires tonight, and tomorrow 1 sale is lost.
        ([5, 0, 3], {}, 0, 6),
        ([5, 0, 3], {}, 1, 5),
        # 4 expire tonight.
        ([5, 0, 3], {"freshest_first_share": 1}, 0, 9),
        # None expires, and 3 sales are lost.
        ([0, 0, 5], {}, 1, 5),
        # Half of the 4 that are left spoil.
        ([0, 0, 8], {"deterioration_rate": np.log(2)}, 0, 7),
    ],
)
def test_a_rule_allows_for_the_waste_and_the_lost_sales_at_mean_demand(lots, given, lost_weight, order):
    terms = terms_of(Parameters(mean_demand=[4], shelf_life=3, lead_time=2, **given))
    idle = np.zeros((1, 1))
    scenarios = Scenarios(idle, idle, np.zeros(0, np.intp), means=np.full(1, 4.0))
    simulator = Simulator(terms, scenarios, Opening(lots=np.array(lots, float)[:, None]))
    rule = up_to([13], waste_weight=1.0, lost_weight=float(lost_weight))
    simulator.run(rule, trace=(trace := simulator.trace([money.ORDERED])))
    assert trace.values.item() == order


@pytest.mark.parametrize("is_gamma", [False, True])
def test_paths_from_moments_have_the_distribution_that_policy_gives_those_moments(is_gamma):
    moments = [(0.02, 0.02**0.5), (4, 2), (4, 7), (690, 40), (2.3, 0), (0.3, 0.4), (30, 3), (9000, 500)]
    means, sds = np.array([(0, 0), *moments] * 5).T
    paths = paths_with(means, sds, 1024, is_weighed=False, is_gamma=is_gamma)
    assert not (paths % 1).any()
    for mean, sd, drawn in zip(means, sds, np.sort(paths.T), strict=True):
        cdf = Demand.of(mean, sd, "gamma" if is_gamma else None).probabilities.cumsum()
        found = np.searchsorted(drawn, np.arange(len(cdf)), side="right") / 1024
        # Negative binomial quantiles are exact. A gamma's shape is rounded, and keeps its mean by a shift.
        is_exact = not is_gamma and mean < 700 and sd**2 > 0.999 * mean
        assert abs(found - cdf).max() <= (0.5 / 1024 + 1e-6 if is_exact else 0.01)
        assert is_gamma or drawn.mean() == pytest.approx(mean, abs=0.002 * sd + 1 / 1024)
    assert abs(np.corrcoef(paths.T[means > 3]) - np.eye((means > 3).sum())).max() < 0.15
