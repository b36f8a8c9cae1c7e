"""One case within a valid box, restated for SCIP's spatial branch and bound."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyscipopt

from formulations._integrals import phi_sum, psi_sum
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.compiled import FEASIBLE, Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF, Interval, Intervals, phi
from perishopt._cycles.solvers.local.ipopt import LOSS_SIZE
from perishopt._cycles.solvers.output import native_output
from perishopt._cycles.solvers.proof.enclosure import Box
from perishopt._cycles.solvers.translation import Algebra, Translator

_OPTIONS = {"numerics/feastol": 1e-7, "heuristics/multistart/freq": -1}
_FUNCTIONS = ("abs", "exp", "log", "sqrt", "sin", "cos")


class OutOfRangeError(ArithmeticError):
    """An exponent's range is too wide for any sum to stand in for its integral."""


class UnprovableError(Exception):
    """SCIP would bound something other than the case. The message says why, and what to do."""


@dataclass(frozen=True)
class _Node:
    """A SCIP expression, with its range over the box and its size near a good policy."""

    expr: Any
    range: Interval
    near: Interval
    # Whether any whole-number variable went into it.
    counts: bool = False

    @staticmethod
    def of(value: "_Node | float") -> "_Node":
        return value if isinstance(value, _Node) else _Node(value, Interval.of(value), Interval.of(value))

    def __neg__(self) -> "_Node":
        return _Node(-self.expr, -self.range, -self.near, self.counts)


def _binary(operation: Callable[[Any, Any], Any], swapped: bool = False) -> Callable[[Any, Any], _Node]:
    def method(first: Any, second: Any) -> _Node:
        a, b = (_Node.of(second), first) if swapped else (first, _Node.of(second))
        if operation is operator.pow and not isinstance(b.expr, float):
            if a.range.low < 0 and (b.counts or isinstance(a.expr, float)):
                raise UnprovableError("a base that may be negative has a variable power. Use a Disjunction")
            expr = pyscipopt.exp(b.expr * (math.log if isinstance(a.expr, float) else pyscipopt.log)(a.expr))
        else:
            expr = operation(a.expr, b.expr)
        return _Node(expr, operation(a.range, b.range), operation(a.near, b.near), a.counts or b.counts)

    return method


for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(_Node, f"__{_name}__", _binary(getattr(operator, _name)))
    setattr(_Node, f"__r{_name}__", _binary(getattr(operator, _name), swapped=True))


class _Scip(Algebra):
    name = "SCIP"

    def __init__(self, scip: Any, relaxes: bool) -> None:
        """If it `relaxes`, an integral that no sum can stand in for may take any value in its range."""
        self._scip, self._relaxes = scip, relaxes
        # The functions that SCIP lacks. Each may take any value in its range, which is valid and loose.
        self.lacking: list[str] = []
        self._intervals = Intervals()
        self._arguments: dict[int, tuple[_Node, _Node]] = {}

    def variable(self, allowed: Interval, near: Interval, integer: bool = False) -> _Node:
        scale = 1.0 if integer or not 0 < near.size < INF else near.size
        low, high = (end / scale if abs(end / scale) < 1e12 else None for end in (allowed.low, allowed.high))
        var = self._scip.addVar(lb=low, ub=high, vtype="I" if integer else "C")
        return _Node(scale * pyscipopt.scip.buildGenExprObj(var), allowed, near, bool(integer))

    def tie(self, node: _Node, value: Any) -> None:
        scale = node.near.size if 0 < node.near.size < INF else 1.0
        self._scip.addCons((node.expr - _Node.of(value).expr) / scale == 0)

    def shared(self, value: Any) -> Any:
        if type(value) is float:
            return value
        if id(value) not in self._arguments:
            node = replace(self.variable(value.range, value.near), counts=value.counts)
            self.tie(node, value)
            self._arguments[id(value)] = self._arguments[id(node)] = value, node
        return self._arguments[id(value)][1]

    def function(self, name: str, argument: _Node) -> Any:
        if name == "log10":
            return self.function("log", argument) / math.log(10)
        reach, near = (self._intervals.function(name, part) for part in (argument.range, argument.near))
        if name not in _FUNCTIONS:
            self.lacking.append(name)
            return self.variable(reach, near)
        expr = (abs if name == "abs" else getattr(pyscipopt, name))(argument.expr)
        return _Node(expr, reach, near, argument.counts)

    def special(self, kind: str, arguments: list[Any]) -> Any:
        """The declared sum, with as many nodes as this box needs: often far fewer, sometimes more."""
        if kind == "power":
            return arguments[0] ** arguments[1]
        nodes = [_Node.of(self.shared(argument)) for argument in arguments]
        try:
            count = _nodes_needed(sum(node.range.size for node in nodes))
        except OutOfRangeError:
            if not self._relaxes:
                raise
            return self.variable(self._intervals.special(kind, [n.range for n in nodes]), Interval.of(1.0))
        terms = [node.expr for node in nodes]
        constant = all(isinstance(term, float) for term in terms)
        exp = math.exp if constant else pyscipopt.exp
        expr = (
            psi_sum(terms[0], terms[1], count, exp)
            if kind == "psi"
            else phi_sum(int(kind[-1]), terms[0], count, exp)
        )
        if constant:
            return expr
        reach = self._intervals.special(kind, [node.range for node in nodes]) * Interval(1 - 1e-9, 1 + 1e-9)
        return _Node(expr, reach, self._intervals.special(kind, [node.near for node in nodes]))


