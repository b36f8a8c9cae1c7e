"""Integrals as fixed Gauss-Legendre sums.

The closed forms divide by rates that preservation drives to zero. The sums are smooth there, and every
solver can take them. Each sum is an entry of `model.integrals`, with its kind and arguments on record, so
that a reader of the model can print it as an integral or evaluate it by other means.
"""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss, legint, legval, legvander
from pyomo.core import Param, exp

from formulations._model import Model, Term

# Enough for a relative error of 1e-9 up to an exponent of 40.
NODES = 16
# Crowding the points toward one end thins them at the other.
GRADED_NODES = 24
YOUNGEST = 1e-13


@cache
def gauss_rule(nodes: int = NODES, grading: int = 1) -> tuple[tuple[float, float], ...]:
    """Points and weights on [0, 1]. Substituting s = v ** grading crowds the points toward 0."""
    points, weights = leggauss(nodes)
    return tuple(
        (float(v**grading), float(w * grading * v ** (grading - 1)))
        for v, w in zip((points + 1) / 2, weights / 2, strict=True)
    )


@cache
def running_weights(grading: int) -> list[list[float]]:
    """Row i weighs the values at all the points to give the integral from 0 to point i."""
    points, weights = leggauss(NODES)
    basis = np.linalg.inv(legvander(points, NODES - 1))
    plain = legval(points, legint(basis, lbnd=-1)).T
    return (plain / weights * [w for _, w in gauss_rule(NODES, grading)]).tolist()


def phi_sum(order: int, x: Term, nodes: int = NODES, exp: Callable[[Term], Term] = exp) -> Term:
    return sum(w * (1 - s) ** (order - 1) / factorial(order - 1) * exp(s * x) for s, w in gauss_rule(nodes))


def psi_sum(x: Term, y: Term, nodes: int = NODES, exp: Callable[[Term], Term] = exp) -> Term:
    rule = gauss_rule(nodes)
    return sum(w * v * s * exp(s * x + s * r * y) for s, w in rule for r, v in rule)


def phi(m: Model, order: int, x: Term) -> Term:
    """φ₁(x) = (eˣ − 1)/x, φ₂(x) = (φ₁(x) − 1)/x and φ₃(x) = (φ₂(x) − ½)/x, continued through x = 0."""
    if type(x) in (int, float) and x == 0:
        return 1 / factorial(order)
    return record(m, f"phi{order}", phi_sum(order, x), x)


def psi(m: Model, x: Term, y: Term) -> Term:
    """ψ(x, y) = (φ₁(x + y) − φ₁(x))/y, continued through y = 0."""
    return record(m, "psi", psi_sum(x, y), x, y)


def power(m: Model, age: Term, exponent: Term) -> Term:
    """age^exponent, rounded off just above age 0, where its derivatives would be infinite."""
    if type(age) in (int, float) and age == 0:
        return 0
    return record(m, "power", age * (age + YOUNGEST) ** (exponent - 1), age, exponent)


def integral(m: Model, integrand: Callable[[Term], Term], length: Term, grading: int) -> Term:
    """The integral from 0 to `length`. A grading above 1 suits an integrand that is steep near 0."""
    value = length * sum(w * integrand(s * length) for s, w in gauss_rule(GRADED_NODES, grading))
    return record(m, "integral", value, integrand(dummy(m)), length)


def dummy(m: Model, name: str = "dummy") -> Term:
    if m.component(name) is None:
        m.add_component(name, Param(initialize=0, mutable=True, doc="stands for the variable of integration"))
    return m.component(name)


def record(m: Model, kind: str, value: Term, *parts: Term) -> Term:
    index = len(m.declaration.integrals)
    m.declaration.integrals.append(kind)
    m.integrals[index] = value
    for position, part in enumerate(parts):
        m.integral_parts[index, position] = part
    return m.integrals[index]
