"""Plans one chunk of a catalogue. This is the unit of work of a process or a Dask worker."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import ValidationError

from formulations._parameters import BaseParameters
from perishopt._base.arrays import Flags, Indices
from perishopt._base.errors import InputError
from perishopt._base.threads import fork_safe_lock
from perishopt._cycles.catalogue.fast import FastPlanner
from perishopt._cycles.catalogue.job import Job, decisions_of
from perishopt._cycles.catalogue.rows import FINENESS, Rows
from perishopt._cycles.item.explaining.alternatives import offer
from perishopt._cycles.item.judging import Outcome
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.solving import best_profit, solve_again, solve_explained
from perishopt._cycles.solvers.local.thresholds import reported_values
from perishopt._cycles.solvers.settings import Settings
from perishopt._io.catalogue.items import Items
from perishopt._io.parameters.validation import explain, tidy

# Compiled models are changed in place and solvers' output is caught per process, so threads take turns.
_TURN = fork_safe_lock()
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
    rows, entry = Rows.blank(chunk.items.count), chunk.job.entry
    with _TURN:
        items = _valid_items(chunk, rows)
        for place, item in items.items() if entry.has_hints else ():
            if obstacle := entry.hints(item).obstacle():
                rows.status[place], rows.message[place] = "infeasible", obstacle
        refused = rows.status == "infeasible"
        fast = FastPlanner(chunk.job, chunk.items.columns, chunk.prices, chunk.sample, chunk.draft)
        fast.plan({place: item for place, item in items.items() if not refused[place]}, rows)
        solved = rows.solved
        if entry.has_hints and not chunk.draft:
            # Under shared limits, what one item gains the others may lose.
            advised = refused if chunk.job.limits else refused | solved
            _add_offers(chunk, {place: item for place, item in items.items() if advised[place]}, rows)
        for place, item in items.items():
            if not (solved[place] or refused[place]):
                rows.put([place], _plan_with_ipopt(chunk, place, item))
    return rows


def _valid_items(chunk: Chunk, rows: Rows) -> dict[int, BaseParameters]:
    """By their places. The others get their message."""
    entry, items = chunk.job.entry, dict[int, BaseParameters]()
    validator = entry.parameter_class.model_validate
    for place, record in enumerate(chunk.items.records()):
        if place in chunk.items.problems:
            rows.message[place] = chunk.items.problems[place]
            continue
        try:
            try:
                items[place] = validator(record)
            except ValidationError:
                # Tidying is slow, and most rows need none.
                items[place] = validator(tidy(entry, record))
        except ValidationError as error:
            rows.message[place] = explain(entry, error)
    return items


def _add_offers(chunk: Chunk, items: dict[int, BaseParameters], rows: Rows) -> None:
    """Plan each item's alternatives, all at once, and name those that rescue it or clearly pay."""
    entry, solved = chunk.job.entry, rows.solved
    trials = [
        (place, alternative, item.model_copy(update=alternative.changes))
        for place, item in items.items()
        for alternative in entry.hints(item).alternatives(
            rows.values_of(place) if solved[place] else None, bool(chunk.job.constraints)
        )
    ]
    job, planned = replace(chunk.job, limits=(), columns=()), Rows.blank(len(trials))
    fast = FastPlanner(job, {}, (), np.zeros(len(trials), bool), explains=False)
    fast.plan({number: changed for number, (_, _, changed) in enumerate(trials)}, planned)
    rebuild = partial(job.problem_for_one, columns={}, prices=())
    for number, (place, alternative, changed) in enumerate(trials):
        before, after = (
            part.values_of(row).get("profit") for part, row in ((rows, place), (planned, number))
        )
        # One row must never take the plan down.
        with suppress(Exception):
            after = best_profit(rebuild, Settings(), changed) if after is None else after
        rows.add_to_message(place, filter(None, [offer(alternative, entry.objective, before, after)]))


def _plan_with_ipopt(chunk: Chunk, place: int, item: BaseParameters) -> Rows:
    columns = {name: float(values[place]) for name, values in chunk.items.columns.items()}
    rebuild = partial(chunk.job.problem_for_one, columns=columns, prices=chunk.prices)
    settings = Settings(time_limit=_ROW_SECONDS)
    try:
        problem = rebuild(item)
        if chunk.draft:
            return row_of(problem, solve_again(problem, settings, thorough=True))
        return row_of(problem, solve_explained(problem, settings, None if chunk.job.limits else rebuild))
    except InputError as error:
        return Rows.blank(1, str(error))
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
        row.numbers = {
            name: np.array([value]) for name, value in reported_values(best.instance, best.x).items()
        }
        if cycle := problem.declaration.cycle:
            row.column(FINENESS)[0] = cycle.fineness
        row.case[0] = problem.cases.index(best.instance.compiled)
    return row
