"""All that Python and Pyomo can do with what `build` is handed gives the real value, or is refused."""

import textwrap
from math import e, log

import pytest

import perishopt

HEAD = """\
import copy, math
from typing import Literal
import numpy as np
import pyomo.core as pyo
from pyomo.core import Constraint, Expr_if, Expression, Param, Var, quicksum, sum_product, value
from pyomo.core.expr import differentiate, identify_variables, replace_expressions
from formulations.modelling import *

TAX, SYMBOLIC = 0.25, "reverse_symbolic"

class Parameters(BaseParameters):
    a: float = parameter("a", "", "a number", 1.5)
    n: int = parameter("n", "", "a whole number", 3)
    on: bool = parameter("s", "", "a switch", True)
    law: Literal["flat", "steep"] = parameter("l", "", "a word", "steep")
    cap: float | None = parameter("c", "", "left out", None)
    fees: tuple[float, ...] = parameter("F", "", "a tuple", (50, 100, 30))
    shares: tuple[float, ...] = parameter("w", "", "another", (0.5, 0.25, 2))
    none: tuple[float, ...] = parameter("e", "", "an empty one", ())

@formulation(Parameters)
def build(m):
    T = decision(m, "cycle_time", "", low=2, high=2)
    p = phase(m, "p", lambda t, I: -100 * m.a, end=T, closing=0)
    def rate(law): return phase(m, "q", law, end=T, opening=1).closing
"""
FIRST_LINE = HEAD.count("\n") + 1

