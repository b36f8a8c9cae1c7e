"""Baseline (a): build an item's Pyomo model afresh, and give each discrete choice to Ipopt from one start."""

import math

from benchmarks.catalogue.cases import Case
from perishopt._base.models import find_model
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.settings import Settings


def solve(model: str, case: Case) -> float:
    """The best objective found, or NaN."""
    entry = find_model(model)
    problem = Problem(entry.formulation.build(entry.parameter_class.model_validate(case)))
    searcher, start = problem.searcher(Settings()), problem.search().starts[0]
    for instance in searcher.instances:
        searcher.explore(instance, instance.start(start))
    return sign_of(problem.model) * searcher.best.loss if searcher.best else math.nan
