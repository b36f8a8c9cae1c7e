"""Whatever a modeller adds is solved to the value worked out by hand, or refused by name."""

import math

import pyomo.environ as pyo
import pytest

import perishopt
from tests.support.textbook_item import BEST_LOT, EOQ, built, extended, profit

BEST = profit(BEST_LOT)
EITHER = "m.d = Disjunction(expr=[[m.lot_size >= 700], [m.lot_size <= 200]]); big, small = m.d.disjuncts\n"
LONE = "m.d = Disjunct(); m.d.c = Constraint(expr=m.lot_size >= 700)\n"
TIED = "; m.c = Constraint(expr=m.lot_size == m.q)"
SWITCH = "m.z = Var(domain=Binary); m.objective.expr -= 200 * m.z; m.c = Constraint(expr={})"
FEE = (
    "m.fee = Var(); m.objective.expr -= m.fee\n"
    "m.f = Piecewise(m.fee, m.lot_size, pw_pts=[1, 400, 800, 3000], f_rule=[0, 200, 0, 0],"
    " pw_constr_type='EQ'{})"
)

# name → the user's code, the best lot and the best objective.
PROVED = {
    "listed domain": ("m.s = Set(initialize=[100, 250, 1000]); m.q = Var(domain=m.s)" + TIED, 250, 2737.5),
    "stepped domain": ("m.s = RangeSet(50, 5000, 150); m.q = Var(domain=m.s)" + TIED, 500, profit(500)),
    "decimal steps": ("m.s = Set(initialize=[0.1, 0.2, 0.3]); m.cycle_time.domain = m.s", 300, profit(300)),
    "domain with a gap": (
        "m.a = RangeSet(1, 200, 0); m.b = RangeSet(700, 900, 0); m.s = m.a | m.b; m.q = Var(domain=m.s)"
        + TIED,
        700,
        profit(700),
    ),
    "whole lots": ("m.lot_size.domain = PositiveIntegers", 447, profit(447)),
    "fixed lot": ("m.lot_size.fix(9000)", 9000, profit(9000)),
    "lone disjunct, fixed": (LONE + "m.d.indicator_var.fix(True)", 700, profit(700)),
    "lone disjunct, rewarded": (
        LONE + "m.objective.expr += 30 * m.d.binary_indicator_var",
        700,
        profit(700) + 30,
    ),
    "lone disjunct, by logic": (LONE + "m.l = LogicalConstraint(expr=m.d.indicator_var)", 700, profit(700)),
    "Boolean with a start": (
        EITHER + "m.y = BooleanVar(initialize=True)\n"
        "m.l = LogicalConstraint(expr=m.y.equivalent_to(small.indicator_var))",
        700,
        profit(700),
    ),
    "fixed Boolean": (
        EITHER + "m.y = BooleanVar(); m.y.fix(True)\n"
        "m.l = LogicalConstraint(expr=m.y.implies(small.indicator_var))",
        200,
        2700,
    ),
    "Boolean with a binary": (
        EITHER + "m.y = BooleanVar(); m.z = Var(domain=Binary); m.y.associate_binary_var(m.z)\n"
        "m.l = LogicalConstraint(expr=m.y.xor(big.indicator_var)); m.objective.expr += 60 * m.z",
        200,
        2760,
    ),
    "logic on comparisons": (
        "m.l = LogicalConstraint(expr=lor(m.lot_size <= 200, m.lot_size >= 700))",
        700,
        profit(700),
    ),
    "deactivated disjunct": (EITHER + "big.deactivate()", 200, 2700),
    "deactivated block": (
        "m.b = Block(); m.b.c = Constraint(expr=m.lot_size >= 700); m.b.deactivate()",
        BEST_LOT,
        BEST,
    ),
    "Expr_if": ("m.objective.expr -= Expr_if(m.lot_size >= 700, 0, 60) / m.cycle_time", 700, profit(700)),
    "Expr_if on its open side": ("m.objective.expr -= Expr_if(m.lot_size >= 400, 50, 0)", 400, profit(400)),
    "Expr_if on a Param": ("m.objective.expr -= Expr_if(m.price >= 4, 10, 0)", BEST_LOT, BEST - 10),
    "Piecewise": (FEE.format(""), 800, profit(800)),
    "Piecewise by binaries": (FEE.format(", pw_repn='INC'"), 800, profit(800)),
    "SOS": (
        "m.x = Var([1, 2], bounds=(0, 1)); m.s = SOSConstraint(var=m.x, sos=1)\n"
        "m.objective.expr += 3 * m.x[1] + 5 * m.x[2]",
        BEST_LOT,
        BEST + 5,
    ),
    "big-M": (SWITCH.format("m.lot_size <= 200 + 1e9 * m.z"), 200, 2700),
    "bigger M": (SWITCH.format("m.lot_size <= 200 + 1e12 * m.z"), 200, 2700),
    "big-M that pays": (SWITCH.format("m.lot_size <= 50 + 1e12 * m.z"), BEST_LOT, BEST - 200),
    "big-M on the complement": (
        "m.z = Var(domain=Binary); m.objective.expr -= 200 * (1 - m.z)\n"
        "m.c = Constraint(expr=m.lot_size + 1e9 * m.z <= 200 + 1e9)",
        200,
        2700,
    ),
    "root undefined at the start": (
        "m.x = Var(domain=NonNegativeReals); m.c = Constraint(expr=sqrt(m.x - 100) >= 1)\n"
        "m.objective.expr -= m.x",
        BEST_LOT,
        BEST - 101,
    ),
    "narrow range of a root": (
        "m.x = Var(bounds=(0, 1e4)); m.objective.expr += sqrt((m.x - 100) * (102 - m.x))",
        BEST_LOT,
        BEST + 1,
    ),
    "logarithm in a disjunct": (
        "m.r = Var(bounds=(0, 5000)); m.objective.expr += m.r\n"
        "m.d = Disjunction(expr=[[m.lot_size >= 2500, m.r == 200 * log(m.lot_size - 2499)],"
        " [m.lot_size <= 2500, m.r == 0]])",
        3313.84,
        profit(3313.84) + 200 * math.log(3313.84 - 2499),
    ),
}
SOLVED = {
    "negative base": (
        "m.k = Var(domain=Integers, bounds=(0, 3)); m.objective.expr += 100 * (-1) ** m.k",
        100,
    ),
    "root of a count": ("m.k = Var(domain=Integers, bounds=(0, 3)); m.objective.expr -= sqrt(m.k)", 0),
    "logarithm of a count": ("m.k = Var(domain=Integers, bounds=(0, 3)); m.objective.expr -= log(m.k)", 0),
    "nested logarithms": (
        "m.x = Var(); m.c = Constraint(expr=log(log(m.x - 50)) >= 0); m.objective.expr -= m.x",
        -50 - math.e,
    ),
    "pole at the start": ("m.x = Var(); m.objective.expr -= m.x**2 + 1 / m.x**2", -2),
    "big-M on a continuous slack": (
        "m.s = Var(bounds=(0, 1)); m.objective.expr -= 1e10 * m.s\n"
        "m.c = Constraint(expr=m.lot_size <= 200 + 1e9 * m.s)",
        2700 - BEST,
    ),
    "big-M on a decision": ("m.c = Constraint(expr=m.lot_size <= 200 + 1e12 * m.preservation)", 0),
    "big-M among many switches": (
        "m.z = Var(range(7), domain=Binary); m.objective.expr -= sum((20 + i) * m.z[i] for i in m.z)\n"
        "m.c = Constraint(expr=m.lot_size <= 200 + 1e10 * sum(m.z.values()))",
        -20,
    ),
    "logarithm that a disjunct rules out": (
        "m.d = Disjunction(expr=[[m.lot_size <= 2000, log(m.lot_size - 2499) >= 0], [m.lot_size <= 200]])",
        2700 - BEST,
    ),
}


