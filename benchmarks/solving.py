"""Measures solves, proofs, sweeps and `fit`, and prints a Markdown report. Use an idle machine."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.commands import measure, run_once
from benchmarks.markdown import parts_parser, report_parts, table
from perishopt._base.models import MODELS, all_models

RUNS = 3
HELP_SECONDS, SOLVE_SECONDS, MEGABYTES = 0.3, 2.0, 400
ROWS = 1_000_000
CONTROLS = ("--weekday", "--trend", "--control", "promo")
# Items, minutes between an item's rows, and flags.
CASES = (
    (10_000, 1440, ()),
    (10_000, 1440, ("--demand", "isoelastic", *CONTROLS)),
    (10_000, 1440, ("--sold-out", "out", *CONTROLS)),
    (1, 1, ("--demand", "exponential", *CONTROLS)),
)


def on_commands() -> str:
    jobs = [(["--help"], HELP_SECONDS), *((["--model", name], SOLVE_SECONDS) for name in all_models())]
    rows = []
    for arguments, target in jobs:
        times, peaks = zip(*(run_once(arguments) for _ in range(RUNS)), strict=True)
        verdict = "met" if median(times) < target and max(peaks) < MEGABYTES else "missed"
        figures = f"{median(times):.2f} | {max(peaks):.0f} | {target:g} s, {MEGABYTES} MB: {verdict}"
        rows.append(f"`{' '.join(arguments)}` | {figures}")
    return (
        f"## A solve\n\nFrom start to exit, the median of {RUNS} runs. Peaks start from this script's.\n\n"
        + table("`python solve.py` | Seconds | Peak MB | Target", rows)
    )


def on_proofs() -> str:
    rows = []
    for name in all_models():
        run = measure(["--model", name, "--certify"])
        gap = "-" if run.summary["gap"] is None else f"{run.summary['gap']:.3%}"
        rows.append(f"`{name}` | `{run.summary['status']}` | {gap} | {run.seconds:.1f}")
    return "## A proof\n\nEach model's default example with `--certify`, from start to exit.\n\n" + table(
        "Model | Status | Gap | Seconds", rows
    )


def on_sweeps() -> str:
    rows = [f"`{name}` | {run_once(['sensitivity', '--model', name])[0]:.1f}" for name in MODELS]
    return "## A sweep\n\n`sensitivity` with its defaults, from start to exit.\n\n" + table(
        "Model | Seconds", rows
    )


def on_fitting() -> str:
    named = ["--item", "sku", "--date", "day", "--price", "price", "--quantity", "qty", "--cost", "cost"]
    rows = []
    with TemporaryDirectory() as folder:
        sales, out = f"{folder}/sales.csv", f"{folder}/items.csv"
        for items, minutes, flags in CASES:
            _write_sales(Path(sales), items, minutes)
            run = measure(["fit", sales, *named, *flags, "--out", out])
            given = f"`{' '.join(flags)}`" if flags else "none"
            rows.append(f"{items:,} | {given} | {run.seconds:.1f} | {run.peak_bytes / 1e6:.0f}")
    return (
        f"## Fitting\n\n`fit` on {ROWS:,} synthetic rows of CSV. A single item's are transactions.\n\n"
        + table("Items | Flags | Seconds | Peak MB", rows)
    )


def _write_sales(path: Path, items: int, minutes: int) -> None:
    random, rows = np.random.default_rng(0), np.arange(ROWS)
    price = random.uniform(2, 4, ROWS).round(2)
    sold = random.poisson(50 - 10 * price)
    columns = {
        "day": np.datetime64("2023-01-01T00:00") + rows // items * minutes,
        "sku": rows % items,
        "price": price,
        "qty": sold,
        "cost": 1.5,
        "promo": random.integers(0, 2, ROWS),
        "out": (sold >= 24).astype(int),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main() -> None:
    parts = {"commands": on_commands, "proofs": on_proofs, "sweeps": on_sweeps, "fitting": on_fitting}
    options = parts_parser("benchmarks.solving", __doc__, parts).parse_args()
    report_parts("Solving benchmark", "benchmarks.solving", parts, options, "pyomo", "casadi", "pyscipopt")


if __name__ == "__main__":
    main()
