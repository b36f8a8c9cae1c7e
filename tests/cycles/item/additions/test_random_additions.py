"""Random additions, each stated in Pyomo and again in NumPy, are composed and held to brute force."""

import random
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import perishopt
from tests.support.textbook_item import built, profit

# Every limit below is a multiple of 10, so the grid holds each corner. Elsewhere an optimum is flat.
LOTS = np.arange(500, 30_001) / 10

# Each addition changes a block. It returns its gain in Pyomo, and the best gain at each of LOTS.


def only(allowed, gain=0.0):
    return np.where(allowed, gain, -np.inf)


def lot_limit(draw):
    return 10 * draw.randint(10, 120)


def listed_lots(block, lot, draw):
    step = draw.choice([30, 70, 150])
    sizes = sorted({lot_limit(draw) for _ in range(4)}) if draw.random() < 0.5 else range(step, 3000, step)
    block.sizes = pyo.Set(initialize=list(sizes))
    block.size = pyo.Var(domain=block.sizes)
    block.tie = pyo.Constraint(expr=lot == block.size)
    return 0, only(np.isin(LOTS, list(sizes)))


def big_m(block, lot, draw):
    limit, fee, large = lot_limit(draw), draw.uniform(5, 150), 10.0 ** draw.randint(4, 12)
    block.pays = pyo.Var(domain=pyo.Binary, initialize=draw.randint(0, 1))
    sign = draw.choice([-1, 1])
    block.rule = pyo.Constraint(expr=sign * (lot - limit) <= large * block.pays)
    return -fee * block.pays, np.where(sign * (LOTS - limit) <= 0, 0, -fee)


def condition(block, lot, draw):
    limit, gain = lot_limit(draw), draw.uniform(5, 120)
    if draw.random() < 0.5:
        return pyo.Expr_if(lot >= limit, gain, 0), gain * (limit <= LOTS)
    return pyo.Expr_if(lot > limit, -gain, 0), -gain * (limit < LOTS)


def piecewise(block, lot, draw):
    points = [50, *sorted({lot_limit(draw) for _ in range(2)}), 3000]
    gains = [draw.uniform(-80, 80) for _ in points]
    block.gain = pyo.Var()
    block.curve = pyo.Piecewise(
        block.gain, lot, pw_pts=points, f_rule=gains, pw_constr_type=draw.choice(["EQ", "UB"])
    )
    return block.gain, np.interp(LOTS, points, gains)


def logarithm(block, lot, draw):
    limit, weight = lot_limit(draw), draw.uniform(2, 30)
    block.gain = pyo.Var(bounds=(0, 500))
    rewarded = [lot >= limit, block.gain == weight * pyo.log(lot - limit + 1)]
    block.either = Disjunction(expr=[rewarded, [lot <= limit, block.gain == 0]])
    return block.gain, weight * np.log(np.maximum(LOTS - limit + 1, 1))


def logic(block, lot, draw):
    ranges = [sorted((lot_limit(draw), lot_limit(draw))) for _ in range(2)]
    gains = [draw.uniform(-60, 60) for _ in ranges]
    block.within = Disjunct([0, 1])
    for disjunct, (low, high) in zip(block.within.values(), ranges, strict=True):
        disjunct.holds = pyo.Constraint(expr=(low, lot, high))
    block.flag = pyo.BooleanVar(initialize=draw.random() < 0.5)
    flags = [block.flag.value] if draw.random() < 0.3 else [False, True]
    block.flag.fixed = len(flags) == 1
    stated, plain = draw.choice(
        [
            (lambda a, b, c: pyo.exactly(1, a, b, c), lambda a, b, c: a + b + c == 1),
            (lambda a, b, c: pyo.atleast(2, a, b, c), lambda a, b, c: a + b + c >= 2),
            (lambda a, b, c: c.equivalent_to(a) & (c | b), lambda a, b, c: c == a and (c or b)),
            (lambda a, b, c: a.implies(b).xor(c), lambda a, b, c: (b or not a) != c),
        ]
    )
    block.rule = pyo.LogicalConstraint(
        expr=stated(*(d.indicator_var for d in block.within.values()), block.flag)
    )
    inside = [
        only((low <= LOTS) & (high >= LOTS), gain) for (low, high), gain in zip(ranges, gains, strict=True)
    ]
    ways = [
        sum((inside[i] for i in (0, 1) if truths[i]), np.zeros_like(LOTS))
        for truths in product([False, True], [False, True], flags)
        if plain(*truths)
    ]
    return sum(gains[i] * block.within[i].binary_indicator_var for i in (0, 1)), np.max(ways, axis=0)


ADDITIONS = (listed_lots, big_m, condition, piecewise, logarithm, logic)


@pytest.mark.parametrize("seed", range(16))
def test_composed_additions_match_brute_force(seed):
    draw, model, values = random.Random(seed), built(), profit(LOTS)
    model.lot_size.bounds = 50, 3000
    for number, addition in enumerate(draw.choices(ADDITIONS, k=draw.randint(2, 3))):
        model.add_component(f"addition_{number}", block := pyo.Block())
        gain, gains = addition(block, model.lot_size, draw)
        model.objective.expr += gain
        values = values + gains
    certify = seed % 4 == 0
    result = perishopt.solve(model, certify=certify)
    if values.max() == -np.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == ("optimal" if certify else "locally_optimal")
        assert result.objective == pytest.approx(values.max(), rel=1e-7)
