"""On random mixes of features, general_cycle replays and is not beaten by an independent search.

PERISHOPT_SEEDS=200 runs that many cases; PERISHOPT_SEEDS=200:400 runs a range.
"""

import functools
import os

import pytest

import perishopt
from tests.reference.general_cycle import optimum, random_case

SEEDS = range(*map(int, os.environ.get("PERISHOPT_SEEDS", "12").split(":")))


@functools.cache
def searched(seed):
    return optimum(random_case(seed))


@pytest.mark.parametrize(
    ("seed", "solver"), [*((seed, "auto") for seed in SEEDS), *((seed, "bonmin") for seed in SEEDS[::4])]
)
def test_random_cases(seed, solver):
    case, best = random_case(seed), searched(seed)
    result = perishopt.solve("general_cycle", data=case, solver=solver)
    assert result.status in ("optimal", "locally_optimal"), (result.warnings, case)
    assert result.replay.passed, (result.replay.problems, case)
    assert result.objective >= best.objective - 1e-6 * abs(best.objective), (result.decisions, best, case)
