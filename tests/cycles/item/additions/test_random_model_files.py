"""Random model files, full of conditions, are proved and held to a brute force in NumPy.

The reported policy must really have the reported value, and no policy may beat an `optimal` or its bound.
RANDOM_MODEL_FILES=2000 raises the number of cases, and RANDOM_MODEL_FILES=500:600 picks a range of seeds.
"""

import os
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

import perishopt

SEEDS = range(*map(int, os.environ.get("RANDOM_MODEL_FILES", "30").split(":")))
DEMAND, PALLET, SHORTEST, LONGEST, MOST_SPENT, TRUCK = 1000, 100, 0.05, 0.8, 200, 400

FILE = '''"""A random model."""
from pyomo.core import Constraint, Expr_if, exp, inequality, land, lnot, lor, sqrt
from formulations.modelling import *

class Parameters(BaseParameters):
    fees: tuple[float, ...] = parameter("F", "money", "fees on each order", {case.fees})
    limit: float = parameter("W", "none", "a threshold", {case.limit})

@formulation(Parameters)
def build(m):
    {decisions}
    theta = {case.decay}
    selling = phase(m, "selling", lambda t, stock: -{demand} - theta * stock, end=T, closing=0)
    {ties}
    minimise_cost(m, {{"ordering": {case.money}, "holding": (3 + 20 * theta) * selling.area}}, per=T)
'''
DECISIONS = {
    "T": f'decision(m, "cycle_time", "cycle", low={SHORTEST}, high={LONGEST})',
    "x": f'decision(m, "x", "spend", high={MOST_SPENT})',
    "n": 'decision(m, "n", "pallets", low=2, high=4, integer=True)',
    "z": 'decision(m, "z", "switch", high=1, integer=True)',
    "q": f'decision(m, "q", "lot", low=100, high={TRUCK})',
}
# What may be compared, the decision that it needs, and thresholds: on bounds, at whole numbers and between.
SUBJECTS = [
    ("T", "T", [SHORTEST, 0.2, 0.25, 0.4, LONGEST]),
    ("lot", "T", [200, 250, 300, TRUCK]),
    ("x", "x", [0, 0, 0, 40, MOST_SPENT]),
    ("x * T", "x", [0, 10]),
    ("n", "n", [2, 3, 3.5, 4]),
    ("2.5 * n", "n", [5, 7.5, 8, 10]),
    ("n * n", "n", [4, 9, 16]),
    ("z", "z", [0, 0.5, 1]),
    ("q", "q", [100, 250, TRUCK, TRUCK]),
]


@dataclass
class Case:
    """Its formulas are text, which Pyomo reads in the file and NumPy reads here."""

    names: list[str]
    fees: tuple[int, ...]
    # What the lot must equal, if anything.
    tie: str = ""
    limit: float = 7
    decay: str = "0.2"
    money: str = ""
    # A cost per unit time that an extension adds, and a term that must not be above 0.
    added: str = ""
    excess: str = ""
    fix: dict[str, float] = field(default_factory=dict)
    thresholds: dict[str, list[float]] = field(default_factory=dict)


def comparison(case, draw, without=""):
    subject, _, values = draw.choice([s for s in SUBJECTS if s[1] in case.names and s[0] != without])
    low, high = sorted(draw.choices(values, k=2))
    case.thresholds.setdefault(subject, []).extend((low, high))
    limit, kind = draw.choice((low, high)), draw.random()
    if kind < 0.1 and low < high:
        return f"inequality({low}, {subject}, {high}, strict={draw.random() < 0.5})"
    if kind < 0.14:
        return f"m.limit {draw.choice(['<', '<=', '>', '>=', '=='])} {case.limit}"
    if kind < 0.18 and subject == "z":
        return "z"
    if case.limit == 7 and draw.random() < 0.3:
        case.limit, limit = limit, "m.limit"
    # A formula of real numbers is seldom exactly equal to anything in floating point.
    can_equal = subject != "x * T" and (subject not in ("T", "lot") or (subject == "lot") == bool(case.tie))
    sense = draw.choice(["<", "<=", ">", ">=", *["=="] * can_equal])
    return f"{subject} {sense} {limit}" if draw.random() < 0.7 else f"{limit} {sense} {subject}"


