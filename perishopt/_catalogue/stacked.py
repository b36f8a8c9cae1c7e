"""A compiled case, evaluated for many items in one call. Arrays hold one column, or lane, per problem."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from perishopt._catalogue.tape import Tape
from perishopt._solvers.compiled import CompiledCase

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
# From this many lanes on, NumPy's cost per call is repaid.
_WIDE = 160


class Stacked:
    """A CasADi function of several vectors, which returns its outputs cut from one array."""

    def __init__(self, inputs: list[Any], outputs: list[Any]) -> None:
        self._cuts = np.cumsum([output.numel() for output in outputs])
        joined = ca.vertcat(*(ca.vec(ca.densify(output)) for output in outputs))
        self._function = ca.Function("stacked", [ca.vertcat(*inputs)], [joined], {"cse": True})

    def __call__(self, *inputs: Array) -> list[Array]:
        joined = np.concatenate(inputs)
        wide = joined.shape[1] >= _WIDE and self._tape.playable
        return np.split(self._tape.play(joined) if wide else self._one_by_one(joined), self._cuts[:-1])

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._function)

    def _one_by_one(self, inputs: Array) -> Array:
        lanes = inputs.shape[1]
        packed, results = np.ascontiguousarray(inputs.T), np.empty((lanes, int(self._cuts[-1])))
        if lanes:
            # CasADi's own conversions would cost more than the arithmetic.
            mapped = self._function.map(lanes)
            buffer, evaluate = mapped.buffer()
            buffer.set_arg(0, packed.data)
            buffer.set_res(0, results.data)
            evaluate()
        return np.ascontiguousarray(results.T)


class StackedCase:
    """The functions that the fast method needs. Its rows are the general ones, as `excess ≤ 0` or `= 0`."""

    def __init__(self, compiled: CompiledCase) -> None:
        self.compiled = compiled
        x, p = compiled.x, compiled.p
        rows = compiled.general[~compiled.invented[compiled.general]]
        self.equality = compiled.has_lower[rows] & compiled.has_upper[rows]
        signs = ca.DM(np.where(compiled.has_upper[rows], 1.0, -1.0))
        body = compiled.body[rows.tolist(), 0]
        excess = signs * (body - compiled.bound[rows.tolist(), 0])
        multipliers = ca.SX.sym("multipliers", len(rows))
        hessian = ca.hessian(compiled.loss + ca.dot(multipliers, excess), x)[0]
        derivatives = [ca.gradient(compiled.loss, x), ca.jacobian(excess, x).T, hessian]
        self.second_order = Stacked([x, p, multipliers], [compiled.loss, excess, body, *derivatives])
        self.loss = Stacked([x, p], [compiled.loss])
        self.bounds = Stacked([p], compiled.bounds(p))
        jacobian = ca.jacobian(compiled.body, x)
        self.outcome = Stacked([x, p], [compiled.loss, compiled.body, jacobian.T, compiled.values])

    @staticmethod
    def of(compiled: CompiledCase) -> "StackedCase":
        if "stacked" not in compiled.cache:
            compiled.cache["stacked"] = StackedCase(compiled)
        return compiled.cache["stacked"]