# Lines of `build`, of which the last is a figure, and its value. T is 2, and p.opening and p.area are 300.
WORKS = {
    # Tuples
    "len(m.fees)": 3,
    "sum(m.fees[i] for i in m.fees)": 180,
    "sum(m.fees.values())": 180,
    "sum(i * m.fees[i] for i in m.fees.keys())": 340,
    "sum(i * fee for i, fee in m.fees.items())": 340,
    "sum(m.fees[i] for i in m.fees.index_set())": 180,
    "sum(m.fees[i] for i in range(1, len(m.fees) + 1))": 180,
    "sum(m.fees[i] * m.shares[j] for i, j in zip(m.fees, m.shares))": 110,
    "sum(f * w for f, w in zip(m.fees.values(), m.shares.values()))": 110,
    "sum(k * m.fees[i] for k, i in enumerate(m.fees))": 160,
    "sum(k * m.fees[i] for k, i in enumerate(reversed(m.fees)))": 200,
    "sum(m.fees[i + 1] for i in m.fees if i + 1 in m.fees)": 130,
    "sum(m.fees[i] * m.shares[j] for i in m.fees for j in m.shares if i < j)": 312.5,
    "m.fees[max(m.fees)] + m.fees[sorted(m.fees)[0]]": 80,
    "m.fees[1] + 2 * m.fees[-1] + m.fees[m.n] + m.fees[np.int64(2)]": 240,
    "sum(m.fees[:]) + m.fees[::-1][0] + sum(m.fees[:-1])": 360,
    "(2 in m.fees.keys()) + 2 * (0 in m.fees.keys())": 1,
    "bool(m.fees) + 2 * bool(m.none) + len(m.none) + sum(m.none.values())": 1,
    "quicksum(m.fees[i] * T for i in m.fees)": 360,
    "sum_product(m.fees, m.shares, index=m.fees.index_set())": 110,
    "np.sum(m.fees) + np.array(m.fees)[0] + np.dot(m.fees, [0, 0, 1])": 260,
    "sum({i: m.fees[i] for i in m.fees}[k] for k in (1, 3))": 80,
    "sum(decision(m, f'x{i}', '', low=m.fees[i], high=200) for i in m.fees)": 180,
    # Whole numbers, switches, words and None
    "sum(range(m.n)) + sum(range(m.n.value)) + len([0] * int(m.n)) + value(m.n)": 12,
    "m.n // 2 + m.n % 2 + 7 // m.n + 7 % m.n + sum(divmod(m.n, 2)) + round(m.n) + float(m.n)": 13,
    "int(f'{m.n}') + int(str(m.n)) + math.factorial(m.n) + (10 if m.n else 0) + math.log(m.n)": 22 + log(3),
    "m.n * T + 2**m.n": 14,
    "(1 if m.on else 0) + 2 * (m.on is True) + 4 * m.on + Expr_if(m.on, 8, 0)": 15,
    "{'flat': 1, 'steep': 2}[m.law] + len(m.law) + (m.law == 'steep')": 8,
    "(m.cap is None) + 2 * (m.a is None) + (m.cap or 4)": 5,
    # Numbers
    "abs(-m.a) + pow(m.a, 2) + TAX": 4,
    "np.float64(2) * m.a + sum(np.array([1, 2]) * m.a) + np.mean([m.a, T])": 9.25,
    "pyo.ceil(m.a) * T + pyo.floor(m.a)": 5,
    "m.a.is_fixed() + 2 * m.a.is_constant() + (m.a * T).polynomial_degree()": 2,
    "Expr_if(m.a <= 1.5, 7, 1 / (m.a - 1.5))": 7,
    "m.holds = Constraint(expr=m.a <= 2)\n1": 1,
    # Decisions
    "T.lb + T.ub + sum(T.bounds) + T.is_continuous() + len(T.name)": 19,
    "x = decision(m, 'x', '', high=9)\nx.fix(4)\nx": 4,
    "x = decision(m, 'x', '', high=9)\nx.setlb(3)\nx": 3,
    "x = decision(m, 'x', '', high=9)\nx.setub(20)\n-x": -20,
    "x = decision(m, 'x', '', high=9)\nx.bounds = (-4, 9)\nExpr_if(x <= -1, x, 5)": -4,
    "x = decision(m, 'x', '', low=0.5, high=9)\nx.domain = pyo.NonNegativeIntegers\nx": 1,
    "x = decision(m, 'x', '', high=9)\nx.value = 7\n(x - 1) ** 2 + 3": 3,
    # Phases and their results
    "p.end - p.start + p.closing + m.p_opening + abs(-p.area)": 602,
    "total = p.area\ntotal += p.opening\ntotal *= 2\ntotal": 1200,
    "len(list(identify_variables(p.area))) + p.area.is_fixed() + p.area.is_constant()": 1,
    "int(p.area.polynomial_degree() is None)": 1,
    "(p.area + T).clone() + copy.copy(p).opening": 602,
    "replace_expressions(p.area * m.fees[1], {id(m.fees[1]): 2})": 600,
    "replace_expressions(m.a * T**2, {id(T): 3, id(m.a): 2})": 18,
    "sum(phase(m, f'q{k}', lambda t, I: k, end=T, opening=0).area for k in (1, 2, 3))": 12,
    "made = [phase(m, f'q{k}', lambda t, I: k, end=T, opening=0) for k in (1, 2)]\nmade[0].area": 2,
    "differentiate(m.a * T**3, wrt=T, mode=SYMBOLIC)": 18,
    "differentiate(p.area, wrt=T, mode=SYMBOLIC)": 300,
    "differentiate(p.area, wrt=m.a, mode=SYMBOLIC)": 200,
    "sum(differentiate(p.area * T, wrt_list=[T, m.a], mode=SYMBOLIC))": 1300,
    "differentiate(p.area, mode=SYMBOLIC)[T]": 300,
    "differentiate(differentiate(p.area, wrt=T, mode=SYMBOLIC), wrt=T, mode=SYMBOLIC)": 150,
    "differentiate(rate(lambda t, I: -m.a * I), wrt=m.a, mode=SYMBOLIC)": -2 / e**3,
    "differentiate(rate(lambda t, I: t * I / 2), wrt=T, mode=SYMBOLIC)": e,
    "differentiate(rate(lambda t, I: I * pyo.log(5 / I)), wrt=T, mode=SYMBOLIC)": 5 ** (1 - e**-2)
    * log(5)
    / e**2,
    "differentiate(rate(lambda t, I: Expr_if(t <= m.a, 3, 1)), wrt=m.a, mode=SYMBOLIC)": 2,
    "differentiate(phase(m, 'q', lambda t, I: 1, end=T, opening=p.area).closing, wrt=T, mode=SYMBOLIC)": 301,
    # The time and the stock
    "rate(lambda t, I: differentiate(t**3, wrt=t, mode=SYMBOLIC))": 9,
    "rate(lambda t, I: sum(m.shares[i] * t**k for k, i in enumerate(m.shares)))": 2.5 + 16 / 3,
    "rate(lambda t, I: np.polyval([2, 1], t))": 7,
    "rate(lambda t, I: Expr_if(t <= 1, 0, pyo.sqrt(t - 1)))": 5 / 3,
    "rate(lambda t, I, speed=m.a: speed)": 4,
    # Pyomo's components
    "m.x = Var(m.fees.index_set(), bounds=lambda m, i: (m.fees[i], 200))\nsum(m.x[i] for i in m.fees)": 180,
    "m.x = Var([1, 2])\nm.c = Constraint([1, 2], rule=lambda m, i: m.x[i] >= m.fees[i])\nsum(m.x[:])": 150,
    "m.x, m.c = Var(), pyo.ConstraintList()\nfor i in m.fees: m.c.add(m.x >= m.fees[i] + p.area)\nm.x": 400,
    "m.e = Expression(pyo.RangeSet(m.n), rule=lambda m, i: m.fees[i] * T)\nsum_product(m.e)": 360,
    "m.b = pyo.Block([1, 2])\nfor i in m.b: m.b[i].x = Var(bounds=(i, 9))\nm.b[1].x + m.b[2].x": 3,
    "m.own = Param([1, 2], initialize={1: 4, 2: 5}, mutable=True)\nm.own[2] = 6\nsum(m.own.values())": 10,
    "m.y = Var()\nm.f = pyo.Piecewise(m.y, x := decision(m, 'x', '', high=4), pw_pts=[0, 1, 3, 4], "
    "f_rule=[5, 7, 2, 6], pw_constr_type='EQ')\nm.y": 2,
    "m.x, m.y = pyo.BooleanVar(), pyo.BooleanVar()\nm.r = pyo.LogicalConstraint(expr=m.x.xor(m.y))\n1": 1,
    "m.clone()\nT": 2,
}

