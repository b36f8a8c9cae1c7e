"""`batch` on one core against a loop of single solves, on items that are hardly two of a kind."""

import time
from dataclasses import dataclass
from math import nan

import numpy as np

import perishopt
from benchmarks.catalogue.cases import Case
from benchmarks.catalogue.scale import BatchRun, run_batch
from benchmarks.catalogue.speed import Tally, tally
from formulations.general_cycle import Parameters

MODEL = "general_cycle"


@dataclass(frozen=True)
class MixedRun:
    structures: int
    batch: BatchRun
    loop_cpu_seconds: float
    tally: Tally


def _solve(case: Case) -> float:
    objective = perishopt.solve(MODEL, data=case).objective
    return nan if objective is None else objective


def run_mixed(cases: list[Case]) -> MixedRun:
    batch = run_batch(MODEL, cases, "--workers", "1")
    # The loop does not pay for loading libraries, though `batch` does.
    _solve(cases[0])
    start = time.process_time()
    objectives = np.array([_solve(case) for case in cases])
    seconds = time.process_time() - start
    structures = len({Parameters(**case)._structure() for case in cases})
    return MixedRun(structures, batch, seconds, tally(batch.objectives, objectives, "maximize"))
