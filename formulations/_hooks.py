"""What a model may offer besides its maths: diagnostics for an item, and a superstructure for many."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from formulations._search import Search


@dataclass(frozen=True)
class Alternative:
    """A change of parameters that the user may not know of, and that may be open to them."""

    changes: dict[str, Any]
    # Completes "If ...".
    condition: str


class Diagnostics:
    """What can be said of an item without solving it. A model names a subclass `_DIAGNOSTICS` in its file."""

    # Decisions that follow from the others, and that nobody would hold at another value.
    by_products: tuple[str, ...] = ()

    def __init__(self, parameters: Any) -> None:
        self.p = parameters

    def obstacle(self) -> str | None:
        """Why the data allows no policy, where that is certain without a search."""
        return None

    def remarks(self, policy: Mapping[str, float]) -> list[str]:
        """What is easily misread in the best policy's decisions and quantities."""
        return []

    def alternatives(self, policy: Mapping[str, float] | None, constrained: bool) -> list[Alternative]:
        """Those worth a solve, given the best policy or that there is none. `constrained` says that the
        user has added conditions."""
        return []

    def has_narrow_basins(self) -> bool:
        """Whether a long first step can leap over an optimum. The same throughout a superstructure."""
        return False

    def steps(self) -> dict[str, float]:
        """The decisions that are whole multiples, and of what."""
        return {}


class Superstructure(ABC):
    """One model with switches, which serves items of different structures. A model names an instance
    `_SUPERSTRUCTURE` in its file. An item has the same optimum and cases in it as in its own model."""

    # Names that mean something else in the superstructure, or that an item's own model may lack.
    restated: frozenset[str]

    @abstractmethod
    def template(self, p: Any) -> dict[str, Any] | None:
        """The settings of the superstructure that serves this item, or None if none does."""

    @abstractmethod
    def parameters(self, template: dict[str, Any]) -> BaseParameters:
        """Those from which the superstructure is built."""

    @abstractmethod
    def widen(self, m: Model) -> None:
        """Add the switches to the model so built."""

    @abstractmethod
    def values(self, p: Any) -> dict[str, Any]:
        """This item's value for each Param of the superstructure."""

    @abstractmethod
    def search(self, p: Any) -> Search:
        """This item's search, with every limit that the superstructure has."""

    @abstractmethod
    def lacks(self, p: Any) -> list[str]:
        """The decisions of the superstructure that this item does not have."""
