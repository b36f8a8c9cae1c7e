"""What holds for every model file in formulations/, found as the product finds them."""

import ast
import shutil
import tomllib

import pyomo.environ as pyo
import pytest

import perishopt
from formulations import modelling
from perishopt._base.models import shipped_files
from tests.support import ROOT

every_file = pytest.mark.parametrize("model", shipped_files())


@every_file
def test_it_is_short_and_uses_only_the_public_helpers(model):
    text = (ROOT / "formulations" / f"{model}.py").read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 70
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Import | ast.ImportFrom)]
    for node in (node for node in imports if not node.module.startswith(("pyomo", "pydantic"))):
        assert node.module == "formulations.modelling"
        assert {alias.name for alias in node.names} <= set(modelling.__all__)


@every_file
def test_its_first_example_is_the_values_in_the_file(model):
    entry = shipped_files()[model]
    assert tomllib.loads(entry.example_file("base").read_text(encoding="utf-8")) == entry.example_values(
        "base"
    )


@every_file
def test_a_copy_is_proved_and_exported(model, tmp_path):
    copy = shutil.copy(ROOT / "formulations" / f"{model}.py", tmp_path / "mine.py")
    built = perishopt.build(copy)
    result = perishopt.solve(built, certify=True, time_limit=300)
    assert (result.status, type(built)) == ("optimal", pyo.ConcreteModel)
    page = (ROOT / "docs" / "models" / f"{model}.md").read_text(encoding="utf-8")
    assert f"| `--example base` | {result.objective:.9g}" in page
    assert pyo.value(built.objective) == pytest.approx(result.objective, rel=1e-9)

    perishopt.export(built, tmp_path / "model.tex")
    printed = (tmp_path / "model.tex").read_text(encoding="utf-8")
    assert r"}{dt} &=" in printed
    assert "numerics" not in printed and "varphi" not in printed


def test_listing_them_imports_nothing_heavy(python):
    code = "from perishopt._base.models import *; [m.summary for m in all_models().values()]"
    run = python(
        "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r}); {code}; print('pyomo' in sys.modules)"
    )
    assert run.out == "False\n"
