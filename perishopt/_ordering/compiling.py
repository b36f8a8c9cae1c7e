"""What the ordering loops are compiled from."""

from pathlib import Path
from typing import cast

import numpy as np

from formulations._ordering import money
from perishopt._compiling import kernel_using, step

__all__ = ["ZERO", "kernel", "step"]

_STEPS = ("day.py", "spoiling.py", "simulated/rule.py", "today/shelf.py", "today/living.py")
kernel = kernel_using([*(Path(__file__).parent / name for name in _STEPS), Path(money.__file__)])

# For a counter to start from. From a literal 0, each step that takes it would be compiled twice.
ZERO = cast(int, np.intp(0))
