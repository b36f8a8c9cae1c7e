"""What the forecast's loops are compiled from."""

from pathlib import Path
from typing import Any

from perishopt._compiling import kernel_using, step

__all__ = ["Record", "kernel", "step"]

# One row of a structured array, whose fields Numba reads and writes as attributes.
Record = Any

kernel = kernel_using(sorted(Path(__file__).with_name("tracking").glob("*.py")))
