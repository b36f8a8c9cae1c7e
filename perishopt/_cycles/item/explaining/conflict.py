"""Why there is no policy: a smallest set of the user's conditions that cannot hold together."""

from collections.abc import Collection
from itertools import combinations
from math import inf

from pyomo.core import value

from formulations._model import Declaration
from perishopt._base.clock import Clock
from perishopt._cycles.item.additions.conditions import Condition
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.cases import Row
from perishopt._cycles.solvers.compiled import FEASIBLE
from perishopt._cycles.solvers.instance import Instance

# With more conditions than this, they are first cut down to a set from which none can be dropped.
_MOST_COMPARED = 16


class _Trials:
    """Tells whether conditions can hold together. Each policy found answers for all that it satisfies."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = frozenset(row for condition in problem.conditions for row in condition.rows)
        self._satisfied: list[set[Condition]] = []

    def can_hold(self, chosen: Collection[Condition], without: frozenset[str] = frozenset()) -> bool:
        if not without and any(known.issuperset(chosen) for known in self._satisfied):
            return True
        ignored = self._rows.difference(*(condition.rows for condition in chosen)) | without
        found = self._problem.quick_search(dict.fromkeys(ignored, inf), first_feasible=True)
        if found and not without:
            whole = Instance(found.instance.compiled, self._problem.search())
            slack = whole.slack(found.x, whole.linearise(found.x))
            broken = {
                row.name
                for row, left in zip(whole.compiled.rows, slack, strict=True)
                if not left >= -FEASIBLE
            }
            self._satisfied.append({c for c in self._problem.conditions if not c.rows & broken})
        return found is not None


def explain_conflict(problem: Problem, clock: Clock) -> tuple[list[str], str]:
    """The conflicting conditions, and a sentence about them that ends with the next step."""
    trials = _Trials(problem)
    conflict, smallest = _smallest(trials, problem.conditions, clock)
    limits = [
        text for text, rows in _own_limits(problem).items() if clock.left and trials.can_hold(conflict, rows)
    ]
    texts = [condition.text for condition in conflict]
    quoted = " and ".join(f"'{text}'" for text in texts)
    eased = f" Easing the model's limit {' or '.join(limits)} would also do." if limits else ""
    if not texts:
        blame = (
            f"The limit that cannot be met: {'; or '.join(limits)}." if limits else "Check the data's units."
        )
        return [], f"With this data no policy was found at all. {blame}"
    if len(texts) == 1:
        return texts, f"No policy was found that meets {quoted}. Ease or remove it.{eased}"
    cut_short = "" if smallest else " Time ran out, so a smaller set may conflict too."
    return (
        texts,
        f"No policy was found that meets {quoted} together. Ease or remove one of them.{eased}{cut_short}",
    )


def _smallest(trials: _Trials, conditions: list[Condition], clock: Clock) -> tuple[list[Condition], bool]:
    pool = list(conditions)
    if len(pool) > _MOST_COMPARED:
        for condition in conditions:
            rest = [other for other in pool if other is not condition]
            if clock.left and not trials.can_hold(rest):
                pool = rest
        return pool, bool(clock.left)
    for size in range(len(pool)):
        for chosen in combinations(pool, size):
            if not clock.left:
                return pool, False
            if not trials.can_hold(chosen):
                return list(chosen), True
    return pool, True


def _own_limits(problem: Problem) -> dict[str, frozenset[str]]:
    """The model's limits that the data sets, each in words with its rows."""
    declaration, limits = problem.declaration, dict[str, frozenset[str]]()
    for row in (row for case in problem.cases for row in case.case.rows):
        if row.name in declaration.rules:
            text = declaration.rules[row.name] or f"the constraint {row.name}"
        else:
            text = _from_parameter(row, declaration.free) or _stated_bound(row, declaration) or ""
        if text:
            limits[text] = limits.get(text, frozenset()) | {row.name}
    return limits


def _from_parameter(row: Row, free: Collection[str]) -> str | None:
    bound, body = getattr(row.bound, "name", ""), getattr(row.body, "name", "")
    if bound.startswith(("max_", "min_")) or bound == "shelf_life":
        return f"{bound} = {row.bound.value:g}"
    return f"{body} {row.sense} {row.bound:g}" if body in free and row.name.startswith(f"{body}.") else None


def _stated_bound(row: Row, declaration: Declaration) -> str | None:
    """A model file's bounds may be no more than its author's guess of where the optimum lies."""
    name, _, side = row.name.rpartition(".")
    decisions = declaration.cycle.decisions if declaration.cycle else ()
    if not any(decision.name == name for decision in decisions) or not (bound := value(row.bound)):
        return None
    return f"{name} {row.sense} {bound:g} (its {'high' if side == 'upper' else 'low'}=)"
