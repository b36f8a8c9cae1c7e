"""What stands for a phase's result in Pyomo's expressions while `build` runs.

It is an opaque function of the variables and parameters that the phase uses. So Pyomo's tools see what it
depends on, `differentiate` gets its derivatives, and whatever needs its value or its inside is refused.
"""

import re
import sys
import traceback
from functools import cached_property
from typing import Any

from pyomo.core import Expression
from pyomo.core.expr.calculus import diff_with_pyomo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.numeric_expr import NumericExpression

from formulations._model import Model, Term
from formulations._stated.cycle import Cycle, PhaseResult
from formulations._stated.formulas import Node, leaves
from formulations._stated.mistakes import NO_VALUE, MistakeError


class PhaseTerm(NumericExpression):  # type: ignore[misc]
    """A subclass gives `args`, which are the variables and Params, and `derivative`."""

    PRECEDENCE = None
    label = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Pyomo has no public way to teach differentiate a new kind of node.
        diff_with_pyomo._diff_map[cls] = _chain_rule

    def derivative(self, leaf: Term) -> "PhaseTerm":
        raise NotImplementedError

    def nargs(self) -> int:
        return len(self.args)

    def getname(self, *_: Any, **__: Any) -> str:
        return self.label

    def _to_string(self, *_: Any) -> str:
        return self.label

    def __call__(self, exception: Any = True) -> None:
        if exception:
            raise MistakeError(f"Write a phase's area, opening and closing without (). {NO_VALUE}")

    def _apply_operation(self, _: Any) -> float:
        raise MistakeError(NO_VALUE)

    def create_node_with_local_data(self, *_: Any, **__: Any) -> "PhaseTerm":
        raise MistakeError(
            f"Nothing can be substituted within {self.label}. State another phase with the other value."
        )

    def __deepcopy__(self, memo: Any) -> "PhaseTerm":
        return self


def _chain_rule(node: PhaseTerm, _: Any, adjoints: Any) -> None:
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    asked = next((frame.f_locals for frame in frames if frame.f_code is differentiate.__code__), {})
    # The phase may use that term too, and does not show it.
    for term in (asked.get("wrt"), *(asked.get("wrt_list") or ())):
        if hasattr(term, "is_expression_type") and term.is_expression_type():
            raise MistakeError("A phase's result can be differentiated only by a decision or a parameter.")
    for leaf in node.args:
        adjoints[leaf] += adjoints[node] * node.derivative(leaf)


class Placeholder(PhaseTerm):
    def __init__(self, m: Model, label: str, result: PhaseResult) -> None:
        self._m, self.label, self._result = m, label, result
        self._source: Placeholder | None = None

    @cached_property
    def args(self) -> tuple[Term, ...]:
        if self._source is not None:
            return self._source.args
        names = sorted(_inputs(self._m.declaration.cycle, self._result))
        return tuple(map(self._m.find_component, names))

    def derivative(self, leaf: Term) -> "Placeholder":
        by = Node("var" if leaf.is_variable_type() else "param", name=leaf.name)
        formula = Node("derivative", (Node("result", name=self.label), by))
        label = f"d_{self.label}_d_" + re.sub(r"\W+", "_", leaf.name).strip("_")
        found = Placeholder(
            self._m, label, PhaseResult(self._result.phase, "derivative", formula, self._result.place)
        )
        found._source = self
        return found

    def named(self) -> Term:
        """The component that will hold its algebra. A derivative gets one only once it is used."""
        results = self._m.declaration.cycle.results
        if results.get(self.label) != self._result:
            if self._source is not None:
                self._source.named()
            if hasattr(self._m, self.label):
                raise MistakeError(f"The name '{self.label}' is needed for a phase's result. Choose another.")
            self._m.add_component(self.label, Expression(expr=self))
            results[self.label] = self._result
        return self._m.component(self.label)


def _inputs(cycle: Cycle, result: PhaseResult) -> set[str]:
    found: set[Node] = set()
    pending = [result]
    while pending:
        phase = cycle.phases[(current := pending.pop()).phase]
        stocks = (formula for stock in phase.stocks.values() for formula in (stock.rate, stock.known))
        new = set().union(*map(leaves, (current.formula, phase.start, phase.end, *stocks))) - found
        found |= new
        pending += [cycle.results[leaf.name] for leaf in new if leaf.kind == "result"]
    return {leaf.name for leaf in found if leaf.kind in ("var", "param")}
