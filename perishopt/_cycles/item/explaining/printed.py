"""Wording that the terminal and the report share for a printed example."""

from perishopt._base.models import model_named
from perishopt._cycles.item.explaining.advice import what_was_simulated
from perishopt._cycles.result import PaperExample, Result


def basis_of_real_value(result: Result, paper: PaperExample) -> str:
    if paper.can_be_carried_out:
        return "not worked out" if paper.real_objective is None else "simulated"
    if paper.real_objective is None:
        return "it cannot be carried out as printed, or simulated"
    instead = what_was_simulated(paper.policy, paper.simulated)
    if model_named(result.model).is_stated:
        instead = "the equations, followed regardless"
    return f"{instead}. The policy cannot be carried out as printed"
