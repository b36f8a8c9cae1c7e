import pytest
from pyomo.core import value

import perishopt
from formulations.freshness_markdown import Parameters
from formulations.published.freshness_markdown import build
from perishopt._cycles.checks.papers import NotApplicableError, printed_policies
from perishopt._cycles.checks.papers.freshness_markdown import algorithm, objective, reproduction
from perishopt._cycles.checks.papers.freshness_markdown.reproduction import reproduce
from perishopt._cycles.checks.replay.freshness_markdown import simulate
from tests.reference import freshness_markdown as reference
from tests.reference import restate

MODEL = "freshness_markdown"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def paper(**changes):
    return Parameters(**reference.EXAMPLE | changes)


def assert_carried_out(p, run):
    replay = simulate(p, run.decisions)
    assert replay.violations == ()
    assert replay.objective == pytest.approx(run.objective, rel=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"markdown_time": 4},
        {"markdown_time": 3},
        {"max_cycle_time": 4.5},
        {"shift_time": 0},
        {"stock_sensitivity": 0, "deterioration_rate": 0, "freshness_decline": 0, "markdown": 0},
        {"first_setup_cost": 1e6},
    ],
)
def test_exact_algorithm_agrees_with_the_solver(changes):
    run = algorithm.run(paper(**changes), "exact")
    solved = perishopt.solve(MODEL, example="paper", **changes)
    assert run.stopped is None
    assert run.objective == pytest.approx(solved.objective, rel=1e-6)
    assert run.decisions == pytest.approx(solved.decisions, rel=1e-3)
    assert_carried_out(paper(**changes), run)


@pytest.mark.parametrize("seed", range(12))
def test_algorithm_never_beats_the_solver(seed):
    case = reference.random_case(seed)
    run = algorithm.run(Parameters(**case), "exact")
    best = perishopt.solve(MODEL, data=case).objective
    assert run.objective <= best + 1e-6 * abs(best)
    assert_carried_out(Parameters(**case), run)


@pytest.mark.parametrize("form", ["exact", "published"])
@pytest.mark.parametrize(("time", "money"), [(1e-4, 1e6), (1e5, 1e-3)])
def test_units_do_not_matter(form, time, money):
    run = algorithm.run(Parameters(**restate(MODEL, reference.EXAMPLE, time, money)), form)
    assert run.objective * time / money == pytest.approx(algorithm.run(paper(), form).objective, rel=1e-9)


@pytest.mark.parametrize(("form", "longest"), [("exact", 1), ("exact", 2.1), ("published", 5)])
def test_too_short_a_cycle_is_not_applicable(form, longest):
    with pytest.raises(NotApplicableError, match="limits"):
        algorithm.run(paper(max_cycle_time=longest), form)


def test_published_form_refuses_a_cycle_that_ends_before_the_markdown():
    with pytest.raises(ValueError, match="use the exact form"):
        build(paper(max_cycle_time=5))


@pytest.mark.parametrize("seed", range(5))
def test_published_model_equals_the_numpy_objective(seed):
    p = Parameters(**reference.random_case(seed) | {"max_cycle_time": None})
    m, price, time = build(p), 0.7 * objective.choke_price(p), (p.markdown_time + p.shelf_life) / 2
    m.price.set_value(price)
    m.cycle_time.set_value(time)
    assert value(m.objective) == pytest.approx(objective.published(p, price, time), rel=1e-10)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
def test_published_optimum_is_the_corner(solver):
    run = algorithm.run(paper(), "published")
    assert run.decisions == pytest.approx({"price": 200, "cycle_time": 6})
    solved = perishopt.solve(MODEL, example="paper", form="published", solver=solver)
    assert solved.objective == pytest.approx(run.objective, rel=1e-6)


def test_printed_policy_is_best_in_price_only():
    p = paper()
    price = reproduction.best_price(p, 21.5)
    assert price == pytest.approx(167.58, abs=0.005)
    assert objective.published(p, price, 21.5) == pytest.approx(3000.41, abs=0.005)
    assert reproduction.cycle_slope(p, price, 21.5) == pytest.approx(-81, abs=0.5)
    assert reproduction.stationary_point(p, cost_per_cycle=False) == {}


def test_printed_policy_sells_stock_that_is_not_there():
    p, printed = paper(), printed_policies(MODEL)["paper"]["decisions"]
    assert round(objective.marked_down_sales(p, **printed)) == 168
    assert round(objective.published_stocks(p, printed["price"])[3]) == 21
    replay = simulate(p, algorithm.carry_out(p, printed))
    assert "runs out at 8.3" in replay.violations[0]
    assert replay.objective == pytest.approx(4767.13, abs=0.005)


def test_reproduction_covers_the_example_and_every_printed_cell():
    example, *tables = reproduce().sections
    assert {cell.name: cell.verdict for cell in example.rows[0].cells} == {
        "price": "reproduced after a correction",
        "cycle_time": "reproduced after a correction",
        "profit": "not reproduced",
    }
    assert [[len(row.cells) for row in table.rows] for table in tables] == [[21, 21, 21, 21]] * 3
