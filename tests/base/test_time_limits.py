"""No call of a solver can take for ever."""

import math
import re

import casadi
import pytest
import scipy.optimize

import perishopt
from perishopt._base.highs import solve_lp, solve_milp
from tests.support import ROOT


def test_highs_is_called_from_one_place():
    sources = [*(ROOT / "perishopt").rglob("*.py"), *(ROOT / "formulations").rglob("*.py")]
    calling = [path for path in sources if re.search(r"\b(linprog|milp)\(", path.read_text(encoding="utf-8"))]
    assert [path.stem.strip("_") for path in calling] == ["highs"]


@pytest.mark.parametrize(("solve", "name"), [(solve_lp, "linprog"), (solve_milp, "milp")])
def test_highs_gets_a_time_limit(monkeypatch, solve, name):
    monkeypatch.setattr(scipy.optimize, name, lambda *problem, options: options)
    assert solve([1.0], options={"presolve": False})["time_limit"] < math.inf
    assert solve([1.0], options={"time_limit": 3})["time_limit"] == 3


@pytest.mark.parametrize(("solver", "option"), [("ipopt", "max_wall_time"), ("bonmin", "time_limit")])
def test_ipopt_and_bonmin_get_a_time_limit(monkeypatch, solver, option):
    limits, make = [], casadi.nlpsol

    def watched(name, plugin, problem, options):
        limits.append(
            (plugin, options[plugin].get(option if plugin == solver else "max_wall_time", math.inf))
        )
        return make(name, plugin, problem, options)

    monkeypatch.setattr(casadi, "nlpsol", watched)
    assert perishopt.solve(perishopt.build("epq_preservation", max_cycles=2), solver=solver).solved
    assert solver in dict(limits)
    assert max(seconds for _, seconds in limits) < math.inf
