"""What a replay needs in order to run `build` again: the function as it was, and what was changed since."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Expression, LogicalConstraint, Objective, SOSConstraint, Var
from pyomo.core.expr.numvalue import native_types
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._stated.cycle import CHOICES, NUMERICS

_PARTS = (Var, Expression, Constraint, Objective, LogicalConstraint, SOSConstraint, Disjunction, Disjunct)


class Script:
    """`build` with the values that its globals and closures had when a model was built. A notebook or a
    loop may have changed them by the time that model is solved."""

    def __init__(self, formulation: Any) -> None:
        self._formulation, kept = formulation, _Snapshot(formulation.function)
        self._function = kept.function
        # Every global and attribute that it and its helpers in the same file mention.
        self.names = kept.names

    def fresh(self) -> Callable[[Model], object]:
        """A copy to run, so that no run sees what another left behind."""
        return _Snapshot(self._function).function

    def __deepcopy__(self, memo: Any) -> "Script":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, (self._formulation,)


class _Snapshot:
    def __init__(self, function: Any) -> None:
        self._source, self._scope = function.__globals__, dict(function.__globals__)
        self._copies: dict[int, Any] = {}
        self.names: set[str] = set()
        self.function = self._kept(function)

    def _kept(self, given: Any) -> Any:
        if id(given) in self._copies:
            return self._copies[id(given)]
        if type(given) in (list, dict, set, np.ndarray):
            return self._copies.setdefault(id(given), given.copy())
        if isinstance(given, CellType):
            cell = self._copies[id(given)] = CellType()
            # A cell may be empty.
            with suppress(ValueError):
                cell.cell_contents = self._kept(given.cell_contents)
            return cell
        if not isinstance(given, FunctionType):
            return given
        self.names.add(given.__name__)
        if given.__globals__ is not self._source:
            return given
        cells = tuple(map(self._kept, given.__closure__ or ()))
        copy = FunctionType(given.__code__, self._scope, given.__name__, given.__defaults__, cells)
        copy.__kwdefaults__, self._copies[id(given)] = given.__kwdefaults__, copy
        vars(copy).update(vars(given))
        for name in _names_in(given.__code__):
            self.names.add(name)
            if name in self._source:
                self._scope[name] = self._kept(self._source[name])
        return copy


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def fingerprints(m: Model) -> dict[str, Hashable]:
    """Each part that the file stated, in a form that survives cloning and being attached as a block."""
    prefix = "" if m.parent_block() is None else f"{m.name}."
    algebra = {NUMERICS, CHOICES, "integrals", "integral_parts", *m.declaration.cycle.results}

    def spelt(term: Term) -> Hashable:
        if type(term) in native_types:
            return term
        if term.is_component_type():
            return term.name.removeprefix(prefix)
        if not term.is_expression_type():
            return term()
        kind = term.getname() if term.is_numeric_type() else type(term).__name__
        return kind, getattr(term, "strict", None), *map(spelt, term.args)

    def fingerprint(part: Any) -> Hashable:
        if part.ctype is Var:
            return spelt(part.lower), spelt(part.upper), part.domain.name, part.fixed and (part.value,)
        if part.ctype is Disjunction:
            return part.xor, *map(spelt, part.disjuncts)
        return None if part.ctype in (Disjunct, SOSConstraint) else spelt(part.expr)

    def within(block: Any, is_active: bool) -> Iterator[tuple[str, Hashable]]:
        for component in block.component_objects((*_PARTS, Block), descend_into=False):
            for part in () if block is m and component.local_name in algebra else component.values():
                if part.ctype is not Block:
                    yield spelt(part), (is_active and part.active, fingerprint(part))  # type: ignore[misc]
                if part.ctype in (Block, Disjunct):
                    yield from within(part, is_active and part.active)

    return dict(within(m, True))


def edited_parts(m: Model) -> set[str]:
    """The names of those that an extension or a script has changed, switched off or deleted."""
    now = fingerprints(m)
    return {name for name, was in m.declaration.cycle.fingerprints.items() if now.get(name) != was}
