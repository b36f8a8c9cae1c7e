"""Price, lot size and preservation spend for perishable goods.

The names in `__all__` are the public interface. They load on first use, so that `--help` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from perishopt._errors import InputError
from perishopt._shadowing import check_not_shadowed as _check_not_shadowed

if TYPE_CHECKING:
    from perishopt._api import backtest, batch, build, export, fit, order, policy, sensitivity, solve
    from perishopt._item.sensitivity.table import Sensitivity, SensitivityRow
    from perishopt._ordering.results import PolicyReplay, PolicyResult, SimpleRule
    from perishopt._result import BestPolicy, ConstraintResult, CrossCheck, PaperExample, Replay, Result
    from perishopt._tables.options import ReadOptions

__version__ = "0.1.0"
__all__ = [
    "BestPolicy",
    "ConstraintResult",
    "CrossCheck",
    "InputError",
    "PaperExample",
    "PolicyReplay",
    "PolicyResult",
    "ReadOptions",
    "Replay",
    "Result",
    "Sensitivity",
    "SensitivityRow",
    "SimpleRule",
    "backtest",
    "batch",
    "build",
    "export",
    "fit",
    "order",
    "policy",
    "sensitivity",
    "solve",
]

_HOMES = {
    "_api": ("backtest", "batch", "build", "export", "fit", "order", "policy", "sensitivity", "solve"),
    "_item.sensitivity.table": ("Sensitivity", "SensitivityRow"),
    "_ordering.results": ("PolicyReplay", "PolicyResult", "SimpleRule"),
    "_tables.options": ("ReadOptions",),
    "_result": ("BestPolicy", "ConstraintResult", "CrossCheck", "PaperExample", "Replay", "Result"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            _check_not_shadowed()
            return getattr(import_module(f"perishopt.{home}"), name)
    raise AttributeError(f"module 'perishopt' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
