"""The papers' printed numbers, as kept under data/papers."""

import csv
import tomllib
from typing import Any

from perishopt._base.models import DATA

_FOLDER = DATA / "papers"


def printed_table(model: str, name: str) -> list[dict[str, str]]:
    """The cells stay text, because their digits say how precise they are. Lines with # are comments."""
    lines = (_FOLDER / model / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def printed_policies(model: str) -> dict[str, dict[str, Any]]:
    """The objective and decisions that the paper gives for each shipped example that is its own."""
    path = _FOLDER / model / "policies.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
