"""Plans one chunk of a catalogue. This is the unit of work of a process or a Dask worker."""

import threading
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from formulations._parameters import BaseParameters
from perishopt._arrays import Flags, Indices
from perishopt._catalogue.items import Items, Rows
from perishopt._catalogue.job import Job, decisions_of, param_columns
from perishopt._checks.replay import simulate
from perishopt._checks.replay.comparison import TOLERANCE, compare
from perishopt._errors import InputError
from perishopt._item.explaining import advice
from perishopt._item.judging import Outcome
from perishopt._item.problem import Problem
from perishopt._item.solving import solve_again
from perishopt._item.validation import explain, tidy
from perishopt._models import find_model
from perishopt._solvers.settings import Settings
from perishopt._solvers.vector.search import Found, Group, search_groups

# Compiled models are changed in place and solvers' output is caught per process, so threads take turns.
_TURN = threading.Lock()
_ROW_SECONDS = 120.0


@dataclass(frozen=True)
class Chunk:
    job: Job
    # The items' positions in the catalogue.
    rows: Indices
    items: Items
    # Which items to replay, besides those that Ipopt solves.
    sample: Flags
    # What a unit of each shared limit is charged.
    prices: tuple[float, ...] = ()
    # A draft takes any feasible policy from the fast method, and skips the messages.
    draft: bool = False

    def take(self, part: Indices) -> "Chunk":
        return replace(self, rows=self.rows[part], items=self.items.take(part), sample=self.sample[part])

    def run(self) -> Rows:
        return plan_chunk(self)

    def halves(self) -> list["Chunk"]:
        count = len(self.rows)
        return [self.take(half) for half in np.array_split(np.arange(count), 2)] if count > 1 else []


def plan_chunk(chunk: Chunk) -> Rows:
    rows = Rows.blank(chunk.items.count)
    with _TURN:
        groups = _groups(chunk, rows)
        _plan_fast(chunk, groups, rows)
        solved = rows.solved
        for place, item in (pair for members in groups for pair in members.items() if not solved[pair[0]]):
            rows.put([place], _plan_with_ipopt(chunk, place, item))
    return rows


def _groups(chunk: Chunk, rows: Rows) -> list[dict[int, BaseParameters]]:
    """The valid items by structure. The others get their message."""
    entry = find_model(chunk.job.model)
    validator = entry.parameter_class.model_validate
    groups: dict[Hashable, dict[int, BaseParameters]] = defaultdict(dict)
    for place, record in enumerate(chunk.items.records()):
        if place in chunk.items.problems:
            rows.message[place] = chunk.items.problems[place]
            continue
        try:
            try:
                parameters = validator(record)
            except ValidationError:
                # Tidying is slow, and most rows need none.
                parameters = validator(tidy(entry, record))
            groups[parameters._structure()][place] = parameters
        except ValidationError as error:
            rows.message[place] = explain(entry, error)
    return list(groups.values())


def _plan_fast(chunk: Chunk, groups: list[dict[int, BaseParameters]], rows: Rows) -> None:
    """Rows that do not pass every check are left unsolved."""
    if not groups:
        return
    try:
        parts = [(chunk.take(np.array(list(members))), list(members.values())) for members in groups]
        prepared = [_prepared(*part) for part in parts]
        problems, stacked = zip(*prepared, strict=True)
        for members, part, problem, found in zip(
            groups, parts, problems, search_groups(stacked), strict=True
        ):
            rows.put(list(members), _checked(*part, problem, found))
    # Close in on the row at fault. Ipopt may still solve it, or else say why not.
    except Exception:
        pairs = list(groups[0].items())
        halves = [dict(pairs[::2]), dict(pairs[1::2])] if len(pairs) > 1 else []
        for members in groups if len(groups) > 1 else halves:
            _plan_fast(chunk, [members], rows)


