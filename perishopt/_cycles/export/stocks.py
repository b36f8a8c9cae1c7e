"""The phases of any model as differential equations in Pyomo terms, each with its solution if it has one."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyomo.core import Var

from formulations._equations import equations_of
from formulations._model import Model, Term
from formulations._stated.converting import Writer
from formulations._stated.cycle import CHOICES, NUMERICS
from formulations._stated.formulas import TIME, stock
from perishopt._cycles.export.closed_forms import Curve, holds, pieces, solved
from perishopt._cycles.solvers.items import Item, Items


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


def _stand_in() -> Term:
    var = Var()
    var.construct()
    return var


@dataclass(frozen=True, eq=False)
class StockEquation:
    name: str
    # It stands for the stock in the rates.
    var: Term
    rate: Term
    # The level at the start if `forward`, and else at the end.
    known: Term
    forward: bool


@dataclass(frozen=True, eq=False)
class Phase:
    item: Item
    name: str
    start: Term
    end: Term
    stocks: list[StockEquation]


@dataclass(frozen=True)
class Stretch:
    """A part of a phase with no kink."""

    start: Term
    end: Term
    curve: Curve


class Phases:
    def __init__(self, model: Model) -> None:
        self.t, self.dummy = _stand_in(), _stand_in()
        # Variables that stand for a stock at some time, each with that stock's `var` and the time.
        self.levels: list[tuple[Term, Term, Term]] = []
        self.all = [
            phase
            for item in Items(model).all
            for phase in (self._stated(item) if item.declaration.cycle else self._hand_written(item))
        ]

    def _level(self, var: Term, time: Term) -> Term:
        self.levels.append((_stand_in(), var, time))
        return self.levels[-1][0]

    def _stated(self, item: Item) -> Iterator[Phase]:
        assert item.declaration.cycle is not None
        write = Writer(item.block)
        for phase in item.declaration.cycle.written_phases.values():
            moving = {TIME: self.t} | {stock(name): _stand_in() for name in phase.stocks}
            stocks = [
                StockEquation(
                    name, moving[stock(name)], write(stated.rate, moving), write(stated.known), stated.forward
                )
                for name, stated in phase.stocks.items()
            ]
            yield Phase(item, phase.name, write(phase.start), write(phase.end), stocks)

    def _hand_written(self, item: Item) -> Iterator[Phase]:
        equations = equations_of(item.block)
        stocks = [_stand_in() for _ in equations]
        for place, equation in enumerate(equations):
            neighbour, time = (place - 1, equation.start) if equation.forward else (place + 1, equation.end)
            known = 0 if equation.from_empty else self._level(stocks[neighbour], time)
            held = StockEquation(
                "stock", stocks[place], equation.rate(self.t, stocks[place]), known, equation.forward
            )
            yield Phase(item, equation.name, equation.start, equation.end, [held])

    def solution(self, phase: Phase, held: StockEquation) -> tuple[list[Stretch], list[Term]]:
        """The stretches in order of time, and the order of the kinks that they assume. Both are empty if the
        stock has no formula, or rests on another."""
        if any(holds(held.rate, other.var) for other in phase.stocks if other is not held):
            return [], []
        try:
            laws, order = pieces(held.rate, self.t, phase.start, phase.end)
        # A time that rests on a phase's result has no value here.
        except (ValueError, TypeError):
            return [], []
        stretches = []
        for place, (start, end, rate) in enumerate(laws):
            time, is_outermost = (start, place == 0) if held.forward else (end, place == len(laws) - 1)
            level = held.known if is_outermost else self._level(held.var, time)
            curve = solved(rate, self.t, held.var, self.dummy, time, level, held.forward)
            if curve is None:
                return [], []
            stretches.append(Stretch(start, end, curve))
        return stretches, order
