"""What a user should be told about a policy: the limits it sits at, and whether it is an optimum at all."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

from formulations._parameters import BaseParameters
from perishopt._base.results import Replay
from perishopt._cycles.solvers.compiled import CompiledCase
from perishopt._cycles.solvers.local.search import Candidate

UNFINISHED = (
    "The solver stopped before it had finished, so a better policy may exist. "
    "Raise the time or iteration limit, or try another solver."
)
NO_POLICY_YET = (
    "The solver reached a limit or failed before it found any policy. "
    "Raise the time or iteration limit, check the data for mistaken units, or try another solver."
)
NO_TRADE = "Do not stock this item: any trade at these costs loses money."
LOSES_MONEY = "The best policy loses money"
_NEAREST = "as the nearest policy that can be carried out"
_REMEDIES = {
    (
        "cycle_time",
        1,
    ): "longer cycles keep doing better. Set max_cycle_time to the longest you would run",
    ("cycle_time", False): "with no setup cost, shorter cycles always pay. Give a setup_cost above 0, "
    "or add a constraint such as 'cycle_time >= 1'",
    (
        "cycles",
        1,
    ): "with no setup cost, more cycles always pay. Set max_cycles, or give a setup_cost",
    ("production_exposure", True): "longer production runs keep doing better. Set max_cycle_time",
    ("price", True): "higher prices keep doing better. Set max_price",
    ("price", False): "lower prices keep doing better. Set min_price",
}


@dataclass(frozen=True)
class Runaway:
    """The best policy found lies where the search ends, so there is no optimum."""

    message: str
    unbounded: bool


def runaway(best: Candidate) -> Runaway | None:
    compiled = best.instance.compiled
    if best.pole:
        return Runaway(
            f"The objective is unbounded: it improves without end as {best.pole} nears 0, which is a pole "
            "and no optimum. Keep that term away from 0 with a bound or a constraint, or check the formula.",
            True,
        )
    for name, added, value in zip(compiled.names, compiled.added, best.x, strict=True):
        if added and abs(value) > 1e15:
            return Runaway(f"The objective is unbounded: {name} grows without end. Give it bounds.", True)
    if limit := best.instance.search_limit(best.x):
        remedy = _REMEDIES.get(
            (limit.name, limit.upper), f"it keeps paying. Add a constraint on {limit.name}"
        )
        if compiled.case.model.declaration.cycle:
            way, side = ("larger", "high") if limit.upper else ("smaller", "low")
            remedy = f"a {way} {limit.name} keeps doing better. Give it a bound, {side}=, or check the money"
        if limit.forced:
            remedy = "your constraints push it there. Ease them"
        if limit.diverges:
            return Runaway(f"The objective is unbounded: {remedy}.", True)
        return Runaway(
            f"This is no optimum. The search stopped at a limit of its own, {limit.name} = "
            f"{limit.value:.6g}, because {remedy}.",
            False,
        )
    return None


def limits_reached(
    compiled: CompiledCase,
    binding_rows: Iterable[int],
    fixed: Collection[str] = (),
    rate: Callable[[int], float | None] = lambda row: None,
) -> list[str]:
    """A sentence for each of the model's own limits that holds the policy back."""
    declaration = compiled.case.model.declaration
    movable = [name not in fixed for name in compiled.names]
    rows = [i for i in binding_rows if compiled.touches[i, movable].any()]
    binding = {compiled.rows[i].name.replace("_upper", ".upper").replace("_lower", ".lower"): i for i in rows}
    bounds = (".lower", ".upper")
    typed = [
        i for i in rows if (n := compiled.rows[i].name) not in declaration.own and not n.endswith(bounds)
    ]
    typed += [i for i in rows if compiled.strict[i]]
    typed = [i for i in typed if compiled.touches[i].sum() == 1]
    sentences = []
    for name, row in binding.items():
        variable, _, side = name.rpartition(".")
        other = f"{variable}.{'lower' if side == 'upper' else 'upper'}"
        # A variable with no room is at both its bounds, and only one of them is to blame.
        if other in binding and not _holds_back(rate(int(row)), side):
            continue
        # A constraint of the user's may be what holds the variable there.
        if any((compiled.touches[i] == compiled.touches[row]).all() for i in typed):
            continue
        if variable in declaration.free:
            sentences.append(
                f"{variable} is at the {side} end of the range it was freed in. A wider one may do better."
            )
        elif name in declaration.reasons:
            reason = declaration.reasons[name]
            # What follows the colon is the exact form's economics, which a flawed objective need not obey.
            limit = reason.partition(": ")[0].removesuffix(".")
            sentences.append(f"{limit}." if declaration.form == "published" else reason)
    return list(dict.fromkeys(sentences))


def _holds_back(rate: float | None, side: str) -> bool:
    return side == "upper" and (rate or 0.0) < 0


class Loss(str):
    """A warning that an item loses money. Its class tells its kind, so that no code need read it."""


class NoTrade(Loss):
    """Any trade does."""


def on_money(values: Mapping[str, float], parameters: BaseParameters, basis: str) -> list[str]:
    profit = values.get("profit")
    if profit is None:
        return []
    if values.get("lot_size") == 0:
        return [NoTrade(f"{NO_TRADE} The best policy makes and sells nothing.")]
    if profit >= 0:
        return []
    if values.get("price", getattr(parameters, "price", None)) == 0:
        return ["With a price of 0 every policy loses money: the objective is minus the cost."]
    return [Loss(f"{LOSES_MONEY}: {basis} is {profit:.6g}. Not trading at all would do better.")]


def real_worth(replay: Replay, basis: str, simulated: str) -> str:
    if not replay.problems:
        return f"Carried out, this policy's real {basis} is {replay.objective:.9g}."
    worth = "" if replay.objective is None else f" Its real {basis} is {replay.objective:.9g} ({simulated})."
    return f"This policy cannot be carried out as stated. {' '.join(distinct(replay.problems))}{worth}"


def what_was_simulated(stated: Mapping[str, float], simulated: Mapping[str, float]) -> str:
    """The policy that stood in for one that cannot be carried out, from its simulated quantities."""
    if simulated.get("sold") == 0:
        return "selling nothing"
    cycle = simulated.get("cycle_time")
    if cycle is not None and not math.isclose(cycle, stated.get("cycle_time", cycle), rel_tol=1e-6):
        return f"run until the stock is gone: cycle_time {cycle:.6g}"
    return _NEAREST


def distinct(problems: Iterable[str]) -> list[str]:
    """Of the sentences that open with the same clause, only the first."""
    first: dict[str, str] = {}
    for problem in problems:
        first.setdefault(problem.partition(", ")[0], problem)
    return list(first.values())
