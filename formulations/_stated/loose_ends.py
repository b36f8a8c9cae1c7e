"""Statements in a model file that look like limits, but that Python works out and throws away."""

import ast
import linecache
from collections.abc import Callable
from typing import Any

from formulations._stated.mistakes import MistakeError, place_of

_BINDING = ("Constraint", "Disjunction", "LogicalConstraint")


def refuse_loose_ends(build: Callable[..., Any]) -> None:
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
