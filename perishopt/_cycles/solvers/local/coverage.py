"""Which cases a search has solved or found infeasible, and in which it has only ever failed."""

from typing import TypeAlias

import numpy as np

from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

Box: TypeAlias = tuple[Vector, Vector]


class Coverage:
    """Each value or range of the user's whole numbers counts as a case of its own."""

    def __init__(self) -> None:
        self._solved: set[tuple[Instance, bytes]] = set()
        self._open: dict[tuple[Instance, bytes], Box] = {}

    def record(self, instance: Instance, lower: Vector, upper: Vector, solved: bool) -> None:
        theirs = instance.compiled.integer & instance.compiled.added
        key = instance, (np.concatenate([lower[theirs], upper[theirs]]) + 0.0).tobytes()
        if solved:
            self._solved.add(key)
            self._open.pop(key, None)
        elif key not in self._solved:
            self._open[key] = np.where(theirs, lower, instance.lower), np.where(theirs, upper, instance.upper)

    def open(self) -> list[tuple[Instance, Box]]:
        return [(instance, box) for (instance, _), box in self._open.items()]

    def unsolved(self) -> list[str]:
        """In words."""
        return list(dict.fromkeys(_described(instance, *box) for instance, box in self.open()))


def _described(instance: Instance, lower: Vector, upper: Vector) -> str:
    compiled = instance.compiled
    parts = [disjunct.name for disjunct in compiled.case.chosen] + list(compiled.case.remarks)
    for index in np.flatnonzero((lower > instance.lower) | (upper < instance.upper)):
        low, high = lower[index], upper[index]
        parts.append(
            f"{compiled.names[index]} {f'= {low:g}' if low == high else f'from {low:g} to {high:g}'}"
        )
    return " and ".join(parts) or "the model as it stands"
