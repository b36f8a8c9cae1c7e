"""Cycles and prices that come in whole steps."""

from pyomo.core import Constraint, Integers

from formulations import _model
from formulations._general.parameters import Parameters
from formulations._model import Model, Term


def keep_to_steps(m: Model, p: Parameters, marked_regimes: list[Term]) -> None:
    rules, reasons = m.declaration.rules, m.declaration.reasons
    if p.cycle_step is not None:
        _model.variable(m, "cycle_steps", "steps in a cycle", 1, None, Integers)
        m.stepped_cycle = Constraint(expr=m.cycle_step * m.cycle_steps == m.cycle_time)
        rules["stepped_cycle"] = "that a cycle is a whole number of steps (cycle_step)"
        _claim_no_gain(reasons, "cycle_time is at its limit")
    if p.price_step is None:
        return
    rule = "that a price is a whole number of steps (price_step)"
    if p.price is None:
        _model.variable(m, "price_steps", "steps in the price", 1, None, Integers)
        m.stepped_price = Constraint(expr=m.price_step * m.price_steps == m.price)
        rules["stepped_price"] = rule
        _claim_no_gain(reasons, "price is at its limit")
    if marked_regimes:
        # Left free, a slight markdown from the start would undo the steps of the full price.
        _model.variable(m, "marked_price_steps", "steps in the marked-down price", 1, None, Integers)
        _claim_no_gain(reasons, "markdown is at its limit")
    for regime in marked_regimes:
        regime.stepped_price = Constraint(
            expr=m.price_step * m.marked_price_steps == (1 - m.markdown) * m.price
        )
        rules[regime.stepped_price.name] = rule


def _claim_no_gain(reasons: dict[str, str], opening: str) -> None:
    """The best step may fall on a limit by chance, and then nothing beyond it need do better."""
    for name, reason in reasons.items():
        if reason.startswith(opening):
            reasons[name] = reason.partition(": ")[0] + "."
