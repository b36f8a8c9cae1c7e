"""The bounds behind a proof are valid: on random data they never cut off a policy that exists."""

import math
import random

import pytest
from pyomo.core import Var

import perishopt
from perishopt._base.clock import Clock
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.intervals import Interval, Intervals
from perishopt._cycles.solvers.proof.bounding import prove
from perishopt._cycles.solvers.proof.enclosure import enclose
from perishopt._cycles.solvers.settings import Settings
from perishopt._cycles.solvers.translation import Translator
from tests.reference import MODELS

WITH_CEILING = [name for name in MODELS if name != "freshness_markdown"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", WITH_CEILING)
def test_no_policy_beats_the_ceiling(name, seed):
    model = perishopt.build(name, data=MODELS[name].random_case(seed))
    ceiling, draw, tried = model.declaration.objective_bound(model), random.Random(seed), 0
    searcher = Problem(model).searcher(Settings())
    best = searcher.run()
    for instance in searcher.instances:
        for _ in range(30):
            # Pinning all variables but the last lets the solver restore any equation that ties them.
            x = instance.start(best.instance.values(best.x)) + 0.1 * instance.usual
            x = (x * [10 ** draw.uniform(-1.5, 1.5) for _ in x]).clip(instance.lower, instance.upper)
            x[instance.compiled.integer] = x[instance.compiled.integer].round()
            lower, upper = x.copy(), x.copy()
            loose = -2 if instance.compiled.names[-1] == "shortage_time" else -1
            if instance.compiled.case.model.component("stock_is_continuous") is not None:
                lower[loose], upper[loose] = instance.lower[loose], instance.upper[loose]
            if found := searcher.solve_within(instance, x, lower, upper):
                values = instance.values(found.x)
                leaves = {id(var): Interval.of(values[var.name]) for var in model.component_data_objects(Var)}
                reach = Translator(model, Intervals(), leaves, {})(ceiling)
                least_loss = -reach.high if model.declaration.total == "profit" else reach.low
                assert least_loss <= found.loss + 1e-9 * abs(found.loss)
                tried += 1
    assert tried


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", WITH_CEILING)
def test_the_box_for_a_slightly_worse_policy_holds_the_best_one(name, seed):
    model = perishopt.build(name, data=MODELS[name].random_case(seed))
    problem = Problem(model)
    best = problem.searcher(Settings()).run()
    cutoff = best.loss + 1e-7 * abs(best.loss)
    enclosure = enclose(best.instance, problem.ceiling, cutoff, problem.search().scales)
    values = best.instance.values(best.x)
    assert enclosure.least_loss <= cutoff
    assert all(
        box.low <= values[n] * (1 + 1e-9) and values[n] <= box.high * (1 + 1e-9)
        for n, box in enclosure.box.items()
    )


def test_scip_overturns_a_poor_local_optimum():
    data = {"deterioration_rate": 20, "preservation_efficiency": 0.15, "max_preservation": 100}
    model = perishopt.build("three_rate_epq", example="ramp", **data)
    problem, truth = Problem(model), perishopt.solve("three_rate_epq", example="ramp", **data).objective
    searcher = problem.searcher(Settings())
    instance = searcher.instances[0]
    searcher.explore(instance, instance.start(problem.search().starts[-1]))
    assert searcher.best.loss > 1.05 * truth
    proof = prove(searcher, problem.search(), problem.ceiling, Settings("scip"), Clock(5))
    assert proof.least_loss <= truth


def test_interval_operations_contain_their_points():
    draw = random.Random(0)
    operations = [
        lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / b,
        lambda a, b: a**2.0 - b**3.0, lambda a, b: abs(a) ** 0.5, lambda a, b: 2.0**a, lambda a, b: 1 / b,
    ]  # fmt: skip
    for _ in range(500):
        points = [draw.uniform(-3, 3) for _ in range(2)]
        reaches = [[draw.choice([0, draw.uniform(0, 3), math.inf]) for _ in range(2)] for _ in points]
        boxes = [Interval(p - below, p + above) for p, (below, above) in zip(points, reaches, strict=True)]
        for operation in operations:
            exact, box = operation(*points), operation(*boxes)
            assert box.low - 1e-9 * abs(exact) <= exact <= box.high + 1e-9 * abs(exact)


@pytest.mark.parametrize(
    "name", ["tanh", "atan", "sinh", "cosh", "asinh", "acosh", "asin", "acos", "atanh", "sin", "cos", "tan"]
)
def test_a_functions_range_contains_its_values(name):
    draw, (low, high) = random.Random(0), {"acosh": (1, 9)}.get(name, (-9, 9))
    for _ in range(300):
        below, point, above = sorted(draw.uniform(low, high) for _ in range(3))
        point /= 9 if name in ("asin", "acos", "atanh") else 1
        reach = Intervals().function(name, Interval(min(below, point), max(above, point)))
        assert reach.low - 1e-12 <= getattr(math, name)(point) <= reach.high + 1e-12


def test_certify_adds_a_bound_to_any_solver(cli):
    result = cli("--model", "eoq_price_breaks", "--solver", "bonmin", "--certify", "--json").json
    assert (result["status"], result["solver"]) == ("optimal", "bonmin")
    assert result["objective"] <= result["bound"] <= result["objective"] * (1 + 1e-4)


def test_a_proof_out_of_time_reports_its_real_gap():
    problem = Problem(perishopt.build("three_rate_epq"))
    searcher = problem.searcher(Settings())
    best = searcher.run()
    proof = prove(searcher, problem.search(), problem.ceiling, Settings(certify=True), Clock(0))
    assert proof.least_loss < best.loss * (1 - 1e-4)
    assert "time ran out" in proof.obstacle
