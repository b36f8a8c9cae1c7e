"""A condition means what it says: strict or not, on a bound, fixed, whole, and wherever it is written."""

import math

import pyomo.environ as pyo
import pyscipopt
import pytest

import perishopt
from tests.support.textbook_item import BEST_LOT, built, extended, profit

HEAD = '''"""A model with a condition."""
from pyomo.core import *
from formulations.modelling import *

class Parameters(BaseParameters):
    truck: float = parameter("W", "units", "a truck holds", 400)
    rent: float = parameter("F", "money/time", "rent of a cold room", 800)

@formulation(Parameters)
def build(m):
    T = decision(m, "cycle_time", "cycle", low=0.01, high=3)
'''
COLD_ROOM = """
    xi = decision(m, "preservation", "spend per unit time", high=1000)
    theta = 0.3 * exp(-0.02 * xi)
    s = phase(m, "selling", lambda t, I: -1000 - theta * I, end=T, closing=0)
    costs = {"setup": 200, "keeping": (3 + 20 * theta) * s.area, "spend": xi * T, "room": (CHARGE) * T}
    minimise_cost(m, costs, per=T)
"""
TRUCK = """
    q = decision(m, "lot", "lot", low=10, high=m.truck)
    s = phase(m, "selling", lambda t, I: -1000 - 0.1 * I, end=T, closing=0)
    m.tie = Constraint(expr=s.opening == q)
    minimise_cost(m, {"freight": CHARGE, "holding": 5 * s.area}, per=T)
"""
PALLETS = """
    n = decision(m, "pallets", "pallets in a lot", low=1, high=10, integer=True)
    s = phase(m, "selling", lambda t, I: -1000 - 0.1 * I, end=T, closing=0)
    m.whole = Constraint(expr=s.opening == 100 * n)
    minimise_cost(m, {"freight": CHARGE, "holding": 2 * s.area}, per=T)
"""
FIXED_CHARGE = COLD_ROOM, "Expr_if(xi > 0, m.rent, 0)"
FULL_TRUCK = TRUCK, "Expr_if(q >= m.truck, 100, 200)"
LORRY = PALLETS, "Expr_if(n >= 4, 400, 200)"
APPROACHED = "only approached"


def cost(lot, freight, holding=5):
    cycle = math.log1p(lot / 10_000) / 0.1
    return (freight + holding * (lot - 1000 * cycle) / 0.1) / cycle


@pytest.fixture
def written(tmp_path):
    def written(body, charge):
        (path := tmp_path / "model.py").write_text(HEAD + body.replace("CHARGE", charge), encoding="utf-8")
        return path

    return written


@pytest.mark.parametrize(
    ("model", "objective", "name", "value"),
    [
        (FIXED_CHARGE, 1917.262925, "preservation", 0),
        ((COLD_ROOM, "Expr_if(xi == 0, 0, m.rent)"), 1917.262925, "preservation", 0),
        ((COLD_ROOM, "Expr_if(xi > 0, m.rent + 1 / xi + log(xi) ** 2, 0)"), 1917.262925, "preservation", 0),
        (FULL_TRUCK, 1248.430699, "lot", 400),
        ((TRUCK, "Expr_if(s.opening < m.truck, 200, 100)"), 1248.430699, "lot", 400),
        ((TRUCK, "Expr_if(inequality(250, q, 260), 50, 200)"), cost(250, 50), "lot", 250),
        (LORRY, 975.139484, "pallets", 3),
        ((PALLETS, "Expr_if(s.opening < 400, 200, 400)"), 975.139484, "pallets", 3),
        ((PALLETS, "Expr_if(n / 2 > 1.5, 400, 200)"), 975.139484, "pallets", 3),
        ((PALLETS, "Expr_if(s.opening == 700, 10, 400)"), cost(700, 10, 2), "pallets", 7),
    ],
)
def test_a_threshold_on_a_bound_or_a_whole_number(model, objective, name, value, written):
    result = perishopt.solve(written(*model), certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-8))
    assert result.decisions[name] == pytest.approx(value, rel=1e-9, abs=0)
    assert APPROACHED not in " ".join(result.warnings)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin", "scip", "pyomo:pounce"])
