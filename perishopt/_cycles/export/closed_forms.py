"""I(t) as a formula, for the differential equations of this literature.

A rate that is linear in the stock is solved by its integrating factor, and a·I^β + b·I after Bernoulli.
The integrals are elementary for sums of tⁿ·e^(at) and of tⁿ·(a + bt)^p. Any other is left as an integral.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, product
from math import comb, perm

from pyomo.core import exp, log, value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import replace_expressions

from formulations._model import Term


class _NotElementary(Exception):
    pass


@dataclass(frozen=True)
class Curve:
    """I(t) is `term`, plus the integral of any `integrand` over the dummy, between t and the known end."""

    term: Term
    integrand: Term = None
    # Divisors of the general formula that are 0 for this data, so that its limit was taken.
    zeros: tuple[Term, ...] = ()


@dataclass(frozen=True)
class _Monomial:
    """factor · t^degree · e^exponent · base^power, where the exponent and the base are linear in t."""

    factor: Term = 1
    degree: int = 0
    exponent: Term = 0
    base: Term = None
    power: Term = 0


def pieces(rate: Term, t: Term, start: Term, end: Term) -> tuple[list[tuple[Term, Term, Term]], list[Term]]:
    """The start, end and rate of each stretch with no kink, and the order of the times that this assumes:
    that at the model's present values. It is empty if there is no kink."""
    kinks = {str(time): time for branch in _branches(rate, t) for time in _turning_times(branch.args[0], t)}
    if not kinks:
        return [(start, end, rate)], []
    others = [time for name, time in kinks.items() if name not in (str(start), str(end))]
    first, last = value(start), max(value(start), value(end))
    before, after = [k for k in others if value(k) <= first], [k for k in others if value(k) > first]
    within, beyond = [k for k in after if value(k) < last], [k for k in after if value(k) >= last]
    cuts, found = [start, *sorted(within, key=value), end], []
    for low, high in pairwise(cuts):
        # Just after the start, so that a stretch of no length takes the law that the order gives it.
        t.set_value(max((value(low) + value(high)) / 2, value(low) + 1e-12 * (abs(last) or 1.0)))
        law = rate
        while branches := list(_branches(law, t)):
            law = _with(law, *((b, b.args[1 if value(b.args[0]) else 2]) for b in branches))
        found.append((low, high, law))
    return found, [*sorted(before, key=value), *cuts, *sorted(beyond, key=value)]


def _branches(term: Term, t: Term) -> Iterator[Term]:
    if isinstance(term, nodes.Expr_ifExpression) and holds(term.args[0], t):
        yield term
    for part in term.args if holds(term, t) and term is not t else ():
        yield from _branches(part, t)


def _turning_times(condition: Term, t: Term) -> Iterator[Term]:
    if not isinstance(condition, RelationalExpression):
        yield from (time for part in condition.args if holds(part, t) for time in _turning_times(part, t))
        return
    for left, right in pairwise(condition.args):
        if left is t or right is t:
            yield right if left is t else left
        elif holds(left, t) or holds(right, t):
            yield -_with(left - right, (t, 0)) / _slope(left - right, t)


def solved(
    rate: Term, t: Term, stock: Term, dummy: Term, time: Term, level: Term, forward: bool
) -> Curve | None:
    """The solution with I(time) = level, which is the start if `forward`. None if there is no formula."""
    solver = _Solver(t, dummy, time, forward)
    try:
        powers = _by_powers(rate, stock)
        (_, gain), (_, growth) = powers.pop("0", (0, 0)), powers.pop("1", (1, 0))
        if not powers:
            return replace(solver.linear(gain, -growth, level), zeros=tuple(solver.zeros))
        ((power, factor), *others) = powers.values()
        if others or not _is_zero(gain) or holds(power, t) or value(power, exception=False) == 1:
            return None
        rest = 1 - power
        start = 0 if _is_zero(level) else level**rest
        inner = solver.linear(rest * factor, _times(rest, -growth), start)
    except (_NotElementary, ArithmeticError):
        return None
    return Curve(inner.term ** (1 / rest), zeros=tuple(solver.zeros)) if inner.integrand is None else None