SUBSCRIPTS, STEER, NUMBER = "m.fees.values()", "cannot steer", "need a number"
# The same, with words of the refusal. Its line is the first of these.
REFUSED = {
    "sum(m.fees)": SUBSCRIPTS,
    "quicksum(m.fees)": SUBSCRIPTS,
    "math.fsum(m.fees)": SUBSCRIPTS,
    "sum(fee * T for fee in m.fees)": SUBSCRIPTS,
    "sum(T * fee for fee in m.fees)": SUBSCRIPTS,
    "sum(f * w for f, w in zip(m.fees, m.shares))": SUBSCRIPTS,
    "sum(k * fee for k, fee in enumerate(m.fees))": SUBSCRIPTS,
    "sum(1 for fee in m.fees if fee > 40)": SUBSCRIPTS,
    "sum(1 for fee in m.fees if fee == 50)": SUBSCRIPTS,
    "T * max(m.fees)": SUBSCRIPTS,
    "T + sorted(m.fees)[0]": SUBSCRIPTS,
    "[7, 8, 9, 10][next(iter(m.fees))]": SUBSCRIPTS,
    "max(m.fees.values())": STEER,
    "sum_product(m.fees, m.shares)": "'index'",
    "(np.array([1, 2]) * m.a).sum()": "Python's sum",
    "m.fees[0]": "from 1 to 3",
    "m.fees[4]": "from 1 to 3",
    "m.fees[-4]": "from 1 to 3",
    "m.fees[T]": "cannot be a subscript",
    "max(m.fees)": "m.fees.values()",
    "Expr_if(T != 2, 1, 0)": "lnot(a == b)",
    "sum(m.fees[k] for k in range(len(m.fees)))": "from 1 to 3",
    "sum(m.fees[1:])": "a slice counts from 0",
    "sum(m.fees[:2])": "a slice counts from 0",
    "int(50 in m.fees)": "an entry or a subscript",
    "int(m.fees == (50, 100, 30))": "cannot be compared",
    "int(m.none != ())": "cannot be compared",
    "m.fees[1].value": "no value()",
    "m.x = Var(m.fees)\n1": "index_set()",
    "m.fees[1] = 5\n1": "replaces it",
    "m.a = 1.5\n1": "replaces it",
    "m.a.set_value(2)\n1": "replaces it",
    "m.a.value = 2\n1": "replaces it",
    "m.n = 4\n1": "replaces it",
    "m.on = False\n1": "replaces it",
    "m.cap = 4\n1": "replaces it",
    "Parameters.a": "Write m.a",
    "m.own = Param(initialize=m.a)\n1": "no value()",
    "1 if m.n > 2 else 0": STEER,
    "m.cap * 2": "is None",
    "1 if 1 <= T <= 3 else 0": "inequality(a, x, b)",
    "rate(lambda t, I: Expr_if(1 <= t <= m.a, 1, 0))": "inequality(a, x, b)",
    "rate(lambda t, I: np.where(t <= 1, 1, 0))": STEER,
    "rate(lambda t, I: np.maximum(I, 1))": STEER,
    "rate(lambda t, I: np.interp(t, [0, 2], [0, 1]))": "",
    "phase(m, 'q', lambda t, I: I.setlb(0) or 1, end=T, opening=0).area": "cannot be set, fixed or bounded",
    "rate(lambda t, I: value(t))": "no value()",
    "rate(lambda t, I: t % 1)": "integer=True",
    "rate(lambda t, I: t.value + 1)": "is None",
    "pyo.ceil(T)": "integer=True",
    "p.closing = 5\n1": "cannot be set",
    "len(p)": "A phase is no number",
    "replace_expressions(p.area, {id(T): 3})": "State another phase",
    "differentiate(p.area, wrt=T)": "reverse_symbolic",
    "differentiate(p.area, wrt=T, mode='reverse_numeric')": "reverse_symbolic",
    "differentiate(p.area, wrt=T, mode='sympy')": "reverse_symbolic",
    "differentiate(p.area * p.opening, wrt=p.opening, mode=SYMBOLIC)": "only by a decision or a parameter",
    "differentiate(Expr_if(T <= 1, T, 1), wrt=T, mode=SYMBOLIC)": "each of its branches",
    "copy.copy(T)": "a copy or a clone",
    "copy.deepcopy(T)": "a copy or a clone",
    "m.clone().cycle_time": "a copy or a clone",
    "m.c = Constraint(expr=m.clone().cycle_time <= 1)\n1": "a copy or a clone",
    "m.b = pyo.Block(rule=lambda b: decision(b, 'x', '', high=1))\n1": "the model itself",
    "decision(m, 'x', '', high=9).fix()\n1": "fixed at no value",
}
for handed in ("m.a", "T", "p.area"):
    REFUSED |= {
        use.replace("X", handed): words
        for use, words in {
            "1 if X else 0": STEER,
            "1 if X == 2 else 0": STEER,
            "1 if X != 2 else 0": STEER,
            "1 if X in (1, 2) else 0": STEER,
            "min(X, 1)": STEER,
            "sorted([X, 1])[0]": STEER,
            "float(X)": NUMBER,
            "int(X)": NUMBER,
            "math.sqrt(X)": NUMBER,
            "math.floor(X)": NUMBER,
            "np.exp(X)": NUMBER,
            "round(X)": "integer=True",
            "X // 2": "integer=True",
            "X % 2": "integer=True",
            "divmod(X, 2)[0]": "integer=True",
            "sum(range(X))": "type int",
            "value(X)": "no value()",
            "{X: 1}[2]": "",
            "float(str(X))": "",
            "float(f'{X:.2f}')": "",
            "sum(X)": "",
            "X[1]": "",
        }.items()
    }

