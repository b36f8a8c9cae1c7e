"""From an item's data and the user's additions to one Pyomo model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._cycles.item.additions.conditions import add_constraints, fix_decisions
from perishopt._cycles.item.additions.extension import Extension, extend_model
from perishopt._io.parameters.freeing import freed


@dataclass(frozen=True)
class Additions:
    constraints: Sequence[str] = ()
    fix: Mapping[str, float] = field(default_factory=dict)
    free: Mapping[str, Any] = field(default_factory=dict)
    extend: Sequence[Extension] = ()

    @staticmethod
    def of(constraints: Any, fix: Any, free: Any, extend: Any) -> "Additions":
        """From the arguments of the Python API, where one constraint or extension needs no list."""
        for name, given, example in (("fix", fix, "9"), ("free", free, "(5, 30)")):
            if given is not None and not isinstance(given, Mapping):
                raise InputError(f'{name} must be a dict, such as {{"price": {example}}}.')
        return Additions(_listed(constraints), fix or {}, free or {}, _listed(extend))

    def __bool__(self) -> bool:
        return bool(self.constraints or self.fix or self.free or self.extend)


def _listed(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def assemble(entry: ModelEntry, parameters: BaseParameters, form: str, additions: Additions) -> Model:
    """Extensions come first, so that constraints and fixes can name what they add."""
    if form not in ("exact", "published"):
        raise InputError(f"Unknown form '{form}'. Choose exact or published.")
    ranges = None
    if additions.free:
        parameters, ranges = freed(entry, parameters, additions.free)
    module = entry.formulation if form == "exact" else entry.published
    try:
        model = module.build(parameters, ranges)
    except ValueError as error:
        raise InputError(str(error)) from None
    for extension in additions.extend:
        extend_model(model, extension)
    add_constraints(model, additions.constraints)
    fix_decisions(model, additions.fix)
    return model
