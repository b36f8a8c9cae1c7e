"""What a lot costs and earns under quantity discounts, and whether it lies in the stated break."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from perishopt._cycles.checks.replay.cycle import TOLERANCE, Cycle

if TYPE_CHECKING:
    from formulations import eoq_price_breaks, general_cycle

BREAK_TOLERANCE = 1e-7  # a lot this little below a break is a solver's way of writing the break


class Breaks(NamedTuple):
    break_quantities: Sequence[float]
    unit_costs: Sequence[float]
    discount_kind: str


def _tiers(breaks: Breaks) -> list[tuple[float, float, float]]:
    """Each break's smallest lot, largest lot and unit cost."""
    return list(
        zip(breaks.break_quantities, (*breaks.break_quantities[1:], math.inf), breaks.unit_costs, strict=True)
    )


def average_unit_cost(breaks: Breaks, lot_size: float) -> float:
    if breaks.discount_kind == "all_units" or lot_size == 0:
        reached = [cost for low, _, cost in _tiers(breaks) if lot_size >= low * (1 - BREAK_TOLERANCE)]
        return reached[-1] if reached else breaks.unit_costs[0]
    savings = (
        (breaks.unit_costs[0] - cost) * max(min(lot_size, high) - low, 0.0)
        for low, high, cost in _tiers(breaks)
    )
    return breaks.unit_costs[0] - sum(savings) / lot_size


def check_break(cycle: Cycle, breaks: Breaks, lot_size: float, stated: float) -> None:
    number = round(stated)
    if abs(stated - number) > TOLERANCE or not 1 <= number <= len(breaks.unit_costs):
        cycle.violations.append(f"price_break {stated:.7g} is not one of 1 to {len(breaks.unit_costs)}.")
        return
    low, high, _ = _tiers(breaks)[number - 1]
    if not low * (1 - BREAK_TOLERANCE) <= lot_size <= high * (1 + TOLERANCE):
        cycle.violations.append(
            f"lot_size {lot_size:.9g} is outside price_break {number}, which runs from {low:.9g} "
            + (f"to {high:.9g}." if math.isfinite(high) else "upward.")
        )


def trading_money(
    cycle: Cycle, p: eoq_price_breaks.Parameters | general_cycle.Parameters, unit_cost: float, lot_size: float
) -> dict[str, float]:
    """Money per cycle from buying, holding and selling the lot."""
    deterioration = p.deterioration_cost * cycle.total("spoiled")
    return {
        "revenue": cycle.total("revenue"),
        "salvage": p.salvage_share * deterioration,
        "purchasing": -unit_cost * lot_size,
        "setup": -p.setup_cost,
        "holding": -(p.holding_cost + p.holding_rate * unit_cost) * cycle.stock_area,
        "deterioration": -deterioration,
    }
