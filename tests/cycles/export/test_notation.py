"""Symbols, the stock's closed forms, and the table of a sensitivity analysis."""

import re

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad

import perishopt
from perishopt._base.models import all_models
from perishopt._cycles.export.equations import printed
from perishopt._cycles.export.stocks import Phases, as_stated
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.notation.latex import symbol_tex
from tests.support.priced_item import model_file

ONE_PHASE = """
from pyomo.core import Expr_if, exp, inequality
from formulations.modelling import *

class Parameters(BaseParameters):
    a: float = parameter("a", "", "", 50)
    b: float = parameter("b", "", "", 0.3)
    k: float = parameter("k", "", "", 1.5)
    zero: float = parameter("z", "", "", 0.0)

@formulation(Parameters)
def build(m):
    a, b, k = m.a, m.b, m.k
    T = decision(m, "cycle_time", "cycle", low=1.9, high=2)
    held = phase(m, "selling", lambda t, I: {rate}, start=0.25, end=T, {end})
    minimise_cost(m, {{"holding": held.area}})
"""


def stock_at(phases, var, time):
    """By the formulas that are printed."""
    phase, held = next((phase, held) for phase in phases.all for held in phase.stocks if held.var is var)
    stretches, _ = phases.solution(phase, held)
    ahead = [s for s in stretches if pyo.value(s.end) >= time - 1e-12]
    behind = [s for s in stretches if pyo.value(s.start) <= time + 1e-12]
    stretch = ahead[0] if held.forward else behind[-1]
    used = {id(part) for part in pyo.expr.identify_variables(stretch.curve.term)}
    for level, stock, at in [entry for entry in phases.levels if id(entry[0]) in used]:
        level.value = stock_at(phases, stock, pyo.value(at))
    phases.t.value = time

    def integrand(dummy):
        phases.dummy.value = dummy
        return pyo.value(stretch.curve.integrand)

    ends = (pyo.value(stretch.start), time) if held.forward else (time, pyo.value(stretch.end))
    return pyo.value(stretch.curve.term) + (
        0 if stretch.curve.integrand is None else quad(integrand, *ends)[0]
    )


def assert_follows_the_replay(model):
    result = perishopt.solve(model)
    traces = Problem(model).simulate(result.decisions).phases
    phases, checked = Phases(as_stated(model)), 0
    for phase in phases.all:
        start, end = pyo.value(phase.start), pyo.value(phase.end)
        for held in phase.stocks if end - start > 1e-6 else ():
            own = [t for t in traces if len(phase.stocks) == 1 or t.name.endswith(held.name)]
            points = [
                p for t in own for p in zip(t.times, t.stock, strict=True) if start + 1e-7 < p[0] < end - 1e-7
            ]
            times, levels = np.array(points[:: len(points) // 8 + 1]).T
            found = [stock_at(phases, held.var, time) for time in times]
            assert found == pytest.approx(levels, abs=1e-6 * abs(levels).max()), phase.name
            checked += 1
    assert checked
    return phases


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in all_models()),
        ("epq_preservation", {"example": "partial"}),
        ("three_rate_epq", {"stage_shares": [0.2, 0.3, 0.5]}),
        ("freshness_markdown", {"fix": {"price": 160}}),
        ("general_cycle", {"example": "bakery"}),
        ("general_cycle", {"example": "vaccine"}),
        ("general_cycle", {"example": "vaccine", "production_rate": 1e5}),
    ],
)
def test_the_printed_stock_is_the_replays(name, changes):
    assert_follows_the_replay(perishopt.build(name, **changes))


@pytest.mark.parametrize(
    ("rate", "end", "is_closed"),
    [
        ("-a - b * t - t**2 - b * I", "closing=0", True),
        ("a * t * exp(-k * t) - b * I", "opening=7", True),
        ("a * exp(-b * t) - b * I", "opening=7", True),
        ("-a * 0.8**t - m.zero * I", "closing=3", True),
        ("-a * t / (1 + b * (T - t))", "closing=0", True),
        ("-a / (1 + m.zero * (T - t))", "closing=0", True),
        ("-a - I / (1 + 2 * k - t)", "closing=0", True),
        ("-a * t - b * I / (1 + t)", "closing=2", True),
        ("-b * k * t ** (k - 1) * I", "opening=a", True),
        ("-a * I**b", "closing=1", True),
        ("k * I * (1 - I / 4)", "opening=0.05", True),
        ("-a - Expr_if(t <= b, 0, k) * I - abs(2 * t - k)", "closing=0", True),
        ("a * Expr_if(t <= k, t, k) - b * I", "opening=0", True),
        ("-a * Expr_if(inequality(2 * b, t, k), 2, 1) - b * I", "closing=0", True),
        ("-a - b * t * I", "closing=0", False),
    ],
)
def test_closed_forms_of_the_usual_rates(tmp_path, rate, end, is_closed):
    path = tmp_path / "one_phase.py"
    path.write_text(ONE_PHASE.format(rate=rate, end=end), encoding="utf-8")
    phases = assert_follows_the_replay(model := perishopt.build(path))
    stretches, _ = phases.solution(phases.all[0], phases.all[0].stocks[0])
    assert all(stretch.curve.integrand is None for stretch in stretches) == is_closed
    assert any(row.startswith("I(t) &=") for row in dict(printed(model).groups)["The phase selling"])


