"""The helpers with which a model is stated in one file. docs/own_models.md is the guide.

A file has a class of parameters, and a function `build` that states the decisions, the phases of a cycle and
the money on a Pyomo model. Anything else is plain Pyomo: Constraint, Expression, Expr_if, Disjunction.
"""

from collections.abc import Callable, Collection, Mapping
from math import ceil, inf
from typing import Any

from pyomo.core import Integers, Reals, maximize, minimize

from formulations import _model
from formulations._model import Model, Term
from formulations._parameters import BaseParameters, described
from formulations._stated import converting, cycle, formulas, mistakes, phases
from formulations._stated.building import Formulation
from formulations._stated.mistakes import MistakeError

__all__ = [
    "BaseParameters",
    "decision",
    "formulation",
    "maximise_profit",
    "minimise_cost",
    "parameter",
    "phase",
    "quantities",
]


def parameter(
    symbol: str, unit: str, meaning: str, example: Any, *, default: Any = ..., **limits: Any
) -> Any:
    """Declare a field of a `BaseParameters` class: `setup_cost: float = parameter("K", "money", "...", 200)`.

    Args:
        symbol, unit, meaning: As in a paper's table of notation.
        example: The value with which the file is solved when no data is given. Data never borrows it.
        default: The value for data that leaves the parameter out. Give one only if it is neutral.
        **limits: `ge`, `gt`, `le` and `lt`. A number is at least 0 unless its example is negative, or you
            give `ge` or `gt`. `ge=None` allows either sign.
    """
    if not all(isinstance(text, str) for text in (symbol, unit, meaning)):
        raise MistakeError(
            'Give three texts and then a value: parameter("K", "money", "cost of an order", 200).'
        )
    for name in limits.keys() - {"ge", "gt", "le", "lt"}:
        raise MistakeError(f"parameter takes no '{name}'. Its limits are ge, gt, le and lt.")
    if type(example) in (int, float) and example >= 0 and not limits.keys() & {"ge", "gt"}:
        limits["ge"] = 0
    return described(
        symbol, unit or "none", meaning, default, examples=[example], validate_default=True, **limits
    )


def formulation(parameters: type[BaseParameters]) -> Callable[[Callable[[Model], object]], Formulation]:
    """Decorate `def build(m)`, which is given a Pyomo model with each parameter on it, as `m.setup_cost`.

    The result is `build(parameters=None, free=None, *, fineness=0)`, which returns a plain, untransformed
    `ConcreteModel`. A mistake in the file raises a `ValueError` that names its line.
    """
    if not (isinstance(parameters, type) and issubclass(parameters, BaseParameters)):
        raise MistakeError("Write @formulation(Parameters), after class Parameters(BaseParameters).")

    def decorate(build: Callable[[Model], object]) -> Formulation:
        if build.__code__.co_argcount - len(build.__defaults__ or ()) != 1:
            raise MistakeError("build takes the model alone. Write def build(m), and use m.NAME within it.")
        return Formulation(parameters, build)

    return decorate


def decision(
    m: Model,
    name: str,
    meaning: str,
    *,
    low: Term = 0,
    high: Term = None,
    guess: Term = None,
    integer: bool = False,
    symbol: str = "",
) -> Term:
    """Add a variable of the policy, and return it. It is also `m.NAME`.

    Args:
        name, meaning: As results and `describe` show it.
        low, high: Its bounds, which may use parameters and earlier decisions. A proof needs both.
        guess: A rough value, as a number or a formula. It is needed if there is no `high`.
        integer: Whether it is a whole number.
        symbol: Its letter in LaTeX.
    """
    high = None if isinstance(high, float) and high == inf else high
    if rerun := _rerun(m):
        return rerun.decision(_variable(m, name, meaning, low, high, integer))
    phases.claim(m, name)
    if high is None and guess is None:
        raise MistakeError(f"{name} has neither an upper bound nor a guess. Give high= or a rough guess=.")
    if low is None:
        raise MistakeError(f"{name} needs a lower bound. Give low=, which may be far below 0.")
    given = {"low": low, "high": high, "guess": guess}
    least, most, start = read = [
        None if term is None else converting.read(m, converting.number_or_term(term, what))
        for what, term in given.items()
    ]
    earlier = {*m.declaration.free, *(other.name for other in m.declaration.cycle.decisions)}
    for leaf in (leaf for formula in read for leaf in formulas.leaves(formula)):
        if leaf.kind != "param" and leaf.name not in earlier:
            raise MistakeError(
                f"A bound or a guess cannot use {leaf.name}. State that limit as a Constraint."
            )
    if isinstance(least, float) and isinstance(most, float) and least > most:
        raise MistakeError(f"low is {least:g}, which is above high, {most:g}. Change one.")
    if integer and isinstance(least, float) and isinstance(most, float) and ceil(least) > most:
        raise MistakeError(f"No whole number lies from {least:g} to {most:g}. Change low or high.")
    var = _variable(m, name, meaning, low, high, integer)
    stated = cycle.Decision(name, least, most, start, integer, symbol, mistakes.caller())
    m.declaration.cycle.decisions.append(stated)
    return var


