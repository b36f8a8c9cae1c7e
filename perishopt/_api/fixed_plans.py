"""Where the two halves meet: a backtest compares its orders with the plans of `batch`."""

from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._base.models import find_model
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._daily.shop.backtest.fixed_plan import FixedPlan
from perishopt._io.catalogue.items import ItemColumns


def plan_cycles(
    items: list[dict[str, Any]], workers: int | None, scheduler: str | None
) -> list[FixedPlan | str]:
    values = {name: _column([item[name] for item in items]) for name in items[0]}
    try:
        plan = plan_items(
            find_model("general_cycle"), ItemColumns(len(items), values), workers=workers, scheduler=scheduler
        )
    except InputError as error:
        return [f"batch refuses it: {error}"] * len(items)
    lots, cycles = plan.numbers["lot_size"].tolist(), plan.numbers["cycle_time"].tolist()
    return [
        FixedPlan(lot, round(cycle, 6)) if lot > 0 else f"batch finds none ({status})."
        for lot, cycle, status in zip(lots, cycles, plan.status, strict=True)
    ]


def _column(cells: list[Any]) -> Any:
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        return np.array(cells, float)
    return np.fromiter(cells, object, len(cells))
