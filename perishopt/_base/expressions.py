"""Arithmetic and comparisons typed by a user. The text is parsed into a tree and never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from pyomo import core

from formulations._laws import higher
from formulations._model import Term
from perishopt._base.errors import InputError, suggest
from perishopt._base.threads import ignoring_warnings

LONGEST_TEXT = 1000
_SPELLINGS = {"≤": "<=", "≥": ">=", "=<": "<=", "=>": ">=", "^": "**", "−": "-", "×": "*", "·": "*"}
_SENSES: dict[type, str] = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=="}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}
RELATIONS: dict[str, Callable[[Term, Term], Term]] = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
_OPERATORS: dict[type, Callable[..., Term]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[[Term], Term]] = {
    "exp": core.exp,
    "log": core.log,
    "sqrt": core.sqrt,
    "abs": abs,
}
_EXTREMES: dict[str, Callable[[Term, Term], Term]] = {"max": higher, "min": lambda a, b: -higher(-a, -b)}
FUNCTION_NAMES = (*_FUNCTIONS, *_EXTREMES)


@dataclass(frozen=True)
class Comparison:
    left: ast.expr
    sense: str
    right: ast.expr


class Text:
    """One piece of the user's text. `kind` is what to call it in a message."""

    def __init__(self, text: str, kind: str = "constraint") -> None:
        if not isinstance(text, str):
            raise InputError(f'A {kind} must be text, such as "price <= 9", not {type(text).__name__}.')
        self.text, self._kind = text.strip(), kind

    def error(self, problem: str) -> InputError:
        shown = " ".join(self.text.split())
        return InputError(f"The {self._kind} '{shown if len(shown) <= 80 else shown[:77] + '...'}' {problem}")

    def comparisons(self, example: str = "price <= 9") -> list[Comparison]:
        """One comparison, or two for a range such as `5 <= price <= 9`, each with its limit on the right."""
        if len(self.text) > LONGEST_TEXT:
            raise self.error(f"is longer than {LONGEST_TEXT} characters. Split it, or use --extend.")
        source = reduce(
            lambda text, pair: text.replace(*pair), _SPELLINGS.items(), " ".join(self.text.split())
        )
        source = re.sub(r"(?<![<>=!])=(?!=)", "==", source)
        try:
            with ignoring_warnings():
                tree = None if "#" in source else ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            tree = None
        if tree is None:
            raise self.error(
                f"cannot be read. Check its brackets, write * to multiply and 0.02 for 2%, as in '{example}'."
            )
        if isinstance(tree, ast.Tuple):
            raise self.error("holds a comma. Write numbers as 3000.5, and give each comparison on its own.")
        if isinstance(tree, ast.BoolOp):
            raise self.error("joins several with and/or. Give each on its own; for either-or, use --extend.")
        if not isinstance(tree, ast.Compare) or len(tree.ops) > 2:
            raise self.error(f"needs one comparison, with <=, >= or ==, as in '{example}'.")
        if any(type(op) not in _SENSES for op in tree.ops):
            raise self.error("must use <=, >= or ==. An optimum can lie on a limit, so write <= for <.")
        senses, sides = [_SENSES[type(op)] for op in tree.ops], [tree.left, *tree.comparators]
        if len(senses) == 1:
            return [Comparison(sides[0], senses[0], sides[1])]
        return [
            Comparison(sides[1], _MIRRORED[senses[0]], sides[0]),
            Comparison(sides[1], senses[1], sides[2]),
        ]

    def term(self, node: ast.expr, names: Mapping[str, Any]) -> Term:
        try:
            return self._term(node, names)
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError):
            raise self.error(
                "has no value: it divides by zero, overflows or leaves a function's range."
            ) from None
        except RecursionError:
            raise self.error("is nested too deeply. Simplify it.") from None

    def _term(self, node: ast.expr, names: Mapping[str, Any]) -> Term:
        def of(*parts: ast.expr) -> list[Term]:
            return [self._term(part, names) for part in parts]

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                result: Term = float(value)
            case ast.Name(id=name):
                result = self._named(name, names)
                if hasattr(result, "is_indexed") and result.is_indexed():
                    raise self.error(f"uses the list {name}. Pick one entry, as in {name}[1].")
            case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=index)):
                entries = self._named(name, names)
                if not (hasattr(entries, "is_indexed") and entries.is_indexed() and index in entries):
                    raise self.error(f"asks for {name}[{index!r}], which does not exist. Lists count from 1.")
                result = entries[index]
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                result = _OPERATORS[type(op)](*of(left, right))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                result = _OPERATORS[type(op)](*of(operand))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
                result = _FUNCTIONS[name](*of(argument))
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_], keywords=[]) if name in _EXTREMES:
                result = reduce(_EXTREMES[name], of(*node.args))
            case _:
                raise self.error(
                    f"holds '{ast.unparse(node)[:40]}', which is not arithmetic. Use names, numbers, "
                    f"+ - * / ^ and {', '.join(FUNCTION_NAMES)}."
                )
        if isinstance(result, complex) or (isinstance(result, float) and not math.isfinite(result)):
            raise ArithmeticError
        return result

    def _named(self, name: str, names: Mapping[str, Any]) -> Any:
        if name not in names:
            raise self.error(f"uses the unknown name '{name}'. {suggest(name, names)}")
        return names[name]