def test_every_solver_reads_it_alike(solver, written):
    lorry = PALLETS.replace("high=10", "high=4"), "Expr_if(s.opening < 400, 200, 400)"
    for model, objective in ((FULL_TRUCK, 1248.430699), (lorry, 975.139484)):
        assert perishopt.solve(written(*model), solver=solver).objective == pytest.approx(objective)


@pytest.mark.parametrize(("spend", "rent"), [(0, 0), (1e-12, 800), (1e-6, 800)])
def test_a_fixed_decision_is_on_the_side_that_it_is_on(spend, rent, written):
    result = perishopt.solve(written(*FIXED_CHARGE), fix={"preservation": spend})
    assert result.costs["room"] == pytest.approx(rent)


def test_a_branch_beyond_the_bound_is_out_of_reach(written):
    for subject in ("q", "s.opening"):
        result = perishopt.solve(written(TRUCK, f"Expr_if({subject} > m.truck, 1, 200)"), certify=True)
        assert (result.status, result.objective) == ("optimal", pytest.approx(1420.86, abs=0.01))


def test_a_limit_that_is_only_approached_is_said_to_be(written, cli, tmp_path):
    path = written(TRUCK.replace("high=m.truck", "high=2000"), "Expr_if(q > 1000, -2000, 200)")
    result, limit = perishopt.solve(path, certify=True), cost(1000, -2000)
    assert result.status == "optimal"
    assert 1000 < result.decisions["lot"] < 1000.001
    assert result.objective == pytest.approx(cost(result.decisions["lot"], -2000), rel=1e-10)
    assert result.bound <= limit < result.objective
    assert any(APPROACHED in text and f"{limit:.9g}" in text for text in result.warnings)
    printed = cli("--model", path, "--report", tmp_path / "page.html").out
    assert float(next(line for line in printed.splitlines() if line.split()[:1] == ["lot"]).split()[1]) > 1000
    assert "Set lot to 1,000.000" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_steep_limit_is_approached_closely(written):
    result = perishopt.solve(written(COLD_ROOM, "Expr_if(xi > 0, 900 * xi**0.25, 100)"), certify=True)
    assert result.decisions["preservation"] > 0
    assert result.bound < 1917.262925 < result.objective < 1917.27


def test_a_formula_is_on_its_side_by_another_calculation_too(written):
    result = perishopt.solve(written(TRUCK, "Expr_if(s.opening >= 350, 100, 200)"))
    shown = float(f"{result.decisions['cycle_time']:.{result.digits}g}")
    assert 350 <= 10_000 * math.expm1(0.1 * shown) < 350.001


@pytest.mark.parametrize("lot", [300, 330, 350])
def test_a_formula_with_no_room_is_said_to_hold_only_to_rounding(lot, written):
    result = perishopt.solve(written(TRUCK, f"Expr_if(s.opening == {lot}, 100, 200)"))
    assert result.objective == pytest.approx(cost(lot, 100), rel=1e-9)
    assert any("only to rounding" in text for text in result.warnings)


def test_a_threshold_on_a_grid(written):
    curved = TRUCK.replace("0.1 * I", "0.1 * I - 0.001 * I**2")
    for test in ("s.opening >= 350", "s.opening > 350"):
        result = perishopt.solve(written(curved, f"Expr_if({test}, 100, 200)"))
        assert result.status == "locally_optimal"
        assert 350 <= result.decisions["lot"] < 350.001