def phase(
    m: Model,
    name: str,
    rate: Callable[..., Any],
    *,
    start: Term = 0,
    end: Term,
    opening: Any = None,
    closing: Any = None,
    shortage: bool | Collection[str] = False,
) -> phases.Phase:
    """Add an interval of time over which one differential equation holds for each stock.

    Args:
        name: As charts and messages show it.
        rate: dI/dt, as in `lambda t, stock: -demand - decay * stock`. `t` is on the clock of `start` and
            `end`. For several stocks it takes one argument for each, which names it, and returns a tuple.
            `Expr_if(t <= time, before, after)` makes a kink, and `inequality(a, t, b)` tests a window.
        start, end: The times. The phase may have no length, but never less.
        opening, closing: The stock at the start, or else at the end. For several stocks each is a dict by
            their names, and every stock is in one of the two.
        shortage: Whether the stock is a backlog, of either sign, or the names of the stocks that are. Any
            other stock is kept at or above 0.

    Returns:
        The phase, with `opening`, `closing`, `area` and `integral(...)` to use in formulas.
    """
    if rerun := _rerun(m):
        return rerun.phase(name, rate, start, end, opening, closing, shortage)
    known = m.declaration.cycle.phases
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_") or name in known:
        raise MistakeError(f"{name!r} is taken, or is no name. Give each phase its own, such as 'selling'.")
    first, last = (
        converting.read(m, converting.number_or_term(time, what))
        for time, what in ((start, "start"), (end, "end"))
    )
    stocks = phases.stocks_of(m, rate, opening, closing, shortage)
    stated = cycle.StatedPhase(name, first, last, stocks, mistakes.caller())
    for group in stated.groups():
        if len({stocks[member].forward for member in group}) > 1:
            raise MistakeError(
                f"{' and '.join(group)} depend on one another, so they must be known at the same end. Make "
                "the unknown level a decision, and ask for the other end with a Constraint."
            )
    known[name] = stated
    return phases.Phase(m, stated, start, end)


def quantities(m: Model, /, **terms: Term) -> None:
    """Name figures of one cycle. Results show them, and each is `m.NAME` for constraints.

    Any name will do. With `lot_size` and `sold`, the replay checks that
    lot_size + grown = sold + spoiled + scrapped, where those left out are 0.
    """
    if rerun := _rerun(m):
        rerun.quantities(terms)
        return
    for name, term in terms.items():
        if m.component(name) is None or m.component(name) is not term:
            _name(m, name, term)
        m.declaration.quantities.append(name)


def minimise_cost(m: Model, costs: Mapping[str, Term], *, per: Term = None, basis: str | None = None) -> None:
    """State the objective as a sum of costs.

    Args:
        costs: The sums of money, by the names that results give them.
        per: The time by which each is divided, usually the cycle's length.
        basis: Words for what the total is, such as "over the horizon". With `per` they are "per unit time".
    """
    _set_money(m, "cost", costs, {}, per, basis)


def maximise_profit(
    m: Model,
    income: Mapping[str, Term],
    costs: Mapping[str, Term],
    *,
    per: Term = None,
    basis: str | None = None,
) -> None:
    """State the objective as income less costs. The arguments are as for `minimise_cost`."""
    _set_money(m, "profit", income, costs, per, basis)


def _rerun(m: Model) -> Any:
    """A replay runs `build` again with numbers, on a model that brings its own version of each helper."""
    if not hasattr(m, "declaration"):
        raise MistakeError("Give the helpers the model itself, m, and not a block of it.")
    return vars(m).get("_rerun")


def _variable(m: Model, name: str, meaning: str, low: Term, high: Term, integer: bool) -> Term:
    var = _model.variable(m, name, str(meaning), low, high, Integers if integer else Reals)
    # A bound that is a decision passes its own on, which a proof needs.
    for side, bound in (("lower", low), ("upper", high)):
        if getattr(bound, "ctype", None) is var.ctype:
            setattr(var, side, getattr(bound, side))
    return var


def _name(m: Model, name: str, term: Term) -> None:
    phases.claim(m, name)
    converting.read(m, converting.number_or_term(term, name))
    _model.named(m, name, term)
    record = m.declaration.cycle
    record.figure_places[name] = mistakes.running_line(record.formulation.file)


def _set_money(m: Model, total: str, added: Any, taken: Any, per: Term, basis: str | None) -> None:
    if rerun := _rerun(m):
        rerun.money(total, added, taken, per)
        return
    if m.declaration.total or hasattr(m, "objective") or hasattr(m, total):
        raise MistakeError(f"The model has an objective or a {total} already. Keep one.")
    if not (isinstance(added, Mapping) and isinstance(taken, Mapping) and (added or taken)):
        raise MistakeError(
            'Give the money as a dict by name, such as {"setup": m.setup_cost, "holding": ...}.'
        )
    for name, term in (*added.items(), *taken.items()):
        amount = converting.number_or_term(term, str(name))
        _name(m, name, amount if per is None else amount / converting.number_or_term(per, "per"))
    m.declaration.cycle.basis = ("" if per is None else "per unit time") if basis is None else basis
    _model.add_up(m, total, minimize if total == "cost" else maximize, added, taken)