def charge(case, draw):
    first, second = draw.sample([0, 0, 15, 40, 90, 200], 2)
    test, kind = comparison(case, draw), draw.random()
    if kind < 0.08:
        second = f"Expr_if({comparison(case, draw)}, {second}, {draw.choice([5, 60])})"
    elif kind < 0.14 and test != "z" and (other := comparison(case, draw)) != "z":
        test = draw.choice([f"land({test}, {other})", f"lor({test}, {other})", f"lnot({test})"])
    elif kind < 0.2 and "x" in case.names:
        first = f"{first} + 3 * sqrt(x + 1)"
    return f"Expr_if({test}, {first}, {second})"


def random_case(seed):
    draw = random.Random(seed)
    names, tie = draw.choice(
        [("T", ""), ("Tx", ""), ("Tx", ""), ("Tn", ""), ("Tz", ""), ("Tn", f"{PALLET} * n"), ("Tq", "q")]
    )
    case = Case(list(names), tuple(draw.choices([10, 30, 50, 100], k=draw.randint(1, 3))), tie)
    parts = [draw.choice(["sum(m.fees[i] for i in m.fees)", "m.fees[1] * len(m.fees)"])]
    if "x" in names:
        case.decay, parts = f"0.1 + 0.2 * exp(-{draw.choice([0.002, 0.02])} * x)", [*parts, "x * T"]
    if "n" in names and not tie:
        parts.append(f"{draw.choice([20, 100, 300])} / n + 15 * n")
    if "z" in names:
        parts.append(f"{draw.choice([-20, 10, 30])} * z")
    for place in draw.choices(
        ["money", "added", "decay", "excess"], [6, 2, 1, 1], k=draw.choice([1, 1, 1, 1, 2])
    ):
        if place == "money":
            parts.append(charge(case, draw))
        elif place == "added":
            case.added = f"4 * {charge(case, draw)}"
        elif place == "decay":
            case.decay = f"({case.decay}) * Expr_if({comparison(case, draw, without='lot')}, 0.5, 1)"
        else:
            case.excess = f"T - Expr_if({comparison(case, draw)}, {LONGEST}, {draw.choice([0.01, 0.15])})"
        case.money = " + ".join(parts)
    if draw.random() < 0.25:
        name = names[-1]
        value = draw.choice(case.thresholds.get(name) or next(v for s, _, v in SUBJECTS if s == name))
        if name in "nz":
            value = int(value)
        elif value not in (LONGEST, MOST_SPENT, TRUCK):
            value += draw.choice([0, 0, 1e-9, 1e-5])
        case.fix = {name: value}
    return case


def solve(case, path):
    ties = ["lot = selling.opening"]
    if case.tie:
        # With a variable first, the equation is taken to define it.
        sides = (case.tie, "lot") if sum(case.fees) % 20 else ("lot", case.tie)
        ties.append(f"m.tie = Constraint(expr={' == '.join(sides)})")
    if case.excess:
        ties.append(f"m.rule = Constraint(expr={case.excess} <= 0)")
    decisions = "\n    ".join(f"{name} = {DECISIONS[name]}" for name in case.names)
    path.write_text(FILE.format(case=case, demand=DEMAND, decisions=decisions, ties="\n    ".join(ties)))

    def extend(m):
        import pyomo.core

        names = {name: m.component("cycle_time" if name == "T" else name) for name in case.names}
        m.objective.expr += eval(case.added, vars(pyomo.core) | names | {"m": m, "lot": m.selling_opening})

    fix = {"cycle_time" if name == "T" else name: value for name, value in case.fix.items()}
    return perishopt.solve(path, extend=extend if case.added else None, fix=fix, certify=True)


def evaluate(case, text, values):
    functions = {
        "Expr_if": np.where,
        "inequality": lambda a, b, c, strict: (a < b) & (b < c) if strict else (a <= b) & (b <= c),
        "land": np.logical_and,
        "lor": np.logical_or,
        "lnot": np.logical_not,
        "exp": np.exp,
        "sqrt": np.sqrt,
        "m": SimpleNamespace(fees=dict(enumerate(case.fees, start=1)), limit=case.limit),
    }
    return eval(text, functions | values)


