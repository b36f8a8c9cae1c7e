import json
import re
import tomllib

import openpyxl
import pytest

import perishopt
from perishopt._base.models import all_models
from tests.support import ROOT

KEYS = {
    "model", "form", "solver", "sense", "status", "objective", "bound", "gap", "decisions", "quantities",
    "costs", "replay", "cross_check", "constraints", "warnings",
}  # fmt: skip
QUANTITIES = {"cycle_time", "lot_size", "peak_stock", "sold", "spoiled", "backordered", "lost"}
MODELS = all_models()
EOQ = ("--model", "eoq_price_breaks")
UNBOUNDED = (*EOQ, "--set", "stock_sensitivity=0.3")


def documented_examples():
    """The rows of each model page's table of examples, as (model, flags, {column: figure})."""
    for model in MODELS:
        page = (ROOT / "docs" / "models" / f"{model}.md").read_text(encoding="utf-8")
        lines = page.split("## Examples")[1].split("\n## ")[0].splitlines()
        header, _, *rows = (
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|")
        )
        for flags, *figures in rows:
            yield model, flags, dict(zip(header[1:], map(float, figures), strict=True))


DOCUMENTED = list(documented_examples())


@pytest.mark.parametrize(
    ("model", "flags", "figures"), DOCUMENTED, ids=[f"{m} {f}" for m, f, _ in DOCUMENTED]
)
def test_json_holds_the_documented_optimum(cli, model, flags, figures):
    run = cli("--model", model, *flags.split(), "--json")
    result = run.json
    assert (run.status, run.err) == (0, "")
    assert set(result) >= KEYS
    assert (result["model"], result["form"], result["solver"]) == (model, "exact", "ipopt")
    assert result["sense"] == ("minimize" if MODELS[model].objective.startswith("cost") else "maximize")
    assert (result["status"], result["bound"], result["gap"]) == ("locally_optimal", None, None)
    assert result["objective"] == pytest.approx(figures["objective"], rel=1e-6)
    for name in figures.keys() - {"objective"}:
        assert result["decisions"][name] == pytest.approx(figures[name], rel=1e-3, abs=1e-6)
    assert set(result["quantities"]) >= QUANTITIES
    assert sum(result["costs"].values()) == pytest.approx(result["objective"], rel=1e-9)
    assert result["replay"]["objective"] == pytest.approx(result["objective"], rel=1e-6)
    assert result["replay"]["relative_error"] <= 1e-6
    assert result["constraints"] == []


def test_every_example_is_documented():
    shipped = {(model, f"--example {name}") for model, entry in MODELS.items() for name in entry.examples}
    assert shipped <= {(model, flags) for model, flags, _ in DOCUMENTED}


def test_terminal_shows_policy_units_money_and_checks(cli):
    run = cli("--model", "epq_preservation")
    assert (run.status, run.err) == (0, "")
    for part in ("42198.33", "Policy", "Each cycle", "Money", "Checks", "replay", "more cycles always pay"):
        assert part in run.out
    assert re.search(r"cycles +14\n", run.out)


def test_no_policy_is_status_1_with_one_json_object(cli):
    run = cli(*UNBOUNDED, "--json")
    assert (run.status, run.err) == (1, "")
    assert set(run.json) >= KEYS
    assert (run.json["status"], run.json["objective"], run.json["decisions"]) == ("unbounded", None, {})
    assert "max_cycle_time" in run.json["warnings"][0]


def test_no_policy_shows_the_remedy_and_the_remedy_works(cli):
    run = cli(*UNBOUNDED)
    assert run.status == 1
    assert "max_cycle_time" in run.out
    assert "Policy" not in run.out
    assert cli(*UNBOUNDED, "--set", "max_cycle_time=10", "--json").json["decisions"][
        "cycle_time"
    ] == pytest.approx(10)


def test_infeasible_data_is_status_1(cli):
    run = cli("--model", "epq_preservation", "--set", "max_cycle_time=1", "--json")
    assert (run.status, run.json["status"]) == (1, "infeasible")


@pytest.mark.parametrize("solver", ["auto", "ipopt", "bonmin", "scip", "pyomo:pounce"])
def test_a_real_process_prints_only_the_result(python, solver):
    model, optimum = ("epq_preservation", 42198.3308) if solver == "bonmin" else (EOQ[1], 1156.78326)
    run = python(ROOT / "solve.py", "--model", model, "--solver", solver, "--json")
    assert (run.status, run.err) == (0, "")
    assert run.json["objective"] == pytest.approx(optimum, rel=1e-6)
    assert (run.json["status"] == "optimal") == (solver == "scip") == (run.json["bound"] is not None)


