"""The user's limits on a policy's long-run figures, such as `fill_rate >= 0.97`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from formulations._daily.money import DAYS, METRICS, SHARES, Weights, metric, quantities
from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array
from perishopt._base.errors import InputError

MOST_CONSTRAINTS = 10


@dataclass(frozen=True)
class Constraint:
    """Holds where `weights` times the metrics is at least 0. A range or an equation makes two."""

    text: str
    weights: Weights
    # How `weights` change as the right-hand side rises by 1.
    rise: Weights
    is_equation: bool = False


def matrix(constraints: Sequence[Constraint]) -> Array:
    return np.array([constraint.weights for constraint in constraints]).reshape(-1, len(METRICS))


def slacks(constraints: Sequence[Constraint], metrics: Array) -> Array:
    return matrix(constraints) @ metrics


def read_constraints(p: Parameters, money: Mapping[str, Weights], texts: Sequence[str]) -> list[Constraint]:
    found = []
    if p.min_fill_rate:
        served, demand = SHARES["fill_rate"]
        text = f"min_fill_rate = {p.min_fill_rate:g}"
        found.append(Constraint(text, served - p.min_fill_rate * metric(demand), -metric(demand)))
    if len(texts) > MOST_CONSTRAINTS:
        raise InputError(f"There are {len(texts)} constraints. Give at most {MOST_CONSTRAINTS}.")
    # Costs count as positive amounts, as in the cycle models' constraints.
    amounts = {name: sum if name in ("revenue", "salvage") else -sum for name, sum in money.items()}
    figures = quantities(p) | amounts | {"profit": np.sum(list(money.values()), axis=0)}
    return found + [constraint for text in texts for constraint in _read(text, figures, p)]


def _read(given: str, figures: Mapping[str, Weights], p: Parameters) -> list[Constraint]:
    from pyomo.core import ConcreteModel, Var
    from pyomo.repn import generate_standard_repn

    from perishopt._base.expressions import Text

    text, model, found = Text(given), ConcreteModel(), []
    model.figure = Var([*SHARES, *figures])
    numbers = {name: float(value) for name, value in p if type(value) in (int, float)}
    names = dict(model.figure.items()) | numbers
    for comparison in text.comparisons("fill_rate >= 0.97"):
        excess = text.term(comparison.left, names) - text.term(comparison.right, names)
        linear = generate_standard_repn(excess, quadratic=False)
        terms = {
            var.index(): factor for var, factor in zip(linear.linear_vars, linear.linear_coefs, strict=True)
        }
        if not linear.is_linear() or not terms or (terms.keys() & SHARES.keys() and len(terms) > 1):
            raise text.error(
                "must be linear in the policy's figures, with fill_rate or waste_share compared to a number "
                "alone. Write it like 'waste_share <= 0.03' or 'wasted <= 0.05 * sold'."
            )
        if any(name in SHARES and not 0 <= -linear.constant / factor <= 1 for name, factor in terms.items()):
            raise text.error("compares a share with a number outside 0 to 1. Write 0.03 for 3%.")
        # A share is multiplied out: waste_share <= 0.03 is wasted <= 0.03 × ordered.
        per = next((metric(SHARES[name][1]) for name in terms if name in SHARES), metric(DAYS))
        weights = linear.constant * per
        for name, factor in terms.items():
            weights = weights + factor * (SHARES[name][0] if name in SHARES else figures[name])
        size = abs(weights[DAYS + 1 :]).max() or 1.0
        signs = {">=": (1,), "<=": (-1,), "==": (1, -1)}[comparison.sense]
        found += [
            Constraint(text.text, sign * weights / size, -sign * per / size, len(signs) > 1) for sign in signs
        ]
    return found
