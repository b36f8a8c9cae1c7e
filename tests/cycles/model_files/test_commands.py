"""All that works with a model written by hand works with a model file."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from math import sqrt

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401  (registers the solver)
import pyscipopt
import pytest

import perishopt
from perishopt._base.models import DATA, find_model
from perishopt._cycles.catalogue.job import Job
from perishopt._cycles.catalogue.planner import Chunk
from perishopt._io.catalogue.items import ItemColumns

# The textbook's order quantity, with no quantity named.
TEXTBOOK = """
T = decision(m, "cycle_time", "time between lots", low=0.01, high=10)
p = phase(m, "selling", lambda t, stock: -D, end=T, closing=0)
minimise_cost(m, {"setup": K, "holding": h * p.area}, per=T)
"""
# It needs Runge-Kutta steps.
NONLINEAR = TEXTBOOK.replace("-D", "-D - decay * stock**2 / 50").replace("high=10", "high=2")
# With a small shape it needs a finer grid.
STEEP = TEXTBOOK.replace("h * p.area", "h * p.area + p.integral(lambda t: shape * t ** (shape - 1))")
REST = {"demand": 100, "holding_cost": 2, "decay": 0.2}
BEST = sqrt(2 * 50 * 2 * 100)


def test_data_describe_and_json(stated, cli, refused, tmp_path):
    path, data = stated(f"print('building'){TEXTBOOK}"), tmp_path / "item.toml"
    data.write_text("demand = 400\nsetup_cost = 50\nholding_cost = 2\ndecay = 0\n")
    assert "shape is missing" in refused("--model", stated(TEXTBOOK), "--data", data)
    result = cli("--model", path, "--data", data, "--set", "shape=1", "--json").json
    assert (result["model"], result["objective"]) == (str(path), pytest.approx(2 * BEST))
    facts = cli("describe", path, "--json").json
    assert (facts["summary"], facts["objective"]) == ("A small model", "cost per unit time")
    assert (facts["decisions"], facts["costs"]) == ({"cycle_time": "time between lots"}, ["setup", "holding"])


def test_an_edited_file_is_read_afresh(stated):
    path = stated(TEXTBOOK)
    built, items = perishopt.build(path), pd.DataFrame({"setup_cost": [50]})
    for factor in (1, 4):
        stated(TEXTBOOK.replace("K", f"{factor} * K"), path)
        assert perishopt.solve(path).objective == pytest.approx(sqrt(factor) * BEST)
        assert perishopt.batch(items, path, shape=1, **REST)["objective"][0] == pytest.approx(
            sqrt(factor) * BEST
        )
    path.unlink()
    assert perishopt.solve(built).objective == pytest.approx(BEST)


def test_constraints_fixes_and_freed_parameters(stated):
    path = stated(TEXTBOOK)
    capped = perishopt.solve(path, constraints="selling_opening <= 50")
    assert (capped.objective, capped.constraints[0].shadow_price) == pytest.approx((150, -1), rel=1e-5)
    assert perishopt.solve(path, fix={"cycle_time": 1}).best_policy.gain == pytest.approx(150 - BEST)
    assert perishopt.solve(path, free={"setup_cost": (2, 9)}).objective == pytest.approx(BEST / 5)
    assert perishopt.solve(path, constraints="cycle_time >= 11").conflict == ["cycle_time >= 11"]
    packed = perishopt.solve("trade_credit", extend=DATA / "extensions" / "whole_packs.py")
    assert packed.quantities["lot_size"] == pytest.approx(48 * packed.decisions["packs"])


def test_a_kink_follows_its_parameter_in_a_sweep_a_catalogue_and_a_built_model(stated):
    path = stated(TEXTBOOK.replace("-D", "-Expr_if(t <= decay, D, Expr_if(t <= shape, 2 * D, D / 2))"))
    times = (0.0, 0.3, 0.5)
    alone = [perishopt.solve(path, decay=time).objective for time in times]
    swept = perishopt.sensitivity(path, vary={"decay": times}).rows[1:]
    assert [row.objective for row in swept] == pytest.approx(alone)
    planned = perishopt.batch(
        pd.DataFrame({"decay": times}), path, demand=100, setup_cost=50, holding_cost=2, shape=0.4
    )
    assert planned["objective"].tolist() == pytest.approx(alone)
    built = pickle.loads(pickle.dumps(perishopt.build(path)))
    built.decay = times[-1]
    assert perishopt.solve(built).objective == pytest.approx(alone[-1])


def test_other_solvers_and_plain_pyomo(stated):
    path = stated(NONLINEAR)
    best = perishopt.solve(path).objective
    for solver in ("bonmin", "pyomo:pounce"):
        assert perishopt.solve(path, solver=solver).objective == pytest.approx(best, rel=1e-7)
    plain = find_model(path).stated()
    pyo.SolverFactory("pounce").solve(plain)
    assert pyo.value(plain.objective) == pytest.approx(best, rel=1e-7)


def test_solver_files(tmp_path):
    model = perishopt.build("trade_credit")
    perishopt.export(model, tmp_path / "model.nl")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.setParam("limits/gap", 1e-5)
    scip.optimize()
    assert scip.getPrimalbound() == pytest.approx(1356.43842, rel=1e-4)
    perishopt.export(perishopt.build("ramp_demand"), tmp_path / "model.gms")
    assert 1000 < (tmp_path / "model.gms").stat().st_size < 1e6


def steep_optimum(setup_cost, shape):
    cycles = np.linspace(0.3, 1.2, 20001)
    return ((setup_cost + cycles**shape) / cycles + 100 * cycles).min()


def test_every_row_of_a_catalogue_is_replayed_on_a_grid_that_suits_it(stated, tmp_path):
    items = pd.DataFrame({"setup_cost": np.linspace(20, 80, 60), "shape": [2.5, 0.2] * 30})
    plan = perishopt.batch(items, stated(STEEP), report=tmp_path / "plan.html", **REST)
    assert (plan.attrs["summary"]["replayed"], plan.attrs["summary"]["solved_by_ipopt"]) == (60, 0)
    assert plan["objective"].tolist() == pytest.approx(
        [steep_optimum(*row) for row in items.values], rel=1e-6
    )
    shared = perishopt.batch(items[:2], stated(STEEP), limits="sum(selling_opening) <= 80", **REST)
    assert shared["cycle_time"].sum() == pytest.approx(0.8, rel=1e-6)
    assert shared.attrs["summary"]["gap"] < 1e-6


def test_a_worker_needs_no_file(stated):
    entry = find_model(path := stated(TEXTBOOK))
    path.unlink()
    items = ItemColumns(1, {"setup_cost": np.array([50.0])}, REST | {"shape": 1})
    chunk = Chunk(Job(entry.name, source=entry.source), np.arange(1), items, np.ones(1, bool))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(chunk.run).result().numbers["cost"] == pytest.approx([BEST])


def test_the_report_says_what_was_checked(stated, tmp_path):
    perishopt.solve(stated(TEXTBOOK), report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "A cycle lasts 0.7071 time units." in page
    assert "This checks the numerics" in page and "units balance" not in page


def test_a_model_file_attached_to_another_item_is_refined_too(stated):
    model = perishopt.build("trade_credit")
    model.second = perishopt.build(stated(STEEP), shape=0.2)
    model.second.objective.deactivate()
    model.objective.expr = model.cost + model.second.cost
    assert perishopt.solve(model).objective == pytest.approx(1356.43842 + steep_optimum(50, 0.2), rel=1e-6)
