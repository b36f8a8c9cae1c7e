"""Fixing decisions and freeing parameters."""

import numpy as np
import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._io.parameters.validation import holds

SOLVERS = ["auto", "ipopt", "bonmin", "scip", "pyomo:pounce"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_present_policy_is_costed_and_compared(solver):
    result = perishopt.solve(
        "epq_preservation", fix={"cycles": 10, "price": 9.42, "preservation": 1.3}, solver=solver
    )
    assert (result.objective, result.replay.passed) == (pytest.approx(34342.33, abs=0.005), True)
    assert result.decisions == {"cycles": 10, "price": 9.42, "preservation": 1.3}
    assert result.best_policy.objective == pytest.approx(42198.3308)
    assert result.best_policy.gain == pytest.approx(42198.3308 - result.objective)


@pytest.mark.parametrize("model", MODELS)
def test_fixing_every_decision_at_the_optimum_gives_the_optimum(model):
    best = perishopt.solve(model)
    for digits in (17, 5):
        fix = {name: float(f"{v:.{digits}g}") for name, v in best.decisions.items()}
        result = perishopt.solve(model, fix=fix)
        assert result.solved, (digits, result.warnings)
        assert result.objective == pytest.approx(best.objective, rel=1e-6), digits
        assert 0 <= result.best_policy.gain < 1e-6 * abs(best.objective), digits


def test_the_gain_of_a_cost_model_is_a_saving(cli):
    run = cli("--model", "three_rate_epq", "--fix", "preservation=0")
    result = perishopt.solve("three_rate_epq", fix={"preservation": 0})
    assert result.best_policy.gain == pytest.approx(result.objective - 87.651426)
    assert result.best_policy.gain > 0
    assert "With nothing fixed" in run.out
    assert not any("preservation is 0" in warning for warning in result.warnings)


def test_fixes_that_disagree_are_a_conflict():
    result = perishopt.solve("freshness_markdown", fix={"price": 167.6, "cycle_time": 7})
    assert (result.status, result.conflict) == ("infeasible", ["price = 167.6", "cycle_time = 7"])
    assert "max_cycles = 14" in perishopt.solve("epq_preservation", fix={"cycles": 20}).warnings[0]


def test_a_fix_that_gave_way_is_left_in_the_model_as_it_was_used():
    model = perishopt.build(
        "eoq_price_breaks", fix={"lot_size": 549.8, "cycle_time": 7.04, "preservation": 1.85}
    )
    assert "in place of 7.04" in perishopt.solve(model).warnings[-1]
    assert model.fixed_values["cycle_time"].value == model.cycle_time.value


def test_the_price_break_can_be_fixed():
    result = perishopt.solve("eoq_price_breaks", example="example2", fix={"price_break": 3})
    assert result.objective == pytest.approx(702.582, abs=5e-4)
    dearest = perishopt.solve("eoq_price_breaks", fix={"price_break": 1})
    assert dearest.solved
    assert 299.999 < dearest.decisions["lot_size"] < 300


@pytest.mark.parametrize(
    ("model", "name", "ends", "data"),
    [
        ("eoq_price_breaks", "price", (10, 60), {"stock_sensitivity": 0.01}),
        ("epq_preservation", "production_share", (0.05, 0.3), {}),
        ("freshness_markdown", "markdown", (0, 0.9), {"markdown_time": 4}),
        ("freshness_markdown", "markdown_time", (3, 10), {}),
        ("noninstant_pricing", "fresh_time", (0, 0.05), {}),
    ],
)
def test_a_freed_parameter_beats_a_scan_of_its_range(model, name, ends, data):
    scan = [perishopt.solve(model, **data, **{name: v}).objective for v in np.linspace(*ends, 5)]
    for solver in ("auto", "bonmin"):
        result = perishopt.solve(model, free={name: ends}, solver=solver, **data)
        assert (result.status, result.replay.passed) == ("locally_optimal", True), solver
        at_best = perishopt.solve(model, **data, **{name: result.decisions[name]})
        assert at_best.objective == pytest.approx(result.objective, rel=1e-7), solver
        assert max(v for v in scan if v is not None) <= result.objective * (1 + 1e-9), solver


@pytest.mark.parametrize("model", MODELS)
def test_every_numeric_parameter_can_be_freed(model):
    item = {"example": "bakery"} if model == "general_cycle" else {}
    base = perishopt.solve(model, **item)
    fields = MODELS[model].parameter_class.model_fields
    for name, value in base.parameters.items():
        if value and holds(fields[name].annotation, float) and not isinstance(value, tuple):
            result = perishopt.solve(model, **item, free={name: sorted((0.98 * value, 1.02 * value))})
            assert result.solved, (name, result.warnings)
            lead = (result.objective - base.objective) * (1 if base.sense == "maximize" else -1)
            assert lead >= -1e-8 * abs(base.objective), name


def test_freeing_the_price_can_make_profit_unbounded():
    assert perishopt.solve("eoq_price_breaks", free={"price": (10, 60)}).status == "unbounded"


def test_the_end_of_a_range_is_reported(cli):
    result = cli("--model", "eoq_price_breaks", "--free", "price=10:22", "--json").json
    assert result["decisions"]["price"] == 22
    assert "upper end of the range" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--fix", "price=9"], "--set price=9"),
        (["--fix", "lotsize=9"], "'lot_size'"),
        (["--fix", "spoiled=1"], "--constraint"),
        (["--fix", "price_break=1.5"], "whole number"),
        (["--fix", "lot_size=nan"], "finite"),
        (["--fix", "lot_size=-4"], "at least 0"),
        (["--free", "lot_size=1:2"], "a decision already"),
        (["--free", "prize=1:2"], "'price'"),
        (["--free", "price=20"], "LOW:HIGH"),
        (["--free", "price=30:20"], "lower first"),
        (["--free", "price=10:100"], "no demand"),
        (["--free", "unit_costs=1:2"], "single real number"),
    ],
)
def test_bad_fixes_and_ranges_are_refused(flags, said, refused):
    assert said in refused("--model", "eoq_price_breaks", *flags)
