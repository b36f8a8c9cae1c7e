"""The phases of a cycle: each is the exact solution of one differential equation."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pyomo.core import exp

from formulations._integrals import integral, phi, psi
from formulations._model import Model, Term

BacklogLaw: TypeAlias = Literal["none", "complete", "exponential", "hyperbolic"]


@dataclass(frozen=True)
class Stock:
    """A phase with stock on hand. `area` is ∫I dt; `demanded` leaves out any stock effect."""

    opening: Term
    closing: Term
    area: Term
    demanded: Term


@dataclass(frozen=True)
class Shortage:
    """A phase without stock. `area` is the backlog's integral over time."""

    backlog: Term = 0
    area: Term = 0
    lost: Term = 0


def flow(
    m: Model, length: Term, *, opening: Term = 0, supply: Term = 0, demand: Term, loss: Term, fade: Term = 0
) -> Stock:
    """dI/dt = supply − (demand − fade·t) − loss·I, forward from the opening stock."""
    x = -loss * length
    first, second = phi(m, 1, x), phi(m, 2, x)
    net = supply - demand
    closing = opening * exp(x) + net * length * first
    area = opening * length * first + net * length**2 * second
    if not _is_zero(fade):
        closing = closing + fade * length**2 * second
        area = area + fade * length**3 * phi(m, 3, x)
    return Stock(opening, closing, area, demand * length - fade * length**2 / 2)


def run_down(
    m: Model, length: Term, *, closing: Term = 0, demand: Term, loss: Term, trend: Term = 0
) -> Stock:
    """dI/dt = −demand·e^(trend·t) − loss·I, backward from the closing stock."""
    x, y = trend * length, loss * length
    if _is_zero(trend):
        held = phi(m, 2, y)
    elif _is_zero(loss):
        held = exp(x) * phi(m, 2, -x)
    else:
        held = psi(m, x, y)
    area = demand * length**2 * held
    if not _is_zero(closing):
        area = area + closing * length * phi(m, 1, y)
    demanded = demand * length * phi(m, 1, x)
    return Stock(closing + demanded + loss * area, closing, area, demanded)


def shortage(
    m: Model, length: Term, *, demand: Term, law: BacklogLaw, impatience: Term = 0, trend: Term = 0
) -> Shortage:
    """Customers arrive at demand·e^(trend·t). One who faces a wait w until the phase ends backorders
    with probability 1, e^(−impatience·w) or 1/(1 + impatience·w), and is otherwise lost."""
    growth = trend * length
    demanded = demand * length * phi(m, 1, growth)
    if law == "hyperbolic":
        # The area if all were as patient as the first customer, in closed form, plus a small correction.
        correction = integral(
            m,
            lambda w: w * (length - w) * exp(trend * (length - w)) / (1 + impatience * w),
            length,
            grading=2,
        )
        area = demand * (length**2 * phi(m, 2, growth) + impatience * correction) / (1 + impatience * length)
        return Shortage(demanded - impatience * area, area, impatience * area)
    if law == "complete":
        return Shortage(demanded, demand * length**2 * phi(m, 2, growth))
    x = -(impatience + trend) * length
    first = phi(m, 1, x)
    backlog = demand * exp(growth) * length * first
    return Shortage(backlog, demand * exp(growth) * length**2 * (first - phi(m, 2, x)), demanded - backlog)


def _is_zero(term: Term) -> bool:
    """True for a literal 0, never for a Param that happens to be 0."""
    return type(term) in (int, float) and term == 0
