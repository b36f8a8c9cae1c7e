"""What a file's author overlooks, or a grid hides, is said."""

from math import sqrt

import pandas as pd
import pytest

import perishopt

TEXTBOOK = """
T = decision(m, "cycle_time", "time between lots", high=10)
p = phase(m, "selling", lambda t, stock: -D, end=T, closing=0)
minimise_cost(m, {"setup": K, "holding": h * p.area}, per=T)
"""
# The rush is worth 50 at any long cycle, so the longest is best. A coarse grid misses most of it there.
RUSH = """
T = decision(m, "cycle_time", "length", low=0.1, high=40)
p = phase(m, "selling", lambda t, stock: -1, end=T, closing=0)
rush = p.integral(lambda t: 50 * D * exp(-D * t))
maximise_profit(m, {"rush": rush, "late": 0.002 * (T - 15) ** 2}, {"setup": 0.01 / T})
"""


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("high=10", "high=0.2", "cycle_time is at its upper bound. Unless the model's high="),
        ("high=10", "low=2, high=10", "cycle_time is at its lower bound. Unless the model's low="),
        ("high=10", "high=shape", "cycle_time is at its upper bound, shape."),
        (", per=T", "", "divide it with per="),
        ("p = ", "decision(m, 'spend', 'unused', high=T)\np = ", "spend has no effect"),
        ("p = ", "m.long = Constraint(expr=T >= 20)\np = ", "the constraint long; or cycle_time <= 10"),
        ("K,", "K / (decay - 0.2),", "line 19 (minimise_cost"),
    ],
)
def test_the_note(stated, old, new, note):
    assert note in " ".join(perishopt.solve(stated(TEXTBOOK.replace(old, new))).warnings)


def test_a_sound_file_gets_no_note(stated):
    assert perishopt.solve(stated(TEXTBOOK)).warnings == []


def test_a_proof_is_made_on_a_grid_that_hides_no_better_policy(stated):
    result = perishopt.solve(stated(RUSH), demand=5, certify=True)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(50 + 1.25 - 0.01 / 40, rel=1e-6)


def test_nothing_is_proved_if_the_finest_grid_hides_one(stated):
    result = perishopt.solve(stated(RUSH), demand=300, certify=True)
    assert result.solved and result.status != "optimal"
    assert result.bound is None


def test_abs_of_the_time_is_a_kink(stated):
    text = TEXTBOOK.replace("h * p.area", "p.integral(lambda t: 200 * abs(t - 0.2))")
    # Past the kink the cost is (K + 8) / T + 100 T − 40.
    assert perishopt.solve(stated(text)).objective == pytest.approx(2 * sqrt(5800) - 40, rel=1e-9)


def test_names_as_a_paper_spells_them_are_read_from_tables(stated, tmp_path):
    path = stated(TEXTBOOK)
    text = path.read_text(encoding="utf-8")
    for old, new in {"setup_cost": "H", "holding_cost": "h", "m.demand": "m.Dem", "demand:": "Dem:"}.items():
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    (table := tmp_path / "items.csv").write_text("h,H,DEM,decay,shape\n2,50,100,0,0\n")
    best = pytest.approx(sqrt(2 * 50 * 2 * 100))
    assert perishopt.solve(path, data=table).objective == best
    assert perishopt.batch(table, path)["objective"][0] == best
    assert perishopt.batch(pd.read_csv(table), path)["objective"][0] == best


def test_scattered_starts_serve_a_model_with_an_equation(stated):
    # The deeper well, at 9, is far from the guess, and no start meets the equation by chance.
    path = stated("""
    T = decision(m, "cycle_time", "", low=0.1, high=10, guess=0.2)
    x = decision(m, "effort", "", high=3)
    m.tie = Constraint(expr=x**3 + x == T + 0.01 * T**2)
    minimise_cost(m, {"wells": K - exp(-((T - 2) ** 2) / 20) * 0.1 - 3 * exp(-4 * (T - 9) ** 2)})
    """)
    assert perishopt.solve(path).decisions["cycle_time"] == pytest.approx(9, abs=0.01)
    items = pd.DataFrame({"setup_cost": range(50, 110)})
    plan = perishopt.batch(items, path, demand=1, holding_cost=1, decay=0, shape=0)
    assert plan["cycle_time"].tolist() == pytest.approx([9] * 60, abs=0.01)