def _prepared(chunk: Chunk, items: list[BaseParameters]) -> tuple[Problem, Group]:
    problem = chunk.job.problem(items[0])
    search = problem.declaration.search
    assert search is not None
    columns = param_columns(problem, items, chunk.items.columns, chunk.prices)
    return problem, Group(problem.cases, [search(item) for item in items], columns)


def _checked(chunk: Chunk, items: list[BaseParameters], problem: Problem, found: Found) -> Rows:
    rows = Rows.blank(len(items))
    rows.numbers = numbers = dict(zip(problem.cases[0].outputs, found.values + 0.0, strict=True))
    rows.decisions = decisions_of(problem.model)
    rows.case, rows.settled, rows.status[:] = found.case, found.verified, "locally_optimal"
    missing = abs(numbers["lot_size"] - numbers["sold"] - numbers["spoiled"] - numbers["scrapped"])
    kept = (found.verified | chunk.draft) & (
        missing <= TOLERANCE * np.maximum(numbers["lot_size"], numbers["lost"])
    )
    rows.replayed = kept & chunk.sample
    if not all(
        _replays(problem, items[place], rows, place) for place in np.flatnonzero(rows.replayed).tolist()
    ):
        # One failure puts the whole group in doubt.
        rows.replayed = kept.copy()
        kept[kept] = [_replays(problem, items[place], rows, place) for place in np.flatnonzero(kept).tolist()]
    rows.fail(~kept, "error", "")
    if not chunk.draft:
        _add_messages(problem, items, found, rows)
    return rows


def _replays(problem: Problem, item: BaseParameters, rows: Rows, place: int) -> bool:
    declaration, values = problem.declaration, {name: float(v[place]) for name, v in rows.numbers.items()}
    simulation = simulate(problem.entry.name, item, {name: values[name] for name in declaration.decisions})
    costs = {name: sign * values[name] for name, sign in declaration.money.items()}
    return compare(simulation, values[declaration.total], values, costs).passed


def _add_messages(problem: Problem, items: list[BaseParameters], found: Found, rows: Rows) -> None:
    """The sentences of a single solve, worked out once for each pattern of binding rows."""
    solved = np.flatnonzero(rows.solved)
    patterns, which = np.unique(np.vstack([rows.case, found.binding])[:, solved], axis=1, return_inverse=True)
    for number, (case, *binding) in enumerate(patterns.T):
        sentences = advice.limits_reached(problem.cases[case], np.flatnonzero(binding))
        rows.message[solved[which.ravel() == number]] = " ".join(sentences)
    if "profit" in rows.numbers:
        for place in np.flatnonzero((rows.numbers["profit"] < 0) | (rows.numbers["lot_size"] == 0)):
            values = {name: float(v[place]) for name, v in rows.numbers.items()}
            sentences = advice.on_money(values, items[place], problem.entry.objective)
            rows.message[place] = " ".join([*sentences, rows.message[place]]).strip()


def _plan_with_ipopt(chunk: Chunk, place: int, item: BaseParameters) -> Rows:
    columns = {name: float(values[place]) for name, values in chunk.items.columns.items()}
    try:
        problem = chunk.job.problem_for_one(item, columns, chunk.prices)
        return row_of(problem, solve_again(problem, Settings(time_limit=_ROW_SECONDS), thorough=True))
    except InputError as error:
        return Rows.blank(1, str(error))
    # One row must never take the plan down.
    except Exception as error:
        return Rows.blank(
            1, f"The solve failed ({type(error).__name__}: {error}). Check the row for extreme values."
        )


def row_of(problem: Problem, outcome: Outcome) -> Rows:
    row, best = Rows.blank(1, " ".join(outcome.result.warnings)), outcome.best
    row.status[0], row.by_ipopt[0], row.replayed[0] = (
        outcome.result.status,
        True,
        outcome.result.replay is not None,
    )
    if best:
        row.decisions = decisions_of(problem.model)
        row.numbers = {name: np.array([value]) for name, value in best.instance.values(best.x).items()}
        row.case[0] = problem.cases.index(best.instance.compiled)
    return row
