"""Time and peak memory of the `batch` command, from CSV to CSV in a fresh process."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil  # type: ignore[import-untyped]

from benchmarks.catalogue.cases import ROOT, Case, write_csv
from perishopt._arrays import Array

SAMPLE_SECONDS = 0.05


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
        items, plan, output, errors = (Path(name, file) for file in ("items.csv", "plan.csv", "out", "err"))
        write_csv(cases, items)
        command = [sys.executable, str(ROOT / "solve.py"), "batch", str(items), "--model", model]
        command += ["--out", str(plan), "--json", *flags]
        peak, start, cpu_start = 0, time.perf_counter(), _children_cpu()
        with (
            output.open("wb") as stdout,
            errors.open("wb") as stderr,
            subprocess.Popen(command, stdout=stdout, stderr=stderr) as process,
        ):
            while process.poll() is None:
                peak = max(peak, _resident_bytes(process.pid))
                time.sleep(SAMPLE_SECONDS)
        seconds = time.perf_counter() - start
        if not plan.exists():
            raise SystemExit(f"batch wrote no plan for {model}:\n{errors.read_text()}")
        with plan.open(encoding="utf-8-sig", newline="") as file:
            objectives = np.array([float(row["objective"] or "nan") for row in csv.DictReader(file)])
        summary = json.loads(output.read_bytes())
        counts = len(cases), summary["planned"], summary["solved_by_ipopt"]
        return BatchRun(*counts, seconds, _children_cpu() - cpu_start, peak, objectives)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _resident_bytes(pid: int) -> int:
    total = 0
    # A process may end between being listed and being read.
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
    return total
