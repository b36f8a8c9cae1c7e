"""Turns whatever goes wrong in a model file into its line and a remedy."""

import ast
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

_EITHER_OR = "Use Expr_if(a <= b, then, otherwise) from pyomo.core, or a Disjunction from pyomo.gdp."
_PYOMOS_OWN = (
    "The functions of math and NumPy need a number. Use exp, log, sqrt and the like from pyomo.core."
)
NO_VALUE = (
    "While the model is stated, parameters and decisions stand for any value, so that it serves any data. "
    f"Use them in formulas as they are, with no value(). For either-or: {_EITHER_OR}"
)
_NONE = (
    "Something here is None. Write a phase's area, opening and closing without (), and test a parameter that "
    "may be left out with 'is None'."
)
STRAY = (
    "This uses a variable that is not on the model. t and the stocks have a value only within the function "
    "that is given them, and a copy or a clone is another variable."
)
_WHOLE = "Rounding needs a number. For a whole number use a decision with integer=True, and a Constraint."
_SYMBOLIC_ONLY = (
    'Give differentiate mode="reverse_symbolic". Its default mode needs numbers, and SymPy cannot see into '
    "a phase."
)
_UNEQUAL = (
    "A decision, a parameter, t or a stock stands for any value, so == cannot steer if, and, or or in. "
    f"{_EITHER_OR} Write a != b as lnot(a == b), also from pyomo.core."
)
_SLIPS = {
    "Implicit conversion of Pyomo": _PYOMOS_OWN,
    "loop of ufunc": _PYOMOS_OWN,
    "Cannot convert non-constant Pyomo": "A decision, a parameter, t or a stock stands for any value, so it "
    f"cannot steer if, and, or, min, max or a chained comparison. {_EITHER_OR} Write a <= x <= b as "
    "inequality(a, x, b), also from pyomo.core.",
    "No value for uninitialized": NO_VALUE,
    "Param value is currently set to an invalid value": NO_VALUE,
    "cannot be interpreted as an integer": "A count that shapes the model must be a parameter of type int. "
    "To repeat a phase a chosen number of times, state it once and multiply.",
    "Cannot apply a Set operator to an indexed": "For a tuple's subscripts, write m.NAME.index_set().",
    "Unsupported expression type for differentiation": "differentiate cannot take Expr_if. Differentiate "
    "each of its branches.",
    "does not map back to this component": STRAY,
    "local variable 'args'": "NumPy cannot reduce an array of Pyomo's terms. Use Python's sum.",
    "for //": _WHOLE,
    "for %": _WHOLE,
    "for divmod": _WHOLE,
    "__round__": _WHOLE,
    "strict inequality": "In a constraint, write <= or >= in place of < or >.",
    "trivial Boolean": "A constraint must hold a decision, and compare with <=, >= or ==.",
    "Invalid constraint expression": "A constraint must compare with <=, >= or ==.",
    "InequalityExpression": "A comparison is no number. Write Expr_if(a <= b, 1, 0).",
    "for ^": "Python writes a power as a ** b, not a ^ b.",
    "requires a type annotation": 'Give each parameter a type: NAME: float = parameter("K", ...).',
    "non-annotated attribute": 'Declare each parameter as NAME: float = parameter("K", ...).',
    "'NoneType' and": _NONE,
    "and 'NoneType'": _NONE,
    "'Phase'": "A phase is no number. Take its opening, closing, area or integral(...).",
    "'dict'": 'For a phase with several stocks, pick one by its name, as in .area["NAME"].',
}
_CALLS = {
    "parameter": 'parameter("K", "money", "cost of an order", 200), with default, ge, gt, le or lt',
    "decision": 'decision(m, "NAME", "meaning", high=...), with low, guess, integer or symbol',
    "phase": 'phase(m, "NAME", rate, end=..., closing=...), with start, opening or shortage',
    "Phase.integral": "integral(lambda t, stock: ...), with start or end",
    "quantities": "quantities(m, NAME=formula, ...)",
    "minimise_cost": "minimise_cost(m, costs, per=...), where costs is a dict",
    "maximise_profit": "maximise_profit(m, income, costs, per=...), where income and costs are dicts",
}
_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "Expr_if", "inequality", "Constraint", "Expression", "Var")
_HOMES = (
    dict.fromkeys(_FUNCTIONS, "pyomo.core")
    | dict.fromkeys(("Disjunct", "Disjunction"), "pyomo.gdp")
    | dict.fromkeys(("BaseParameters", "parameter", "formulation", "decision"), "formulations.modelling")
    | dict.fromkeys(("phase", "quantities", "minimise_cost", "maximise_profit"), "formulations.modelling")
)


class MistakeError(ValueError):
    """Something wrong in a model file. Without a `place`, the traceback has it."""

    def __init__(self, remedy: str, place: str = "") -> None:
        super().__init__(f"{place}: {remedy}" if place else remedy)
        self.place = place


def place_of(file: str, line: int | None) -> str:
    text = linecache.getline(file, line or 0).strip()
    return f"{file}, line {line}" + (f" ({text})" if text else "") if line else file


def caller() -> str:
    """The line that called the function which calls this."""
    frame = sys._getframe(2)
    return place_of(frame.f_code.co_filename, frame.f_lineno)


def running_line(file: str) -> str:
    """The innermost line of the file that is running."""
    lines = (
        line for frame, line in traceback.walk_stack(sys._getframe()) if frame.f_code.co_filename == file
    )
    return place_of(file, next(lines, None))