# Python gives no way to refuse these, so the replay has to find that numbers give something else.
CAUGHT = [
    "7 if isinstance(m.a, float) else 0",
    "7 if isinstance(m.fees, tuple) else 0",
    "len(str(m.a))",
    "T.value or 7",
    "value(m.a, exception=False) or 7",
    "try: x = float(m.a)\nexcept TypeError: x = 0\nx",
    "rate(lambda t, I: 1 if isinstance(t, float) else 2)",
]


@pytest.fixture
def using(tmp_path):
    def using(lines):
        *first, figure = lines.split("\n")
        last = f"minimise_cost(m, {{'one': 1, 'figure': {figure}}})"
        (path := tmp_path / "mine.py").write_text(
            HEAD + textwrap.indent("\n".join([*first, last]), "    "), "utf-8"
        )
        return path

    return using


@pytest.mark.parametrize("lines", WORKS)
def test_it_behaves_as_the_real_thing(using, lines):
    result = perishopt.solve(using(lines))
    assert result.solved, result.warnings
    assert result.costs["figure"] == pytest.approx(WORKS[lines], rel=1e-6)
    assert result.replay.objective == pytest.approx(1 + WORKS[lines], rel=1e-6)


@pytest.mark.parametrize("lines", REFUSED)
def test_it_is_refused_with_its_line(using, lines):
    with pytest.raises(perishopt.InputError) as refusal:
        perishopt.build(path := using(lines))
    assert str(refusal.value).startswith(f"{path}, line {FIRST_LINE} ")
    assert REFUSED[lines] in str(refusal.value)


@pytest.mark.parametrize("lines", CAUGHT)
def test_it_is_no_solution(using, lines):
    result = perishopt.solve(using(lines))
    assert (result.status, result.objective) == ("error", None)
    assert "figure is" in " ".join(result.warnings)


def test_a_tuple_of_words_is_refused(tmp_path):
    text = HEAD.replace(
        'tuple[float, ...] = parameter("e", "", "an empty one", ())',
        'tuple[str, ...] = parameter("e", "", "", ("x",))',
    )
    (path := tmp_path / "mine.py").write_text(text, "utf-8")
    with pytest.raises(perishopt.InputError, match=r"line 19 .* numbers only"):
        perishopt.build(path)
