"""Time and peak memory of a command in a fresh process, with all its workers."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import psutil  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent.parent
SAMPLE_SECONDS = 0.05


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    # What --json printed.
    summary: dict[str, Any]


def measure(arguments: list[str], checkout: Path = ROOT) -> Measured:
    command = [sys.executable, str(checkout / "solve.py"), *arguments, "--json"]
    peak, start, cpu_start = 0, time.perf_counter(), _children_cpu()
    with TemporaryFile() as stdout, TemporaryFile() as stderr:
        with subprocess.Popen(command, stdout=stdout, stderr=stderr) as process:
            while process.poll() is None:
                peak = max(peak, _resident_bytes(process.pid))
                time.sleep(SAMPLE_SECONDS)
        seconds = time.perf_counter() - start
        stdout.seek(0)
        stderr.seek(0)
        if not (printed := stdout.read()):
            raise SystemExit(f"solve.py {' '.join(arguments)} failed:\n{stderr.read().decode()}")
    return Measured(seconds, _children_cpu() - cpu_start, peak, json.loads(printed))


def run_once(arguments: list[str], variables: dict[str, str] | None = None) -> tuple[float, float]:
    """Seconds from start to exit, and peak resident megabytes of a command that has no workers."""
    command = [sys.executable, str(ROOT / "solve.py"), *arguments]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | (variables or {})) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"solve.py {' '.join(arguments)} failed.")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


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
