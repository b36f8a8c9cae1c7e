"""Exported files, read back by solvers that know nothing of this package."""

import functools
import math
import re
import subprocess
from io import StringIO

import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.gdp import Disjunction

import perishopt
from formulations._integrals import gauss_rule
from perishopt import export
from perishopt._base.errors import InputError
from perishopt._base.models import DATA, MODELS
from perishopt._cycles.export import docs
from perishopt._cycles.export.formats import check_export_path
from perishopt._cycles.export.terms import Printer, inline
from perishopt._cycles.solvers.local.external import _find

FORMS = [
    (name, form)
    for name, entry in MODELS.items()
    for form in ("exact", "published")
    if form == "exact" or entry.authors
]
ADDITIONS = {
    "far above": {"constraints": "lot_size >= 40000"},
    "far below": {"constraints": "cycle_time <= 0.01"},
    "fixed and freed": {"fix": {"preservation": 20}, "free": {"price": (5, 12)}},
    "integer": {"extend": DATA / "extensions" / "whole_packs.py"},
    "disjunction": {"extend": DATA / "extensions" / "minimum_order.py"},
    "objective": {"extend": DATA / "extensions" / "carbon_tax.py"},
}


def written(model, path):
    export(model, path)
    return path.read_text(encoding="utf-8")


def without_initial_values(text):
    text, removed = re.subn(r"(?m)^x\d+.*\n(\d.*\n)*", "", text)
    assert removed == 1
    return text


def scip_best(text, path, limits):
    path.write_text(text, encoding="utf-8")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/time": 120} | limits)
    scip.optimize()
    return scip.getPrimalbound()


def pounce_optimum(text, path):
    path.write_text(text, encoding="utf-8")
    # The program itself, since the script of the same name takes far longer to start than this to solve.
    pounce = _find("pounce").executable()
    # A pinned binary leaves big-M rows with no interior. Elsewhere a relaxed bound would gain a little.
    option = "fixed_variable_treatment=relax_bounds" if "indicator_var" in text else "bound_relax_factor=0"
    done = subprocess.run([pounce, path, option], capture_output=True, encoding="utf-8", cwd=path.parent)
    if "Optimal Solution Found" not in done.stdout:
        return None
    found = float(re.search(r"Objective\.+:\s+\S+\s+(\S+)", done.stdout)[1])
    # It reports the objective that it minimised.
    return -found if re.search(r"(?m)^O0 1", text) else found