class _Solver:
    def __init__(self, t: Term, dummy: Term, time: Term, forward: bool) -> None:
        self._t, self._dummy, self._time, self._forward = t, dummy, time, forward
        self.zeros: list[Term] = []

    def _vanishes(self, divisor: Term) -> bool:
        if not _is_zero(divisor) and value(divisor, exception=False) == 0:
            self.zeros.append(divisor)
            return True
        return _is_zero(divisor)

    def _known(self, term: Term) -> Term:
        return _with(term, (self._t, self._time))

    def linear(self, gain: Term, loss: Term, level: Term) -> Curve:
        """dI/dt = gain − loss · I."""
        t, sign = self._t, 1 if self._forward else -1
        elapsed = t - self._time if self._forward else self._time - t
        if not holds(loss, t):
            loss = 0 if self._vanishes(loss) else loss
            carried = 1 if _is_zero(loss) else exp(-sign * loss * elapsed)
            if not holds(gain, t) and _is_zero(loss):
                return Curve(level + _times(sign * gain, elapsed))
            if not holds(gain, t):
                share = 1 - carried if self._forward else carried - 1
                return Curve(_times(level, carried) + _times(sign * gain, share / loss))
            exposure = _times(loss, self._dummy - t)
        else:
            total = self._antiderivative(self._expanded(loss))
            carried, exposure = exp(self._known(total) - total), _with(total, (t, self._dummy)) - total
        try:
            if _is_zero(gain):
                return Curve(_times(level, carried))
            if not holds(loss, t):
                particular = self._antiderivative(self._expanded(gain), loss)
                return Curve(particular + (level - self._known(particular)) * carried)
            return Curve(self._with_power_factor(gain, loss, level))
        except _NotElementary:
            integrand = _with(sign * gain, (t, self._dummy))
            return Curve(
                _times(level, carried), integrand if _is_zero(exposure) else integrand * exp(exposure)
            )

    def _with_power_factor(self, gain: Term, loss: Term, level: Term) -> Term:
        """For a loss c/(a + bt), as of goods that near their expiry date."""
        hazard, *others = self._expanded(loss)
        if others or hazard.degree or not _is_zero(hazard.exponent) or not _is_zero(hazard.power + 1):
            raise _NotElementary
        power = hazard.factor / _slope(hazard.base, self._t)
        factor = _Monomial(base=hazard.base, power=power)
        total = self._antiderivative([_product(part, factor) for part in self._expanded(gain)])
        known = _times(level, self._known(hazard.base) ** power)
        return hazard.base**-power * (known + total - self._known(total))

    def _expanded(self, term: Term) -> list[_Monomial]:
        t = self._t
        if not holds(term, t):
            return [] if _is_zero(term) else [_Monomial(term)]
        if term is t:
            return [_Monomial(degree=1)]
        first, last = term.args[0], term.args[-1]
        match term:
            case nodes.SumExpression():
                found = [part for argument in term.args for part in self._expanded(argument)]
            case nodes.NegationExpression():
                found = [replace(part, factor=-part.factor) for part in self._expanded(first)]
            case nodes.ProductExpression():
                found = [_product(*pair) for pair in product(self._expanded(first), self._expanded(last))]
            case nodes.DivisionExpression():
                found = [_product(part, self._raised(last, -1)) for part in self._expanded(first)]
            case nodes.PowExpression() if type(last) in (int, float) and last in (1, 2, 3, 4):
                found = [
                    reduce(_product, parts) for parts in product(self._expanded(first), repeat=int(last))
                ]
            case nodes.PowExpression() if not holds(last, t):
                found = [self._raised(first, last)]
            case nodes.PowExpression() if not holds(first, t):
                found = [_Monomial(exponent=last * log(first))]
            case nodes.UnaryFunctionExpression() if term.getname() == "exp":
                found = [_Monomial(exponent=first)]
            case _:
                raise _NotElementary
        alike: dict[str, _Monomial] = {}
        for part in found:
            key = f"{part.degree} {part.exponent} {part.base} {part.power}"
            alike[key] = replace(part, factor=alike[key].factor + part.factor) if key in alike else part
        return list(alike.values())

    def _raised(self, base: Term, power: Term) -> _Monomial:
        if holds(base, self._t) and not self._vanishes(_slope(base, self._t)):
            return _Monomial(base=base, power=power)
        base = _with(base, (self._t, 0))
        return _Monomial(1 / base if _is_zero(power + 1) else base**power)

    def _antiderivative(self, parts: list[_Monomial], loss: Term = 0) -> Term:
        """A function P with P′ + loss · P equal to the sum of these parts."""
        t, total = self._t, 0
        for part in parts:
            n, rate = part.degree, _slope(part.exponent, t) + loss
            factor = part.factor if _is_zero(part.exponent) else part.factor * exp(part.exponent)
            if part.base is None and self._vanishes(rate):
                is_one = _is_zero(loss) and value(_with(part.exponent, (t, 0)), exception=False) == 0
                total += (part.factor if is_one else factor) * t ** (n + 1) / (n + 1)
            elif part.base is None:
                total += factor * sum(
                    (-1) ** j * perm(n, j) * t ** (n - j) / rate ** (j + 1) for j in range(n + 1)
                )
            elif self._vanishes(rate):
                # t is (base − intercept)/slope, and the binomial theorem makes each term a power of the base.
                slope, intercept = _slope(part.base, t), _with(part.base, (t, 0))
                for j in range(n + 1):
                    power = part.power + j + 1
                    primitive = log(part.base) if self._vanishes(power) else part.base**power / power
                    total += factor * comb(n, j) * (-intercept) ** (n - j) / slope ** (n + 1) * primitive
            else:
                raise _NotElementary
        return total


