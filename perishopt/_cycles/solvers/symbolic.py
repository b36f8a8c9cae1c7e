"""CasADi as a target of translation, with mutable parameters kept symbolic."""

from math import factorial
from typing import Any

import casadi as ca

from formulations._model import Term
from perishopt._cycles.solvers.translation import Algebra

# Below this size of argument the closed forms cancel, and a series is exact to rounding.
_SMALL = 0.1
_TERMS = 8


class Symbolic(Algebra):
    name = "Ipopt or Bonmin"
    keeps_parameters = True

    def __init__(self) -> None:
        self.params: list[Term] = []
        self.symbols: list[Any] = []
        self._index: dict[int, int] = {}

    def parameter(self, param: Term) -> Any:
        if id(param) not in self._index:
            self._index[id(param)] = len(self.params)
            self.params.append(param)
            self.symbols.append(ca.SX.sym(param.name))
        return self.symbols[self._index[id(param)]]

    def plus(self, first: Any, second: Any) -> Any:
        operands = _as_symbols(first, second)
        return ca.SX.binary(ca.OP_ADD, *operands) if operands else first + second

    def times(self, first: Any, second: Any) -> Any:
        operands = _as_symbols(first, second)
        return ca.SX.binary(ca.OP_MUL, *operands) if operands else first * second

    def function(self, name: str, argument: Any) -> Any:
        if name in ("ceil", "floor") and not self._is_data(argument):
            raise self.unsupported(name, "with an integer variable")
        return getattr(ca, "fabs" if name == "abs" else name)(argument)

    def _is_data(self, term: Any) -> bool:
        return {hash(symbol) for symbol in ca.symvar(term)} <= set(map(hash, self.symbols))

    def special(self, kind: str, arguments: list[Any]) -> Any:
        """φ and ψ by their closed forms, which unlike the declared sums hold for any size of argument."""
        if kind == "power":
            return None
        x, *rest = (ca.SX(argument) for argument in arguments)
        result = _psi(x, rest[0]) if kind == "psi" else _phi(int(kind[-1]), x)
        return float(result) if result.is_constant() else result

    def extreme(self, largest: bool, first: Any, second: Any) -> Any:
        return ca.fmax(first, second) if largest else ca.fmin(first, second)

    def choose(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return ca.if_else(condition, then, otherwise)


def _as_symbols(*operands: Any) -> list[Any]:
    """Nothing if all are numbers. CasADi's own + and * spend most of their time on finding the types."""
    if ca.SX not in map(type, operands):
        return []
    return [operand if type(operand) is ca.SX else ca.SX(operand) for operand in operands]


def _phi(order: int, x: Any) -> Any:
    small = ca.fabs(x) < _SMALL
    # The branch not taken must stay finite too, or its derivative poisons the sum.
    safe = x + small
    closed = ca.expm1(safe) / safe
    for lower in range(1, order):
        closed = (closed - 1 / factorial(lower)) / safe
    series = ca.SX(0)
    for power in reversed(range(_TERMS + 1 - order)):
        series = series * x + 1 / factorial(power + order)
    return ca.if_else(small, series, closed)


def _psi(x: Any, y: Any) -> Any:
    size = x * x + y * y
    small = size < (_SMALL / 10) ** 2
    # y·ψ and x·ψ each have a closed form. Blending them avoids dividing by either alone.
    whole = _phi(1, x + y)
    closed = (y * (whole - _phi(1, x)) + x * (ca.exp(x) * _phi(1, y) - whole)) / (size + small)
    series, term, power = ca.SX(0.5), ca.SX(1), ca.SX(1)
    for degree in range(1, 6):
        power = power * x
        term = term * (x + y) + power
        series = series + term / factorial(degree + 2)
    return ca.if_else(small, series, closed)
