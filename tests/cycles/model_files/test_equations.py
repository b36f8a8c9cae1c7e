"""Each kind of equation that a file may state, against a solution found by other means."""

from math import e, exp, sin, sqrt, tan
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import perishopt
from perishopt._base.models import MODELS
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.intervals import Interval
from perishopt._cycles.solvers.proof.branch_and_bound import BoxBranchAndBound
from tests.support.model_files import least

RESTATED = Path(__file__).parent / "models"
ONE_PHASE = """
T = decision(m, "cycle_time", "", {bounds})
p = phase(m, "p", {rate}, end=T, {known})
minimise_cost(m, {{"setup": K, "figure": {figure}}}, per=T)
"""


def one_phase(rate, figure="h * p.area", known="closing=0", bounds="low=1, high=1"):
    return ONE_PHASE.format(rate=rate, figure=figure, known=known, bounds=bounds)


@pytest.mark.parametrize(
    ("file", "model", "example"),
    [
        ("noninstant", "noninstant_pricing", "paper"),
        ("epq", "epq_preservation", "complete"),
        ("epq", "epq_preservation", "partial"),
    ],
)
def test_the_papers_models_restated_reach_their_optima(file, model, example):
    data = MODELS[model].example_values(example)
    ours = perishopt.solve(
        RESTATED / f"{file}.py", data={k: data[k] for k in data.keys() - {"allow_shortages"}}
    )
    theirs = perishopt.solve(model, example=example)
    assert (ours.status, ours.objective) == ("locally_optimal", pytest.approx(theirs.objective, rel=1e-8))
    assert ours.costs == pytest.approx(theirs.costs, rel=1e-5, abs=1e-6)


# A rate, what is known, a figure, and its value over a cycle of length 1.
SOLVED = {
    "Riccati": ("lambda t, I: -D - I**2 / D", "closing=0", "p.opening", 100 * tan(1)),
    "a power of the stock, back from none": (
        "lambda t, I: -D * I**shape",
        "closing=0",
        "p.opening",
        60 ** (1 / 0.6),
    ),
    "two powers of the stock, back from none": (
        "lambda t, I: -sqrt(I) - I**1.5",
        "closing=0",
        "p.opening",
        tan(0.5) ** 2,
    ),
    "logistic growth": ("lambda t, w: w * (1 - w / 5)", "opening=1", "p.closing", 5 / (1 + 4 / e)),
    "Gompertz growth": ("lambda t, w: w * log(5 / w)", "opening=1", "p.closing", 5 ** (1 - 1 / e)),
    "a lifetime": ("lambda t, I: -I / (2 - t)", "opening=8", "p.area", 6),
    "a steep hazard from a given time": (
        "lambda t, I: -Expr_if(t < decay, 0, 0.3 * (t - decay) ** -0.7) * I",
        "opening=1",
        "p.integral(lambda t, I: 0.3 * (t - decay) ** -0.7 * I, start=decay)",
        1 - exp(-(0.8**0.3)),
    ),
    "steep at the start, and violent far from it": (
        "lambda t, I: -D - 45 * t**6.5 * I",
        "closing=0",
        "p.opening",
        quad(lambda t: 100 * exp(6 * t**7.5), 0, 1)[0],
    ),
    "steep at the end": ("lambda t, I: -((T - t) ** -0.5)", "closing=0", "p.area", 4 / 3),
    "part of a phase": (
        "lambda t, I: -D",
        "closing=0",
        "p.integral(lambda t, I: I, start=decay, end=shape)",
        14,
    ),
    "a part that lies outside": (
        "lambda t, I: -D",
        "closing=0",
        "1 + p.integral(lambda t, I: I, start=h)",
        1,
    ),
    "goods passed both ways": (
        "lambda t, back, shelf: (shelf - 2 * back, 2 * back - 3 * shelf)",
        "opening=(10, 0)",
        "p.closing['shelf']",
        10 * expm(np.array([[-2, 1], [2, -3]]))[1, 0],
    ),
    "one stock forward and one back": (
        "lambda t, vendor, buyer: (-vendor, vendor - D)",
        "opening={'vendor': 10}, closing={'buyer': 0}",
        "p.opening['buyer']",
        90 + 10 / e,
    ),
}


