"""Everything that a user says about one item, and the whole way from there to a result."""

from dataclasses import dataclass, replace
from typing import Any

from formulations._model import Model
from formulations._parameters import BaseParameters
from perishopt._additions.assembly import Additions, assemble
from perishopt._files.options import ReadOptions
from perishopt._inputs import Data, Inputs, gather
from perishopt._models import ModelEntry, find_model
from perishopt._papers.checks import paper_example, with_cross_check
from perishopt._problem import Problem
from perishopt._solvers.settings import Settings
from perishopt._solving import Outcome, solve_problem


@dataclass(frozen=True)
class Request:
    entry: ModelEntry
    inputs: Inputs
    form: str
    # Those given beside the data. A data file may hold more constraints.
    additions: Additions

    @staticmethod
    def from_keywords(
        model: str,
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

    def solve(self, settings: Settings) -> tuple[Problem, Outcome]:
        problem, outcome = solve_built(self.build(), settings, as_declared=not self.all_additions)
        warnings = [*self.inputs.notes, *outcome.result.warnings]
        return problem, Outcome(
            replace(outcome.result, source=self.inputs.source, warnings=warnings), outcome.best
        )


def solve_built(model: Model, settings: Settings, as_declared: bool | None = None) -> tuple[Problem, Outcome]:
    """Solve, hold the result against the paper if the model is still the paper's, and load the policy."""
    problem = Problem(model)
    outcome = solve_problem(problem, settings)
    if problem.is_as_declared() if as_declared is None else as_declared:
        result = with_cross_check(outcome.result, problem.entry, problem.parameters)
        outcome = Outcome(
            replace(result, paper=paper_example(problem.entry, problem.parameters)), outcome.best
        )
    if outcome.best:
        problem.load(outcome.best)
    return problem, outcome