def test_batch_and_sensitivity_follow_a_moving_threshold(written, cli, tmp_path):
    trucks = [250, 400, 600]
    (tmp_path / "items.csv").write_text("item,truck,rent\n" + "".join(f"t{w},{w},1\n" for w in trucks))
    best = [cost(250, 100), cost(400, 100), 1420.8574]
    never = [cost(250, 200), 1420.8574, 1420.8574]
    for test, right in (
        ("q >= m.truck", best),
        ("s.opening >= m.truck", best),
        ("s.opening > m.truck", never),
    ):
        path = written(TRUCK, f"Expr_if({test}, 100, 200)")
        swept = perishopt.sensitivity(path, vary={"truck": trucks})
        assert [row.objective for row in swept.rows[1:]] == pytest.approx(right, rel=1e-5)
        cli("batch", tmp_path / "items.csv", "--model", path, "--out", plan := tmp_path / "plan.csv")
        names, *rows = (line.split(",") for line in plan.read_text(encoding="utf-8-sig").splitlines())
        assert [float(row[names.index("objective")]) for row in rows] == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize(
    ("code", "objective"),
    [
        ("m.lot_size.setub(600); m.objective.expr += Expr_if(m.lot_size >= 600, 50, 0)", profit(600) + 50),
        ("m.lot_size.setub(600); m.objective.expr += Expr_if(m.lot_size > 600, 50, 0)", profit(BEST_LOT)),
        ("m.objective.expr += Expr_if(m.cycle_time == 0.7, 50, 0)", profit(700) + 50),
        ("m.z = Var(domain=Binary); m.objective.expr += Expr_if(m.z > 0, 5, 9) + m.z", profit(BEST_LOT) + 9),
        (
            "m.n = Var(domain=PositiveIntegers); m.c = Constraint(expr=m.lot_size == 200 * m.n)\n"
            "m.objective.expr += Expr_if(m.lot_size > 400, 50, 0)",
            profit(600) + 50,
        ),
        (
            "m.s = Set(initialize=[0.1, 0.2, 0.3, 0.4]); m.q = Var(domain=m.s)\n"
            "m.objective.expr += Expr_if(m.q > 0.3, 50, 0) - 10 * m.q",
            profit(BEST_LOT) + 46,
        ),
    ],
)
def test_an_extension_reads_alike(code, objective):
    result = perishopt.solve(extended(code), certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-8))


def test_a_threshold_that_is_a_parameter_moves_with_it():
    from perishopt._cycles.item.problem import Problem
    from perishopt._cycles.item.solving import solve_again
    from perishopt._cycles.solvers.settings import Settings

    problem = Problem(extended("m.objective.expr += Expr_if(m.lot_size >= 140 * m.price, 90, 0)"))
    problem.set_parameters(problem.parameters.model_copy(update={"price": 6.0}))
    assert solve_again(problem, Settings()).result.decisions["lot_size"] == 840