def test_the_solver_log_goes_to_standard_error(python):
    run = python(ROOT / "solve.py", *EOQ, "--verbose", "--json")
    assert run.json["status"] == "locally_optimal"
    assert "EXIT: Optimal Solution Found" in run.err


def test_help_loads_no_heavy_library(python):
    run = python("-X", "importtime", ROOT / "solve.py", "--help")
    loaded = {line.split("|")[-1].strip() for line in run.err.splitlines()}
    assert run.status == 0
    assert "--model" in run.out
    assert "perishopt" in loaded
    assert not loaded & {"casadi", "numpy", "pandas", "pydantic", "pyomo", "rich", "scipy"}


def test_version(cli):
    assert cli("--version").out == f"perishopt {perishopt.__version__}\n"


def test_list_names_every_model_and_example(cli):
    text, listed = cli("list"), cli("list", "--json").json["models"]
    assert text.status == 0
    assert [model["name"] for model in listed] == list(MODELS)
    for model in listed:
        assert set(model["examples"]) == {path.stem for path in ROOT.glob(f"data/{model['name']}/*.toml")}
        assert all(name in text.out for name in (model["name"], *model["examples"]))


@pytest.mark.parametrize("model", MODELS)
def test_describe_gives_each_parameter_its_symbol_unit_and_meaning(cli, model):
    text, facts = cli("describe", model), cli("describe", model, "--json").json
    assert (text.status, text.err) == (0, "")
    assert {p["name"] for p in facts["parameters"]} == set(MODELS[model].parameter_class.model_fields)
    for parameter in facts["parameters"]:
        line = next(line for line in text.out.splitlines() if line.startswith(f"  {parameter['name']} "))
        assert parameter["unit"] and parameter["meaning"]
        assert all(parameter[key] in line for key in ("symbol", "unit", "meaning"))
    assert all(meaning in text.out for meaning in facts["decisions"].values())


def save(path, values):
    rows = [(name, "|".join(map(str, v)) if isinstance(v, list) else v) for name, v in values.items()]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        texts = {
            ".toml": "".join(f"{name} = {json.dumps(value)}\n" for name, value in values.items()),
            ".json": json.dumps(values),
            ".csv": "".join(f"{name},{value}\n" for name, value in rows),
        }
        path.write_text(texts[path.suffix])
    return path


@pytest.mark.parametrize("ending", ["toml", "json", "csv", "xlsx"])
def test_data_in_each_format(cli, tmp_path, ending):
    values = tomllib.loads((ROOT / "data/eoq_price_breaks/example3.toml").read_text(encoding="utf-8"))
    run = cli(*EOQ, "--data", save(tmp_path / f"item.{ending}", values), "--json")
    assert (run.status, run.err) == (0, "")
    assert run.json["objective"] == pytest.approx(709.55373, rel=1e-6)


def test_a_partial_file_gets_neutral_defaults_and_set_overrides_it(cli, tmp_path):
    values = {"setup_cost": 99, "demand_intercept": 1300, "price": 0, "unit_costs": [0]}
    path = save(tmp_path / "item.toml", values)
    result = cli(*EOQ, "--data", path, "--set", "setup_cost=8", "--set", "holding_cost=0.225", "--json").json
    assert result["decisions"]["lot_size"] == pytest.approx((2 * 8 * 1300 / 0.225) ** 0.5, rel=1e-6)
    assert result["quantities"]["spoiled"] == 0


@pytest.mark.parametrize("model", MODELS)
def test_every_default_is_no_effect_or_no_limit(cli, model):
    not_zero = {
        "second_multiplier": 1, "third_multiplier": 1, "allow_shortages": True, "break_quantities": [0],
        "preservation_law": "exponential", "discount_kind": "all_units", "demand_law": "linear",
        "deterioration_shape": 1, "backlog_law": "none", "shelf_life_limits": "cycle",
    }  # fmt: skip
    for parameter in cli("describe", model, "--json").json["parameters"]:
        assert parameter["default"] in (None, not_zero.get(parameter["name"], 0))


def test_set_takes_lists_and_bare_words(cli):
    changes = (
        "break_quantities=[0, 200, 350, 500]",
        "unit_costs=2.25|2|1.75|1.5",
        "preservation_law=reciprocal",
    )
    changes += ("setup_cost=400", "demand_intercept=80", "price_sensitivity=1.8")
    run = cli(*EOQ, "--json", *(f"--set={change}" for change in changes))
    assert run.json["objective"] == pytest.approx(709.55373, rel=1e-6)


def test_the_package_runs_as_a_module(python):
    run = python("-m", "perishopt", "--model", "eoq_price_breaks", "--json")
    assert run.json["objective"] == pytest.approx(1156.78326, rel=1e-6)
    assert "See 'python -m perishopt --help'" in python("-m", "perishopt", "--model", "x", "--nonsense").err
