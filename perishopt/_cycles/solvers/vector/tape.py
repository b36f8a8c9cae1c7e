"""Plays a CasADi function's instructions with NumPy, each on a whole row of lanes at once.

CasADi interprets every instruction anew for each lane. On a few hundred lanes or more, one vectorised
operation per instruction is several times faster, and needs no compiler.
"""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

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
    """For a function of one dense vector to another. `playable` is False if it has other operations."""

    def __init__(self, function: Any) -> None:
        inputs, self._outputs, work = function.nnz_in(0), function.nnz_out(0), function.sz_w()
        self._size = inputs + self._outputs + work
        self._constants: list[Any] = []
        self._steps: list[tuple[Any, list[int]]] = []
        # Rows are the inputs, the outputs, the work space and then the constants. Loads need no copy.
        row_of: dict[int, int] = {}
        self.playable = True
        for k in range(function.n_instructions()):
            kind, reads, writes = (
                function.instruction_id(k),
                function.instruction_input(k),
                function.instruction_output(k),
            )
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

    def play(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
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
