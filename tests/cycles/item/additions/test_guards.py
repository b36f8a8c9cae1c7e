"""With a fault planted in the search, no wrong answer gets out as a solution."""

import pytest

import perishopt
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.ipopt import Ipopt
from perishopt._cycles.solvers.splitting import building
from tests.support.textbook_item import extended, profit

EITHER = "m.d = Disjunction(expr=[[m.lot_size >= 700], [m.lot_size <= 200]])"


@pytest.mark.parametrize(
    ("owner", "part", "fault", "code", "said"),
    [
        (
            Instance,
            "_sizes_in_play",
            lambda self, x, at, scale, sizes: sizes,
            "m.z = Var(domain=Binary); m.objective.expr -= 200 * m.z\n"
            "m.c = Constraint(expr=m.lot_size <= 200 + 1e9 * m.z)",
            "c is out by 0.",
        ),
        (
            building,
            "meeting_sos",
            lambda choice, sos: [choice],
            "m.x = Var([1, 2], bounds=(0, 1)); m.s = SOSConstraint(var=m.x, sos=1)\n"
            "m.objective.expr += m.x[1] + m.x[2]",
            "s has too many members",
        ),
        (
            building,
            "is_plain",
            lambda var: True,
            "m.s = Set(initialize=[100, 250, 1000]); m.q = Var(domain=m.s)\n"
            "m.c = Constraint(expr=m.lot_size == m.q)",
            "c is out by 197",
        ),
        (
            building._Splitter,
            "_obeying",
            lambda self, choice, rules: [choice],
            EITHER + "; m.rule = LogicalConstraint(expr=m.d.disjuncts[1].indicator_var)",
            "rule is false",
        ),
        (
            building._Splitter,
            "_held",
            lambda self, _: [
                building._Contents(self._model, self._items, self._uses),
                building._Contents(self._model.at_break[1], self._items, self._uses),
            ],
            EITHER,
            "d_disjuncts[0].constraint[1] is out",
        ),
    ],
)
def test_the_users_own_model_has_the_last_word(owner, part, fault, code, said, monkeypatch):
    monkeypatch.setattr(owner, part, fault)
    result = perishopt.solve(extended(code))
    assert (result.status, result.objective) == ("error", None)
    assert said in " ".join(result.warnings)


@pytest.fixture
def fails_on_large_lots(monkeypatch):
    solve = Ipopt.solve

    def failing(self, problem, clock):
        names = [disjunct.name for disjunct in problem.instance.compiled.case.chosen]
        return (problem.start, "failed") if "d_disjuncts[0]" in names else solve(self, problem, clock)

    monkeypatch.setattr(Ipopt, "solve", failing)


def test_a_case_that_was_never_solved_rules_out_locally_optimal(fails_on_large_lots):
    sizes = "m.s = Set(initialize=[0, 1, 5]); m.q = Var(domain=m.s); m.objective.expr -= m.q"
    code = "m.d = Disjunction(expr=[[m.lot_size == 700]] + [[m.lot_size <= top] for top in range(191, 201)])"
    result = perishopt.solve(extended(f"{code}; {sizes}"))
    assert (result.status, result.objective) == ("feasible", pytest.approx(profit(200)))
    assert "d_disjuncts[0] and q = 5" in result.warnings[0]


def test_a_case_that_was_never_solved_rules_out_infeasible(fails_on_large_lots):
    result = perishopt.solve(
        extended(EITHER.replace(">=", "==") + "; m.c = Constraint(expr=m.lot_size >= 300)")
    )
    assert result.status == "error"
    assert "d_disjuncts[0]" in result.warnings[0]
