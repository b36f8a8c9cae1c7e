from math import exp

import pytest
from pyomo.core import value
from scipy.special import expi

import perishopt
from formulations.noninstant_pricing import Parameters
from formulations.published.noninstant_pricing import build
from perishopt._cycles.checks.papers import NotApplicableError, printed_policies
from perishopt._cycles.checks.papers.noninstant_pricing import algorithm, objective
from perishopt._cycles.checks.papers.noninstant_pricing.reproduction import reproduce
from perishopt._cycles.checks.replay.noninstant_pricing import simulate
from tests.reference import noninstant_pricing as reference

MODEL = "noninstant_pricing"


def example(**changes):
    return Parameters(**reference.EXAMPLE | changes)


def equation_15(p, price, t1, T):
    """Term by term, with the paper's exponential integrals."""
    lam, delta, theta, td = p.demand_trend, p.backlog_impatience, p.deterioration_rate, p.fresh_time
    demand, k, z = p.demand_intercept - p.price_sensitivity * price, lam + theta, t1 - T - 1 / delta
    backlog = exp(T + 1 / delta) / delta * (expi(z) - expi(-1 / delta))
    first, last = (exp(lam * (T + 1 / delta)) * expi(lam * x) for x in (z, -1 / delta))
    aged = (theta * exp(k * td) + lam * exp(k * t1) - k * exp(lam * t1 + theta * td)) / theta
    fresh = -exp(theta * td) * (exp(lam * td) - 1) * k / lam + td * (theta * exp(k * td) + lam * exp(k * t1))
    holding = p.holding_cost * demand * exp(-theta * td) * (aged + fresh) / (lam * k)
    rise = exp(lam * T) - exp(lam * t1)
    bracket = -delta * rise - lam * last - lam * first * (delta * (t1 - T) - 1)
    waiting = p.backorder_cost * demand**2 * bracket / (delta**2 * lam)
    lost = p.lost_sale_cost * demand * (rise / lam + (last - first) / delta)
    purchases = p.unit_cost * (demand * (exp(k * t1) - 1) / k + backlog)
    revenue = price * (demand * (exp(lam * t1) - 1) / lam + backlog)
    return (revenue - p.setup_cost - purchases - waiting - lost - holding) / T


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fresh_time": 0.2},
        {"setup_cost": 100},
        {"allow_shortages": False},
        {"max_cycle_time": 0.03},
        {"deterioration_rate": 0, "demand_trend": 0, "backlog_impatience": 0},
        {"demand_trend": -0.08},
    ],
)
def test_algorithm_agrees_with_the_solver(changes):
    run, solved = algorithm.run(example(**changes), "exact"), perishopt.solve(MODEL, **changes)
    assert run.stopped is None
    assert run.objective == pytest.approx(solved.objective, rel=1e-6)
    assert run.decisions == pytest.approx(solved.decisions, rel=1e-3)
    assert run.iterations[0]["trial_price"] == 600


@pytest.mark.parametrize("seed", range(20))
def test_algorithm_is_feasible_and_never_beats_the_solver(seed):
    case = reference.random_case(seed)
    run, solved = algorithm.run(Parameters(**case), "exact"), perishopt.solve(MODEL, **case)
    replay = simulate(Parameters(**case), run.decisions)
    assert not replay.violations
    assert replay.objective == pytest.approx(run.objective, rel=1e-6)
    assert run.objective <= solved.objective + 1e-6 * abs(solved.objective)


@pytest.mark.parametrize("changes", [{"unit_cost": 2000}, {"setup_cost": 0}])
def test_algorithm_says_when_profit_has_no_peak(changes):
    assert "still rising" in algorithm.run(example(**changes), "exact").stopped


def test_printed_policy_has_negative_demand():
    p = example()
    policy = algorithm.carry_out(p, printed_policies(MODEL)["paper"]["decisions"])
    assert simulate(p, policy).violations
    assert objective.exact(p, **policy) == pytest.approx(-711861, abs=0.5)
    assert objective.published(p, **policy) == pytest.approx(equation_15(p, *policy.values()), rel=1e-9)


@pytest.mark.parametrize("trend", [-0.98, -0.01, -20, 0.01, 3])
@pytest.mark.parametrize(("stockout", "cycle"), [(0.06, 0.09), (0.5, 1.5)])
def test_published_forms_equal_the_printed_equations(trend, stockout, cycle):
    p = example(demand_trend=trend)
    m = build(p)
    lengths = {"decay_length": stockout - p.fresh_time, "shortage_length": cycle - stockout}
    for name, number in {"price": 700, "stockout_time": stockout, "cycle_time": cycle, **lengths}.items():
        m.component(name).set_value(number, skip_validation=True)
    printed = equation_15(p, 700, stockout, cycle)
    assert objective.published(p, 700, stockout, cycle) == pytest.approx(printed, rel=1e-8)
    assert value(m.objective) == pytest.approx(printed, rel=1e-6)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
@pytest.mark.parametrize("changes", [{"max_cycle_time": 1}, {"allow_shortages": False}])
def test_solvers_and_algorithm_agree_on_the_published_form(solver, changes):
    solved = perishopt.solve(MODEL, form="published", solver=solver, **changes)
    assert solved.objective == pytest.approx(algorithm.run(example(**changes), "published").objective)


def test_published_form_is_unbounded_without_a_longest_cycle():
    assert perishopt.solve(MODEL, form="published").status == "unbounded"


@pytest.mark.parametrize(
    "changes", [{"demand_trend": 0}, {"backlog_impatience": 0}, {"max_cycle_time": 0.01}]
)
def test_data_that_the_printed_objective_cannot_express(changes):
    with pytest.raises(NotApplicableError, match=next(iter(changes))):
        algorithm.run(example(**changes), "published")
    with pytest.raises(ValueError, match="use the exact form"):
        build(example(**changes))


def test_no_printed_row_reproduces():
    findings = reproduce()
    assert [len(section.rows) for section in findings.sections] == [1, 24]
    assert {row.verdict for section in findings.sections for row in section.rows} == {"not reproduced"}
    assert "negative in 24 of" in findings.errata[0].evidence