@pytest.mark.parametrize("name", PROVED)
def test_an_addition_is_solved_and_proved(name):
    code, lot, objective = PROVED[name]
    model = extended(code)
    result = perishopt.solve(model, certify=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-8))
    assert result.decisions["lot_size"] == pytest.approx(lot, rel=1e-6)
    assert pyo.value(model.objective) == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("name", SOLVED)
def test_an_awkward_addition_is_solved(name):
    code, gain = SOLVED[name]
    result = perishopt.solve(extended(code))
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(BEST + gain, rel=1e-8))


@pytest.mark.parametrize(
    ("name", "obstacle"),
    [("negative base", "may be negative"), ("big-M among many switches", "large coefficient")],
)
def test_what_scip_would_misread_is_not_proved(name, obstacle):
    result = perishopt.solve(extended(SOLVED[name][0]), certify=True)
    assert result.status == "locally_optimal"
    assert any(obstacle in warning for warning in result.warnings)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin", "pyomo:pounce"])
@pytest.mark.parametrize("name", ["stepped domain", "Expr_if", "big-M", "logarithm in a disjunct"])
def test_other_solvers_agree(name, solver):
    code, _, objective = PROVED[name]
    assert perishopt.solve(extended(code), solver=solver).objective == pytest.approx(objective, rel=1e-7)


