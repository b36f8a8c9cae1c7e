"""What all parameter classes share: validation, and a symbol, unit and meaning for every field."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

LARGEST_NUMBER = 1e15
MOST_BREAKS = 200
MOST_CYCLES = 10_000


def described(symbol: str, unit: str, meaning: str, default: Any = ..., **limits: Any) -> Any:
    """A field of any type. `symbol` is the paper's; `limits` are pydantic's."""
    return Field(default, description=meaning, json_schema_extra={"symbol": symbol, "unit": unit}, **limits)


def amount(symbol: str, unit: str, meaning: str, default: Any = ...) -> Any:
    """A number that may be zero."""
    return described(symbol, unit, meaning, default, ge=0, le=LARGEST_NUMBER)


def positive(symbol: str, unit: str, meaning: str, default: Any = ...) -> Any:
    """A number above zero."""
    return described(symbol, unit, meaning, default, gt=0, le=LARGEST_NUMBER)


def signed(symbol: str, unit: str, meaning: str, default: Any = ...) -> Any:
    """A number of either sign."""
    return described(symbol, unit, meaning, default, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)


class BaseParameters(BaseModel):
    """Immutable, validated data for one item."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    max_cycle_time: float | None = positive("", "time", "longest cycle allowed", None)

    @model_validator(mode="before")
    @classmethod
    def _refuse_booleans_as_numbers(cls, given: Any) -> Any:
        if isinstance(given, dict) and bool in map(type, given.values()):
            for name, value in given.items():
                field = cls.__pydantic_fields__.get(name) if isinstance(value, bool) else None
                if field is not None and field.annotation not in (bool, bool | None):
                    raise ValueError(f"{name} is {str(value).lower()}, but it is no switch. Give it a value.")
        return given

    def _structure(self) -> Hashable:
        """Items with equal structures build the same model, but for the values of its Params."""
        return tuple(
            [
                0.0
                if (kind := type(value)) is float or kind is int
                else len(value)
                if kind is tuple
                else value
                for value in self.__dict__.values()
            ]
        )


def check_breaks(quantities: tuple[float, ...], costs: tuple[float, ...]) -> None:
    """Raise ValueError unless the two lists make a quantity discount."""
    if not 1 <= len(quantities) <= MOST_BREAKS:
        raise ValueError(f"break_quantities has {len(quantities)} entries. Give between 1 and {MOST_BREAKS}.")
    if len(quantities) != len(costs):
        raise ValueError(
            f"break_quantities has {len(quantities)} entries and unit_costs has {len(costs)}. "
            "Give one unit cost for each break."
        )
    if any(low >= high for low, high in pairwise(quantities)):
        raise ValueError(
            f"break_quantities {list(quantities)} must rise. Sort them, with their unit_costs, "
            "and remove repeats."
        )
    if quantities[0] != 0:
        raise ValueError(
            f"break_quantities must start at 0, not {quantities[0]:g}, so that every lot has a price. "
            f"For a minimum order add the constraint 'lot_size >= {quantities[0]:g}'."
        )
    if any(first < second for first, second in pairwise(costs)):
        raise ValueError(
            f"unit_costs {list(costs)} rise with the quantity, which is no discount. "
            "List them from the smallest lot to the largest."
        )
    if costs[-1] < 0 or max(costs[0], quantities[-1]) > LARGEST_NUMBER:
        raise ValueError(f"unit_costs and break_quantities must lie between 0 and {LARGEST_NUMBER:g}.")


def check_backorder_cost(allowed: bool, cost: float | None, otherwise: str) -> None:
    """Zero is no neutral default here: it would make waiting free."""
    if allowed and cost is None:
        raise ValueError(f"backorder_cost is missing. Give it, or set {otherwise}.")