def lot_and_cost(case, values, decimals=None):
    """The lot that the cycle needs, and the cost. That is infinite where the policy is ruled out."""
    cycle, theta = values["T"], evaluate(case, case.decay, values)
    needed = DEMAND * np.expm1(theta * cycle) / theta
    lot = needed if decimals is None else np.round(needed, decimals)
    values = values | {"lot": evaluate(case, case.tie, values) if case.tie else lot}
    holding = (3 + 20 * theta) * (needed - DEMAND * cycle) / theta
    cost = (evaluate(case, case.money, values) + holding) / cycle + evaluate(case, case.added or "0", values)
    allowed = (cycle >= SHORTEST) & (cycle <= LONGEST) & (evaluate(case, case.excess or "0", values) <= 1e-9)
    return needed, np.where(allowed, cost, np.inf)


def around(points):
    return [point + step for point in points for step in (-1e-7 * max(point, 1), 0, 1e-7 * max(point, 1))]


def least_cost(case):
    """Over a grid that holds every threshold, and points just to either side."""
    axes = {
        "T": [*np.geomspace(SHORTEST, LONGEST, 300), *around([0.15, 0.2, 0.25, 0.4, SHORTEST, LONGEST])],
        "x": np.clip([*np.linspace(0, MOST_SPENT, 81), *around([0, 40, MOST_SPENT])], 0, MOST_SPENT),
        "n": [2, 3, 4],
        "z": [0, 1],
        "q": np.clip([*np.linspace(100, TRUCK, 601), *around([100, 200, 250, 300, TRUCK])], 100, TRUCK),
    } | {name: [value] for name, value in case.fix.items()}
    grid = dict(zip(case.names, np.meshgrid(*(axes[name] for name in case.names)), strict=True))
    grids = [] if case.tie else [grid]
    if "T" not in case.fix:
        lots = [evaluate(case, case.tie, grid)] if case.tie else around(set(case.thresholds.get("lot", [])))
        # The rate of decay may itself depend on the cycle, so each rate that it can have is tried.
        ends = [
            grid | {"T": grid["T"][..., :1] * 0 + end}
            for end in (0.1, 0.2, 0.22, 0.3, 0.5, SHORTEST, LONGEST)
        ]
        for lot in lots:
            for theta in [evaluate(case, case.decay, end) for end in ends[: 7 if "T" in case.decay else 1]]:
                grids.append(grid | {"T": np.log1p(theta * lot / DEMAND) / theta + 0 * grid["T"]})
        if "x * T" in case.thresholds:
            grids += [grid | {"T": spent / np.maximum(grid["x"], 1e-9)} for spent in around([10])]
    least = np.inf
    for values in grids:
        with np.errstate(all="ignore"):
            needed, cost = lot_and_cost(case, values)
        is_tied = np.isclose(needed, evaluate(case, case.tie, values), rtol=1e-12) if case.tie else True
        least = min(least, np.where(is_tied, cost, np.inf).min())
    return least


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_file_matches_brute_force(seed, tmp_path, record_property):
    case = random_case(seed)
    result, least = solve(case, tmp_path / f"random_{seed}.py"), least_cost(case)
    record_property("status", result.status)
    if least == np.inf and not result.solved:
        assert (result.status, result.proved) == ("infeasible", True), result.warnings
        return
    assert result.status == "optimal", result.warnings
    policy = {name: result.decisions["cycle_time" if name == "T" else name] for name in case.names}
    # Two conditions may leave the lot one value alone, which no cycle gives to the last bit.
    has_no_room = any("only to rounding" in text for text in result.warnings)
    needed, cost = lot_and_cost(case, policy, 10 if has_no_room else None)
    assert cost == pytest.approx(result.objective, rel=1e-7)
    assert not case.tie or needed == pytest.approx(evaluate(case, case.tie, policy), rel=1e-7)
    assert policy | case.fix == policy
    assert result.bound <= least
    assert result.objective <= least + 1e-4 * abs(least)
