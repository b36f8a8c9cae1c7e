"""A compiled case, evaluated for many items in one call. Arrays hold one column, or lane, per problem."""

from collections.abc import Hashable
from functools import cached_property
from hashlib import sha256
from typing import Any
from weakref import WeakValueDictionary

import casadi as ca
import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._cycles.solvers.compiled import CompiledCase, column
from perishopt._cycles.solvers.vector.tape import Tape

# From this many lanes on NumPy's cost per call is repaid, and for a single call the tape's too.
_WIDE, _WIDE_ONCE = 160, 1500


class Stacked:
    """A CasADi function of several vectors, which returns its outputs cut from one array."""

    def __init__(self, inputs: list[Any], outputs: list[Any], wide: int = _WIDE_ONCE) -> None:
        self._wide = wide
        self._cuts = np.cumsum([output.numel() for output in outputs])
        joined = ca.vertcat(*(ca.vec(ca.densify(output)) for output in outputs))
        self._graph = [ca.vertcat(*inputs)], [joined]

    def __call__(self, *inputs: Array) -> list[Array]:
        joined = np.concatenate(inputs)
        wide = joined.shape[1] >= self._wide and self._tape.playable
        return np.split(self._tape.play(joined) if wide else self._one_by_one(joined), self._cuts[:-1])

    @cached_property
    def _tape(self) -> Tape:
        # Merging common terms takes far longer than a few lanes' arithmetic, so only the tape does it.
        return Tape(ca.Function("merged", *self._graph, {"cse": True}))

    @cached_property
    def _function(self) -> Any:
        return ca.Function("stacked", *self._graph)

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


class Shape:
    """What Newton's method needs of a case: its loss and its general rows, as `excess = 0` and then `≤ 0`.

    With everything that depends on parameters alone worked out beforehand, many cases have the same shape,
    such as all the middle price breaks of all items. Their lanes are solved together.
    """

    def __init__(self, x: Any, constants: Any, terms: list[Any], equality: Flags) -> None:
        self.equality, self.size, self.constants = equality, x.numel(), constants.numel()
        loss, excess, body = terms
        multipliers = ca.SX.sym("multipliers", len(equality))
        hessian = ca.hessian(loss + ca.dot(multipliers, excess), x)[0]
        derivatives = [ca.gradient(loss, x), ca.jacobian(excess, x).T, hessian]
        self.second_order = Stacked([x, constants, multipliers], [loss, excess, body, *derivatives], _WIDE)
        self.values = Stacked([x, constants], terms)


# A shape lasts as long as some case uses it.
_shapes: WeakValueDictionary[Hashable, Shape] = WeakValueDictionary()


class StackedCase:
    def __init__(self, compiled: CompiledCase) -> None:
        self.compiled = compiled
        x, p = compiled.x, compiled.p
        rows = compiled.general[~compiled.invented[compiled.general]]
        equality = compiled.has_lower[rows] & compiled.has_upper[rows]
        order = np.argsort(~equality, kind="stable")
        rows, equality = rows[order], equality[order]
        body = compiled.body[rows.tolist(), 0]
        signs = ca.DM(np.where(compiled.has_upper[rows], 1.0, -1.0))
        terms = [compiled.loss, signs * (body - compiled.bound[rows.tolist(), 0]), body]
        terms, symbols, constants = ca.extract_parametric(terms, p, {"extract_trivial": True})
        plain_x, plain_constants = ca.SX.sym("x", x.numel()), ca.SX.sym("c", len(symbols))
        terms = ca.substitute(terms, [x, column(symbols)], [plain_x, plain_constants])
        text = ca.Function("shape", [plain_x, plain_constants], terms).serialize()
        key = sha256(text.encode()).digest(), equality.tobytes()
        self.shape = _shapes[key] = _shapes.get(key) or Shape(plain_x, plain_constants, terms, equality)
        self.fixed_terms = Stacked([p], [*compiled.bounds(p), column(constants)])

    @cached_property
    def outcome(self) -> Stacked:
        compiled = self.compiled
        outputs = [compiled.loss, compiled.body, compiled.jacobian.T, compiled.values]
        return Stacked([compiled.x, compiled.p], outputs)

    @staticmethod
    def of(compiled: CompiledCase) -> "StackedCase":
        if "stacked" not in compiled.cache:
            compiled.cache["stacked"] = StackedCase(compiled)
        return compiled.cache["stacked"]
