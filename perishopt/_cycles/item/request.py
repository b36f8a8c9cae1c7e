"""Everything that a user says about one item."""

import os
from dataclasses import dataclass, replace
from typing import Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from perishopt._base.models import ModelEntry, find_model
from perishopt._cycles.item.additions.assembly import Additions, assemble
from perishopt._io.parameters.inputs import Data, Inputs, gather
from perishopt._io.tables.options import ReadOptions


@dataclass(frozen=True)
class Request:
    entry: ModelEntry
    inputs: Inputs
    form: str
    # Those given beside the data. A data file may hold more constraints.
    additions: Additions

    @staticmethod
    def from_keywords(
        model: str | os.PathLike[str],
        example: str | None,
        data: Data | None,
        parameters: dict[str, Any],
        options: ReadOptions,
        form: str,
        additions: Additions,
    ) -> "Request":
        entry = find_model(model)
        return Request(
            entry, gather(entry, example, data, parameters, options, additions.free), form, additions
        )

    @property
    def all_additions(self) -> Additions:
        return replace(self.additions, constraints=(*self.inputs.constraints, *self.additions.constraints))

    def build(self, parameters: BaseParameters | None = None) -> Model:
        return assemble(self.entry, parameters or self.inputs.parameters, self.form, self.all_additions)