def continuous_cases(text, model):
    """The file with its bounds pinned to each disjunct, or several numbers of cycles, in turn."""
    text = re.sub(r"(?m)^.*# discrete variables.*$", " 0 0 0 0 0", text)
    if binaries := list(dict.fromkeys(re.findall(r"#(\S+binary_indicator_var)", text))):
        pins = [{name: int(name == chosen) for name in binaries} for chosen in binaries]
    elif model.component("cycles") is not None:
        most = int(model.cycles.ub)
        pins = [{"cycles": cycles} for cycles in (1, most // 2, most - 1, most)]
    else:
        pins = [{}]
    for pin in pins:
        case = text
        for name, value in pin.items():
            case, pinned = re.subn(rf"(?m)^0 \S+ \S+\t#{re.escape(name)}$", f"4 {value}", case)
            assert pinned == 1
        yield case


@functools.cache
def reference(name, form):
    """A solved model. The published form of noninstant_pricing has no optimum without a longest cycle."""
    limit = {"max_cycle_time": 1} if (name, form) == ("noninstant_pricing", "published") else {}
    model = perishopt.build(name, form=form, example="bakery" if name == "general_cycle" else None, **limit)
    return model, perishopt.solve(model).objective


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_an_outside_solver_reaches_the_same_optimum(name, form, tmp_path):
    (model, best), path = reference(name, form), tmp_path / "model.nl"
    text = written(model, path)
    if any(map(int, text.splitlines()[6].split("#")[0].split())):
        warm = scip_best(text, path, {"limits/solutions": 1})
    else:
        warm = pounce_optimum(text, path)
    assert warm == pytest.approx(best, rel=1e-6)
    cold = [pounce_optimum(case, path) for case in continuous_cases(without_initial_values(text), model)]
    pick = max if model.objective.sense == pyo.maximize else min
    assert pick(found for found in cold if found is not None) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("additions", ADDITIONS.values(), ids=ADDITIONS)
def test_scip_finds_the_optimum_of_an_unsolved_model_with_additions(additions, tmp_path):
    path = tmp_path / "model.nl"
    text = without_initial_values(written(perishopt.build("eoq_price_breaks", **additions), path))
    best = perishopt.solve("eoq_price_breaks", **additions).objective
    found = scip_best(text, path, {"limits/primal": best - 1e-6 * abs(best)})
    assert found == pytest.approx(best, rel=1e-5)


def test_logical_constraints_are_exported(tmp_path):
    def extend(m):
        m.rule = pyo.LogicalConstraint(expr=~m.at_break[len(m.at_break)].indicator_var)

    model, path = perishopt.build("eoq_price_breaks", extend=extend), tmp_path / "model.nl"
    text = written(model, path)
    best = perishopt.solve(model).objective
    assert best < perishopt.solve("eoq_price_breaks").objective - 1
    assert scip_best(text, path, {"limits/gap": 1e-4}) == pytest.approx(best, rel=1e-4)


def test_a_bound_that_the_user_set_is_kept(tmp_path):
    model = perishopt.build("eoq_price_breaks", extend=lambda m: m.lot_size.setub(123))
    assert "x_lot_size.up = 123;" in written(model, tmp_path / "model.gms")
    assert r"0 < Q \le 123" in written(model, tmp_path / "model.tex")


@pytest.mark.parametrize("ending", ["nl", "gms", "tex"])
def test_export_changes_nothing_and_prints_nothing(ending, tmp_path, capfd):
    model = perishopt.build("eoq_price_breaks", **ADDITIONS["far above"])
    before, after, bounds = StringIO(), StringIO(), dict(model.declaration.invented_upper)
    model.pprint(before)
    export(model, tmp_path / f"model.{ending}")
    model.pprint(after)
    assert (after.getvalue(), model.declaration.invented_upper) == (before.getvalue(), bounds)
    assert capfd.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == [f"model.{ending}"]


def test_an_unbounded_variable_in_a_disjunct_is_named(tmp_path):
    def extend(m):
        m.fee = pyo.Var(within=pyo.NonNegativeReals)
        m.either = Disjunction(expr=[[m.fee == 60], [m.lot_size >= 700]])

    path = tmp_path / "model.nl"
    path.write_text("kept")
    with pytest.raises(InputError, match=r"fee is used in .* lacks a bound"):
        export(perishopt.build("eoq_price_breaks", extend=extend), path)
    assert path.read_text() == "kept"


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"End it in \.nl"):
        check_export_path(tmp_path / "model.lp")
    with pytest.raises(InputError, match="does not exist"):
        check_export_path(tmp_path / "missing" / "model.nl")
    with pytest.raises(InputError, match="build"):
        export("eoq_price_breaks", tmp_path / "model.nl")


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_the_gams_equations_hold_at_the_optimum(name, form, tmp_path):
    model, best = reference(name, form)
    text = written(model, tmp_path / "model.gms")
    kind, sense = re.search(r"SOLVE GAMS_MODEL USING (\w+) (\w+)", text).groups()
    discrete = any(var.is_integer() for var in model.component_data_objects(pyo.Var))
    discrete |= any(True for _ in model.component_objects(Disjunction))
    assert kind == ("minlp" if discrete else "dnlp" if "abs(" in text else "nlp")
    assert sense == ("maximizing" if model.objective.sense == pyo.maximize else "minimizing")
    levels = {variable: float(level) for variable, level in re.findall(r"(\w+)\.l = (\S+);", text)}
    scope = {"exp": math.exp, "log": math.log, "power": pow, "GAMS_OBJECTIVE": best} | levels
    equations = re.findall(r"(?m)^\w+\.\. ([^;]+)=([elg])=([^;]+);", text)
    assert any("GAMS_OBJECTIVE" in left for left, _, _ in equations)
    for left, relation, right in equations:
        low, high = (eval(f"({side})", scope) for side in (left, right))
        holds = {"e": False, "l": low <= high, "g": low >= high}[relation]
        assert holds or low == pytest.approx(high, rel=1e-7, abs=1e-6)


def awkward_names(m):
    for name in ("sum", "Price", "50% & more_{", "価格", "long" * 30, "long" * 31):
        var = pyo.Var(bounds=(0, 1), doc=r"\input{x} $")
        m.add_component(name, var)
        m.objective.expr += var


def test_gams_names_are_legal_and_distinct(tmp_path):
    text = written(perishopt.build("noninstant_pricing", extend=awkward_names), tmp_path / "model.gms")
    names = " ".join(re.findall(r"(?:EQUATIONS|VARIABLES)\n([^;]+);", text)).lower().split()
    assert {"x_sum", "x_price", "x_price_2"} <= set(names)
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name) for name in names)


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_latex_is_balanced_and_shows_no_quadrature(name, form, tmp_path):
    text = written(perishopt.build(name, form=form), tmp_path / "model.tex")
    for opening, closing in (("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end{")):
        assert text.count(opening) == text.count(closing)
    assert text.isascii()
    assert not re.search(
        rf"{str(gauss_rule()[0][0])[:8]}|integral\\_parts|dummy", text.partition(r"\end{longtable}")[2]
    )


