"""Which parameters to vary, and over which values."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._io.parameters.file import parse_setting
from perishopt._io.parameters.validation import holds, tidy, unknown_name

Vary: TypeAlias = str | Sequence[str] | Mapping[str, Iterable[Any] | None] | None

PERCENTS = (-20.0, -10.0, 10.0, 20.0)
MOST_POINTS = 10_000
_RANGE_COUNT = 11


@dataclass(frozen=True)
class Point:
    parameter: str
    value: Any
    # The change from the base value, where that has a meaning.
    percent: float | None


def plan(
    entry: ModelEntry, base: BaseParameters, freed: Collection[str], vary: Vary, percent: Iterable[float]
) -> list[Point]:
    percents = _percents(percent)
    wanted = _wanted(vary) or [(name, None) for name, value in base if _scalable(value) and name not in freed]
    points: dict[str, list[Point]] = {}
    for given, values in wanted:
        (name,) = tidy(entry, {given: None})
        if name not in entry.parameter_class.model_fields:
            raise InputError(unknown_name(entry, name))
        if name in freed:
            raise InputError(f"{name} is freed, so it is a decision. Either vary it or free it.")
        points.setdefault(name, []).extend(_points(entry, name, getattr(base, name), values, percents))
        _check_count(sum(map(len, points.values())))
    return [point for series in points.values() for point in _ordered(series)]


def is_number(value: Any) -> bool:
    return (
        not isinstance(value, bool)
        and isinstance(value, Real)
        and bool(value < 1e300)
        and not value <= -1e300
    )


def _scalable(value: Any) -> bool:
    return any(map(_scalable, value)) if isinstance(value, tuple) else is_number(value) and value != 0


def _check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"The sweep has {count} points or more. Ask for at most {MOST_POINTS}.")


def _percents(given: Any) -> list[float]:
    percents = list(given) if isinstance(given, Iterable) else [given]
    if not percents or not all(map(is_number, percents)):
        raise InputError("The percentages must be finite numbers, such as -20,-10,10,20.")
    return [float(percent) for percent in percents]


def _wanted(vary: Vary) -> list[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return [(str(name), values) for name, values in vary.items()]
    texts = [] if vary is None else [vary] if isinstance(vary, str) else vary
    if not isinstance(texts, Collection) or not all(isinstance(text, str) for text in texts):
        raise InputError('vary must be names, or a dict of values such as {"setup_cost": [100, 200]}.')
    parts = [text.partition("=") for text in texts]
    return [(name.strip(), values if equals else None) for name, equals, values in parts]


def _points(entry: ModelEntry, name: str, base: Any, values: Any, percents: list[float]) -> list[Point]:
    if values is None:
        if not _scalable(base):
            state = "not set" if base is None else str(base).lower()
            raise InputError(
                f"{name} is {state}, so a percentage cannot change it. Give values: {name}=V1,V2,... "
                f"or {name}=LOW:HIGH."
            )
        return [Point(name, _scaled(base, 1 + percent / 100), percent) for percent in percents]
    if isinstance(values, str) and ":" in values:
        values = _range(entry, name, values)
    elif isinstance(values, str):
        if "[" in values:
            raise InputError(f"{name}={values} holds brackets. Write lists as in {name}=3|2|1,4|3|2.")
        values = [parse_setting(f"{name}={text}", "--vary")[1] for text in values.split(",")]
    values = list(values) if isinstance(values, Iterable) else [values]
    if not values:
        raise InputError(f"{name} has no values to take. Give at least one.")
    _check_count(len(values))
    values = [tidy(entry, {name: value})[name] for value in values]
    return [
        Point(name, tuple(value) if isinstance(value, list) else value, _percent_of(base, value))
        for value in values
    ]


def _percent_of(base: Any, value: Any) -> float | None:
    return (
        round(100 * (value - base) / base, 10) + 0.0
        if is_number(base) and is_number(value) and base
        else None
    )


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(item, factor) for item in value)
    scaled = float(f"{value * factor:.15g}") + 0.0
    return math.floor(scaled + 0.5) if isinstance(value, int) and math.isfinite(scaled) else scaled


def _range(entry: ModelEntry, name: str, text: str) -> list[float]:
    annotation = entry.parameter_class.model_fields[name].annotation
    whole = holds(annotation, int)
    if holds(annotation, tuple) or not (whole or holds(annotation, float)):
        raise InputError(f"{name} is not a single number, so it has no range. Give {name}=V1,V2,...")
    try:
        first, last, *rest = text.split(":")
        (count,) = map(int, rest) if rest else (_RANGE_COUNT,)
        low, high = float(first), float(last)
    except ValueError:
        raise InputError(f"{name}={text} is no range. Write {name}=LOW:HIGH or LOW:HIGH:COUNT.") from None
    if not (is_number(low) and is_number(high) and low < high and count >= 2):
        raise InputError(f"{name}={text} needs two finite ends, the lower first, and a count of 2 or more.")
    _check_count(count)
    values = [float(f"{low + (high - low) * step / (count - 1):.15g}") for step in range(count)]
    return [math.floor(value + 0.5) for value in values] if whole else values


def _ordered(points: list[Point]) -> list[Point]:
    unique = list({repr(point.value): point for point in points}.values())
    if all(point.percent is not None for point in unique):
        return sorted(unique, key=lambda point: point.percent or 0.0)
    return sorted(unique, key=lambda p: p.value) if all(is_number(p.value) for p in unique) else unique
