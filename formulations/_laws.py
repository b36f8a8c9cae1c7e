"""Laws of demand, decay and purchasing that several models share."""

from typing import Literal, TypeAlias

from pyomo.core import Constraint, Integers, exp
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term, decision, equation, named, variable

DemandLaw: TypeAlias = Literal["linear", "exponential", "isoelastic"]
PreservationLaw: TypeAlias = Literal["exponential", "reciprocal"]
DiscountKind: TypeAlias = Literal["all_units", "incremental"]
_JUST_BELOW = 0.9999998


def linear_demand(m: Model, price: Term) -> Term:
    return m.demand_intercept - m.price_sensitivity * price


def demand_at(m: Model, law: DemandLaw, price: Term) -> Term:
    if law == "linear":
        return linear_demand(m, price)
    response = exp(-m.price_sensitivity * price) if law == "exponential" else price**-m.price_sensitivity
    return m.demand_intercept * response


def choose_price(m: Model) -> Term:
    """The price, between zero and the one at which linear demand ends. Returns the demand."""
    highest = m.demand_intercept / m.price_sensitivity
    decision(m, "price", "selling price", 0, highest)
    m.declaration.reasons["price.upper"] = (
        "price is at its limit, demand_intercept / price_sensitivity, where demand ends: "
        "selling more at a lower price would do worse."
    )
    m.declaration.reasons["price.lower"] = "price is 0: giving stock away is the cheapest way to clear it."
    # In this form no rounding error is left over at the highest price.
    return named(m, "demand", m.price_sensitivity * (highest - m.price))


def choose_preservation(m: Model, law: PreservationLaw = "exponential") -> Term:
    """The spend on preservation. Returns the decay rate that it leaves."""
    decision(
        m, "preservation", "money spent on preservation per unit time", 0, m.component("max_preservation")
    )
    m.declaration.reasons["preservation.upper"] = (
        "preservation is at its limit, max_preservation: more would still save more than it costs."
    )
    m.declaration.reasons["preservation.lower"] = "preservation is 0: it would cost more than it saves."
    effort = m.preservation_efficiency * m.preservation
    remaining = exp(-effort) if law == "exponential" else 1 / (1 + effort)
    return named(m, "decay_rate", m.deterioration_rate * remaining)


def choose_price_break(m: Model, kind: DiscountKind) -> Term:
    """The disjunction over the price breaks of `lot_size`. Returns the lot's average unit cost."""
    breaks = list(m.break_quantities)
    decision(m, "price_break", "the price break, counted from 1", 1, len(breaks), Integers)
    variable(m, "break_cost", "unit cost at the chosen break")
    if kind == "incremental":
        variable(m, "surcharge", "what the lot's first units cost above break_cost")
    m.at_break = Disjunct(breaks)
    surcharge: Term = 0
    for i in breaks:
        chosen = m.at_break[i]
        chosen.number = Constraint(expr=m.price_break == i)
        chosen.cost = equation(m.break_cost, m.unit_costs[i])
        if i > 1:
            chosen.smallest_lot = Constraint(expr=m.lot_size >= m.break_quantities[i])
            surcharge = surcharge + (m.unit_costs[i - 1] - m.unit_costs[i]) * m.break_quantities[i]
            m.declaration.reasons[chosen.smallest_lot.name] = (
                f"lot_size is the smallest that gets price break {i}: the discount is worth a larger lot "
                "than would otherwise pay."
            )
        if i < len(breaks):
            # A lot on the next break gets that break's price, which for all units is another sum.
            below = _JUST_BELOW if kind == "all_units" else 1
            chosen.largest_lot = Constraint(expr=m.lot_size <= below * m.break_quantities[i + 1])
        if kind == "incremental":
            chosen.first_units = equation(m.surcharge, surcharge)
    m.breaks = Disjunction(expr=[m.at_break[i] for i in breaks])
    average = m.break_cost + m.surcharge / m.lot_size if kind == "incremental" else m.break_cost
    return named(m, "average_unit_cost", average)


def higher(first: Term, second: Term) -> Term:
    """The larger of two terms, in a form that solvers take."""
    return (first + second + abs(first - second)) / 2


def largest(*terms: Term) -> Term:
    """For objective bounds only, which are evaluated on intervals and never solved."""
    return MaxExpression(terms)


def smallest(*terms: Term) -> Term:
    """For objective bounds only."""
    return MinExpression(terms)
