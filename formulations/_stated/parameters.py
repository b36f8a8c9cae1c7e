"""The parameters as `build` is handed them: each behaves as its value would, or refuses.

Real numbers get their values only afterwards, so that the file cannot build on one by mistake.
"""

import operator
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np
from pyomo.core import Param, Reals, Var, value
from pyomo.core.base.param import IndexedParam, ScalarParam

from formulations._model import Model
from formulations._stated.mistakes import MistakeError, place_of_name
from formulations._stated.phases import claim


class Position:
    """What iterating over a tuple gives. Pyomo would give an index and Python an entry, so it serves as a
    subscript and in a name, and is refused as a number, where the two readings differ."""

    def __init__(self, number: int, of: str) -> None:
        self.number, self._of = number, of

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        name = f"m.{self._of}"
        raise MistakeError(
            f"Going through {name} gives subscripts, which are no numbers. For its entries write "
            f"{name}.values(), and for 1, 2, ... write {name}.keys()."
        )

    def __add__(self, other: Any) -> "Position":
        return Position(self.number + other, self._of) if type(other) is int else self.refuse()

    def __sub__(self, other: Any) -> "Position":
        return Position(self.number - other, self._of) if type(other) is int else self.refuse()

    def __eq__(self, other: object) -> bool:
        # A dict only ever asks about the number that has this hash.
        if isinstance(other, Real) and other != self.number:
            self.refuse()
        return self.number == getattr(other, "number", other)

    def __lt__(self, other: Any) -> bool:
        return self.number < other.number if isinstance(other, Position) else self.refuse()

    def __le__(self, other: Any) -> bool:
        return self.number <= other.number if isinstance(other, Position) else self.refuse()

    def __gt__(self, other: Any) -> bool:
        return not self <= other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __hash__(self) -> int:
        return hash(self.number)

    def __repr__(self) -> str:
        return str(self.number)

    __radd__ = __add__
    __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __pow__ = __rpow__ = refuse
    __floordiv__ = __mod__ = __neg__ = __abs__ = __bool__ = __float__ = __index__ = __round__ = refuse


class _Tuple(IndexedParam):  # type: ignore[misc]
    """Indexed from 1, or from -1 at its end."""

    def __getitem__(self, index: Any) -> Any:
        count, name = len(self), f"m.{self.local_name}"
        if isinstance(index, slice):
            if any(end is not None and end >= 0 for end in (index.start, index.stop)):
                raise MistakeError(
                    f"{name} is indexed from 1, and a slice counts from 0. Write [{name}[i] for i in "
                    "range(first, last + 1)]."
                )
            return tuple(self.values())[index]
        if isinstance(index, Integral) and -count <= int(index) < 0:
            index = int(index) + count + 1
        elif isinstance(index, Position | _Whole):
            index = index.number if isinstance(index, Position) else index.value
        if hasattr(index, "is_potentially_variable") and index.is_potentially_variable():
            raise MistakeError(
                f"A decision cannot be a subscript. Write sum(Expr_if({index} == i, {name}[i], 0) for i in "
                f"{name}.keys())."
            )
        if not (isinstance(index, Integral) and 1 <= int(index) <= count):
            raise MistakeError(
                f"{name} has no entry {index}. It is indexed by whole numbers, from 1 to {count}."
            )
        return super().__getitem__(index)

    def __iter__(self) -> Iterator[Position]:
        return (Position(number, self.local_name) for number in self.index_set())

    def __reversed__(self) -> Iterator[Position]:
        return reversed(list(self))

    def __contains__(self, index: Any) -> bool:
        if not isinstance(index, Position):
            raise MistakeError(
                f"'in' could mean an entry or a subscript. Test in m.{self.local_name}.keys()."
            )
        return 1 <= index.number <= len(self)

    def __len__(self) -> int:
        return len(self.index_set())

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        entries = np.empty(len(self), dtype=object)
        for place, entry in enumerate(self.values()):
            entries[place] = entry
        return entries

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **settings: Any) -> Any:
        arrays = (given.__array__() if isinstance(given, _Tuple) else given for given in inputs)
        return getattr(ufunc, method)(*arrays, **settings)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, tuple | list | _Tuple) and other is not self:
            raise MistakeError(
                "A tuple's entries stand for any values, so it cannot be compared. Test its len()."
            )
        return other is self

    __hash__ = IndexedParam.__hash__


def _on_value(operation: Any) -> Callable[..., Any]:
    return lambda self, *others: operation(self.value, *others)


class _Whole(ScalarParam):  # type: ignore[misc]
    """Other whole numbers make another model, so Python may use its value."""

    __index__, __int__, __float__, __bool__ = map(_on_value, (operator.index, int, float, bool))
    __round__, __str__, __format__ = map(_on_value, (round, str, format))
    __floordiv__, __mod__, __divmod__ = map(_on_value, (operator.floordiv, operator.mod, divmod))
    __rfloordiv__ = _on_value(lambda own, other: other // own)
    __rmod__ = _on_value(lambda own, other: other % own)


def add_parameters(m: Model, file: str) -> dict[str, Any]:
    """Each parameter as m.NAME. Returns what was put there."""
    added, parameters = {}, m.declaration.parameters
    for name, field in type(parameters).model_fields.items():
        try:
            claim(m, name)
        except MistakeError as error:
            raise MistakeError(str(error), place_of_name(file, name)) from None
        given = getattr(parameters, name)
        settings = {"mutable": True, "within": Reals, "doc": field.description}
        if name in m.declaration.free:
            added[name] = Var(bounds=m.declaration.free[name], doc=field.description)
        elif isinstance(given, tuple):
            if not all(isinstance(entry, Real) for entry in given):
                remedy = "A tuple holds numbers only. Give it the type tuple[float, ...]."
                raise MistakeError(remedy, place_of_name(file, name))
            added[name] = _Tuple(list(range(1, len(given) + 1)), **settings)
        elif type(given) is int:
            added[name] = _Whole(initialize=given, **settings)
        else:
            added[name] = Param(**settings) if type(given) is float else given
        setattr(m, name, added[name])
        if isinstance(added[name], Param):
            # Pyomo makes an entry when it is first asked for, and lists only those that it has made.
            for number in added[name].index_set():
                added[name][number]
    return added


def refuse_changes(m: Model, added: dict[str, Any], file: str) -> None:
    for name, part in added.items():
        given = getattr(m.declaration.parameters, name)
        entries = part.values() if hasattr(part, "ctype") else ()
        own = given if isinstance(part, _Whole) else None
        if vars(m).get(name) is not part or any(value(entry, exception=False) != own for entry in entries):
            remedy = f"{name} is a parameter, and this replaces it. Choose another name."
            raise MistakeError(remedy, place_of_name(file, name))


def fill_parameters(m: Model, added: dict[str, Any]) -> None:
    for name, part in added.items():
        if isinstance(part, Param):
            given = getattr(m.declaration.parameters, name)
            for entry, number in (
                zip(part.values(), given, strict=True) if part.is_indexed() else [(part, given)]
            ):
                entry.set_value(number)


def make_plain(added: dict[str, Any]) -> None:
    """Solvers and extensions get Pyomo's own classes."""
    for part in added.values():
        if isinstance(part, _Tuple | _Whole):
            part.__class__ = IndexedParam if isinstance(part, _Tuple) else ScalarParam
