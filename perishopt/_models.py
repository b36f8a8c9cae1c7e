"""The list of models. Each one's files are found by its name."""

import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from perishopt._errors import InputError, suggest

if TYPE_CHECKING:
    from formulations._families import Family
    from formulations._hints import Hints
    from formulations._parameters import BaseParameters

_PACKAGE = Path(__file__).parent
# A wheel carries the data inside the package; a checkout keeps it beside it.
DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


@dataclass(frozen=True)
class ModelEntry:
    name: str
    summary: str
    # What the objective measures.
    objective: str
    default_example: str
    authors: str | None = None

    @property
    def formulation(self) -> Any:
        return import_module(f"formulations.{self.name}")

    @property
    def parameter_class(self) -> "type[BaseParameters]":
        return self.formulation.Parameters

    @property
    def family(self) -> "Family | None":
        return getattr(self.formulation, "_FAMILY", None)

    @property
    def has_hints(self) -> bool:
        return hasattr(self.formulation, "_HINTS")

    def hints(self, parameters: "BaseParameters") -> "Hints":
        from formulations._hints import Hints

        return getattr(self.formulation, "_HINTS", Hints)(parameters)

    @property
    def published(self) -> Any:
        if self.authors is None:
            raise InputError(
                f"{self.name} comes from no paper, so it has no published form. Use the exact one."
            )
        return import_module(f"formulations.published.{self.name}")

    @property
    def examples(self) -> list[str]:
        found = sorted(path.stem for path in (DATA / self.name).glob("*.toml"))
        return sorted(found, key=lambda example: example != self.default_example)

    def example_file(self, example: str) -> Path:
        if example not in self.examples:
            raise InputError(
                f"{self.name} has no example '{example}'. {suggest(str(example), self.examples)}"
            )
        return DATA / self.name / f"{example}.toml"

    def example(self, name: str | None = None) -> "BaseParameters":
        path = self.example_file(name or self.default_example)
        return self.parameter_class(**tomllib.loads(path.read_text(encoding="utf-8")))


MODELS = {
    entry.name: entry
    for entry in (
        ModelEntry(
            "epq_preservation",
            "Production in equal cycles over a horizon: how many cycles, what price, how much preservation",
            "profit over the horizon",
            "complete",
            "Singh and Khedlekar",
        ),
        ModelEntry(
            "noninstant_pricing",
            "Goods that keep for a while, with a demand trend and shortages: what price, how often to order",
            "profit per unit time",
            "paper",
            "Farughi et al.",
        ),
        ModelEntry(
            "three_rate_epq",
            "Production at up to three rates, with backorders: how long to produce, how much preservation",
            "cost per unit time",
            "paper",
            "Mishra et al.",
        ),
        ModelEntry(
            "freshness_markdown",
            "A given production run that loses freshness and is marked down: what price",
            "profit per unit time",
            "paper",
            "Tshinangi et al.",
        ),
        ModelEntry(
            "eoq_price_breaks",
            "Ordering under quantity discounts: what lot size, how much preservation",
            "profit per unit time",
            "example1",
            "De",
        ),
        ModelEntry(
            "general_cycle",
            "An item that mixes the papers' features: switch on what applies",
            "profit per unit time",
            "berries",
        ),
    )
}


class _PolicyEntry(ModelEntry):
    @property
    def formulation(self) -> Any:
        return import_module("formulations._ordering.parameters")


# It has parameters and examples like a model, and a command of its own.
POLICY = _PolicyEntry(
    "policy", "Random demand and stock that expires: how much to order", "profit per day", "milk"
)


class _OrderEntry(ModelEntry):
    @property
    def parameter_class(self) -> "type[BaseParameters]":
        return import_module("formulations._ordering.stocked").StockedParameters


# The parameters of an item in `order` and `backtest`.
ORDER = _OrderEntry("order", "A shop's sales and stock: what to order today", "profit", "")


def find_model(name: str) -> ModelEntry:
    if isinstance(name, str) and name == POLICY.name:
        raise InputError("policy is a command, not a cycle model. Run 'policy', or call perishopt.policy.")
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"Unknown model '{name}'. {suggest(str(name), MODELS)}")
    return MODELS[name]
