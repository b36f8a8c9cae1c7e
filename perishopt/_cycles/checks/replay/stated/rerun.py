"""Runs a model file's `build` at one policy, with a version of each helper that works with numbers.

Parameters are plain numbers and tuples. Decisions stay Pyomo variables, with values, so that the file's
constraints keep their two sides.
"""

import io
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.numeric_types import RegisterIntegerType
from pyomo.core import ConcreteModel, Expression, Objective, Var, maximize, minimize

from formulations._model import Declaration, Term
from formulations._parameters import BaseParameters
from formulations._stated.mistakes import located, running_line
from formulations._stated.parameters import add_parameters, fill_parameters
from perishopt._base.model_files import users_code
from perishopt._cycles.checks.replay.simulation import CannotSimulate
from perishopt._cycles.checks.replay.stated.course import Course
from perishopt._cycles.checks.replay.stated.functions import UsersFunction, by_stock, stock_names
from perishopt._cycles.checks.replay.stated.terms import Evaluator, Measured, inputs_of

# These tell a parameter from a number by its identity, and would silently find none among floats.
_NEED_PARAMS = {
    *("differentiate", "reverse_sd", "replace_expressions", "is_constant"),
    *("identify_mutable_parameters", "identify_components"),
    *("component", "find_component", "component_objects", "component_data_objects"),
}
# The relative steps of a first finite difference and of a nested one, and the least size of what is moved.
_STEPS, _LEAST = (1e-3, 1e-2), 1e-3


@dataclass(frozen=True)
class Setting:
    """All that a run depends on."""

    declaration: Declaration
    parameters: BaseParameters
    # Each variable and Param, by its name.
    values: Mapping[str, float]
    # The named expressions that were changed after the model was built.
    edited: Mapping[str, Term] = field(default_factory=dict)
    ties: bool = True


def rerun(setting: Setting, until: str = "") -> "Rerun":
    """With floats for parameters if the file allows. If it fails with them, as 1/θ does at θ = 0 in a branch
    that is not taken, they are Params that have values. `until` names a result after which to stop."""
    cycle = setting.declaration.cycle
    assert cycle is not None
    file = cycle.formulation.file
    for floats in (True, False) if _NEED_PARAMS.isdisjoint(cycle.script.names) else (False,):
        try:
            with users_code(), redirect_stdout(io.StringIO()):
                run = Rerun(setting, floats, until)
                cycle.script.fresh()(run.model)
        except _Enough:
            return run
        except CannotSimulate:
            raise
        except (Exception, SystemExit) as error:
            failure = error
        else:
            run.at.forget()
            return run
    raise cannot_run(failure, file)


def cannot_run(error: BaseException, file: str) -> CannotSimulate:
    reason = located(error, file, file)
    return CannotSimulate(
        f"The replay cannot run the model file with numbers, and so confirms nothing. {reason}"
    )


class _Enough(BaseException):
    pass


class _Whole(int):
    @property
    def value(self) -> int:
        return int(self)


RegisterIntegerType(_Whole)


class _Entries(tuple[float, ...]):
    """A tuple as the guide describes it: indexed from 1, and iterated by its subscripts."""

    def values(self) -> tuple[float, ...]:
        return tuple(super().__iter__())

    def keys(self) -> range:
        return range(1, len(self) + 1)

    def items(self) -> Iterable[tuple[int, float]]:
        return enumerate(self.values(), start=1)

    def __getitem__(self, index: Any) -> Any:
        return self.values()[index] if isinstance(index, slice) or index < 0 else dict(self.items())[index]

    def __iter__(self) -> Any:
        return iter(self.keys())

    def __reversed__(self) -> Any:
        return reversed(self.keys())

    def __contains__(self, index: object) -> bool:
        return index in self.keys()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self.values(), dtype=object)

    index_set = keys


class Rerun:
    """Its public methods are the helpers of `formulations.modelling`."""

    def __init__(self, setting: Setting, floats: bool, until: str) -> None:
        declaration = setting.declaration
        assert declaration.cycle is not None
        self.setting, self.floats, self._until = setting, floats, until
        self.file = declaration.cycle.formulation.file
        self.model = m = ConcreteModel(declaration.model)
        m.declaration = Declaration(declaration.model, setting.parameters, declaration.free)
        self.at = Evaluator(m, setting.values, setting.edited, setting.ties)
        self.phases: list[Phase] = []
        self.results: dict[str, Result] = {}
        self.named: list[str] = []
        self.signs: dict[str, int] = {}
        if not floats:
            fill_parameters(m, add_parameters(m, self.file))
        for name, given in setting.parameters.__dict__.items() if floats else ():
            if name in declaration.free:
                m.add_component(name, Var(bounds=declaration.free[name]))
            else:
                vars(m)[name] = {tuple: _Entries, int: _Whole}.get(type(given), lambda same: same)(given)
        vars(m)["_rerun"] = self

    def decision(self, var: Term) -> Term:
        var.set_value(self.setting.values.get(var.name), skip_validation=True)
        return var

    def phase(self, name: str, rate: Callable[..., Any], *rest: Any) -> "Phase":
        self.phases.append(phase := Phase(self, name, rate, *rest))
        return phase

    def quantities(self, terms: Mapping[str, Term]) -> None:
        for name, term in terms.items():
            if not hasattr(self.model, name):
                self.model.add_component(name, Expression(expr=term))
            self.named.append(name)

    def money(self, total: str, added: Mapping[str, Term], taken: Mapping[str, Term], per: Term) -> None:
        m = self.model
        for name, term in (*added.items(), *taken.items()):
            m.add_component(name, Expression(expr=term if per is None else term / per))
        self.signs = dict.fromkeys(added, 1) | dict.fromkeys(taken, -1)
        m.add_component(total, Expression(expr=sum(sign * m.component(n) for n, sign in self.signs.items())))
        m.objective = Objective(expr=m.component(total), sense=minimize if total == "cost" else maximize)

    def add(self, result: "Result") -> Term:
        if not math.isfinite(result.number):
            raise CannotSimulate(
                f"{running_line(self.file)}: this has no value ({self.at.fault or 'too large'})."
            )
        self.results[result.label] = result
        if result.label == self._until:
            raise _Enough
        self.model.add_component(result.label, Expression(expr=result))
        return self.model.component(result.label)


