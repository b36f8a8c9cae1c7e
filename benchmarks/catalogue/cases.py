"""The seeded items as the planner and the command line take them."""

import csv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.random_items import GENERATORS
from perishopt._io.catalogue.items import ItemColumns

Case = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]


def draw(model: str, count: int) -> list[Case]:
    """The items of seeds 0 to count − 1, so a smaller catalogue is the start of a larger one."""
    if count <= 10_000:
        return [GENERATORS[model](seed) for seed in range(count)]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(GENERATORS[model], range(count), chunksize=2000))


def as_items(cases: list[Case]) -> ItemColumns:
    values = {}
    for name in cases[0]:
        cells = [case[name] for case in cases]
        numeric = all(cell is None or type(cell) in (int, float) for cell in cells)
        values[name] = np.array(cells, float) if numeric else np.fromiter(cells, object)
    return ItemColumns(len(cases), values)


def write_csv(cases: list[Case], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        names = list(dict.fromkeys(name for case in cases for name in case))
        writer.writerow(["item", *names])
        for seed, case in enumerate(cases):
            cells = ("|".join(map(str, v)) if isinstance(v, list) else v for v in map(case.get, names))
            writer.writerow([f"item-{seed}", *cells])
