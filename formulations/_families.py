"""How a model with many switches serves items of different structures at once."""

from abc import ABC, abstractmethod
from typing import Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from formulations._search import Search


class Family(ABC):
    """A model names an instance `_FAMILY` in its file. An item's best policy in its family's model is the
    same as in its own, and so are the cases and their order."""

    # Names that mean something else in the family's model, or that an item's own model may lack.
    restated: frozenset[str]

    @abstractmethod
    def template(self, p: Any) -> dict[str, Any] | None:
        """The settings that this item's family shares, or None if it has no family."""

    @abstractmethod
    def parameters(self, template: dict[str, Any]) -> BaseParameters:
        """Those from which the family's model is built."""

    @abstractmethod
    def widen(self, m: Model) -> None:
        """Turn the model so built into the family's."""

    @abstractmethod
    def values(self, p: Any) -> dict[str, Any]:
        """This item's value for each Param of the family's model."""

    @abstractmethod
    def search(self, p: Any) -> Search:
        """This item's search, with every limit that the family's model has."""

    @abstractmethod
    def lacks(self, p: Any) -> list[str]:
        """The decisions of the family's model that this item does not have."""
