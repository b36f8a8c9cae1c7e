"""A model's phases in print: their differential equations and solutions, and nothing of any grid."""

from collections.abc import Iterator
from itertools import count

from pyomo.core import Var
from pyomo.core.expr.numeric_expr import Expr_ifExpression

from formulations._model import Model, Term
from formulations._stated.converting import Writer
from formulations._stated.cycle import CHOICES, PhaseResult
from formulations._stated.formulas import TIME, stock
from perishopt._base.wording import words
from perishopt._cycles.export.stocks import Phase, Phases, StockEquation
from perishopt._cycles.export.terms import Printer, Sum, aligned, inline, lines, single, width_of
from perishopt._cycles.notation.latex import symbol_tex


class PhasePrinter(Printer):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._phases = phases = Phases(model)
        # The symbol and the meaning of each stock, and what the integrals of the phases are.
        self.stocks: dict[str, str] = {}
        self.meanings: dict[str, str] = {}
        self._letters: dict[int, str] = {}
        # What is printed as a stock at a time: that stock's variable, and the time.
        self._levels: dict[int, tuple[Term, Term]] = {}
        # What is printed as a derivative: of what, and by what.
        self._derivatives: dict[int, list[Term]] = {}
        self._dummy = symbol_tex(self.symbols.of("inner_dummy"))
        for number, phase in enumerate(phases.all, start=1):
            for held in phase.stocks:
                symbol = self.symbols.unused(_letters(held, phase, number if len(phases.all) > 1 else None))
                self._letters[id(held.var)] = symbol_tex(symbol)
                self.stocks[symbol] = f"{_label(held)} in the phase: {_title(phase)}"
            for name, result in _results(phase):
                self._name_result(phase, phase.item.block.component(name), result)

    def _name_result(self, phase: Phase, part: Term, result: PhaseResult) -> None:
        held = next((held for held in phase.stocks if result.formula == stock(held.name)), None)
        if held and result.kind in ("opening", "closing"):
            self._levels[id(part)] = held.var, phase.start if result.kind == "opening" else phase.end
        elif result.kind == "derivative":
            self._derivatives[id(part)] = list(map(Writer(phase.item.block), result.formula.parts))
        else:
            what = f"time integral of the {_label(held)}" if held else result.kind
            self.meanings[part.name] = f"{what} in the phase: {_title(phase)}"

    def __call__(self, term: Term) -> Sum:
        phases = self._phases
        if term is phases.t or term is phases.dummy:
            return single("t" if term is phases.t else self._dummy, 1)
        if id(term) in self._letters:
            return self._at(term, phases.t)
        if level := self._levels.get(id(term)) or next(
            (rest for var, *rest in phases.levels if var is term), None
        ):
            return self._at(*level)
        if id(term) in self._derivatives:
            top, bottom = map(self, self._derivatives[id(term)])
            return single(rf"\frac{{\partial {inline(top)}}}{{\partial {inline(bottom)}}}", 2 + width_of(top))
        if isinstance(term, Expr_ifExpression):
            condition, then, otherwise = (
                self(term.args[0]),
                *(self._short(self(side), 0.5) for side in term.args[1:]),
            )
            rows = rf"{inline(then)} & \text{{if }} {inline(condition)} \\ {inline(otherwise)}"
            tex = rf"\left\{{\begin{{array}}{{ll}} {rows} & \text{{otherwise}} \end{{array}}\right\}}"
            return single(tex, 8 + max(width_of(condition), 8) + max(width_of(then), width_of(otherwise)))
        if hasattr(term, "parent_component") and term.parent_component().local_name == CHOICES:
            return self(term.expr)
        if getattr(term, "ctype", None) is Var and term.local_name == "binary_indicator_var":
            return single(rf"\mathbf{{1}}_{{{self.symbols.spelled(term)[0]}}}", 3)
        return super().__call__(term)

    def _at(self, var: Term, time: Term) -> Sum:
        when = self(time)
        argument = rf"\!\left({inline(when)}\right)" if r"\frac" in inline(when) else f"({inline(when)})"
        return single(self._letters[id(var)] + argument, 2 + width_of(when))

    def phases(self) -> list[tuple[str, list[str]]]:
        """For each phase: its equations with their end conditions, their solutions, and its integrals."""
        groups = []
        for phase in self._phases.all:
            rows = [f"& {self._in_order([phase.start, self._phases.t, phase.end])}"]
            for held in phase.stocks:
                rows += aligned(rf"\frac{{d{self._letters[id(held.var)]}}}{{dt}} &= ", lines(self(held.rate)))
                known = inline(self._at(held.var, phase.start if held.forward else phase.end))
                rows += aligned(f"{known} &= ", lines(self(held.known)))
                rows += self._solution(phase, held)
            for name, result in _results(phase):
                if (part := phase.item.block.component(name)).name in self.meanings:
                    rows.append(f"{self.symbols.spelled(part)[0]} &= {self._result(phase, result)}")
            groups.append((f"The phase {_title(phase)}", rows))
        return groups

    def _in_order(self, times: list[Term]) -> str:
        return r" \le ".join(inline(self(time)) for time in times)

    def _solution(self, phase: Phase, held: StockEquation) -> list[str]:
        stretches, order = self._phases.solution(phase, held)
        t, rows = self._phases.t, [rf"& \text{{if }} {self._in_order(order)}\text{{:}}"] * bool(order)
        for stretch in stretches:
            terms = self(stretch.curve.term)
            if stretch.curve.integrand is not None:
                ends = (stretch.start, t) if held.forward else (t, stretch.end)
                terms += self._integral_of(stretch.curve.integrand, *ends, self._dummy)
            rows += aligned(f"{inline(self(held.var))} &= ", lines(terms))
            zeros = dict.fromkeys(inline(self(zero)).removeprefix("- ") for zero in stretch.curve.zeros)
            terms_of_use = [rf"\text{{for }} {self._in_order([stretch.start, t, stretch.end])}"] * (
                len(stretches) > 1
            )
            terms_of_use += [rf"\text{{as }} {zero} = 0" for zero in zeros if zero != "0"]
            rows += [r"& \qquad " + r", \quad ".join(terms_of_use)] * bool(terms_of_use)
        return rows

    def _result(self, phase: Phase, result: PhaseResult) -> str:
        write = Writer(phase.item.block)
        moving = {TIME: self._phases.t} | {stock(held.name): held.var for held in phase.stocks}
        return inline(self._integral_of(write(result.formula, moving), phase.start, phase.end, "t"))

    def _integral_of(self, integrand: Term, start: Term, end: Term, over: str) -> Sum:
        terms, (low, high) = self._short(self(integrand), 0.85), (self(time) for time in (start, end))
        is_bare = len(terms) < 2 and not any(product.negative for product in terms)
        body = inline(terms) if is_bare else rf"\left({inline(terms)}\right)"
        tex = rf"\int_{{{inline(low)}}}^{{{inline(high)}}} {body} \, d{over}"
        return single(tex, 5 + width_of(terms) + max(width_of(low), width_of(high)))


def _label(held: StockEquation) -> str:
    return "stock" if held.name in ("stock", "I") else f"stock ({words(held.name)})"


def _title(phase: Phase) -> str:
    return words(phase.item.prefix + phase.name)


def _results(phase: Phase) -> list[tuple[str, PhaseResult]]:
    cycle = phase.item.declaration.cycle
    return [
        (name, r) for name, r in (cycle.written_results if cycle else {}).items() if r.phase == phase.name
    ]


def _letters(held: StockEquation, phase: Phase, number: int | None) -> Iterator[str]:
    """I for the stock, with the phase's number if there are several, and an initial if it has several."""
    own = held.name if len(held.name) == 1 and held.name.isascii() and held.name.isalpha() else ""
    initial = held.name[0] if held.name[0].isascii() and held.name[0].isalpha() else "s"
    below = ",".join(filter(None, [str(number or ""), initial * (len(phase.stocks) > 1 and not own)]))
    yield from (f"{letter}_{below}" if below else letter for letter in (own or "I", "I", "S", "X"))
    yield from (f"I_{below or 0},{extra}" for extra in count(2))
