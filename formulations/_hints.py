"""What a model can say about an item without solving it. None of it is part of the maths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Alternative:
    """A change of parameters that the user may not know of, and that may be open to them."""

    changes: dict[str, Any]
    # Completes "If ...".
    condition: str


class Hints:
    """Says nothing. A model with more to say names a subclass `_HINTS` in its file."""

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
        """Whether a long first step can leap over an optimum. The same for all items of a family."""
        return False

    def steps(self) -> dict[str, float]:
        """The decisions that are whole multiples, and of what."""
        return {}
