"""CasADi functions of a compiled case, evaluated for many lanes in one call."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from hashlib import sha256
from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

import casadi as ca
import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._cycles.solvers.compiled import CompiledCase, column

# From this many lanes on NumPy's cost per call is repaid, and for a single call the tape's too.
_WIDE, _WIDE_ONCE = 160, 1500
# The work space for this many lanes stays in the processor's cache.
_WIDTH = 2048
_OPERATIONS: dict[int, Any] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_SQ: np.square,
    ca.OP_INV: np.reciprocal,
    ca.OP_TWICE: lambda x, out: np.add(x, x, out),
    ca.OP_SQRT: np.sqrt,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_EXP: np.exp,
    ca.OP_EXPM1: np.expm1,
    ca.OP_LOG: np.log,
    ca.OP_FABS: np.absolute,
    ca.OP_SIGN: np.sign,
    ca.OP_FMIN: lambda x, y, out: np.fmin(x, y, out=out),
    ca.OP_FMAX: lambda x, y, out: np.fmax(x, y, out=out),
    ca.OP_LT: np.less,
    ca.OP_LE: np.less_equal,
    ca.OP_NOT: np.logical_not,
    # Conditions are 0 or 1. A branch that is not finite spoils its lane, which then goes to Ipopt.
    ca.OP_IF_ELSE_ZERO: np.multiply,
}


class Tape:
    """The instructions of a function of one dense vector to another, each run by NumPy on all lanes.

    CasADi interprets every instruction anew for each lane. On a few hundred lanes or more this is several
    times faster, and needs no compiler. `playable` is False if the function has other operations.
    """

    def __init__(self, function: Any) -> None:
        inputs, self._outputs, work = function.nnz_in(0), function.nnz_out(0), function.sz_w()
        self._size = inputs + self._outputs + work
        self._constants: list[Any] = []
        self._steps: list[tuple[Any, list[int]]] = []
        # Rows are the inputs, the outputs, the work space and then the constants. Loads need no copy.
        row_of: dict[int, int] = {}
        self.playable = True
        for k in range(function.n_instructions()):
            kind = function.instruction_id(k)
            reads, writes = function.instruction_input(k), function.instruction_output(k)
            if kind == ca.OP_INPUT:
                row_of[writes[0]] = reads[1]
            elif kind == ca.OP_CONST:
                row_of[writes[0]] = self._size + len(self._constants)
                self._constants.append(np.array(function.instruction_constant(k)))
            elif kind == ca.OP_OUTPUT:
                self._steps.append((np.positive, [row_of[reads[0]], inputs + writes[1]]))
            elif kind in _OPERATIONS:
                operands = [row_of[slot] for slot in reads]
                row_of[writes[0]] = inputs + self._outputs + writes[0]
                self._steps.append((_OPERATIONS[kind], [*operands, row_of[writes[0]]]))
            else:
                self.playable = False
                return

    def play(self, inputs: Array) -> Array:
        count, lanes = inputs.shape
        results = np.empty((self._outputs, lanes))
        width = -(-lanes // -(-lanes // _WIDTH))
        space = np.empty((self._size, width))
        for first in range(0, lanes, width):
            part = inputs[:, first : first + width]
            block = space[:, : part.shape[1]]
            block[:count] = part
            rows = [*block, *self._constants]
            for operation, places in self._steps:
                if len(places) == 3:
                    operation(rows[places[0]], rows[places[1]], rows[places[2]])
                else:
                    operation(rows[places[0]], rows[places[1]])
            results[:, first : first + width] = block[count : count + self._outputs]
        return results


class BatchedFunction:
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
        return ca.Function("batched", *self._graph)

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


class Nlp:
    """What SQP needs of a case: its loss and its general rows, as `excess = 0` and then `≤ 0`.

    With everything that depends on parameters alone worked out beforehand, many cases have the same NLP,
    such as all the middle price breaks of all items. Their lanes are solved together.
    """

    def __init__(self, x: Any, constants: Any, terms: list[Any], equality: Flags) -> None:
        self.equality, self.size, self.constants = equality, x.numel(), constants.numel()
        loss, excess, body = terms
        multipliers = ca.SX.sym("multipliers", len(equality))
        hessian = ca.hessian(loss + ca.dot(multipliers, excess), x)[0]
        derivatives = [ca.gradient(loss, x), ca.jacobian(excess, x).T, hessian]
        self.second_order = BatchedFunction(
            [x, constants, multipliers], [loss, excess, body, *derivatives], _WIDE
        )
        self.values = BatchedFunction([x, constants], terms)


# An NLP lasts as long as some case uses it.
_nlps: WeakValueDictionary[Hashable, Nlp] = WeakValueDictionary()


class BatchedCase:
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
        text = ca.Function("nlp", [plain_x, plain_constants], terms).serialize()
        key = sha256(text.encode()).digest(), equality.tobytes()
        self.nlp = _nlps[key] = _nlps.get(key) or Nlp(plain_x, plain_constants, terms, equality)
        self.fixed_terms = BatchedFunction([p], [*compiled.bounds(p), column(constants)])

    @cached_property
    def outcome(self) -> BatchedFunction:
        compiled = self.compiled
        outputs = [compiled.loss, compiled.body, compiled.jacobian.T, compiled.values]
        return BatchedFunction([compiled.x, compiled.p], outputs)

    @staticmethod
    def of(compiled: CompiledCase) -> "BatchedCase":
        if "batched" not in compiled.cache:
            compiled.cache["batched"] = BatchedCase(compiled)
        return compiled.cache["batched"]


class NlpBatch:
    """NLPs with as many variables and equalities, evaluated side by side, so that SQP takes each step once
    for them all. Those with fewer inequalities are padded with slack ones."""

    def __init__(self, nlps: Sequence[Nlp]) -> None:
        self._nlps = nlps
        self.equality = max((nlp.equality for nlp in nlps), key=len)
        self._height = max(nlp.constants for nlp in nlps)

    def labelled(self, number: int, constants: Array) -> Array:
        """An NLP's constants, with its number as their last row. Lanes must stay in the order of those."""
        padded = np.full((self._height + 1, constants.shape[1]), float(number))
        padded[: len(constants)] = constants
        return padded

    def second_order(self, x: Array, p: Array, multipliers: Array) -> list[Array]:
        if len(self._nlps) == 1:
            return self._nlps[0].second_order(x, p[:-1], multipliers)
        (size, lanes), rows = x.shape, len(self.equality)
        outputs = [np.zeros((height, lanes)) for height in (1, rows, rows, size, rows * size, size * size)]
        outputs[1] -= 1
        cuts = np.searchsorted(p[-1], np.arange(len(self._nlps) + 1)).tolist()
        for nlp, (first, last) in zip(self._nlps, pairwise(cuts), strict=True):
            if first < last:
                own = slice(first, last)
                inputs = x[:, own], p[: nlp.constants, own], multipliers[: len(nlp.equality), own]
                for output, part in zip(outputs, nlp.second_order(*inputs), strict=True):
                    output[: len(part), own] = part
        return outputs
