import numpy as np
import pytest
from pyomo.core import value

import perishopt
from formulations.epq_preservation import Parameters
from formulations.published.epq_preservation import build
from perishopt._cycles.checks.papers import NotApplicableError
from perishopt._cycles.checks.papers.epq_preservation import algorithm, objective
from perishopt._cycles.checks.papers.epq_preservation.reproduction import (
    MODEL,
    example,
    reproduce,
    stationary_point,
)
from perishopt._cycles.checks.replay.epq_preservation import simulate
from tests.reference import epq_preservation as reference
from tests.reference import restate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def varied(name="complete", **changes):
    return example(name).model_copy(update=changes)


def checked_run(p):
    run = algorithm.run(p, "exact")
    replay = simulate(p, algorithm.carry_out(p, run.decisions))
    assert replay.violations == ()
    assert replay.objective == pytest.approx(run.objective, rel=1e-6)
    return run


@pytest.fixture(scope="module")
def sections():
    return {section.title: section.rows for section in reproduce().sections}


def test_every_row_is_covered(sections):
    assert [len(rows) for rows in sections.values()] == [14, 9, 4, 9, 40]


def test_table_2_reproduces_to_the_cent(sections):
    assert {row.verdict for row in sections["Table 2"]} == {"reproduced"}


def test_table_3_holds_the_cycles_and_its_profits_do_not_reproduce(sections):
    prices, quantities, profits = zip(*(row.cells for row in sections["Table 3"]), strict=True)
    assert {cell.verdict for cell in prices} == {"reproduced"}
    # This one is 11311.66, but the matching rule counts its last zero as a digit.
    assert [cell.printed for cell in quantities if cell.verdict == "not reproduced"] == ["11311.70"]
    assert {cell.verdict for cell in profits} == {"not reproduced"}
    assert sections["Table 3"][4].cells[2].recomputed == pytest.approx(45103.87, abs=0.01)


def test_table_4_reproduces_but_for_a_misprint(sections):
    rows = {row.label: row for row in sections["Table 4"]}
    assert rows["demand_intercept +10%"].verdict == "reproduced after a correction"
    price = rows["holding_cost -10%"].cells[0]
    assert (price.verdict, round(price.recomputed, 2)) == ("not reproduced", -7.11)


def test_the_published_algorithm_ends_at_the_printed_saddle():
    p = example("complete")
    run = algorithm.run(p, "published")
    assert run.decisions == pytest.approx({"cycles": 10, "price": 9.4202, "preservation": 1.2984}, abs=1e-4)
    assert run.objective == pytest.approx(46218.51, abs=0.01)
    assert [step["cycles"] for step in run.iterations] == list(range(1, 12))
    assert objective.published(p, 10, 9.2822, 10) == pytest.approx(46259.94, abs=0.01)
    assert objective.published(p, 100, np.linspace(9, 10, 1001), 0).max() == pytest.approx(47216, abs=1)
    assert [round(stationary_point(p, n)[1]) for n in (6, 14)] == [-81, 243]


def test_what_the_printed_policy_really_earns():
    p = example("complete")
    assert objective.exact(p, 10, 9.42, 1.3) == pytest.approx(34342.33, abs=0.01)
    assert objective.exact_cycle(p, 10, 1.3).stockout_time == pytest.approx(17.06, abs=0.01)
    assert checked_run(varied(max_cycles=10)).objective == pytest.approx(41764.13, abs=0.01)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("complete", {}),
        ("partial", {}),
        ("complete", {"setup_cost": 100}),
        ("partial", {"setup_cost": 500}),
        ("partial", {"setup_cost": 500, "max_cycle_time": 20}),
        ("partial", {"setup_cost": 500, "max_cycles": None, "max_preservation": None}),
        ("complete", {"production_share": 0.25}),
        ("complete", {"deterioration_rate": 0, "stock_sensitivity": 0}),
    ],
)
def test_the_exact_algorithm_agrees_with_the_solver(name, changes):
    solved = perishopt.solve(MODEL, example=name, **changes)
    assert checked_run(varied(name, **changes)).objective == pytest.approx(solved.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_the_algorithm_never_beats_the_solver(seed):
    case = reference.random_case(seed)
    solved = perishopt.solve(MODEL, **case).objective
    assert checked_run(Parameters(**case)).objective <= solved + 1e-6 * abs(solved)


@pytest.mark.parametrize(("time", "money"), [(1e4, 1e-5), (1e-4, 1e6)])
def test_units_do_not_matter(time, money):
    p = Parameters(**restate(MODEL, reference.EXAMPLE, time, money))
    assert algorithm.run(p, "exact").objective == pytest.approx(42198.3308 * money, rel=1e-8)


def test_an_endless_climb_says_so():
    run = algorithm.run(varied(max_cycles=None), "exact")
    assert "still rising" in run.stopped
    assert len(run.iterations) < 300


@pytest.mark.parametrize(
    ("form", "changes", "reason"),
    [
        ("published", {"utilisation": 0.6}, "utilisation"),
        ("published", {"deterioration_rate": 0}, "decay"),
        ("published", {"holding_cost": 0}, "holding_cost"),
        ("exact", {"max_cycle_time": 1}, "No number of cycles"),
        ("exact", {"production_share": 0.5, "deterioration_rate": 0}, "No number of cycles"),
    ],
)
def test_data_out_of_scope(form, changes, reason):
    with pytest.raises(NotApplicableError, match=reason):
        algorithm.run(varied(**changes), form)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
@pytest.mark.parametrize("name", ["complete", "partial"])
def test_the_published_form_is_solved(name, solver):
    p, result = example(name), perishopt.solve(MODEL, example=name, form="published", solver=solver)
    assert result.objective == pytest.approx(objective.published(p, **result.decisions), rel=1e-9)
    best = objective.published(p, *np.meshgrid(np.arange(1, 15), np.linspace(0, 14, 57), [0, 5, 10])).max()
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("name", ["complete", "partial"])
def test_the_published_model_equals_the_numpy_objective(name):
    p, policy = varied(name, setup_cost=30), {"cycles": 7, "price": 8.5, "preservation": 0.7}
    m = build(p)
    for decision, chosen in policy.items():
        m.component(decision).set_value(chosen)
    assert value(m.objective) == pytest.approx(objective.published(p, **policy), rel=1e-12)


def test_the_published_form_needs_a_limit_on_the_spend():
    with pytest.raises(ValueError, match="Give max_preservation"):
        build(varied(max_preservation=None))
