import math
import tomllib

import pytest

import perishopt
from formulations.published import three_rate_epq as published
from formulations.three_rate_epq import Parameters
from perishopt._base.models import DATA
from perishopt._cycles.checks.papers import NotApplicableError, printed_policies, printed_table
from perishopt._cycles.checks.papers.three_rate_epq.algorithm import carry_out, run
from perishopt._cycles.checks.papers.three_rate_epq.objective import (
    Policy,
    cost,
    needed_stock,
    published_stocks,
)
from perishopt._cycles.checks.papers.three_rate_epq.reproduction import point_of, reproduce, slope
from perishopt._cycles.checks.replay.three_rate_epq import simulate
from tests.reference.three_rate_epq import random_case

MODEL = "three_rate_epq"
EXAMPLES = ["paper", "no_shortages", "ramp"]
PRINTED = Policy.of(printed_policies(MODEL)["paper"]["decisions"])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def example(name="paper", **changes):
    return Parameters(**tomllib.loads((DATA / MODEL / f"{name}.toml").read_text(encoding="utf-8")) | changes)


def replayed_run(p):
    found = run(p, "exact")
    replay = simulate(p, found.decisions)
    assert replay.violations == ()
    assert replay.objective == pytest.approx(found.objective, rel=1e-6)
    return found


def test_printed_policy_has_the_printed_cost_but_is_not_stationary():
    p, point = example(), point_of(PRINTED)
    assert cost(p, "published", PRINTED) == pytest.approx(403.088, abs=1e-3)
    assert (round(slope(p, point, "t3")), round(slope(p, point, "t6"))) == (137, -102)
    assert all(slope(p, point | {"t1": t1}, "t1") < 0 for t1 in (0.01, 0.1, 0.25))


def test_printed_policy_loses_its_stock():
    p = example()
    assert published_stocks(p, PRINTED)[2] - needed_stock(p, PRINTED) == pytest.approx(2488, abs=1)
    assert "stock runs out" in simulate(p, carry_out(p, PRINTED.decisions())).violations[0]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"setup_cost": 100},
        {"max_cycle_time": 8},
        {"max_preservation": None},
        {"max_preservation": 2},
        {"max_preservation": 0},
        {"deterioration_rate": 0},
    ],
    ids=str,
)
def test_algorithm_agrees_with_the_solver(name, changes):
    p = example(name, **changes)
    found, solved = replayed_run(p), perishopt.solve(MODEL, **p.model_dump(exclude_none=True))
    assert found.stopped is None
    assert found.decisions.keys() == solved.decisions.keys()
    assert found.objective == pytest.approx(solved.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_algorithm_never_beats_the_solver(seed):
    case = {name: value for name, value in random_case(seed).items() if value is not None}
    assert replayed_run(Parameters(**case)).objective >= perishopt.solve(MODEL, **case).objective * (1 - 1e-6)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
def test_published_form_equals_its_restatement(name, solver):
    p = example(name)
    solved = perishopt.solve(published.build(p), solver=solver)
    assert solved.objective == pytest.approx(cost(p, "published", Policy.of(solved.decisions)), rel=1e-8)
    assert solved.objective == pytest.approx(run(p, "published").objective, rel=1e-6)


def test_rounded_published_optimum_can_be_carried_out():
    p = example()
    rounded = {name: float(f"{value:.6g}") for name, value in run(p, "published").decisions.items()}
    replay = simulate(p, carry_out(p, rounded))
    assert replay.violations == ()
    assert run(p, "exact").objective < replay.objective < run(p, "published").objective


def test_slower_later_stage_is_out_of_scope():
    with pytest.raises(NotApplicableError, match="below 1"):
        run(example(second_multiplier=0.5), "exact")


@pytest.mark.parametrize("changes", [{"setup_cost": 0}, {"holding_cost": 0, "deterioration_rate": 0}])
def test_data_with_no_best_cycle_says_so(changes):
    found = run(example(**changes), "exact")
    assert "no cycle is best" in found.stopped
    assert math.isfinite(found.objective)


def test_reproduction_covers_the_paper():
    numerical, table = reproduce().sections
    assert len(table.rows) == len(printed_table(MODEL, "table_1")) == 40
    verdicts = {cell.name: cell.verdict for row in numerical.rows for cell in row.cells}
    assert {verdicts[name] for name in ("TC", "TC_t3t3", "TC_t4t4", "TC_t6t6")} == {"reproduced"}
    assert verdicts["TC_t1t1"] == verdicts["TC_t2t2"] == "reproduced after a correction"
    assert verdicts["t6"] == "not reproduced"
