"""Time and peak memory of the `batch` command, from CSV to CSV in a fresh process."""

import csv
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.catalogue.cases import Case, write_csv
from benchmarks.commands import measure
from perishopt._base.arrays import Array


@dataclass(frozen=True)
class BatchRun:
    items: int
    planned: int
    by_ipopt: int
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    objectives: Array


def run_batch(model: str, cases: list[Case], *flags: str) -> BatchRun:
    with TemporaryDirectory() as name:
        items, plan = Path(name, "items.csv"), Path(name, "plan.csv")
        write_csv(cases, items)
        run = measure(["batch", str(items), "--model", model, "--out", str(plan), *flags])
        with plan.open(encoding="utf-8-sig", newline="") as file:
            objectives = np.array([float(row["objective"] or "nan") for row in csv.DictReader(file)])
        counts = len(cases), run.summary["planned"], run.summary["solved_by_ipopt"]
        return BatchRun(*counts, run.seconds, run.cpu_seconds, run.peak_bytes, objectives)