class Phase:
    """As what `phase` returns, once its equations have been integrated."""

    def __init__(
        self,
        run: Rerun,
        name: str,
        rate: Callable[..., Any],
        start: Term,
        end: Term,
        opening: Any,
        closing: Any,
        shortage: bool | Collection[str],
    ) -> None:
        self._run, self.name, self.start, self.end, self._integrals = run, name, start, end, 0
        self.stocks = stocks = stock_names(rate)
        if isinstance(shortage, bool):
            shortage = stocks * shortage
        self.backlogs = [shortage] if isinstance(shortage, str) else list(shortage)
        function = UsersFunction(run.at, rate, stocks, stocks, run.floats)
        ends = [{} if given is None else by_stock(given, stocks) for given in (opening, closing)]
        self.terms = [start, end, *function.terms.values(), *(term for end in ends for term in end.values())]
        place, times = running_line(run.file), (float(run.at(start)), float(run.at(end)))
        levels = tuple({stock: float(run.at(term)) for stock, term in end.items()} for end in ends)
        if not math.isfinite(sum(times) + sum(level for end in levels for level in end.values())):
            raise CannotSimulate(
                f"{place}: an end of the phase has no value ({run.at.fault or 'too large'})."
            )
        self.course = course = Course(function, times, levels, place)
        self.opening = self._each("opening", course.opening.__getitem__)
        self.closing = self._each("closing", course.closing.__getitem__)

    @cached_property
    def area(self) -> Any:
        return self._each("area", self.course.area)

    def integral(self, integrand: Callable[..., Term], *, start: Term = None, end: Term = None) -> Term:
        run, wanted = self._run, stock_names(integrand)
        stocks = wanted if set(wanted) <= set(self.stocks) else self.stocks
        function = UsersFunction(run.at, integrand, stocks, [""], run.floats)
        limits = (-math.inf if start is None else run.at(start), math.inf if end is None else run.at(end))
        self._integrals += 1
        label, number = f"{self.name}_integral_{self._integrals}", self.course.integral(function, *limits)
        return run.add(Result(run, self, label, number, "integral", function, (start, end)))

    def _each(self, kind: str, number: Callable[[str], float]) -> Any:
        found = {}
        for stock in self.stocks:
            label = "_".join([self.name, *[stock] * (len(self.stocks) > 1), kind])
            found[stock] = self._run.add(Result(self._run, self, label, number(stock), kind, stock))
        return found if len(found) > 1 else found[stock]


class Result(Measured):
    def __init__(
        self,
        run: Rerun,
        phase: Phase,
        label: str,
        number: float,
        kind: str,
        of: Any,
        limits: Iterable[Term] = (),
    ) -> None:
        """`of` is the stock's name, or the integrand."""
        self.run, self.phase, self.label, self.number, self.kind, self.of = (
            run,
            phase,
            label,
            number,
            kind,
            of,
        )
        self.size, self._limits = abs(number), limits

    @cached_property
    def args(self) -> tuple[Term, ...]:
        terms = [
            *self.phase.terms,
            *self._limits,
            *([] if isinstance(self.of, str) else self.of.terms.values()),
        ]
        return tuple({id(leaf): leaf for term in terms for leaf in inputs_of(term)}.values())

    def derivative(self, leaf: Term) -> Measured:
        return _Derivative(self, (leaf,))


class _Derivative(Measured):
    """By central differences of fourth order, each from another run. It is worked out only if it is used."""

    def __init__(self, result: Result, by: tuple[Term, ...]) -> None:
        self._result, self._by, self.label = result, by, result.label

    @property
    def args(self) -> tuple[Term, ...]:
        return self._result.args

    def derivative(self, leaf: Term) -> Measured:
        return _Derivative(self._result, (*self._by, leaf))

    def _scale(self, leaf: Term) -> float:
        return max(abs(self._result.run.at(leaf)), _LEAST)

    @cached_property
    def number(self) -> float:  # type: ignore[override]
        run = self._result.run

        def differences(values: Mapping[str, float], by: tuple[Term, ...]) -> float:
            if not by:
                return rerun(replace(run.setting, values=values), until=self.label).results[self.label].number
            name, step = by[0].name, _STEPS[len(self._by) > 1] * self._scale(by[0])
            x = values.get(name, run.at(by[0]))
            a, b, c, d = (differences({**values, name: x + k * step}, by[1:]) for k in (-2, -1, 1, 2))
            return (8 * (c - b) - (d - a)) / (12 * step)

        return differences(run.setting.values, self._by)

    @property
    def size(self) -> float:  # type: ignore[override]
        return max(abs(self.number), self._result.size / math.prod(map(self._scale, self._by)))
