"""A phase as a model file states it and uses it."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pyomo.core import Var

from formulations._model import Model, Term
from formulations._stated.converting import number_or_term, read
from formulations._stated.cycle import PhaseResult, StatedPhase, Stock
from formulations._stated.formulas import (
    TIME,
    Formula,
    Node,
    holds,
    kink_of,
    moving_conditions,
    stock,
    with_kinks_of_abs,
)
from formulations._stated.mistakes import MistakeError, caller, nearest
from formulations._stated.placeholders import Placeholder


class Phase:
    """What `phase` returns. With several stocks, `opening`, `closing` and `area` are dicts by their names.

    Attributes:
        start, end: The times, as given.
        opening, closing: The stock at the start and at the end.
        area: The stock's integral over the phase.
    """

    def __init__(self, m: Model, stated: StatedPhase, start: Term, end: Term) -> None:
        self._m, self._stated, self._integrals = m, stated, 0
        self.start, self.end = start, end
        self.opening, self.closing = self._each("opening"), self._each("closing")

    def __setattr__(self, name: str, given: Any) -> None:
        if name == "area" or (name in ("start", "end", "opening", "closing") and hasattr(self, name)):
            raise MistakeError(f"A phase's {name} cannot be set. Give it to phase(...), or use a Constraint.")
        super().__setattr__(name, given)

    @property
    def area(self) -> Any:
        return self._each("area")

    def integral(self, integrand: Callable[..., Term], *, start: Term = None, end: Term = None) -> Term:
        """The integral over the phase of a function of the time and the stocks, as a rate is.

        Args:
            integrand: Such as `lambda t, stock: exp(-m.discount_rate * t) * stock`. It may leave out
                stocks that it does not use.
            start, end: Count only the part of the phase from this time on, or up to that one.
        """
        names, wanted = list(self._stated.stocks), _stock_names(integrand, "integrand")
        if not set(wanted) <= set(names):
            if len(wanted) != len(names) or set(wanted) & set(names):
                unknown = next(name for name in wanted if name not in names)
                raise MistakeError(f"The phase has no stock '{unknown}'. {nearest(unknown, names)}")
            wanted = names
        returned, stand_ins = _called(integrand, wanted)
        formula = _law(self._m, returned, stand_ins, "What the integrand returns")
        if start is not None:
            formula = Node("if", (Node("<=", (read(self._m, start), TIME)), formula, 0.0))
        if end is not None:
            formula = Node("if", (Node("<=", (TIME, read(self._m, end))), formula, 0.0))
        self._integrals += 1
        name = f"{self._stated.name}_integral_{self._integrals}"
        return self._result(name, PhaseResult(self._stated.name, "integral", formula, caller()))

    def _each(self, what: str) -> Any:
        stated, found = self._stated, {}
        for name in stated.stocks:
            label = "_".join([stated.name, *[name] * (len(stated.stocks) > 1), what])
            kind = "integral" if what == "area" else what
            found[name] = self._result(label, PhaseResult(stated.name, kind, stock(name), stated.place))
        return found if len(found) > 1 else found[name]

    def _result(self, name: str, result: PhaseResult) -> Term:
        if self._m.declaration.cycle.results.get(name) != result:
            claim(self._m, name)
        return Placeholder(self._m, name, result).named()


def claim(m: Model, name: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
        raise MistakeError(f"{name!r} is no name. Use letters, digits and underscores, such as 'cycle_time'.")
    if name in ("profit", "cost", "objective") or hasattr(m, name):
        is_parameter = name in type(m.declaration.parameters).model_fields and m.component(name) is not None
        owner = "a parameter" if is_parameter else "in use on the model"
        raise MistakeError(
            f"The name '{name}' is already {owner}. Choose another: parameters, decisions, quantities and "
            "sums of money all become m.NAME."
        )


def stocks_of(
    m: Model, rate: Callable[..., Any], opening: Any, closing: Any, shortage: bool | Collection[str]
) -> dict[str, Stock]:
    names = _stock_names(rate, "rate")
    if not names:
        raise MistakeError("The rate must take the time and then each stock, as in lambda t, stock: ...")
    returned, stand_ins = _called(rate, names)
    rates = _by_stock(returned, names, "The rate returns")
    ends = [
        {} if given is None else _by_stock(given, names, f"{side} is")
        for given, side in ((opening, "opening"), (closing, "closing"))
    ]
    backlogs = [shortage] if isinstance(shortage, str) else shortage
    backlogs = names * backlogs if isinstance(backlogs, bool) else list(backlogs)
    _by_stock(dict.fromkeys(backlogs), names, "shortage is")
    stocks = {}
    for name in names:
        known = [end[name] for end in ends if name in end]
        if not known:
            raise MistakeError(
                f"'{name}' has no end condition. Give its level at the start as opening=, or at the end as "
                "closing=."
            )
        if len(known) > 1:
            raise MistakeError(
                f"'{name}' has two end conditions, but one settles the other. Keep one, and ask for the "
                "other with a Constraint on the phase's opening or closing."
            )
        law = _law(m, rates.get(name), stand_ins, f"The rate of '{name}'")
        level = read(m, number_or_term(known[0], f"The level of '{name}'"))
        stocks[name] = Stock(law, level, name in ends[0], name in backlogs)
    return stocks


def _by_stock(given: Any, names: list[str], what: str) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        for name in given.keys() - set(names):
            raise MistakeError(f"The rate takes no stock '{name}'. {nearest(str(name), names)}")
        return given
    values = list(given) if isinstance(given, tuple | list) else [given]
    if len(values) != len(names):
        raise MistakeError(
            f"{what} {len(values)} value{'s' * (len(values) != 1)} for the stocks {', '.join(names)}. Give "
            "one for each in that order, or a dict by their names."
        )
    return dict(zip(names, values, strict=True))


def _stock_names(function: Any, what: str) -> list[str]:
    # Pyomo's terms can be called too.
    is_function = callable(function) and not hasattr(function, "is_expression_type")
    arguments = inspect.signature(function).parameters.values() if is_function else ()
    plain = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    names = [a.name for a in arguments if a.kind in plain and a.default is a.empty]
    if not names:
        raise MistakeError(f"The {what} must be a function of the time and the stock: lambda t, stock: ...")
    if names[0].strip("_") not in ("t", "time", ""):
        raise MistakeError(f"The {what}'s first argument is the time. Call it t, as in lambda t, stock: ...")
    return names[1:]


def _called(function: Callable[..., Any], names: list[str]) -> tuple[Any, list[tuple[Term, Node]]]:
    """What the function gives for variables that stand for the time and the stocks."""
    stand_ins = [(Var(name=leaf.name or "t"), leaf) for leaf in (TIME, *map(stock, names))]
    for var, _ in stand_ins:
        var.construct()
    returned = function(*(var for var, _ in stand_ins))
    if any(var.fixed or var.value is not None or var.bounds != (None, None) for var, _ in stand_ins):
        raise MistakeError("t and the stocks cannot be set, fixed or bounded. Constrain the phase's results.")
    return returned, stand_ins


def _law(m: Model, returned: Any, stand_ins: list[tuple[Term, Node]], what: str) -> Formula:
    formula = read(m, number_or_term(returned, what), {id(var): leaf for var, leaf in stand_ins})
    formula = with_kinks_of_abs(formula)
    for condition in moving_conditions(formula):
        if holds(condition, "stock"):
            raise MistakeError(
                "Expr_if cannot test a stock. Make the time at which the stock reaches that level a "
                "decision, end a phase there, and give that level as its closing or the next one's opening."
            )
        if kink_of(condition) is None:
            raise MistakeError("Expr_if must compare t itself with a time, as in t <= m.fresh_time.")
    return formula
