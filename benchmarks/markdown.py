"""What the benchmarks' reports share."""

import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import psutil  # type: ignore[import-untyped]

from perishopt._workers.runners import local_cores


def table(header: str, rows: Iterable[str]) -> str:
    rule = " | ".join("---" for _ in header.split("|"))
    return "\n".join(f"| {line} |" for line in (header, rule, *rows))


def machine(load: float, *libraries: str) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return (
        f"{_processor()}, {local_cores()} cores, {psutil.virtual_memory().total / 1e9:.0f} GB, "
        f"{platform.system()}, load average {load:.1f} at the start. "
        f"Python {platform.python_version()}, {versions}."
    )


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