def place_of_name(file: str, name: str) -> str:
    """The last line that declares or assigns the name."""
    pattern = re.compile(
        rf"^\s*(\w+\.)?{re.escape(name)}(\[.*\])?\s*(:|[-+*/]?=[^=]|\.(value|expr)\s*=[^=]|\.(set_value|fix)\()"
    )
    lines = [number for number, text in enumerate(linecache.getlines(file), 1) if pattern.match(text)]
    return place_of(file, lines[-1] if lines else None)


def located(error: BaseException, file: str, otherwise: str, names: Iterable[str] = ()) -> MistakeError:
    """`otherwise` is the place if no line of the file was running. `names` are those of the model."""
    if isinstance(error, MistakeError) and error.place:
        return error
    if isinstance(error, SyntaxError) and error.filename == file:
        return MistakeError(f"{error.msg}. Correct the Python there.", place_of(file, error.lineno))
    frames = [pair for pair in traceback.walk_tb(error.__traceback__) if pair[0].f_code.co_filename == file]
    scope = [*frames[-1][0].f_locals, *frames[-1][0].f_globals] if frames else []
    place = place_of(file, frames[-1][1]) if frames else otherwise
    return MistakeError(_operator_remedy(error) or _remedy(error, list(names), scope), place)


def _operator_remedy(error: BaseException) -> str | None:
    """Where Pyomo's message is about its own insides, and only the traceback tells what was written."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in frames:
        is_pyomos = frame.f_globals.get("__name__", "").startswith("pyomo.")
        if is_pyomos and frame.f_code.co_name == "differentiate":
            mode = frame.f_locals.get("mode")
            return None if getattr(mode, "name", mode) == "reverse_symbolic" else _SYMBOLIC_ONLY
    # Python's != asks for the truth of ==.
    is_equation = bool(frames) and type(frames[-1].f_locals.get("self")).__name__ == "EqualityExpression"
    return _UNEQUAL if is_equation and "Cannot convert non-constant Pyomo" in str(error) else None


def _remedy(error: BaseException, names: list[str], scope: list[str]) -> str:
    message = " ".join(str(error).split())
    if isinstance(error, MistakeError):
        return message
    name = getattr(error, "name", None) or message.rpartition(" ")[2].strip("'")
    if isinstance(error, AttributeError) and "'ConcreteModel'" in message:
        return f"The model has no '{name}'. {nearest(name, names)}"
    if isinstance(error, AttributeError) and message in names:
        return f"The class holds no values, as other data may be given. Write m.{message}."
    if isinstance(error, AttributeError) and "'Phase'" in message:
        return f"A phase has no '{name}'. It has start, end, opening, closing, area and integral(...)."
    if isinstance(error, TypeError) and (helper := message.partition("()")[0]) in _CALLS:
        return f"{message}. Write {_CALLS[helper]}."
    if type(error) is NameError:
        if name in ("t", "stock"):
            return f"'{name}' has a value only within a function. Write lambda t, stock: ..."
        if name in _HOMES or name in names:
            remedy = f"Add: from {_HOMES[name]} import {name}" if name in _HOMES else f"Write m.{name}"
            return f"'{name}' is not defined. {remedy}."
        near = get_close_matches(name, scope, n=1)
        return f"'{name}' is not defined. " + (f"Did you mean '{near[0]}'?" if near else "Define it first.")
    if isinstance(error, ImportError) and name == "formulations.modelling":
        helpers = [helper for helper, home in _HOMES.items() if home == name]
        wanted = message.split("'")[1]
        return f"There is no helper '{wanted}'. {nearest(wanted, helpers)}"
    if isinstance(error, ImportError):
        return f"{message.partition(' (')[0]}. Correct the name, or install the package."
    for sign, advice in _SLIPS.items():
        if sign in message:
            return advice
    return f"{type(error).__name__}: {message[:300].rstrip('.')}. Correct that line."


def nearest(name: str, known: list[str]) -> str:
    near = get_close_matches(name, known, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."


_BINDING = ("Constraint", "Disjunction", "LogicalConstraint")


def refuse_discarded_constraints(build: Callable[..., Any]) -> None:
    file = build.__code__.co_filename
    try:
        tree = ast.parse("".join(linecache.getlines(file)))
    # A notebook's cell need not be plain Python.
    except SyntaxError:
        return
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef) and _first_line(function) == build.__code__.co_firstlineno:
            nodes = list(ast.walk(function))
            used = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
            for node in nodes:
                if isinstance(node, ast.Expr | ast.Assign) and _is_dropped(node, used):
                    kind = _called(node.value) or "Constraint"
                    remedy = f"This binds nothing until it is on the model. Write m.NAME = {kind}(expr=...)."
                    raise MistakeError(remedy, place_of(file, node.lineno))


def _first_line(function: ast.FunctionDef) -> int:
    return min([function.lineno, *(node.lineno for node in function.decorator_list)])


def _called(node: ast.expr) -> str:
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _is_dropped(node: ast.Expr | ast.Assign, used: set[str]) -> bool:
    targets = node.targets if isinstance(node, ast.Assign) else []
    is_limit = isinstance(node.value, ast.Compare) or _called(node.value) in _BINDING
    return is_limit and all(isinstance(target, ast.Name) and target.id not in used for target in targets)
