"""A model file in print: its differential equations as it states them, and nothing of their grid."""

from pyomo.core import Var
from pyomo.core.expr.numeric_expr import Expr_ifExpression

from formulations._model import Model, Term
from formulations._stated.converting import Writer
from formulations._stated.cycle import CHOICES, NUMERICS, Cycle, PhaseResult, StatedPhase
from formulations._stated.formulas import TIME, Formula, Node, stock
from perishopt._cycles.export.symbols import name_tex
from perishopt._cycles.export.terms import Printer, Sum, inline, lines, single, width_of
from perishopt._cycles.solvers.items import Items


def as_stated(model: Model) -> Model:
    """A copy without what the helpers added, in which each Expr_if is back in its place."""
    model = model.clone()
    for item in Items(model).all:
        if cycle := item.declaration.cycle:
            block = item.block
            for name in cycle.results:
                block.component(name).set_value(None)
            for index, formula in enumerate(cycle.choices):
                block.component(CHOICES)[index] = Writer(block)(formula)
            for name in (NUMERICS, *cycle.branching_parts):
                block.del_component(name)
    return model


class PhasePrinter(Printer):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._stand_ins: dict[Node, Term] = {}
        self._letters: dict[int, str] = {}

    def __call__(self, term: Term) -> Sum:
        if id(term) in self._letters:
            return single(self._letters[id(term)], 4)
        if isinstance(term, Expr_ifExpression):
            then, otherwise = (self._short(self(branch)) for branch in term.args[1:])
            rows = rf"{inline(then)} & \text{{if }} {inline(self(term.args[0]))} \\ {inline(otherwise)}"
            tex = rf"\left\{{\begin{{array}}{{ll}} {rows} & \text{{otherwise}} \end{{array}}\right\}}"
            return single(tex, 12 + max(width_of(then), width_of(otherwise)))
        if hasattr(term, "parent_component") and term.parent_component().local_name == CHOICES:
            return self(term.expr)
        if getattr(term, "ctype", None) is Var and term.local_name == "binary_indicator_var":
            case = term.parent_block().name
            return single(rf"\mathbf{{1}}_{{{name_tex(case)}}}", len(case))
        return super().__call__(term)

    def phases(self) -> list[tuple[str, list[str]]]:
        """For each phase: its equations, their end conditions, and what the rest of the model takes."""
        groups = []
        for item in Items(self._model).all:
            cycle: Cycle | None = item.declaration.cycle
            for phase in cycle.written_phases.values() if cycle else ():
                assert cycle is not None
                rows = self._equations(item.block, phase)
                for name, result in cycle.written_results.items():
                    if result.phase == phase.name:
                        rows.append(
                            rf"{name_tex(item.prefix + name)} &= {self._result(item.block, phase, result)}"
                        )
                groups.append((f"The phase {item.prefix}{phase.name}".replace("_", " "), rows))
        return groups

    def _equations(self, block: Model, phase: StatedPhase) -> list[str]:
        for leaf in (TIME, *map(stock, phase.stocks)):
            if leaf not in self._stand_ins:
                self._stand_ins[leaf] = var = Var()
                var.construct()
                self._letters[id(var)] = "t" if leaf == TIME else f"{_letter(leaf.name)}(t)"
        start, end = (inline(self._formula(block, time)) for time in (phase.start, phase.end))
        rows = []
        for name, stated in phase.stocks.items():
            first, *rest = lines(self._formula(block, stated.rate))
            rows += [
                rf"\frac{{d{_letter(name)}}}{{dt}} &= {first}",
                *(rf"& \quad {{}} {line}" for line in rest),
            ]
            known = inline(self._formula(block, stated.known))
            rows.append(rf"{_letter(name)}({start if stated.forward else end}) &= {known}")
        return [rf"& {start} \le t \le {end}", *rows]

    def _result(self, block: Model, phase: StatedPhase, result: PhaseResult) -> str:
        start, end = (inline(self._formula(block, time)) for time in (phase.start, phase.end))
        if result.kind != "integral":
            return f"{_letter(result.formula.name)}({start if result.kind == 'opening' else end})"
        integrand = self._short(self._formula(block, result.formula))
        body = inline(integrand) if len(integrand) < 2 else rf"\left({inline(integrand)}\right)"
        return rf"\int_{{{start}}}^{{{end}}} {body} \, dt"

    def _formula(self, block: Model, formula: Formula) -> Sum:
        return self(Writer(block)(formula, self._stand_ins))


def _letter(name: str) -> str:
    if name == "stock" or (len(name) == 1 and name.isascii()):
        return "I" if name == "stock" else name
    return f"I_{{{name_tex(name)}}}"
