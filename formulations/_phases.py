"""The phases of a cycle: each is the exact solution of one differential equation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pyomo.core import exp

from formulations._integrals import NODES, dummy, gauss_rule, integral, phi, psi, record, running_weights
from formulations._model import Model, Term

BacklogLaw: TypeAlias = Literal["none", "complete", "exponential", "hyperbolic"]


@dataclass(frozen=True)
class StockPhase:
    """A phase with stock on hand. `area` is ∫I dt; `demanded` leaves out any stock effect."""

    opening: Term
    closing: Term
    area: Term
    demanded: Term
    # What decay and the stock effect took, where that is not simply a rate times the area.
    removed: Term = None


@dataclass(frozen=True)
class Shortage:
    """A phase without stock. `area` is the backlog's integral over time."""

    backlog: Term = 0
    area: Term = 0
    lost: Term = 0


def flow(
    m: Model, length: Term, *, opening: Term = 0, supply: Term = 0, demand: Term, loss: Term, fade: Term = 0
) -> StockPhase:
    """dI/dt = supply − (demand − fade·t) − loss·I, forward from the opening stock."""
    x = -loss * length
    first, second = phi(m, 1, x), phi(m, 2, x)
    net = supply - demand
    closing = opening * exp(x) + net * length * first
    area = opening * length * first + net * length**2 * second
    if not _is_zero(fade):
        closing = closing + fade * length**2 * second
        area = area + fade * length**3 * phi(m, 3, x)
    return StockPhase(opening, closing, area, demand * length - fade * length**2 / 2)


def run_down(
    m: Model, length: Term, *, closing: Term = 0, demand: Term, loss: Term, trend: Term = 0
) -> StockPhase:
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
    return StockPhase(closing + demanded + loss * area, closing, area, demanded)


def fade_out(
    m: Model, length: Term, *, closing: Term = 0, demand: Term, fade: Term, loss: Term
) -> StockPhase:
    """dI/dt = −(demand − fade·t) − loss·I, backward from the closing stock."""
    x, last = loss * length, demand - fade * length
    area = length**2 * (last * phi(m, 2, x) + fade * length * phi(m, 3, x))
    if not _is_zero(closing):
        area = area + closing * length * phi(m, 1, x)
    demanded = length * (demand - fade * length / 2)
    return StockPhase(closing + demanded + loss * area, closing, area, demanded)


def varying(
    m: Model,
    length: Term,
    *,
    demand: Callable[[Term], Term],
    exposure: Callable[[Term], Term],
    grading: int,
    supply: Term = 0,
    opening: Term = None,
    closing: Term = None,
) -> StockPhase:
    """dI/dt = supply − demand(t) − exposure′(t)·I, from whichever end is given, by Gauss collocation.

    With G the exposure, I(t) = e^(−G(t))·(opening + ∫₀ᵗ (supply − demand)·e^G).
    """
    rule, t, s = gauss_rule(NODES, grading), dummy(m), dummy(m, "inner_dummy")
    demands = [demand(point * length) for point, _ in rule]
    swells = [exp(exposure(point * length)) for point, _ in rule]
    gains = [(supply - rate) * swell for rate, swell in zip(demands, swells, strict=True)]

    def summed(values: list[Term], integrand: Term) -> Term:
        value = length * sum(w * v for (_, w), v in zip(rule, values, strict=True))
        return record(m, "integral", value, integrand, length)

    # What is removed is summed on its own: a global solver cannot bound a difference of large terms.
    weights, end, demanded = running_weights(grading), exp(exposure(length)), summed(demands, demand(t))
    if closing is None:
        known = opening
        parts = [(supply - rate) * (1 - swell / end) for rate, swell in zip(demands, swells, strict=True)]
        removed = opening * (1 - 1 / end) + summed(parts, (supply - demand(t)) * (1 - exp(exposure(t)) / end))
        closing = opening + supply * length - demanded - removed
    else:
        known = closing * end
        parts = [(rate - supply) * (swell - 1) for rate, swell in zip(demands, swells, strict=True)]
        removed = closing * (end - 1) + summed(parts, (demand(t) - supply) * (exp(exposure(t)) - 1))
        opening = closing + demanded + removed - supply * length
        weights = [[share - w for share, (_, w) in zip(row, rule, strict=True)] for row in weights]
    levels = [
        (known + length * sum(w * gain for w, gain in zip(row, gains, strict=True))) / swell
        for row, swell in zip(weights, swells, strict=True)
    ]
    so_far = record(m, "integral", 0, (supply - demand(s)) * exp(exposure(s)), t, s)
    area = summed(levels, (opening + so_far) * exp(-exposure(t)))
    return StockPhase(opening, closing, area, demanded, removed)


def clearing(m: Model, length: Term, *, supply: Term, demand: Term, trend: Term = 0) -> Shortage:
    """The backlog that production clears in this time, while it also serves demand·e^(trend·t)."""
    growth = trend * length
    backlog = (supply - demand * phi(m, 1, growth)) * length
    return Shortage(backlog, (supply / 2 - demand * exp(growth) * phi(m, 2, -growth)) * length**2)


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
