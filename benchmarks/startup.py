"""Time and peak memory of whole processes: `--help`, and each model's solve of its default example.

Run `python benchmarks/startup.py` on an idle Linux or macOS machine. It prints a Markdown table, and exits
with 1 if a target is missed.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RUNS = 5
HELP_SECONDS = 0.3
SOLVE_SECONDS = 2.0
MEGABYTES = 400


def run_once(arguments: list[str], variables: dict[str, str] | None = None) -> tuple[float, float]:
    """Seconds from start to exit, and peak resident megabytes."""
    command = [sys.executable, str(ROOT / "solve.py"), *arguments]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | (variables or {})) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"solve.py {' '.join(arguments)} failed.")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> int:
    models = sorted({example.parent.name for example in ROOT.glob("data/*/*.toml")} - {"policy"})
    jobs = [(["--help"], HELP_SECONDS), *((["--model", name], SOLVE_SECONDS) for name in models)]
    print(f"Python {sys.version.split()[0]}, {sys.platform}, {os.cpu_count()} cores\n")
    print("| `python solve.py` | Seconds | Peak MB | Target |\n|---|---|---|---|")
    all_met = True
    for arguments, target in jobs:
        # The first run compiles bytecode and fills the disk cache.
        run_once(arguments)
        times, peaks = zip(*(run_once(arguments) for _ in range(RUNS)), strict=True)
        seconds, peak = statistics.median(times), max(peaks)
        met = seconds < target and peak < MEGABYTES
        all_met &= met
        verdict = f"{target:g} s, {MEGABYTES} MB: {'met' if met else 'missed'}"
        print(f"| `{' '.join(arguments)}` | {seconds:.2f} | {peak:.0f} | {verdict} |", flush=True)
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
