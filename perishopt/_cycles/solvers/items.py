"""The built items within a model: the model itself, and any that the user attached to it as blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from pyomo.core import Block
from pyomo.gdp import Disjunct

from formulations._model import Declaration, Model, Term


@dataclass(frozen=True)
class Item:
    block: Model
    # What the names of its components start with: nothing, or such as "second.".
    prefix: str

    @property
    def declaration(self) -> Declaration:
        return self.block.declaration

    @property
    def total(self) -> Term:
        return self.block.component(self.declaration.total)

    @property
    def reported(self) -> list[str]:
        """The local names of all that a solve gives back."""
        said = self.declaration
        return [*said.decisions, *said.quantities, *said.money, said.total, *said.reported]


def is_item(block: Model) -> bool:
    return isinstance(getattr(block, "declaration", None), Declaration)


def attached_items(model: Model, active: bool | None = True) -> Iterator[Item]:
    for block in model.block_data_objects(active=active, descend_into=(Block, Disjunct)):
        if block is not model and is_item(block):
            yield Item(block, f"{block.name}.")


class Items:
    """What the active items declare, under the names that their parts have in the whole model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.all = [Item(model, ""), *attached_items(model)]
        self.own = {item.prefix + name for item in self.all for name in item.declaration.own}
        self._invented = [
            {
                id(item.block.component(name)): bound
                for item in self.all
                for name, bound in getattr(item.declaration, side).items()
            }
            for side in ("invented_lower", "invented_upper")
        ]

    @property
    def cycle_times(self) -> list[Term]:
        """A model file with several items need have none."""
        return [term for item in self.all if (term := item.block.component("cycle_time")) is not None]

    def term(self, name: str) -> Term:
        return self.model.find_component(name) if "." in name else self.model.component(name)

    @cached_property
    def comparisons(self) -> dict[str, tuple[Term, str, Term]]:
        """What a model file's conditions say, by the name of the constraint that stands in for each side."""
        found = {}
        for item in self.all:
            if cycle := item.declaration.cycle:
                from formulations._stated.converting import Writer

                write = Writer(item.block)
                for name, node in cycle.comparisons.items():
                    if node.kind in ("<", "<="):
                        left, right = map(write, node.parts)
                        found[f"{item.prefix}{name}.holds"] = left, node.kind, right
        return found

    def is_invented(self, var: Term, upper: bool) -> bool:
        invented = self._invented[upper].get(id(var))
        # Invented bounds are floats, so a whole number that the user typed is theirs even if it is the same.
        bound = var.ub if upper else var.lb
        return invented is not None and bound == invented and type(bound) is not int

    def has_users_bound(self, var: Term) -> bool:
        """Whether the user has put a bound of theirs in place of an invented one."""
        return any(
            id(var) in self._invented[upper] and not self.is_invented(var, upper) for upper in (False, True)
        )

    def stated_bounds(self, var: Term) -> tuple[Term, Term]:
        """The variable's bounds without the invented ones, which may be hiding those of its domain."""
        return (
            var.domain.bounds()[0] if self.is_invented(var, upper=False) else var.lower,
            var.domain.bounds()[1] if self.is_invented(var, upper=True) else var.upper,
        )


def local_name(name: str) -> str:
    return name.rpartition(".")[2]
