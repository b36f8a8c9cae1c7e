"""The compiled models that a process keeps between chunks, within a budget of memory."""

import gc
from collections.abc import Callable, Hashable

import casadi as ca

from perishopt._cycles.item.problem import Problem

# In nodes of the compiled losses. With their derivatives and their Pyomo models, this many take about 300 MB.
BUDGET = 400_000
_EACH_CASE = 400

_kept: dict[Hashable, tuple[Problem, int]] = {}


def weight(problem: Problem) -> int:
    return sum(_EACH_CASE + ca.n_nodes(ca.vertcat(case.loss, case.body)) for case in problem.cases)


def kept_or_compiled(key: Hashable, compile: Callable[[], Problem]) -> Problem:
    if (entry := _kept.pop(key, None)) is None:
        if _total() > BUDGET:
            while _total() > BUDGET / 2:
                del _kept[next(iter(_kept))]
            # Pyomo's models are cyclic, and the collector does not see the memory that CasADi holds for them.
            gc.collect()
        problem = compile()
        entry = problem, weight(problem)
    # The most recently used come last.
    _kept[key] = entry
    return entry[0]


def forget_compiled() -> None:
    _kept.clear()
    gc.collect()


def _total() -> int:
    return sum(size for _, size in _kept.values())
