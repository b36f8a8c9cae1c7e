"""The models: those written by hand, whose files are found by their names, and those stated in one file."""

import ast
import os
import tomllib
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from perishopt._base.errors import InputError, suggest
from perishopt._base.model_files import formulation_from, formulation_in, read_source, users_code

if TYPE_CHECKING:
    from formulations._hooks import Diagnostics, Superstructure
    from formulations._model import Declaration, Model
    from formulations._parameters import BaseParameters
    from formulations._stated.building import Formulation

_PACKAGE = Path(__file__).parents[1]
_FORMULATIONS = _PACKAGE.parent / "formulations"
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
    # The text of a user's model file, from which a worker makes the same entry.
    source: str | None = None
    # Whether it is stated with `formulations.modelling`, so that its algebra may rest on a grid.
    is_stated: bool = False

    @property
    def formulation(self) -> Any:
        return import_module(f"formulations.{self.name}")

    @property
    def parameter_class(self) -> "type[BaseParameters]":
        return self.formulation.Parameters

    def structure(self, parameters: "BaseParameters") -> Hashable:
        """Items with equal structures build the same model, but for the values of its Params."""
        return parameters._structure()

    @property
    def superstructure(self) -> "Superstructure | None":
        return getattr(self.formulation, "_SUPERSTRUCTURE", None)

    @property
    def has_diagnostics(self) -> bool:
        return hasattr(self.formulation, "_DIAGNOSTICS")

    def diagnostics(self, parameters: "BaseParameters") -> "Diagnostics":
        from formulations._hooks import Diagnostics

        return getattr(self.formulation, "_DIAGNOSTICS", Diagnostics)(parameters)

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

    def example_values(self, example: str) -> dict[str, Any]:
        return tomllib.loads(self.example_file(example).read_text(encoding="utf-8"))

    def example(self, name: str | None = None) -> "BaseParameters":
        return self.parameter_class(**self.example_values(name or self.default_example))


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
        return import_module("formulations._daily.parameters")


# It has parameters and examples like a model, and a command of its own.
POLICY = _PolicyEntry(
    "policy", "Random demand and stock that expires: how much to order", "profit per day", "milk"
)


class _OrderEntry(ModelEntry):
    @property
    def parameter_class(self) -> "type[BaseParameters]":
        return import_module("formulations._daily.stocked").StockedParameters


# The parameters of an item in `order` and `backtest`.
ORDER = _OrderEntry("order", "A shop's sales and stock: what to order today", "profit", "")


class _ShippedFile(ModelEntry):
    """A model file in formulations/. Nothing is imported until it is used."""

    def __init__(self, name: str) -> None:
        vars(self).update(name=name, default_example="base", is_stated=True)

    @cached_property
    def stated(self) -> "Formulation":
        return formulation_from(lambda: import_module(f"formulations.{self.name}"), self._file)

    @property
    def _file(self) -> str:
        return str(_FORMULATIONS / f"{self.name}.py")

    @cached_property
    def summary(self) -> str:
        try:
            return _headline(ast.get_docstring(ast.parse(read_source(self._file))))
        except SyntaxError as error:
            return f"It has a mistake in line {error.lineno}"

    @property
    def objective(self) -> str:
        with users_code():
            return self.stated.objective

    @property
    def formulation(self) -> Any:
        return SimpleNamespace(Parameters=self.stated.parameter_class, build=self._build)

    def _build(self, parameters: "BaseParameters", free: Any = None, fineness: int = 0) -> "Model":
        with users_code():
            model = self.stated(parameters, free, fineness=fineness)
        model.name = model.declaration.model = self.name
        return model

    def structure(self, parameters: "BaseParameters") -> Hashable:
        return self.stated.structure(parameters, users_code)

    @property
    def examples(self) -> list[str]:
        return list(dict.fromkeys([self.default_example, *super().examples]))

    def example_values(self, example: str) -> dict[str, Any]:
        """The first example is the values in the file itself."""
        if example != self.default_example:
            return super().example_values(example)
        return self.stated.example.model_dump(exclude_unset=True)


class _UsersFile(_ShippedFile):
    def __init__(self, name: str, stated: "Formulation", source: str | None = None) -> None:
        super().__init__(name)
        vars(self).update(stated=stated, source=source, summary=_headline(stated.docstring))
        _last_read[name] = self

    @property
    def examples(self) -> list[str]:
        return [self.default_example]

    def example_file(self, example: str) -> Path:
        super().example_file(example)
        return Path(self.stated.file)


def _headline(docstring: str | None) -> str:
    return " ".join((docstring or "A model of your own").strip().split("\n\n")[0].split()).rstrip(".")


_last_read: dict[str, ModelEntry] = {}


@cache
def shipped_files() -> dict[str, ModelEntry]:
    """Any other public module of formulations/ is a model file."""
    names = sorted(path.stem for path in _FORMULATIONS.glob("[a-z]*.py"))
    return {name: _ShippedFile(name) for name in names if name not in (*MODELS, "modelling")}


def all_models() -> dict[str, ModelEntry]:
    return MODELS | shipped_files()


def find_model(name: str | os.PathLike[str], source: str | None = None) -> ModelEntry:
    """A name that ends in .py is a file, which is read afresh unless its `source` is given."""
    name = os.fspath(name) if isinstance(name, os.PathLike) else name
    if not isinstance(name, str):
        raise InputError(f"Unknown model '{name}'. Give a model's name, or the path of a .py file.")
    if name in MODELS:
        return MODELS[name]
    if name == POLICY.name:
        raise InputError("policy is a command, not a cycle model. Run 'policy', or call perishopt.policy.")
    if name.lower().endswith(".py"):
        source = read_source(name) if source is None else source
        return _UsersFile(name, formulation_in(name, source), source)
    if name not in shipped_files():
        remedy = f"Did you mean the file {name}.py?" if os.path.isfile(f"{name}.py") else None
        raise InputError(f"Unknown model '{name}'. {remedy or suggest(name, all_models())}")
    return shipped_files()[name]


def model_of(declaration: "Declaration") -> ModelEntry:
    """What built this model, whatever has become of its file."""
    if declaration.cycle is None:
        return find_model(declaration.model)
    name, stated = declaration.model, declaration.cycle.formulation
    if name in shipped_files() and stated.__module__ == f"formulations.{name}":
        _last_read.pop(name, None)
        return shipped_files()[name]
    return _UsersFile(name, stated)


def model_named(name: str) -> ModelEntry:
    """The model that a result names. Its file is not read again."""
    return _last_read[name] if name in _last_read and name not in MODELS else find_model(name)
