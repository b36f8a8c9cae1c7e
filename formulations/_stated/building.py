"""Runs a model file's `build`, and makes a whole Pyomo model of what it states."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Expression, Var

from formulations._model import Declaration, Model, Ranges
from formulations._parameters import BaseParameters
from formulations._stated.converting import as_function
from formulations._stated.cycle import Cycle
from formulations._stated.finishing import finish
from formulations._stated.grid import FINEST
from formulations._stated.mistakes import (
    MistakeError,
    located,
    place_of,
    place_of_name,
    refuse_discarded_constraints,
)
from formulations._stated.parameters import add_parameters, fill_parameters, make_plain, refuse_changes
from formulations._stated.script import Script


class Formulation:
    """A model file's `build`, once it is decorated."""

    def __init__(self, parameter_class: type[BaseParameters], state: Callable[[Model], object]) -> None:
        self.parameter_class, self.function = parameter_class, state
        self.file = state.__code__.co_filename
        self.docstring: str | None = state.__globals__.get("__doc__") or state.__doc__
        self.__module__, self.__doc__ = state.__module__, state.__doc__
        # For each kind of data: the records of the models built so far that differ in their equations.
        self._shapes: dict[Hashable, list[Cycle]] = {}
        self.example = self._checked_example()
        refuse_discarded_constraints(state)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def __call__(
        self, parameters: BaseParameters | None = None, free: Ranges | None = None, *, fineness: int = 0
    ) -> Model:
        """A plain Pyomo model, for these parameters or else the file's own. `free` turns parameters into
        decisions within (low, high). `fineness` chooses the grid: 0 to 3, or for stiff phases 4 to 6."""
        if fineness not in range(FINEST + 1):
            raise ValueError(f"fineness is {fineness}. Give a whole number from 0 to {FINEST}.")
        m = self._built(parameters or self.example, free, lambda m: finish(m, fineness))
        if not free and self._known_shape(m.declaration.parameters) is None:
            shape = Cycle(self, settled=m.declaration.cycle.settled, constants=m.declaration.cycle.constants)
            self._shapes.setdefault(_kind(m.declaration.parameters), []).append(shape)
        return m

    @cached_property
    def objective(self) -> str:
        declaration = self._built(self.example, None, lambda m: None).declaration
        return f"{declaration.total} {declaration.cycle.basis}".strip()

    def structure(self, parameters: BaseParameters, building: Callable[[], Any]) -> Hashable:
        """Items with equal structures build the same model, but for the values of its Params.
        `building` is a context for any model that has to be built to find out."""
        if (shape := self._known_shape(parameters)) is None:
            with building(), suppress(MistakeError):
                self(parameters)
            shape = self._known_shape(parameters)
        # Data that builds no model fails again when it is solved, and says why.
        return _kind(parameters), tuple(parameters.__dict__.values()) if shape is None else shape

    def _known_shape(self, parameters: BaseParameters) -> int | None:
        for number, shape in enumerate(self._shapes.get(_kind(parameters), [])):
            values = shape.values(parameters)
            with suppress(ArithmeticError, ValueError):
                if all(as_function(test)(values) == truth for test, truth in shape.settled.items()):
                    return number
        return None

    def _built(self, parameters: BaseParameters, free: Ranges | None, then: Callable[[Model], None]) -> Model:
        m = ConcreteModel(Path(self.file).stem)
        m.declaration = Declaration(m.name, parameters, dict(free or {}), cycle=Cycle(self, Script(self)))
        m.integrals, m.integral_parts = Expression(AnyIndex), Expression(AnyIndex)
        try:
            added = add_parameters(m, self.file)
            self.function(m)
            refuse_changes(m, added, self.file)
            fill_parameters(m, added)
            make_plain(added)
            if not m.declaration.total:
                raise MistakeError(
                    "build states no objective. End it with minimise_cost(m, ...) or maximise_profit(m, ...)."
                )
            then(m)
        except (Exception, SystemExit) as error:
            names = [*type(parameters).model_fields, *m.component_map((Var, Expression))]
            names = [name for name in dict.fromkeys(names) if not name.startswith("integral")]
            raise located(error, self.file, self._place(), names) from error
        return m

    def _place(self) -> str:
        # The function's first line is its decorator's.
        return place_of(self.file, self.function.__code__.co_firstlineno + 1)

    def _checked_example(self) -> BaseParameters:
        values = {}
        for name, field in self.parameter_class.model_fields.items():
            if not isinstance(field.json_schema_extra, dict):
                raise MistakeError(
                    f'Declare it as {name}: float = parameter("symbol", "unit", "meaning", value).',
                    place_of_name(self.file, name),
                )
            if field.examples:
                values[name] = field.examples[0]
        try:
            example = self.parameter_class(**values)
        except ValidationError as error:
            detail = error.errors()[0]
            place = place_of_name(self.file, str(detail["loc"][0])) if detail["loc"] else self.file
            reason = detail["msg"].removeprefix("Value error, ").rstrip(".")
            raise MistakeError(f"The file's own value is refused: {reason}. Change it.", place) from None
        for name, given in example:
            if isinstance(given, list | dict | set):
                raise MistakeError("Give a list the type tuple[float, ...].", place_of_name(self.file, name))
        return example


def _kind(parameters: BaseParameters) -> Hashable:
    """What a file's Python can tell of the data: switches, whole numbers, lengths, and what is left out."""
    return parameters._structure(), tuple(v for v in parameters.__dict__.values() if type(v) is int)
