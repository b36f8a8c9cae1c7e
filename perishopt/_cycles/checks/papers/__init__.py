"""Each paper on its own terms: its algorithm in NumPy and SciPy, and the reproduction of its numbers."""

from importlib import import_module
from typing import Any


def algorithm_of(model: str) -> Any:
    return import_module(f"{__name__}.{model}.algorithm")
