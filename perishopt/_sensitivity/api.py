"""Sensitivity analysis from Python."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from perishopt._additions.assembly import Additions
from perishopt._additions.extension import Extension
from perishopt._errors import InputError
from perishopt._files.options import DETECT, ReadOptions
from perishopt._inputs import Data
from perishopt._request import Request
from perishopt._sensitivity.points import PERCENTS, Vary
from perishopt._sensitivity.sweep import sweep
from perishopt._sensitivity.table import Sensitivity
from perishopt._solvers.settings import Settings


def sensitivity(
    model: str,
    *,
    vary: Vary = None,
    percent: Iterable[float] = PERCENTS,
    progress: Callable[[int, int], object] | None = None,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    verbose: bool = False,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Sensitivity:
    """The best policy again and again, with one parameter changed at a time.

    `vary` names the parameters to change by each `percent` (default: all numbers that are set and not
    zero), or maps names to values. `progress(done, total)` is called after each point, and `time_limit`
    holds for each. The rest is as in `solve`. A point with no policy is a marked row, not an error.
    """
    if not isinstance(model, str):
        raise InputError("sensitivity builds the model for each point. Give its name, and use extend=.")
    settings = Settings(solver, solver_options or {}, time_limit, verbose, certify)
    additions = Additions.of(constraints, fix, free, extend)
    request = Request.from_keywords(model, example, data, parameters, read_options, form, additions)
    return sweep(request, settings, vary, percent, progress)
