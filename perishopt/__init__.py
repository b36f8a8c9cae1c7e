"""Price, lot size and preservation spend for perishable goods.

The names in `__all__` are the public interface. They load on first use, so that `--help` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from perishopt._base.errors import InputError
from perishopt._base.errors import check_not_shadowed as _check_not_shadowed

if TYPE_CHECKING:
    from perishopt._api.cycles import batch, build, export, fit, sensitivity, solve
    from perishopt._api.daily import backtest, order, policy
    from perishopt._base.results import ConstraintResult, CrossCheck, Replay
    from perishopt._cycles.item.sensitivity.table import Sensitivity, SensitivityRow
    from perishopt._cycles.result import BestPolicy, PaperExample, Result, SecondOrder
    from perishopt._daily.policy.results import PolicyReplay, PolicyResult, SimpleRule
    from perishopt._io.tables.options import ReadOptions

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
    "SecondOrder",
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
    "_api.cycles": ("batch", "build", "export", "fit", "sensitivity", "solve"),
    "_api.daily": ("backtest", "order", "policy"),
    "_base.results": ("ConstraintResult", "CrossCheck", "Replay"),
    "_cycles.item.sensitivity.table": ("Sensitivity", "SensitivityRow"),
    "_cycles.result": ("BestPolicy", "PaperExample", "Result", "SecondOrder"),
    "_daily.policy.results": ("PolicyReplay", "PolicyResult", "SimpleRule"),
    "_io.tables.options": ("ReadOptions",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            _check_not_shadowed()
            return getattr(import_module(f"perishopt.{home}"), name)
    raise AttributeError(f"module 'perishopt' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