@pytest.mark.parametrize("kind", SOLVED)
def test_the_algebra_and_the_replay_have_the_true_solution(stated, kind):
    rate, known, figure, truth = SOLVED[kind]
    result = perishopt.solve(stated(one_phase(rate, figure, known)))
    assert result.solved, result.warnings
    assert result.costs["figure"] == pytest.approx(truth, rel=1e-6)
    assert result.replay.objective == pytest.approx(50 + truth, rel=1e-8)


def test_the_grid_is_refined_until_the_replay_agrees(stated):
    model = perishopt.build(
        stated(one_phase("lambda t, I: -D * (1 + sin(25 * t))", "p.integral(lambda t, I: I**2)"))
    )
    truth = quad(lambda t: quad(lambda s: 100 * (1 + sin(25 * s)), t, 1)[0] ** 2, 0, 1, limit=200)[0]
    assert model.figure() != pytest.approx(truth, rel=1e-5)
    assert perishopt.solve(model).costs["figure"] == pytest.approx(truth, rel=1e-6)
    assert model.figure() == pytest.approx(truth, rel=1e-6)


def test_a_disagreement_is_no_solution(stated):
    result = perishopt.solve(
        stated(one_phase("lambda t, I: -D", "p.integral(lambda t: D * abs(t * t - shape**2) ** 0.5)"))
    )
    assert (result.status, result.objective) == ("error", None)
    assert "do not agree to 1e-06, even on the finest grid" in result.warnings[-1]


def test_kinks_at_a_chosen_time_and_at_a_given_one(stated):
    body = """
    T = decision(m, "cycle_time", "", low=1, high=1)
    cut = decision(m, "markdown_time", "", high=T)
    p = phase(m, "p", lambda t, I: -D * Expr_if(t <= cut, 1, 1 + t), end=T, closing=0)
    sales = p.integral(lambda t: D * Expr_if(t < cut, 10, 8 * (1 + t)))
    holding = p.integral(lambda t, I: I * Expr_if(t >= decay, 4, 1))
    maximise_profit(m, {"revenue": sales}, {"holding": holding})
    """

    def loss(cut):
        def margin(t):
            held = t + 3 * max(t - 0.2, 0)
            return 100 * (10 - held if t < cut else (8 - held) * (1 + t))

        return -quad(margin, 0, 1, points=[0.2, cut])[0]

    result = perishopt.solve(stated(body))
    assert result.objective == pytest.approx(-least(loss, 0, 1), rel=1e-8)
    assert "markdown_time_above_decay" in result.regime


@pytest.mark.parametrize("bounds", ["guess=300", "guess=0.001", "high=1e6"])
def test_a_poor_guess_or_loose_bounds_find_the_optimum(stated, bounds):
    result = perishopt.solve(stated(one_phase("lambda t, I: -D - decay * I", bounds=bounds)))
    best = least(lambda T: (50 + 5000 * (exp(0.2 * T) - 1 - 0.2 * T)) / T, 0.1, 2)
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(best, rel=1e-8))


def test_scattered_starts_leave_the_basin_of_the_guess(stated):
    body = one_phase(
        "lambda t, I: -D", "p.area / 50 + 20 * T * sin(4 * T)", bounds="low=0.3, high=12, guess=1"
    )
    best = least(lambda T: 50 / T + T + 20 * sin(4 * T), 0.3, 12, 400)
    assert perishopt.solve(stated(body)).objective == pytest.approx(best, rel=1e-8)


