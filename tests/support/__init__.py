"""What several tests share."""

from pathlib import Path

ROOT = Path(__file__).parents[2]

# In place of a slow default example, for tests that solve a model once for each of its parameters.
QUICK_ITEMS = {"general_cycle": {"example": "bakery"}, "epq_preservation": {"max_cycles": 3}}