def _nodes_needed(size: float) -> int:
    size = max(size, 1e-9)
    for count in (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64) if size < 600 else ():
        errors = [abs(phi_sum(k, x, count, math.exp) / phi(k, x) - 1) for k in (1, 3) for x in (size, -size)]
        if max(errors) < 1e-10:
            return count
    raise OutOfRangeError


class GlobalProblem:
    """Looks for a loss below `cutoff`, or for any policy if that is infinite. It can be run for a while,
    and then run further."""

    def __init__(
        self,
        instance: Instance,
        box: Box,
        near: Vector,
        cutoff: float,
        options: Mapping[str, Any],
        shown: bool,
    ) -> None:
        compiled, scaling = instance.compiled, instance.scaling(near)
        case, values = compiled.case, instance.values(near)
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput(not shown)
        _set_options(scip, _OPTIONS | dict(options))
        algebra = _Scip(scip, relaxes=cutoff == INF)

        leaves: dict[int, Any] = {}
        for var, size, whole in zip(case.variables, scaling.x, compiled.integer, strict=True):
            allowed, typical = box[var.name], Interval.of(float(size))
            leaves[id(var)] = (
                allowed.low if allowed.low == allowed.high else algebra.variable(allowed, typical, whole)
            )
        self._variables = [leaves[id(var)] for var in case.variables]
        cycles = compiled.items.cycle_times
        defined = [cycle for cycle in cycles if cycle.name in box and id(cycle) not in leaves]
        for cycle in defined:
            leaves[id(cycle)] = algebra.variable(box[cycle.name], Interval.of(values[cycle.name]))
        translate = Translator(case.model, algebra, leaves, case.definitions)
        for cycle in defined:
            algebra.tie(leaves[id(cycle)], translate(case.definitions[id(cycle)]))

        for index in compiled.general[~compiled.invented[compiled.general]]:
            body, size = translate(compiled.rows[index].body), float(scaling.rows[index])
            low, high = (float(side[index]) / size for side in (instance.row_lower, instance.row_upper))
            if not isinstance(body, _Node) and not low - FEASIBLE <= body / size <= high + FEASIBLE:
                # The box's whole numbers break this row by themselves.
                scip.addCons(scip.addVar(lb=0) <= -1)
            elif isinstance(body, _Node) and (low > -INF or high < INF):
                ends = (None if low == -INF else low), (None if high == INF else high)
                scip.addCons(pyscipopt.ExprCons(body.expr / size, *ends))

        self._unit, self._cutoff = 1.0, cutoff
        if cutoff < INF:
            self._unit = (abs(cutoff) or scaling.loss) / LOSS_SIZE
            loss = scip.addVar(lb=None)
            scip.addCons(_Node.of(translate(case.loss)).expr / self._unit - loss <= 0)
            scip.setObjective(loss)
            scip.setObjlimit(cutoff / self._unit)
        self.lacking, self.finished = algebra.lacking, False

    def run(self, seconds: float) -> None:
        self._scip.setParam("limits/time", min(self._scip.getSolvingTime() + seconds, 1e9))
        try:
            with native_output():
                self._scip.optimize()
        # PySCIPOpt raises no narrower kind.
        except Exception as error:
            raise UnprovableError(f"SCIP failed ({error}). Narrow the decisions' bounds") from None
        status = self._scip.getStatus()
        if status == "userinterrupt":
            raise KeyboardInterrupt
        self.finished = status != "timelimit"

    @property
    def least_loss(self) -> float:
        status, bound = self._scip.getStatus(), self._scip.getDualbound()
        # With no objective, nothing can be unbounded.
        if status == "infeasible" or (status == "inforunbd" and self._cutoff == INF):
            return self._cutoff
        if (
            self._cutoff == INF
            or status in ("unbounded", "inforunbd", "unknown")
            or self._scip.isInfinity(abs(bound))
        ):
            return -INF
        return min(bound * self._unit, self._cutoff)

    def better_point(self) -> Vector | None:
        if not self._scip.getNSols() or self._scip.getPrimalbound() * self._unit >= self._cutoff:
            return None
        best = self._scip.getBestSol()
        return np.array(
            [v if type(v) is float else self._scip.getSolVal(best, v.expr) for v in self._variables]
        )


def check_options(options: Mapping[str, Any]) -> None:
    _set_options(pyscipopt.Model(), options)


def _set_options(scip: Any, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        try:
            scip.setParam(key, value)
        except KeyError:
            raise InputError(f"SCIP has no option '{key}'. Its options have names like limits/gap.") from None
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f"SCIP does not accept {value!r} for {key}. Check its list of options."
            ) from None
