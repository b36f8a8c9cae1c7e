"""Checks the ranges within which parameters become decisions."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._io.parameters.validation import holds, unknown_name, validate

MOST_FREED = 8


def freed(
    entry: ModelEntry, parameters: BaseParameters, given: Mapping[str, Any]
) -> tuple[BaseParameters, dict[str, tuple[float, float]]]:
    """The parameters with each freed one at the middle of its range, and the ranges."""
    if len(given) > MOST_FREED:
        raise InputError(f"{len(given)} parameters are freed. Free at most {MOST_FREED} at a time.")
    for name in given.keys() - entry.parameter_class.model_fields.keys():
        if name in entry.formulation.build(parameters).declaration.decisions:
            raise InputError(
                f'{name} is a decision already. To limit it, use --constraint "1 <= {name} <= 2".'
            )
        raise InputError(unknown_name(entry, str(name)))
    ranges = {name: freed_range(entry, name, ends) for name, ends in given.items()}
    # The parameters' rules are linear, so they hold throughout if they hold at every corner.
    for corner in product(*ranges.values()):
        values = dict(zip(ranges, corner, strict=True))
        try:
            validate(entry, dict(parameters) | values)
        except InputError as error:
            at = ", ".join(f"{name} = {value:g}" for name, value in values.items())
            raise InputError(
                f"The freed range reaches {at}, which is not valid: narrow it. {error}"
            ) from None
    middles = {name: (low + high) / 2 for name, (low, high) in ranges.items()}
    return validate(entry, dict(parameters) | middles), ranges


def freed_range(entry: ModelEntry, name: str, ends: Any) -> tuple[float, float]:
    fields = entry.parameter_class.model_fields
    if not holds(fields[name].annotation, float) or holds(fields[name].annotation, tuple):
        raise InputError(
            f"{name} cannot be freed, as it is not a single real number. Try each value with --set."
        )
    try:
        low, high = (float(end) for end in (ends.split(":") if isinstance(ends, str) else ends))
    except (TypeError, ValueError):
        raise InputError(f"{name} needs a range to be freed in. Write it as {name}=LOW:HIGH.") from None
    if not -math.inf < low < high < math.inf:
        raise InputError(
            f"{name} is freed from {low:g} to {high:g}. Give two finite numbers, the lower first."
        )
    return low, high
