import math

import pytest
from pyomo.core import value

import perishopt
from formulations.eoq_price_breaks import Parameters
from formulations.published import eoq_price_breaks as published
from perishopt._cycles.checks.papers import NotApplicableError, printed_policies
from perishopt._cycles.checks.papers.eoq_price_breaks import algorithm, objective, reproduction
from perishopt._cycles.checks.papers.eoq_price_breaks.reproduction import reproduce
from perishopt._cycles.checks.replay.eoq_price_breaks import simulate
from tests.reference.eoq_price_breaks import random_case

MODEL = "eoq_price_breaks"
EXAMPLES = ["example1", "example2", "example3"]
CLASSIC = {"setup_cost": 8, "demand_intercept": 1300, "price": 0}
SIX_DIGITS = 5e-6


def first(**changes):
    return reproduction.changed(reproduction.example("example1"), **changes)


@pytest.fixture(scope="module")
def rows():
    return {section.title: {row.label: row for row in section.rows} for section in reproduce().sections}


def assert_agrees(p, form="exact"):
    run, solved = algorithm.run(p, form), perishopt.solve(MODEL, data=p.model_dump())
    assert run.objective == pytest.approx(solved.objective, rel=1e-6)
    assert run.decisions.keys() == solved.decisions.keys()
    replayed = simulate(p, run.decisions)
    assert not replayed.violations
    assert replayed.objective == pytest.approx(run.objective, rel=1e-6)


def test_example_1_to_six_digits():
    found = reproduction.optimum(first())
    assert [f"{found[name]:.6g}" for name in reproduction.COLUMNS] == [
        "7.07762",
        "1.84816",
        "553.216",
        "1156.78",
    ]


def test_example_2_has_a_better_break():
    run = algorithm.run(reproduction.example("example2"), "published")
    assert (run.decisions["price_break"], run.decisions["lot_size"]) == (4, 500)
    steps = [step["objective"] for step in run.iterations]
    assert steps == pytest.approx([715.026, 712.577, 702.582], rel=SIX_DIGITS)


@pytest.mark.parametrize("form", ["exact", "published"])
@pytest.mark.parametrize("example", EXAMPLES)
def test_algorithm_agrees_on_the_examples(example, form):
    assert_agrees(reproduction.example(example), form)


@pytest.mark.parametrize(
    "changes",
    [
        {"max_cycle_time": 3},
        {"max_cycle_time": 6.9},
        {"max_preservation": 0.5},
        {"max_preservation": None},
        {"max_preservation": None, "preservation_law": "reciprocal"},
        {"preservation_efficiency": 0},
        {"deterioration_rate": 0, "stock_sensitivity": 0},
        {"stock_sensitivity": 0.3, "max_cycle_time": 12},
    ],
)
def test_algorithm_agrees_at_the_limits(changes):
    assert_agrees(first(**changes))


def test_textbook_limits():
    plain = algorithm.run(Parameters(**CLASSIC, holding_cost=0.225, unit_costs=(0,)), "exact")
    assert (plain.decisions["lot_size"], plain.objective) == pytest.approx((304.04678, -68.410526))
    breaks = {"break_quantities": (0, 400, 800), "unit_costs": (0.75, 0.72, 0.68)}
    discounted = algorithm.run(Parameters(**CLASSIC, holding_cost=0, holding_rate=0.3, **breaks), "exact")
    assert (discounted.decisions["lot_size"], discounted.objective) == pytest.approx((800, -978.6))


@pytest.mark.parametrize("seed", range(25))
def test_algorithm_never_beats_the_solver(seed):
    assert_agrees(Parameters(**random_case(seed) | {"discount_kind": "all_units"}))