def test_latex_shows_the_model_as_declared(tmp_path):
    model = perishopt.build(
        "noninstant_pricing", constraints="price <= 500", fix={"cycle_time": 0.2}, extend=awkward_names
    )
    text = written(model, tmp_path / "model.tex")
    for expected in (
        r"\mathrm{SC} &= \frac{A}{T}",
        r"0 \le p \le \frac{a}{b}",
        "& 0 < T \\\\",
        r"p \le 500",
        "T = 0.2",
        r"\lor \left[\begin{array}{l} L_{1} = t_{d}",
        r"\varphi_1\!\left(\lambda \, T\right)",
        r"\psi\!\left(",
        r"\int_0^{L_{3}}",
        r"50\% \& more\_\{",
        r"\textbackslash{}input\{x\} \$",
    ):
        assert expected in text.replace(r"\allowbreak{}", "")
    assert text.isascii()


def test_signs_and_brackets():
    m = perishopt.build("noninstant_pricing")
    p, t = m.price, m.cycle_time
    for term, expected in (
        (p - (t - 2), "p - T + 2"),
        (-p * (t - 1) / (-t), r"\frac{p \, \left(T - 1\right)}{T}"),
        ((-p) ** 2, r"\left(- p\right)^{2}"),
        (p / (t / (1 + p)), r"\frac{p \, \left(1 + p\right)}{T}"),
        (t / 3 - 1e-20 * p, r"\frac{T}{3} - 1 \times 10^{-20} \, p"),
    ):
        assert inline(Printer(m)(term)) == expected


@pytest.mark.parametrize("name", docs.pages())
def test_the_equations_in_the_docs_are_current(name):
    text = docs.pages()[name].read_text(encoding="utf-8")
    assert text == docs.with_equations(text, name), "Run python -m perishopt._cycles.export.docs"


def test_the_expanded_equations_are_simplified(tmp_path):
    export(perishopt.build("general_cycle", example="berries"), tmp_path / "berries.tex")
    text = (tmp_path / "berries.tex").read_text(encoding="utf-8")
    assert "e^{0}" not in text
    assert r"\left(0\right)" not in text
    # The stock within a phase starts from its opening stock, which is named and not spelt out again.
    assert re.search(r"\\mathcal\{Z\}_\{\d+\} &= I_\{bsd\} \+ ", text)