def test_a_rate_with_no_formula_is_printed_without_one(tmp_path):
    path = tmp_path / "one_phase.py"
    path.write_text(ONE_PHASE.format(rate="-a - b * I**1.2", end="closing=0"), encoding="utf-8")
    rows = dict(printed(perishopt.build(path)).groups)["The phase selling"]
    assert [row.partition(" &=")[0] for row in rows[1:]] == [r"\frac{dI}{dt}", "I(T)", "A_{s}"]


def test_the_textbooks_stock_is_printed_as_in_the_textbook():
    rows = dict(printed(perishopt.build("trade_credit")).groups)["The phase selling"]
    assert r"I(t) &= \frac{D \, \left(e^{\theta \, \left(T - t\right)} - 1\right)}{\theta}" in rows


def assert_each_symbol_once(model):
    content = printed(model)
    symbols = [symbol_tex(entry.symbol) for entry in content.notation if entry.symbol]
    assert len(set(symbols)) == len(symbols)
    assert not {"t", "e"} & set(symbols)
    equations = " ".join(row for _, rows in content.groups for row in rows)
    assert r"\_" not in equations
    assert set(re.findall(r"\\mathrm\{\w+\}", equations)) <= {symbol.partition("_")[0] for symbol in symbols}
    return content


@pytest.mark.parametrize("name", all_models())
def test_equations_hold_symbols_and_no_names(name):
    assert_each_symbol_once(perishopt.build(name))


def test_symbols_that_clash_or_cannot_be_printed_are_replaced(tmp_path):
    symbols = {
        "one": "K",
        "two": "t",
        "three": "I",
        "four": "c₁",
        "five": "c_1",
        "six": r"\x{",
        "seven": "HC",
    }
    declared = "\n    ".join(f'{name}: float = parameter({s!r}, "", "", 1)' for name, s in symbols.items())
    file = model_file(tmp_path, f'costs["more"] = {" + ".join(f"m.{name}" for name in symbols)}', declared)
    found = {entry.name: entry.symbol for entry in assert_each_symbol_once(perishopt.build(file)).notation}
    assert [found[name] for name in ("setup_cost", "three", "four", "seven")] == ["K", "I", "c₁", "HC"]
    assert all(found[name] for name in symbols)


def test_a_derivative_is_printed_as_one(tmp_path):
    lines = "from pyomo.core.expr.calculus.derivatives import differentiate\n"
    lines += (
        'm.slope = Constraint(expr=differentiate(selling.opening, wrt=price, mode="reverse_symbolic") <= 0)'
    )
    rows = dict(assert_each_symbol_once(perishopt.build(model_file(tmp_path, lines))).groups)["Subject to"]
    assert r"& \frac{\partial I(0)}{\partial p} \le 0" in rows


def test_an_attached_item_has_symbols_of_its_own():
    model, second = perishopt.build("eoq_price_breaks"), perishopt.build("eoq_price_breaks")
    second.objective.deactivate()
    model.second = second
    model.objective.expr += second.profit
    found = {entry.name: entry.symbol for entry in assert_each_symbol_once(model).notation}
    assert (found["cycle_time"], found["second.cycle_time"]) == ("T", "T'")


def test_the_sensitivity_table_has_the_rows_that_papers_print(cli, tmp_path):
    path, data = tmp_path / "table.tex", tmp_path / "50% & more_{.toml"
    data.write_bytes(all_models()["eoq_price_breaks"].example_file("example1").read_bytes())
    vary = ("--vary", "deterioration_rate", "--percent", "-50,50", "--vary", "salvage_share=2")
    rows = cli(
        "sensitivity", "--model", "eoq_price_breaks", "--data", data, *vary, "--out", path, "--json"
    ).json["rows"]
    text = path.read_text(encoding="utf-8")
    assert (
        r"Parameter & Change (\%) & Value & $T^*$ & $Q^*$ & $\xi^*$ & $j^*$ & $\Pi^*$ & $\Delta \Pi$ (\%)"
        in text
    )
    line = next(line for line in text.splitlines() if line.startswith(r"$\theta$ &"))
    row = rows[1]
    expected = [-50, 0.0125, *row["decisions"].values(), row["objective"], round(row["objective_percent"], 2)]
    assert [float(cell) for cell in re.findall(r"& \$([-+.\d]+)\$", line)] == pytest.approx(
        expected, rel=1e-4
    )
    assert r"\multicolumn{6}{c}{invalid value}" in text
    assert r"50\% \& more\_\{" in text.replace(r"\allowbreak{}", "")
    assert text.isascii()
    assert all(part in text for part in (r"\documentclass", r"\toprule", r"\endhead", "% Paste from here"))


def test_a_table_too_wide_for_the_page_is_split(tmp_path):
    lines = [
        f'costs["part{n}"] = (decision(m, "x{n}", "", high=9e5) - 123456.7) ** 2 / 1e6' for n in range(9)
    ]
    text = perishopt.sensitivity(model_file(tmp_path, "\n".join(lines)), vary={"setup_cost": [70]}).to_latex()
    assert text.count(r"\begin{longtable}") == 2
    assert all(text.count(f"$x_{{{n}}}^*$") == 2 for n in range(9))
