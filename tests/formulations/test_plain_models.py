"""What a researcher does: take a formulation and solve it with Pyomo alone."""

import ast
import tomllib
from importlib import import_module

import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401  (registers the solver)
import pytest
from pyomo.gdp import Disjunction

from tests.support import ROOT

# Model: example, number of disjunctions, optimum.
CASES = {
    "epq_preservation": ("complete", 0, 42198.3308),
    "noninstant_pricing": ("paper", 1, 73558.7305),
    "three_rate_epq": ("paper", 0, 87.651426),
    "freshness_markdown": ("paper", 1, 5338.1243),
    "eoq_price_breaks": ("example1", 1, 1156.78326),
}


def build(name):
    formulation = import_module(f"formulations.{name}")
    values = tomllib.loads((ROOT / "data" / name / f"{CASES[name][0]}.toml").read_text(encoding="utf-8"))
    return formulation.build(formulation.Parameters(**values))


def disjunctions(model):
    return list(model.component_data_objects(Disjunction, active=True))


def discrete_choices(model):
    """A continuous copy of the model for each disjunct, or for each number of cycles."""
    for disjunction in disjunctions(model):
        for chosen in disjunction.disjuncts:
            copy = model.clone()
            for disjunct in copy.find_component(disjunction).disjuncts:
                disjunct.indicator_var.fix(disjunct.name == chosen.name)
            pyo.TransformationFactory("gdp.fix_disjuncts").apply_to(copy)
            # The chosen disjunct pins the price break's number, so this loosens nothing.
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(copy)
            yield copy
    if model.component("cycles") is not None:
        for cycles in (model.cycles.ub - 1, model.cycles.ub):
            copy = model.clone()
            copy.cycles.fix(cycles)
            yield copy
    elif not disjunctions(model):
        yield model


def test_formulations_import_nothing_from_perishopt():
    imported = set()
    for path in (ROOT / "formulations").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                imported.add(node.module.split(".")[0])
    assert "pyomo" in imported
    assert not imported & {"perishopt", "casadi", "pyscipopt"}


@pytest.mark.parametrize("name", CASES)
def test_the_model_is_plain_and_untransformed(name):
    model = build(name)
    assert type(model) is pyo.ConcreteModel
    assert len(disjunctions(model)) == CASES[name][1]
    assert all(var.has_lb() and var.has_ub() for var in model.component_data_objects(pyo.Var))


@pytest.mark.parametrize("name", CASES)
def test_pyomo_alone_reaches_the_optimum(name):
    found = []
    for model in discrete_choices(build(name)):
        results = pyo.SolverFactory("pounce").solve(model, load_solutions=False)
        if pyo.check_optimal_termination(results):
            model.solutions.load_from(results)
            found.append(pyo.value(model.objective))
    best = max if model.objective.sense == pyo.maximize else min
    assert best(found) == pytest.approx(CASES[name][2], rel=1e-6)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[1]])
def test_pyomos_transformations_need_no_help(name, transformation):
    model = build(name)
    pyo.TransformationFactory(transformation).apply_to(model)
    assert not disjunctions(model)