def test_plain_pyomo_variables_integers_and_disjunctions(stated):
    body = """
    m.cycle_time, m.packs = Var(bounds=(0.1, 3)), Var(domain=Integers, bounds=(1, 20))
    m.pack = Param(initialize=15, mutable=True)
    p = phase(m, "p", lambda t, I: -D, end=m.cycle_time, closing=0)
    m.whole = Constraint(expr=p.opening == m.pack * m.packs)
    m.gap = Disjunction(expr=[[p.opening <= 40], [p.opening >= 80]])
    minimise_cost(m, {"setup": K + Expr_if(p.opening >= 100, 0, 5), "holding": h * p.area}, per=m.cycle_time)
    """
    result = perishopt.solve(stated(body), certify=True)
    assert (result.status, result.decisions["packs"]) == ("optimal", 6)
    assert result.objective == pytest.approx(55 / 0.9 + 90)


def test_a_vendor_and_a_buyer_have_the_textbooks_joint_optimum(stated):
    body = """
    n = decision(m, "shipments", "", low=1, guess=2, integer=True)
    T = decision(m, "cycle_time", "", guess=1)
    stop = D * T / 300
    shop = phase(m, "shop", lambda t, buyer: -D, end=T / n, closing=0)
    making = phase(m, "making", lambda t, both: 300 - D, end=stop, opening=D * shop.opening / 300)
    idle = phase(m, "idle", lambda t, both: -D, start=stop, end=T, opening=making.closing)
    at_vendor = making.area + idle.area - n * shop.area
    minimise_cost(m, {"setups": 6 * K + 20 * n, "holding": at_vendor + n * h * shop.area}, per=T)
    """
    costs = {n: sqrt(2 * 100 * (20 + 300 / n) * (2 + n * 2 / 3 - 1 + 2 / 3)) for n in range(1, 30)}
    result = perishopt.solve(stated(body))
    assert result.decisions["shipments"] == min(costs, key=costs.get)
    assert (result.objective, result.warnings) == (pytest.approx(min(costs.values())), [])


def test_a_proof_says_what_it_is_for_or_what_it_lacks(stated):
    proved = perishopt.solve(stated(one_phase("lambda t, I: -D * t", bounds="high=3")), certify=True)
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(75 / 0.375 ** (1 / 3)))
    assert "as they are discretised" in proved.warnings[0]
    open_ended = perishopt.solve(stated(one_phase("lambda t, I: -D", bounds="guess=1")), certify=True)
    assert (open_ended.status, open_ended.objective) == ("locally_optimal", pytest.approx(sqrt(20000)))
    assert "cycle_time has no finite bounds" in open_ended.warnings[0]


def test_a_bound_gets_past_a_cycle_of_no_length_and_keeps_the_optimum(stated):
    (instance,) = Problem(perishopt.build(stated(one_phase("lambda t, I: -D", bounds="high=3")))).instances()
    division = BoxBranchAndBound(instance, {"cycle_time": Interval(0.0, 3.0)}, cutoff=150.0)
    for _ in range(10):
        division.divide()
    assert 141 < division.least_loss <= sqrt(20000)


def test_a_decision_that_runs_away_is_no_optimum(stated):
    result = perishopt.solve(stated(one_phase("lambda t, I: -D", "0", bounds="guess=1")))
    assert result.status == "feasible"
    assert "Give it a bound, high=" in result.warnings[0]


def test_units_that_do_not_balance_are_reported(stated):
    body = one_phase("lambda t, I: -D - decay * I") + "quantities(m, lot_size=p.opening, sold=D * T)"
    result = perishopt.solve(stated(body))
    assert result.status == "error"
    assert "Units do not balance: lot_size 110.7014 is 10.7 more than sold 100" in result.warnings[1]


def test_a_stock_that_jumps_between_phases_is_noted(stated, cli):
    body = one_phase("lambda t, I: -D") + "phase(m, 'q', lambda t, I: -D, start=T, end=2 * T, closing=0)"
    shown = " ".join(cli("--model", stated(body)).out.split())
    assert "'I' jumps from 0 to 100 between the phases 'p' and 'q'" in shown
    assert "This checks the numerics, not the equations" in shown and "units balance" not in shown


def test_a_rate_that_has_no_value_is_named(stated):
    result = perishopt.solve(stated(one_phase("lambda t, I: -D / (decay - 0.2)")))
    assert not result.solved
    assert "line 18" in result.warnings[-1] and "the rate has no value" in result.warnings[-1]
