"""A mistake in a model file points to its line, with the remedy."""

import pytest

from perishopt._base.models import DATA

START = (DATA / "own" / "start.py").read_text(encoding="utf-8")
RATE = "-demand - decay * stock"
UNITS = "    # Units and money, for one cycle."

# What is replaced, by what, and words of the remedy. The line is that of the replacement.
MISTAKES = {
    "syntax": ("def build(m):", "def build(m)", "expected ':'"),
    "misspelt parameter": ("m.unit_cost *", "m.unit_cots *", "Did you mean 'unit_cost'?"),
    "parameter without m": ("m.unit_cost *", "unit_cost *", "Write m.unit_cost"),
    "no import": (RATE, "-demand * exp(-t)", "from pyomo.core import exp"),
    "math": (RATE, "-__import__('math').exp(price)", "from pyomo.core"),
    "numpy": (RATE, "-__import__('numpy').exp(t)", "from pyomo.core"),
    "if": (RATE, "-1 if t < cycle else 0", "Expr_if"),
    "min": (RATE, "-min(t, m.unit_cost)", "Expr_if"),
    "if on a parameter": (UNITS, "    if m.unit_cost > 0: pass", "Expr_if"),
    "a parameter's value": (UNITS, "    m.unit_cost.value", "no value()"),
    "a decision's value": (UNITS, "    __import__('pyomo.core').core.value(price)", "no value()"),
    "caret": (RATE, "-stock ^ 2", "a ** b"),
    "exception in a rate": (RATE, "[][0]", "IndexError"),
    "rate returns nothing": (RATE, "None", "needs a return"),
    "rate is no function": (f"lambda t, stock: {RATE}", "-demand", "lambda t, stock"),
    "rate without a stock": (f"lambda t, stock: {RATE}", "lambda t: -demand", "then each stock"),
    "stock before time": ("lambda t, stock", "lambda stock, t", "first argument is the time"),
    "integrand without time": (UNITS, "    selling.integral(lambda stock: stock)", "Call it t"),
    "two rates for one stock": (RATE, "(1, 2)", "one for each"),
    "kink on the stock": (
        RATE,
        "__import__('pyomo.core').core.Expr_if(stock <= 5, 1, 2)",
        "end a phase there",
    ),
    "no end condition": (", closing=0", ", ", "no end condition"),
    "two end conditions": ("closing=0", "closing=0, opening=5", "two end conditions"),
    "no end": ("end=cycle, ", "start=0, ", "'end'. Write phase(m,"),
    "backward phase": ("end=cycle", "start=2, end=1", "ends before it starts"),
    "no bound or guess": (", high=50 * usual", ", ", "high= or a rough guess="),
    "crossed bounds": ("low=usual / 50, high=50 * usual", "low=2, high=1", "above high"),
    "a phase as a number": ("* selling.area,", "* selling,", "opening, closing, area"),
    "unknown stock": (UNITS, "    selling.integral(lambda t, stock, other: 1)", "no stock 'other'"),
    "bare comparison": (UNITS, "    m.cap = price <= 20", "Constraint(expr=...)"),
    "comparison on its own": (UNITS, "    price <= 20", "m.NAME = Constraint"),
    "constraint off the model": (UNITS, "    cap = pyo.Constraint(expr=price <= 20)", "m.NAME = Constraint"),
    "comparison as a number": (RATE, "-2 * (t <= 1)", "Expr_if(a <= b, 1, 0)"),
    "time outside a function": (UNITS, "    selling.integral(2 * t)", "lambda t, stock"),
    "area called": ("* selling.area,", "* selling.area(),", "without ()"),
    "parameter overwritten": (UNITS, "    m.unit_cost = 5", "replaces it"),
    "no whole number": ("low=usual / 50, high=50 * usual", "low=0.2, high=0.8, integer=True", "No whole"),
    "name in use": ("quantities(m, lot_size", "quantities(m, setup_cost", "already a parameter"),
    "replaced parameter": (UNITS, "    m.unit_cost = __import__('pyomo.core').core.Var()", "replaces it"),
    "plain field": ('parameter("c", "money/unit", "cost of buying a unit", 12)', "12", "Declare it as"),
    "refused value": ('order", 250', 'order", -250', "greater than 0"),
    "no value": ('a unit", 12)', 'a unit")', "'example'"),
    "two arguments": (
        "@formulation(Parameters)\ndef build(m):",
        "@formulation(Parameters) #\ndef build(m, p):",
        "alone",
    ),
    "bare decorator": ("@formulation(Parameters)", "@formulation", "@formulation(Parameters)"),
    "no decorator": ("@formulation(Parameters)\ndef", "def", "not decorated"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_line_and_the_remedy(refused, tmp_path, mistake):
    old, new, remedy = MISTAKES[mistake]
    assert START.count(old) == 1
    (path := tmp_path / "mine.py").write_text(START.replace(old, new), encoding="utf-8")
    message = refused("--model", path)
    line = START[: START.index(old)].count("\n") + 1
    assert message.startswith(f"Error: {path}, line {line}"), message
    assert remedy in message


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (START[: START.index("    maximise_profit(\n")], "(def build(m):): build states no objective"),
        (START.replace("    quantities,\n", "    quantity,\n"), "Did you mean 'quantities'?"),
        ("def extend(model): pass", "Give it with --extend"),
        ("import sys; sys.exit()", "line 1"),
    ],
    ids=["no objective", "misspelt helper", "an extension", "exits"],
)
def test_a_file_that_is_no_model(refused, tmp_path, text, remedy):
    (path := tmp_path / "mine.py").write_text(text, encoding="utf-8")
    assert remedy in refused("describe", path)


def test_a_file_that_cannot_be_read(refused, tmp_path):
    assert "There is no model file" in refused("--model", tmp_path / "none.py")
    (tmp_path / "bytes.py").write_bytes(b"\n\n\n\xff")
    assert "UTF-8" in refused("--model", tmp_path / "bytes.py")
    assert "Did you mean the file" in refused("--model", tmp_path / "bytes")


def test_data_for_which_a_bound_has_no_value(refused, tmp_path, caplog):
    (path := tmp_path / "mine.py").write_text(START.replace("1.8, gt=0", "1.8"), encoding="utf-8")
    assert '"cycle_time"' in (message := refused("--model", path, "--set=holding_cost=0"))
    assert "a bound has no value" in message
    assert not caplog.records


def test_new_never_overwrites(cli, refused, tmp_path):
    path = tmp_path / "mine.py"
    assert cli("new", path).status == 0
    assert path.read_text(encoding="utf-8") == START
    path.write_text("mine")
    assert "exists already" in refused("new", path)
    assert path.read_text() == "mine"
    assert "End it in .py" in refused("new", tmp_path / "mine")
    assert "cannot be written" in refused("new", tmp_path / "none" / "mine.py")
