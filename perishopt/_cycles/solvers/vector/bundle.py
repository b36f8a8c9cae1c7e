"""Shapes of one size, evaluated side by side, so that Newton's method takes each step once for them all."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from perishopt._base.arrays import Array
from perishopt._cycles.solvers.vector.stacked import Shape


class Bundle:
    """The shapes have as many variables and equalities. Those with fewer inequalities get slack ones."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._shapes = shapes
        self.equality = max((shape.equality for shape in shapes), key=len)
        self._height = max(shape.constants for shape in shapes)

    def labelled(self, number: int, constants: Array) -> Array:
        """A shape's constants, with its number as their last row. Lanes must stay in the order of those."""
        padded = np.full((self._height + 1, constants.shape[1]), float(number))
        padded[: len(constants)] = constants
        return padded

    def second_order(self, x: Array, p: Array, multipliers: Array) -> list[Array]:
        if len(self._shapes) == 1:
            return self._shapes[0].second_order(x, p[:-1], multipliers)
        (size, lanes), rows = x.shape, len(self.equality)
        outputs = [np.zeros((height, lanes)) for height in (1, rows, rows, size, rows * size, size * size)]
        outputs[1] -= 1
        cuts = np.searchsorted(p[-1], np.arange(len(self._shapes) + 1)).tolist()
        for shape, (first, last) in zip(self._shapes, pairwise(cuts), strict=True):
            if first < last:
                own = slice(first, last)
                inputs = x[:, own], p[: shape.constants, own], multipliers[: len(shape.equality), own]
                for output, part in zip(outputs, shape.second_order(*inputs), strict=True):
                    output[: len(part), own] = part
        return outputs
