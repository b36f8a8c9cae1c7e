"""The bound on boxes never cuts off a policy, and closes gaps that SCIP leaves."""

import numpy as np
import pytest

import perishopt
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.proof.branch_and_bound import BoxBranchAndBound
from perishopt._cycles.solvers.proof.enclosure import enclose
from perishopt._cycles.solvers.proof.recording import Recorder
from perishopt._cycles.solvers.proof.relaxation import Relaxation
from perishopt._cycles.solvers.settings import Settings
from perishopt._cycles.solvers.symbolic import Symbolic

BACKLOG = {
    "example": "bakery",
    "backlog_law": "exponential",
    "backlog_impatience": 0.5,
    "backorder_cost": 0.1,
}

TERMS = [
    lambda f, a, b: a * b + -(a * a) * 3.0,
    lambda f, a, b: a / b,
    lambda f, a, b: b / f.apply("exp", a * b),
    lambda f, a, b: a**3.0 + b**2.0 + a**-2.0,
    lambda f, a, b: f.apply("abs", a + b) ** 1.5 + 2.0**b,
    lambda f, a, b: f.apply("log", a * a + 1.0) + f.apply("sqrt", b * b + 0.1),
    lambda f, a, b: f.special("phi1", [a]) * f.special("phi3", [a * b]),
    lambda f, a, b: f.special("psi", [a, b]),
    lambda f, a, b: f.extreme(True, a * b, a),
    lambda f, a, b: f.apply("tanh", a * b * 3.0) + f.apply("atan", a * 4.0 + b),
    lambda f, a, b: f.apply("sinh", a) + f.apply("asinh", b * 5.0) + f.apply("cosh", a + b),
    lambda f, a, b: f.apply("sin", a * b) + f.apply("cos", b * 2.0) + f.apply("tan", a * 0.3),
    lambda f, a, b: f.apply("asin", a * 0.19) + f.apply("acos", b * 0.19) + f.apply("atanh", a * 0.19),
    lambda f, a, b: f.apply("acosh", a + 6.5),
]


@pytest.mark.parametrize("term", TERMS)
def test_a_plane_and_its_error_hold_every_point_of_a_box(term):
    draw, recorder = np.random.default_rng(0), Recorder(2)
    centre, half = draw.uniform(-3, 3, (2, 100)), 10 ** draw.uniform(-3, 0.3, (2, 100))
    u = np.clip(draw.uniform(-1.5, 1.5, (2, 100)), -1, 1)
    (found,) = recorder.player([term(recorder, *recorder.variables)])(centre - half, centre + half)
    exact = np.array([float(term(Symbolic(), *point)) for point in (centre + u * half).T.tolist()])
    miss = abs(found.centre + (found.slopes * u).sum(axis=0) - exact)
    assert not (miss > found.error + 1e-9 * (1 + abs(exact))).any()
    assert np.isfinite(found.error).mean() > 0.6


def solved(**data):
    problem = Problem(perishopt.build("general_cycle", **data))
    searcher = problem.searcher(Settings())
    return problem, searcher, searcher.run()


@pytest.fixture(scope="module")
def berries():
    return solved()


@pytest.mark.parametrize("item", ["berries", "bakery"])
def test_no_box_loses_a_policy_that_lies_in_it(item, berries):
    problem, searcher, best = berries if item == "berries" else solved(**BACKLOG)
    instance, draw, cutoff = best.instance, np.random.default_rng(1), best.loss + 0.2 * abs(best.loss)
    relaxation = Relaxation(instance, enclose(instance, problem.ceiling, cutoff, problem.search().scales).box)
    for share in (1.0, 0.97, 1.04):
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[0] = upper[0] = share * best.x[0]
        whole = instance.compiled.integer
        lower[whole] = upper[whole] = best.x[whole]
        policy = searcher.solve_within(instance, best.x, lower, upper)
        x, widths = policy.x[relaxation.places, None], (relaxation.upper - relaxation.lower)[:, None]
        below, above = widths * draw.random((2, len(x), 300)) * 10 ** draw.uniform(-5, 0, 300)
        box = (
            np.maximum(x - below, relaxation.lower[:, None]),
            np.minimum(x + above, relaxation.upper[:, None]),
        )
        found = relaxation.bound(*box, cutoff)
        assert policy.loss - 1e-6 * abs(policy.loss) < found.least_loss.max() <= policy.loss + 1e-9
        assert ((found.lower <= x + 1e-9) & (x - 1e-9 <= found.upper)).all()


def test_the_bakery_with_a_backlog_is_proved():
    assert perishopt.solve("general_cycle", certify=True, **BACKLOG).status == "optimal"


def test_dividing_bounds_the_berries_with_a_markdown(berries):
    problem, _, best = berries
    cutoff = best.loss - 0.25 * abs(best.loss)
    box = enclose(best.instance, problem.ceiling, cutoff, problem.search().scales).box
    division = BoxBranchAndBound(best.instance, box, cutoff)
    for _ in range(30):
        if not division.finished:
            division.divide()
    assert division.least_loss == cutoff
