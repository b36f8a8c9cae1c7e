"""Seeded catalogues as the planner takes them."""

import numpy as np

from perishopt._base.models import find_model
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._io.catalogue.items import ItemColumns
from tests.reference import MODELS


def random_cases(model, count, **changes):
    return [MODELS[model].random_case(seed) | changes for seed in range(count)]


def items_of(cases, **columns):
    values = {}
    for name in dict.fromkeys(name for case in cases for name in case):
        cells = [case.get(name) for case in cases]
        if all(cell is None or type(cell) in (int, float) for cell in cells):
            values[name] = np.array(cells, dtype=float)
        else:
            values[name] = np.fromiter(cells, dtype=object)
    return ItemColumns(
        len(cases), values, columns={name: np.array(v, dtype=float) for name, v in columns.items()}
    )


def plan(model, cases, columns=None, **options):
    return plan_items(find_model(model), items_of(cases, **columns or {}), **options)


def same_plans(first, second):
    return (first.status, first.message) == (second.status, second.message) and all(
        np.array_equal(values, second.numbers[name], equal_nan=True) for name, values in first.numbers.items()
    )
