"""A claim as the user gives it: names or symbols, and figures whose digits say how precise they are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

from pyomo.core import Expression, Var

from perishopt._base.errors import InputError, suggest
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.item.additions.conditions import vocabulary
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.cases import active_in
from perishopt._io.parameters.validation import spelt
from perishopt._io.tables.source import shown

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
# One comma with no point after it may be a decimal comma.
_GROUPED = re.compile(r"[+-]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})", re.ASCII)
_LARGEST = 1e100


@dataclass(frozen=True)
class Figure:
    """A printed number, and the least and the most that it may stand for."""

    value: float
    low: float
    high: float

    @staticmethod
    def of(printed: str | float) -> "Figure":
        """Papers round, and where they print three digits or more, some cut the rest off."""
        number = Decimal(printed if isinstance(printed, str) else repr(printed).removesuffix(".0"))
        value, (_, digits, exponent) = float(number), number.as_tuple()
        # A figure such as 2 or 0.5 has dropped its zeros.
        unit = 10.0 ** (int(exponent) - (len(digits) == 1 and int(exponent) >= -1)) if value else 0.0
        shares = (-0.5, 0.999 if len(digits) >= 3 else 0.5)
        ends = [abs(value) + share * max(unit, 2 * TOLERANCE * abs(value)) for share in shares]
        low, high = ends if value >= 0 else (-ends[1], -ends[0])
        return Figure(value, low, high)


@dataclass(frozen=True)
class Claim:
    decisions: dict[str, Figure]
    # Quantities, sums of money and whatever else follows from the decisions.
    quantities: dict[str, Figure]
    objective: Figure | None

    @property
    def figures(self) -> dict[str, Figure]:
        return self.decisions | self.quantities


def read_claim(problem: Problem, given: Mapping[Any, Any]) -> Claim:
    model = problem.model
    decisions = _decisions(problem)
    terms = [name for name, part in vocabulary(model).items() if _is_figure(part) and name[0] != "_"]
    known = list(dict.fromkeys([*decisions, "objective", *terms]))
    figures: dict[str, Figure] = {}
    for typed, printed in given.items():
        name = _name(problem, str(typed).strip(), known)
        name = "objective" if name == problem.declaration.total else name
        if name in figures:
            raise InputError(f"The claim gives {name} twice. Remove one.")
        figure = figures[name] = _figure(name, printed)
        if name in decisions and model.find_component(name).is_integer():
            figures[name] = Figure(figure.value, figure.value, figure.value)
    objective = figures.pop("objective", None)
    return Claim(
        {name: figure for name, figure in figures.items() if name in decisions},
        {name: figure for name, figure in figures.items() if name not in decisions},
        objective,
    )


def _decisions(problem: Problem) -> list[str]:
    own = [item.prefix + name for item in problem.items.all for name in item.declaration.decisions]
    added = [var.name for var in active_in(problem.model, Var) if var.name not in problem.items.own]
    return list(dict.fromkeys(own + added))


def _is_figure(part: Any) -> bool:
    return getattr(part, "ctype", None) in (Var, Expression) and not part.is_indexed()


def _name(problem: Problem, typed: str, known: list[str]) -> str:
    from perishopt._cycles.notation.symbols import Symbols

    if typed in known:
        return typed
    symbols = Symbols(problem.model).customary
    meant = [name for name, symbol in symbols.items() if spelt(symbol) == spelt(typed)]
    meant = meant or [name for name in known if name.lower() == re.sub("[ -]", "_", typed.lower())]
    # A limit ξ̄ is typed as its decision ξ is.
    if len(claimable := [name for name in meant if name in known]) == 1:
        return claimable[0]
    name = meant[0] if meant and typed not in symbols else typed
    if name in type(problem.parameters).model_fields:
        what = "a parameter" if name == typed else f"the symbol of the parameter {name}"
        raise InputError(
            f"{shown(typed)} cannot be claimed, as it is {what}. Give the paper's data with "
            f"--set {name}=VALUE, and claim from: {', '.join([*_decisions(problem), 'objective'])}."
        )
    raise InputError(
        f"{shown(typed)} cannot be claimed, as it is no decision or quantity of {problem.entry.name}, and is "
        f"not 'objective'. {suggest(typed, known)}"
    )


def _figure(name: str, printed: Any) -> Figure:
    text = ""
    if isinstance(printed, str | Decimal):
        text = str(printed).strip().replace("−", "-")
        text = text.replace(",", "") if _GROUPED.fullmatch(text) else text
    elif (
        isinstance(printed, Real)
        and not isinstance(printed, bool)
        and not printed <= -_LARGEST
        and printed < _LARGEST
    ):
        text = repr(float(printed)).removesuffix(".0")
    if not _NUMBER.fullmatch(text) or abs(float(text)) >= _LARGEST:
        raise InputError(
            f"{name} cannot be claimed to be {shown(str(printed))}. Give the number with the digits that are "
            "printed, with a decimal point and no unit, as in 2743.80."
        )
    return Figure.of(text)
