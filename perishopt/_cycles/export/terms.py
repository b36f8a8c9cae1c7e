"""Pyomo expressions as LaTeX.

Pyomo's own printer fails on products of mutable Params, and would print each integral as its sum.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from math import factorial, isfinite

from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numvalue import is_constant, native_numeric_types, value

from formulations._model import Model, Term
from perishopt._cycles.notation.latex import name_tex
from perishopt._cycles.notation.symbols import Symbols
from perishopt._cycles.solvers.items import is_item

# In characters. What is wider, and cannot be broken at a + or a −, gets an equation of its own.
LINE_WIDTH = 72
# A letter with any accent, subscript and argument, which needs no brackets under a power.
_SYMBOL = re.compile(r"(\\[A-Za-z]+(\{[^{}]*\})?|[A-Za-z])(_\{[^{}]*\})?(\([^()]*\))?")
_CONNECTIVES = {"and": r"\land", "or": r"\lor", "xor": r"\oplus", "implies": r"\Rightarrow", "iff": r"\iff"}


@dataclass(frozen=True)
class Factor:
    tex: str
    width: int
    # Set for a sum in brackets, which can do without them when it stands alone.
    inside: "Sum | None" = None


@dataclass(frozen=True)
class Product:
    top: tuple[Factor, ...] = ()
    bottom: tuple[Factor, ...] = ()
    negative: bool = False

    @property
    def width(self) -> int:
        return max(1, *(sum(factor.width + 1 for factor in side) for side in (self.top, self.bottom)))

    @property
    def tex(self) -> str:
        """Without the sign."""
        if not self.bottom:
            return _side_by_side(self.top)
        top, bottom = (
            inline(side[0].inside) if len(side) == 1 and side[0].inside else _side_by_side(side)
            for side in (self.top, self.bottom)
        )
        return rf"\frac{{{top}}}{{{bottom}}}"


Sum = tuple[Product, ...]


def _side_by_side(factors: tuple[Factor, ...]) -> str:
    tex, after_word = "", False
    for factor in sorted(factors, key=lambda factor: not factor.tex[0].isdigit()):
        word = factor.tex.startswith((r"\mathrm", r"\text"))
        if tex:
            tex += r" \cdot " if word or after_word or factor.tex[0].isdigit() else r" \, "
        tex, after_word = tex + factor.tex, word
    return tex or "1"


def width_of(terms: Sum) -> int:
    return sum(product.width + 2 for product in terms)


def _negated(terms: Sum) -> Sum:
    return tuple(replace(product, negative=not product.negative) for product in terms)


def single(tex: str, width: int) -> Sum:
    return (Product((Factor(tex, width),)),)


def lines(terms: Sum, longest: float = LINE_WIDTH) -> list[str]:
    """A sum, broken before a sign wherever a line is full."""
    found, used = [""], 0
    for product in terms:
        sign = "- " if product.negative else "+ " if used else ""
        if used and used + product.width > longest:
            found.append("")
            used = 0
        found[-1] = f"{found[-1]} {sign}{product.tex}".strip()
        used += product.width + 2
    return found if terms else ["0"]


def aligned(start: str, broken: list[str]) -> list[str]:
    """The rows of one equation."""
    return [start + broken[0], *(rf"& \quad {{}} {line}" for line in broken[1:])]


def _tidied(terms: Sum) -> Sum:
    """Without terms that cancel, and a − b in place of −b + a."""
    kept: list[Product] = []
    for product in terms:
        if (opposite := _negated((product,))[0]) in kept:
            kept.remove(opposite)
        else:
            kept.append(product)
    return tuple(kept[::-1] if len(kept) == 2 and kept[0].negative and not kept[1].negative else kept)


def inline(terms: Sum) -> str:
    return lines(terms, float("inf"))[0]


def number(given: float) -> Sum:
    if given == 0:
        return ()
    size = abs(float(given))
    digits = f"{size:.12g}"
    if not isfinite(size):
        product = Product((Factor(r"\infty", 2),))
    elif len(digits) > 12 and float(ratio := Fraction(size).limit_denominator(100)) == size:
        product = _quotient(ratio.numerator, ratio.denominator)[0]
    else:
        mantissa, _, exponent = digits.partition("e")
        tex = rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else digits
        product = Product(() if size == 1 else (Factor(tex, len(digits)),))
    return (replace(product, negative=given < 0),)


def _quotient(top: int, bottom: int) -> Sum:
    return (Product(number(top)[0].top, number(bottom)[0].top),)


class Printer:
    """Prints the terms of one model, and remembers what it used on the way."""

    def __init__(self, model: Model) -> None:
        self.symbols = Symbols(model)
        self.functions: set[str] = set()
        # Pieces too wide for their line, in the order of their numbers.
        self.abbreviated: list[Sum] = []
        # The sums that have an equation already, each with the name to use in its place.
        self._defined: list[tuple[Sum, Sum]] = []

    def definition(self, part: Term) -> Sum:
        """The right side of a named expression's equation. Later equations name it, and do not repeat it."""
        terms = self(part.expr)
        self._defined.append((terms, single(*self.symbols.spelled(part))))
        return terms

    def _without_repeats(self, terms: Sum) -> Sum:
        for known, name in self._defined:
            if len(known) > 1 and width_of(known) > LINE_WIDTH / 2 and Counter(known) <= Counter(terms):
                terms = name + tuple((Counter(terms) - Counter(known)).elements())
        return terms

    def __call__(self, term: Term) -> Sum:
        if type(term) in native_numeric_types or type(term) is bool:
            return number(term)
        if term.is_named_expression_type():
            if _is_integral(term):
                return self._integral(term.parent_block(), term.index())
            return () if is_zero(term.expr) else single(*self.symbols.spelled(term))
        if term.is_expression_type():
            return self._operation(term)
        if not hasattr(term, "parent_component") or self.is_bookkeeping(term.parent_component()):
            return number(term())
        return single(*self.symbols.spelled(term))

    def is_bookkeeping(self, component: Term) -> bool:
        """Params that only carry a number of the user's constraints and fixes."""
        return component.name in ("typed_rise", "fixed_values")

    def relation(self, term: Term) -> list[str]:
        """The lines of a constraint. `a − b ≤ 0` is printed as `a ≤ b`."""
        sides = [self(argument) for argument in term.args]
        sign = " = " if isinstance(term, relations.EqualityExpression) else r" \le "
        if getattr(term, "strict", False) is True:
            sign = " < "
        if len(sides) == 2 and not all(sides):
            excess = sides[0] + _negated(sides[1])
            sides = [tuple(p for p in terms if not p.negative) for terms in (excess, _negated(excess))]
        if sum(map(width_of, sides)) <= LINE_WIDTH:
            return [sign.join(map(inline, sides))]
        first, *others = map(lines, sides)
        return first + [line for head, *rest in others for line in (sign.lstrip() + head, *rest)]

    def _integral(self, m: Model, index: int) -> Sum:
        kind = m.declaration.integrals[index]
        if kind == "power":
            return self(m.integral_parts[index, 0].expr ** m.integral_parts[index, 1].expr)
        parts = [self._short(self(m.integral_parts[key].expr)) for key in m.integral_parts if key[0] == index]
        if kind.startswith("phi") and not parts[0]:
            return _quotient(1, factorial(int(kind[3:])))
        if kind == "psi" or kind.startswith("phi"):
            self.functions.add(kind)
            return self._call(r"\psi" if kind == "psi" else rf"\varphi_{kind[3:]}", parts)
        integrand, length = parts[:2]
        body = inline(integrand) if len(integrand) < 2 else self._bracketed(integrand).tex
        over = inline(parts[2]) if parts[2:] else self.symbols.spelled(m.dummy)[0]
        tex = rf"\int_0^{{{inline(length)}}} {body} \, d{over}"
        return single(rf"\left({tex}\right)", width_of(integrand) + width_of(length) + 6)

    def _operation(self, term: Term) -> Sum:
        if isinstance(term, relations.RelationalExpression):
            tex = " ".join(self.relation(term))
            return single(tex, min(len(tex), LINE_WIDTH // 2))
        parts = [self(argument) for argument in term.args]
        match term:
            case nodes.SumExpression():
                return self._without_repeats(_tidied(tuple(product for part in parts for product in part)))
            case nodes.NegationExpression():
                return _negated(parts[0])
            case nodes.ProductExpression():
                if number(1) in parts or number(-1) in parts:
                    unit, other = parts if parts[0] in (number(1), number(-1)) else parts[::-1]
                    return _negated(other) if unit[0].negative else other
                return self._times(*map(self._product, parts)) if all(parts) else ()
            case nodes.DivisionExpression():
                top, bottom = map(self._product, parts)
                return (
                    self._times(top, Product(bottom.bottom, bottom.top, bottom.negative)) if parts[0] else ()
                )
        parts = [self._short(part) for part in parts]
        name, width = term.getname(), sum(map(width_of, parts))
        if isinstance(term, nodes.PowExpression):
            if not parts[1] or parts[0] == number(1):
                return number(1)
            if not parts[0] or parts[1] == number(1):
                return parts[0]
            base = inline(parts[0])
            if not _SYMBOL.fullmatch(base):
                base = rf"\left({base}\right)"
            return single(f"{base}^{{{inline(parts[1])}}}", width)
        if name == "exp" and not parts[0]:
            return number(1)
        if name == "log" and parts[0] == number(1):
            return ()
        if name == "exp":
            return single(f"e^{{{inline(parts[0])}}}", 1 + width * 3 // 4)
        if name == "sqrt":
            return single(rf"\sqrt{{{inline(parts[0])}}}", width)
        if name == "abs":
            return single(rf"\left|{inline(parts[0])}\right|", width)
        if name in _CONNECTIVES:
            return single(rf"\left({f' {_CONNECTIVES[name]} '.join(map(inline, parts))}\right)", width)
        return self._call(r"\ln" if name == "log" else name_tex(name), parts)

    def _call(self, function: str, arguments: list[Sum]) -> Sum:
        tex = rf"{function}\!\left({', '.join(map(inline, arguments))}\right)"
        return single(tex, 3 + sum(map(width_of, arguments)))

    def _product(self, terms: Sum) -> Product:
        if len(terms) > 1 and all(product.negative for product in terms):
            return Product((self._bracketed(_negated(terms)),), negative=True)
        return terms[0] if len(terms) == 1 else Product((self._bracketed(terms),))

    def _bracketed(self, terms: Sum) -> Factor:
        terms = _tidied(terms)
        return Factor(rf"\left({inline(terms)}\right)", width_of(terms), terms)

    def _times(self, first: Product, second: Product) -> Sum:
        sides = [list(first.top + second.top), list(first.bottom + second.bottom)]
        for factor in (Counter(sides[0]) & Counter(sides[1])).elements():
            for side in sides:
                side.remove(factor)
        for side in sides:
            while Product(tuple(side)).width > LINE_WIDTH:
                widest = max(side, key=lambda factor: factor.width)
                if widest.width < 20:
                    break
                side[side.index(widest)] = self._abbreviation(widest.inside or (Product((widest,)),))
        return (Product(tuple(sides[0]), tuple(sides[1]), first.negative != second.negative),)

    def _short(self, terms: Sum, share: float = 1.0) -> Sum:
        return terms if width_of(terms) <= share * LINE_WIDTH else (Product((self._abbreviation(terms),)),)

    def _abbreviation(self, terms: Sum) -> Factor:
        if terms not in self.abbreviated:
            self._defined.append((terms, single(abbreviation_tex(len(self.abbreviated)), 3)))
            self.abbreviated.append(terms)
        return Factor(abbreviation_tex(self.abbreviated.index(terms)), 3)


def abbreviation_tex(position: int) -> str:
    return rf"\mathcal{{Z}}_{{{position + 1}}}"


def is_zero(term: Term) -> bool:
    return is_constant(term) and value(term) == 0


def _is_integral(term: Term) -> bool:
    block = term.parent_block()
    return is_item(block) and term.parent_component() is block.integrals
