"""What there is to tell a planner, as data. `shop/writing/sentences.toml` has each code's kind and words."""

from dataclasses import dataclass
from typing import Any


@dataclass(init=False)
class Finding:
    code: str
    # Empty if it concerns a whole file or the whole shop.
    item: str
    # What the sentence needs. An exception's `units` and `money` also rank it.
    figures: dict[str, Any]

    def __init__(self, code: str, item: str = "", /, **figures: Any) -> None:
        self.code, self.item, self.figures = code, item, figures
