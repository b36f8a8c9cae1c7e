"""Several items, stocks that must stay above zero, windows and stiff phases, each against SciPy alone."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, minimize

import perishopt
from tests.support.model_files import least

ITEMS = """
costs, space = {}, 0
for i, (demand, rate) in enumerate([(100, 0.1), (300, 0.4), (50, 0.9)]):
    T = decision(m, f"cycle_{i}", "", low=0.05, high=3)
    p = phase(m, f"item_{i}", lambda t, I: -demand - rate * I, end=T, closing=0)
    costs[f"cost_{i}"], space = (K + h * p.area) / T, space + p.opening
m.fits = Constraint(expr=space <= 150)
minimise_cost(m, costs, basis="per unit time")
"""
DATA = {"demand": 100, "setup_cost": 50, "holding_cost": 2, "decay": 0.2, "shape": 0.4}


def best_of_items(longest):
    demand, rate = np.array([100, 300, 50]), np.array([0.1, 0.4, 0.9])
    return minimize(
        lambda T: ((50 + 2 * demand * (np.expm1(rate * T) - rate * T) / rate**2) / T).sum(),
        [0.3] * 3,
        method="SLSQP",
        bounds=[(0.05, longest)] * 3,
        constraints={"type": "ineq", "fun": lambda T: 150 - (demand * np.expm1(rate * T) / rate).sum()},
        tol=1e-12,
    ).fun


def test_items_with_no_common_cycle(stated, cli, tmp_path):
    path, page = stated(ITEMS), tmp_path / "page.html"
    result = perishopt.solve(path, certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best_of_items(3), rel=1e-7))
    assert perishopt.solve(path, max_cycle_time=0.35).objective == pytest.approx(
        best_of_items(0.35), rel=1e-7
    )
    shown = cli("--model", path, "--report", page, "--export", tmp_path / "model.tex").out
    assert "cycle_2" in shown and "cycle_time" not in shown
    assert "A cycle lasts" not in page.read_text("utf-8") and "item 2" in page.read_text("utf-8").lower()
    assert (tmp_path / "model.tex").read_text("utf-8").count("}{dt} &=") == 3
    plan = perishopt.batch(pd.DataFrame([DATA]), path, report=page)
    assert plan["objective"][0] == pytest.approx(result.objective)


def test_a_stock_may_not_end_below_zero(stated):
    body = """
    T = decision(m, "cycle_time", "", low=0.1, high=9)
    p = phase(m, "p", lambda t, I: -D - decay * I, end=T, opening=40)
    minimise_cost(m, {"setup": K, "holding": h * p.area}, per=T)
    """
    empty = brentq(lambda T: 540 * exp(-0.2 * T) - 500, 0, 1)
    model = perishopt.build(stated(body))
    result = perishopt.solve(model, certify=True)
    assert (result.status, result.decisions["cycle_time"]) == ("optimal", pytest.approx(empty, rel=1e-7))
    assert "'I' falls to 0 in the phase 'p'" in " ".join(result.warnings)
    model.decay = 0
    assert perishopt.solve(model).decisions["cycle_time"] == pytest.approx(0.4)


# Demand peaks early, so the stock is lowest within the season, at a time that moves with the decisions.
SEASON = """
lot, made = decision(m, "lot", "", high=200), decision(m, "production", "", high=300)
p = phase(m, "p", lambda t, I: made - D * (1 + sin(5 * t)) - decay * I, end=1, opening=lot)
minimise_cost(m, {"buying": h * lot, "capacity": shape * made})
"""


def best_season(shape):
    def lot(made):
        def short(t):
            return quad(lambda s: (100 * (1 + np.sin(5 * s)) - made) * exp(0.2 * s), 0, t)[0]

        return max(0, -least(lambda t: -short(t), 0.2, 1))

    return least(lambda made: 2 * lot(made) + shape * made, 100, 200, 8)


def test_a_stock_may_not_dip_below_zero_within_a_phase(stated):
    path, shapes = stated(SEASON), [1.1, 1.3]
    best = [best_season(shape) for shape in shapes]
    result = perishopt.solve(path, shape=shapes[0])
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(best[0], rel=1e-7))
    swept = perishopt.sensitivity(path, vary={"shape": shapes}).rows[1:]
    assert [row.objective for row in swept] == pytest.approx(best, rel=1e-7)
    plan = perishopt.batch(pd.DataFrame([DATA | {"shape": shape} for shape in shapes]), path)
    assert plan["objective"].tolist() == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("rate", ["D * (2 * t - 1)", "-D"])
def test_a_stock_that_cannot_stay_above_zero_is_named(stated, rate):
    body = f"""
    x = decision(m, "spend", "", high=1)
    p = phase(m, "p", lambda t, I: {rate}, end=1, opening=20)
    minimise_cost(m, {{"holding": p.area + x}})
    """
    result = perishopt.solve(stated(body))
    assert not result.solved
    assert "'I' stays at or above 0" in result.warnings[0] and "line 18" in result.warnings[0]


WINDOWS = [
    "Expr_if(inequality(a, t, b), X, Y)",
    "Expr_if(t < a, Y, Expr_if(t <= b, X, Y))",
    "Expr_if(land(a <= t, t <= b), X, Y)",
    "Expr_if(lor(t < a, lnot(t <= b)), Y, X)",
]


def windowed(window, ends):
    """A promotion lifts demand and cuts the price."""
    demand, takings = (
        window.replace("X", x).replace("Y", y) for x, y in (("2 * D", "D"), ("D * (9 + 3 * t)", "8 * D"))
    )
    return f"""
    {ends}
    p = phase(m, "p", lambda t, I: -{demand} - decay * I, end=T, closing=0)
    sales = p.integral(lambda t: {takings})
    maximise_profit(m, {{"sales": sales}}, {{"setup": K, "holding": 4 * p.area}}, per=T)
    """


def promoted(a, b, cycle):
    def margin(t):
        held = 4 * np.expm1(0.2 * t) / 0.2
        return 100 * (9 + 3 * t - 2 * held if a <= t <= b else 8 - held)

    return (quad(margin, 0, cycle, points=[min(a, cycle), min(b, cycle)])[0] - 50) / cycle


@pytest.mark.parametrize("window", WINDOWS)
def test_a_window_with_given_ends(stated, window):
    ends = "a, b, T = decay, shape, decision(m, 'cycle_time', '', low=0.1, high=2)"
    best = -least(lambda cycle: -promoted(0.2, 0.4, cycle), 0.1, 2)
    assert perishopt.solve(stated(windowed(window, ends))).objective == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize(
    "ends",
    [
        "T, a = 1, decision(m, 'first', '', high=1); b = decision(m, 'last', '', low=a, high=1.5)",
        "T, a = 1, decision(m, 'first', '', high=1); b = a + decision(m, 'length', '', high=1)",
        "T, a, b = 1, decision(m, 'first', '', high=1.5), decision(m, 'last', '', high=1.5)",
    ],
)
def test_a_window_with_chosen_ends(stated, ends):
    body = windowed(WINDOWS[0], ends).replace("9 + 3 * t", "7 + 20 * t * (1 - t)")

    def gain(t):
        return 100 * (20 * t * (1 - t) - 1 - 4 * np.expm1(0.2 * t) / 0.2)

    best = promoted(0, 0, 1) + quad(gain, brentq(gain, 0, 0.4), brentq(gain, 0.4, 1))[0]
    assert perishopt.solve(stated(body)).objective == pytest.approx(best, rel=1e-8)


# A rate for the file, the same for SciPy, and the stocks at the start.
STIFF = {
    "linear": (
        "lambda t, I: D * (1 + t) - 5000 * (1 + t * t) * I",
        lambda t, y: 100 * (1 + t) - 5000 * (1 + t * t) * y,
        [3],
    ),
    "nonlinear": ("lambda t, I: D - 300 * I - I**2", lambda t, y: 100 - 300 * y - y**2, [0]),
    "cubic": (
        "lambda t, I: 1e5 * (2 + sin(3 * t) - I**3)",
        lambda t, y: 1e5 * (2 + np.sin(3 * t) - y**3),
        [0],
    ),
    "coupled": (
        "lambda t, I, J: (2000 * (J - I) - I**2, D + 2000 * (I - J))",
        lambda t, y: [2000 * (y[1] - y[0]) - y[0] ** 2, 100 + 2000 * (y[0] - y[1])],
        [0, 9],
    ),
}


@pytest.mark.parametrize("kind", STIFF)
def test_a_stiff_phase(stated, kind):
    text, rate, opening = STIFF[kind]
    body = f"""
    T = decision(m, "cycle_time", "", low=0.5, high=10)
    p = phase(m, "p", {text}, end=T, opening={opening})
    minimise_cost(m, {{"setup": K, "holding": 10 * p.integral(lambda t, I: t * I)}}, per=T)
    """
    course = solve_ivp(
        lambda t, y: [*rate(t, y[:-1]), t * y[0]],
        (0, 10),
        [*opening, 0],
        "LSODA",
        dense_output=True,
        rtol=1e-11,
        atol=1e-13,
    )
    best = least(lambda cycle: (50 + 10 * course.sol(cycle)[-1]) / cycle, 0.5, 10, 200)
    result = perishopt.solve(stated(body))
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(best, rel=1e-6))


def test_a_stiff_stock_feeds_one_that_is_known_at_the_end(stated):
    body = """
    T = decision(m, "cycle_time", "", low=0.2, high=3)
    def rates(t, crowd, I): return 900 * (D * (1 + t) - crowd), -crowd
    p = phase(m, "p", rates, end=T, opening={"crowd": 0}, closing={"I": 0})
    minimise_cost(m, {"setup": K, "holding": h * p.area["I"]}, per=T)
    """

    def cost(cycle, setup):
        held = quad(lambda t: t * 100 * (t - (1 - 1 / 900) * np.expm1(-900 * t)), 0, cycle, points=[0.02])[0]
        return (setup + 2 * held) / cycle

    best = [least(lambda cycle, setup=setup: cost(cycle, setup), 0.2, 3) for setup in (50, 80)]
    assert perishopt.solve(stated(body)).objective == pytest.approx(best[0], rel=1e-7)
    plan = perishopt.batch(pd.DataFrame([DATA, DATA | {"setup_cost": 80}]), stated(body))
    assert plan["objective"].tolist() == pytest.approx(best, rel=1e-7)


def test_wording_of_one_time_unit_and_of_quantities_that_the_file_lacks(stated, cli, tmp_path):
    body = """
    T = decision(m, "cycle_time", "", low=1, high=2)
    p = phase(m, "p", lambda t, I: -D, end=T, closing=0)
    quantities(m, lot_size=p.opening, sold=D * T)
    minimise_cost(m, {"setup": K, "holding": h * p.area}, per=T)
    """
    assert "scrapped" not in cli("--model", stated(body), "--report", tmp_path / "page.html").out
    assert "A cycle lasts 1 time unit," in (tmp_path / "page.html").read_text("utf-8")