def test_booleans_and_listed_values_are_reported_and_loaded():
    model = extended(
        PROVED["Boolean with a start"][0] + "\n" + PROVED["decimal steps"][0].replace("0.3", "0.7")
    )
    result = perishopt.solve(model)
    assert (result.decisions["y"], result.decisions["cycle_time"]) == (0, 0.7)
    assert (model.y.value, model.d.disjuncts[0].indicator_var.value) == (False, True)


@pytest.mark.parametrize(
    ("code", "said"),
    [
        (
            "from pyomo.mpec import *\nm.x = Var()\n"
            "m.cc = Complementarity(expr=complements(m.x >= 0, m.lot_size >= 7))",
            "cc is of the kind Complementarity",
        ),
        (
            "from pyomo.network import *\nm.x = Var(); m.a = Port(initialize={'q': m.x})\n"
            "m.b = Port(initialize={'q': m.lot_size}); m.pipe = Arc(ports=(m.a, m.b))",
            "pipe is of the kind Arc",
        ),
        (
            "from pyomo.dae import *\nm.t = ContinuousSet(bounds=(0, 1)); m.x = Var(m.t)\n"
            "m.dx = DerivativeVar(m.x)",
            "dx is of the kind DerivativeVar",
        ),
        ("m.f = ExternalFunction(lambda x: x); m.objective.expr -= m.f(m.lot_size)", "f is of the kind"),
        ("m.x = Var(); m.x.fix()", "x is fixed, but has no value"),
        ("m.k = Var(domain=Integers); m.k.fix(2.5, skip_validation=True)", "k is fixed at 2.5"),
        ("m.s = Set(initialize=['a', 'b']); m.q = Var(domain=m.s)", "domain of q"),
        (
            "other = ConcreteModel(); other.x = Var(); m.objective.expr -= other.x",
            "x is a variable of another",
        ),
        ("m.p = Param(mutable=True); m.objective.expr -= m.p", "Param p holds no number"),
        ("m.sosno = Suffix()", "sosno is a Suffix"),
        ("m.d = Disjunct(); m.d.o = Objective(expr=m.lot_size)", "objective within a disjunct"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(code, said):
    with pytest.raises(perishopt.InputError, match=said):
        perishopt.solve(extended(code))


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("m.y = BooleanVar(); m.rule = LogicalConstraint(expr=m.y & ~m.y)", "rule"),
        (
            "m.s = Set(initialize=[1, 2, 7]); m.q = Var(domain=m.s); m.c = Constraint(expr=m.q == 3)",
            "domain of q",
        ),
        ("m.at_break[1].indicator_var.fix(False)", "fixed value of at_break[1].indicator_var"),
        ("m.lot_size.fix(100); m.cycle_time.fix(1)", "fixed value of lot_size"),
        (LONE + "m.d.indicator_var.fix(True); m.cap = Constraint(expr=m.lot_size <= 600)", "'cap' and 'd'"),
        ("m.x = Var(bounds=(0, 50)); m.c = Constraint(expr=sqrt(m.x - 100) >= 1)", "'c'"),
    ],
)
def test_what_leaves_no_policy_is_named(code, said):
    result = perishopt.solve(extended(code))
    assert result.status == "infeasible"
    assert said in " ".join(result.warnings)


@pytest.mark.parametrize("longest", [95, 120, 400])
@pytest.mark.parametrize("by", ["constraint", "bound"])
def test_a_users_limit_beyond_the_searchs_own_is_reached(longest, by):
    stated = perishopt.solve("eoq_price_breaks", **EOQ, stock_sensitivity=0.3, max_cycle_time=longest)
    model = built(stock_sensitivity=0.3, constraints=[f"cycle_time <= {longest}"] * (by == "constraint"))
    if by == "bound":
        model.cycle_time.setub(longest)
    result = perishopt.solve(model)
    assert (result.status, result.objective) == (stated.status, pytest.approx(stated.objective, rel=1e-7))
    assert result.status == "locally_optimal"


def test_an_addition_without_an_optimum_is_not_given_one():
    result = perishopt.solve(extended("m.x = Var(); m.objective.expr += m.x"))
    assert (result.status, "x grows without end" in result.warnings[0]) == ("unbounded", True)
    assert (
        perishopt.solve(extended("m.x = Var(bounds=(0, 1)); m.objective.expr -= log(m.x)")).status
        == "unbounded"
    )


def test_a_limit_that_does_not_stop_the_growth_leaves_it_unbounded():
    assert perishopt.solve(built(stock_sensitivity=0.3, constraints="cycle_time >= 1")).status == "unbounded"