def _product(first: _Monomial, second: _Monomial) -> _Monomial:
    bases = [part.base for part in (first, second) if part.base is not None]
    if len(set(map(str, bases))) > 1:
        raise _NotElementary
    return _Monomial(
        first.factor * second.factor,
        first.degree + second.degree,
        first.exponent + second.exponent,
        bases[0] if bases else None,
        first.power + second.power,
    )


def _by_powers(term: Term, var: Term) -> dict[str, tuple[Term, Term]]:
    """The term as a sum of coefficient · var^power: each power and its coefficient, by the power's text."""
    if not holds(term, var):
        return {"0": (0, term)}
    if term is var:
        return {"1": (1, 1)}
    first, last = term.args[0], term.args[-1]
    match term:
        case nodes.SumExpression():
            pairs = [pair for argument in term.args for pair in _by_powers(argument, var).values()]
        case nodes.NegationExpression():
            pairs = [(power, -factor) for power, factor in _by_powers(first, var).values()]
        case nodes.ProductExpression():
            both = product(_by_powers(first, var).values(), _by_powers(last, var).values())
            pairs = [(p + q, a * b) for (p, a), (q, b) in both]
        case nodes.DivisionExpression() if not holds(last, var):
            pairs = [(power, factor / last) for power, factor in _by_powers(first, var).values()]
        case nodes.PowExpression() if first is var and not holds(last, var):
            pairs = [(last, 1)]
        case _:
            raise _NotElementary
    found: dict[str, tuple[Term, Term]] = {}
    for power, factor in pairs:
        key = f"{power:g}" if type(power) in (int, float) else str(power)
        found[key] = power, found[key][1] + factor if key in found else factor
    return found


def _slope(term: Term, t: Term) -> Term:
    powers = _by_powers(term, t)
    if not powers.keys() <= {"0", "1"}:
        raise _NotElementary
    return powers.get("1", (1, 0))[1]


def holds(term: Term, var: Term) -> bool:
    """A named expression never holds the time or a stock."""
    is_compound = hasattr(term, "args") and not term.is_named_expression_type()
    return term is var or (is_compound and any(holds(part, var) for part in term.args))


def _with(term: Term, *swaps: tuple[Term, Term]) -> Term:
    replacements = {id(old): new for old, new in swaps}
    return replace_expressions(
        term, replacements, descend_into_named_expressions=False, remove_named_expressions=False
    )


def _is_zero(term: Term) -> bool:
    return type(term) in (int, float) and term == 0


def _times(first: Term, second: Term) -> Term:
    return 0 if _is_zero(first) or _is_zero(second) else first * second