@pytest.mark.parametrize(
    ("changes", "form", "reason"),
    [
        ({"discount_kind": "incremental"}, "exact", "all-units"),
        ({"holding_rate": 0.1}, "published", "holding_rate"),
        ({"setup_cost": 0}, "exact", "setup_cost"),
        ({"stock_sensitivity": 0.3}, "exact", "no best cycle"),
        ({"stock_sensitivity": 0.3, "max_cycle_time": 1e6}, "exact", "too large"),
    ],
)
def test_outside_the_scope(changes, form, reason):
    with pytest.raises(NotApplicableError, match=reason):
        algorithm.run(first(**changes), form)


def test_printed_sensitivity_is_unbounded():
    assert perishopt.solve(MODEL, stock_sensitivity=0.3).status == "unbounded"


@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
@pytest.mark.parametrize("example", EXAMPLES)
def test_published_form_is_equation_11(example, solver):
    p, result = (
        reproduction.example(example),
        perishopt.solve(MODEL, example=example, form="published", solver=solver),
    )
    d = result.decisions
    cost = p.unit_costs[round(d["price_break"]) - 1]
    assert result.form == "published"
    assert result.objective == pytest.approx(objective.published(p, cost, d["cycle_time"], d["preservation"]))
    assert result.objective == pytest.approx(algorithm.run(p, "published").objective)


def test_published_form_away_from_the_optimum():
    p = first()
    m = published.build(p)
    point = {"cycle_time": 3, "preservation": 0.2, "break_cost": 2, "lot_size": objective.lot_for(p, 3, 0.2)}
    for name, number in point.items():
        m.component(name).set_value(number)
    assert value(m.objective) == pytest.approx(objective.published(p, 2, 3, 0.2), rel=1e-10)


@pytest.mark.parametrize("changes", [{"discount_kind": "incremental"}, {"holding_rate": 0.1}])
def test_published_form_refuses_what_it_cannot_express(changes):
    with pytest.raises(ValueError, match="exact form"):
        published.build(first(**changes))


@pytest.mark.parametrize(("example", "earns"), list(zip(EXAMPLES, [1156.78, 702.582, 709.338], strict=True)))
def test_what_the_printed_policies_earn(example, earns):
    p = reproduction.example(example)
    replayed = simulate(p, algorithm.carry_out(p, printed_policies(MODEL)[example]["decisions"]))
    assert not replayed.violations
    assert replayed.objective == pytest.approx(earns, rel=SIX_DIGITS)


def test_a_real_mismatch_is_not_hidden():
    policy = {"cycle_time": 8, "lot_size": 553.216, "preservation": 1.84816}
    assert simulate(first(), algorithm.carry_out(first(), policy)).violations


@pytest.mark.parametrize("x", [0, 1e-9, 0.099, 0.101, 5])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_phi_is_its_series(order, x):
    series = sum(x**k / math.factorial(k + order) for k in range(60))
    assert objective.phi(order, x) == pytest.approx(series, rel=1e-12)


def test_every_row_is_covered(rows):
    assert [len(section) for section in rows.values()] == [2, 4, 4, 44]


def test_example_2_used_the_setup_cost_of_example_1(rows):
    cells = {cell.name: cell for cell in rows["Example 2"]["step 3, break 4"].cells}
    for name in ("preservation", "objective"):
        assert cells[name].verdict == "reproduced after a correction"
        assert cells[name].correction == "K = 500 in step 3"


def test_table_1_has_its_last_break_at_500(rows):
    table = rows["Table 1"]
    for label in ("K = 600", "K = 450", "v = 1.6", "γ = 0.27", "γ = 0.24"):
        assert table[label].verdict == "reproduced after a correction"
    assert {cell.correction for cell in table["K = 450"].cells} == {"last break at 500"}
    assert table["K = 400"].verdict == "not reproduced"


def test_three_lots_of_table_1_used_another_decay_rate(rows):
    lots = [row.cells[2] for label, row in rows["Table 1"].items() if label.startswith("C_d")]
    assert [cell.verdict for cell in lots] == ["not reproduced", *["reproduced after a correction"] * 3]
    assert {cell.correction for cell in lots} == {"θ = 0.03 in the lot"}
