"""Times the three methods on the same items, and compares their objectives."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np

from benchmarks.catalogue import pyomo_loop
from benchmarks.catalogue.cases import Case, as_items
from benchmarks.catalogue.slsqp import SOLVERS
from perishopt._base.arrays import Array
from perishopt._base.models import find_model
from perishopt._cycles.catalogue.job import clear_cache
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Plan, Summary

SAME = 1e-6


@dataclass(frozen=True)
class Tally:
    """Items where the planner does worse or better than a baseline, and those the baseline left unsolved."""

    worse: int
    better: int
    unsolved: int


@dataclass(frozen=True)
class Baseline:
    items: int
    cpu_per_item: float
    tally: Tally


@dataclass(frozen=True)
class Speed:
    """Times are in seconds. `slsqp` is None for a model with no hand-written version."""

    pyomo: Baseline
    slsqp: Baseline | None
    cpu_per_item: float
    wall_per_item: float
    parallel_wall_per_item: float
    parallel_workers: int
    summary: Summary


def tally(ours: Array, theirs: Array, sense: str) -> Tally:
    """An item that only the baseline solved counts as worse."""
    gain, margin = (ours - theirs) * (1 if sense == "maximize" else -1), SAME * abs(theirs)
    worse = (gain < -margin) | (np.isnan(ours) & ~np.isnan(theirs))
    return Tally(int(worse.sum()), int((gain > margin).sum()), int(np.isnan(theirs).sum()))


def measure_speed(model: str, cases: list[Case], pyomo_items: int, slsqp_items: int) -> Speed:
    entry, items = find_model(model), as_items(cases)

    def planned(workers: int | None) -> tuple[Plan, float, float]:
        clear_cache()
        cpu, wall = time.process_time(), time.perf_counter()
        plan = plan_items(entry, items, workers=workers)
        return plan, (time.process_time() - cpu) / len(cases), (time.perf_counter() - wall) / len(cases)

    def baseline(solve: Callable[[Case], float], count: int) -> Baseline:
        solve(cases[0])
        start = time.process_time()
        objectives = np.array([solve(case) for case in cases[:count]])
        seconds, done = time.process_time() - start, len(objectives)
        return Baseline(
            done, seconds / done, tally(plan.numbers["objective"][:done], objectives, plan.summary.sense)
        )

    # Every method first solves one item untimed, so that none pays for loading libraries.
    plan_items(entry, as_items(cases[:1]), workers=1)
    plan, cpu, wall = planned(1)
    parallel, _, parallel_wall = planned(None)
    by_hand = SOLVERS.get(model)
    return Speed(
        pyomo=baseline(partial(pyomo_loop.solve, model), pyomo_items),
        slsqp=baseline(lambda case: by_hand(SimpleNamespace(**case)), slsqp_items) if by_hand else None,
        cpu_per_item=cpu,
        wall_per_item=wall,
        parallel_wall_per_item=parallel_wall,
        parallel_workers=parallel.summary.workers,
        summary=plan.summary,
    )