def read_back(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/time": 60, "limits/gap": 1e-5})
    scip.optimize()
    return scip.getObjVal()


def test_exported_files_say_the_same(written, tmp_path):
    perishopt.export(
        perishopt.build(written(PALLETS.replace("0.1 * I", "0 * I"), LORRY[1])), tmp_path / "lorry.nl"
    )
    assert read_back(tmp_path / "lorry.nl") == pytest.approx(200 / 0.3 + 300, rel=1e-4)
    model = built()
    model.lot_size.setub(600)
    model.objective.expr += pyo.Expr_if(model.lot_size > 600, 90, pyo.Expr_if(model.lot_size == 600, 50, 0))
    for ending in ("nl", "gms"):
        perishopt.export(model, tmp_path / f"item.{ending}")
    assert read_back(tmp_path / "item.nl") == pytest.approx(profit(600) + 50, rel=1e-4)
    assert "Expr_if" not in (tmp_path / "item.gms").read_text(encoding="utf-8")


def test_the_check_lets_no_tolerance_flip_a_branch(written, monkeypatch):
    from perishopt._cycles.solvers.local import minlp

    monkeypatch.setattr(minlp, "near_thresholds", lambda instance, x: [])
    for model in (
        written(TRUCK, "Expr_if(q > 350, 100, 200)"),
        extended("m.objective.expr += Expr_if(m.lot_size > 600, 50, 0)"),
    ):
        assert perishopt.solve(model).status == "error"


SHORTAGE = """
    t1 = decision(m, "stockout_time", "when stock runs out", high=T)
    s = phase(m, "selling", lambda t, I: -1000 - 0.1 * I, end=t1, closing=0)
    b = phase(m, "short", lambda t, I: 1000, start=t1, end=T, opening=0, shortage=True)
    lost = b.integral(lambda t, I: 1000 * (1 - exp(-0.5 * (T - t))))
    minimise_cost(m, {"setup": 200 + CHARGE, "holding": 5 * s.area + 8 * b.area}, per=T)
"""
SETTING = """
    x = decision(m, "setting", "a setting", high=10)
    s = phase(m, "selling", lambda t, I: -1000 - 0.1 * I, end=T, closing=0)
    minimise_cost(m, {"setup": 200 - 3 * x + CHARGE, "holding": 5 * s.area}, per=T)
"""


@pytest.mark.parametrize("charge", ["b.area > 0", "lnot(b.area == 0)", "lost > 0", "(T - t1) ** 3 > 0"])
def test_a_charge_for_any_shortage_is_escaped_by_having_none(charge, written):
    result = perishopt.solve(written(SHORTAGE, f"Expr_if({charge}, 150, 0)"))
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(1420.864633))
    assert result.decisions["stockout_time"] == result.decisions["cycle_time"]
    assert result.second_order.outcome != "failed"


@pytest.mark.parametrize(
    ("charge", "objective", "setting"),
    [
        ("Expr_if((x - 5) ** 2 > 0, 40, 0)", 1366.299839, 5),
        ("Expr_if(abs(x - 5) > 0, 40, 0)", 1366.299839, 5),
        ("Expr_if(x**2 > 0, 40, 0)", 1420.864633, 0),
    ],
)
def test_a_side_that_is_nothing_but_its_threshold(charge, objective, setting, written):
    result = perishopt.solve(written(SETTING, charge), certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))
    assert (result.decisions["setting"], result.second_order.outcome) == (setting, "inconclusive")


def test_a_root_that_acts_as_a_fixed_charge(written):
    result = perishopt.solve(written(SETTING, "40 * x**0.01"))
    assert (result.objective, result.decisions["setting"]) == (pytest.approx(1420.864633), 0)


@pytest.mark.parametrize(("printed", "is_optimal"), [("10682.22", True), ("11702.08", False)])
def test_a_claim_that_rounds_across_a_price_break_is_read_on_one_side(printed, is_optimal, written):
    # A lot of 400 lasts 0.392207.
    file = written(SETTING.replace("3 * x", "0 * x"), "Expr_if(s.opening >= 400, 9, 10) * s.opening")
    paper = perishopt.solve(file, claim={"cycle_time": "0.3922", "objective": printed}).paper
    assert paper.real_objective == pytest.approx(float(printed), abs=0.01)
    assert (paper.objective_agrees, paper.is_optimal) == (True, is_optimal)
    assert ("cycle_time is read as 0.392207" in " ".join(paper.notes)) == is_optimal


def test_a_claim_within_a_jump_does_not_agree(written):
    file = written(SETTING, "Expr_if(s.opening >= 400, 9, 10) * s.opening")
    claim = {"cycle_time": "0.3922", "objective": "11000.0"}
    assert perishopt.solve(file, claim=claim).paper.objective_agrees is False


def test_a_claimed_fraction_of_a_whole_number_is_told_once(written):
    paper = perishopt.solve(
        written(SETTING.replace("10)", "10, integer=True)"), "0"), claim={"setting": 3.5}
    ).paper
    assert (paper.broken, len(paper.problems)) == (["that setting is a whole number"], 1)
