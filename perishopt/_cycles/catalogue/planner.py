"""Cuts a catalogue into chunks, has a runner plan them, and puts the rows back in order."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import ValidationError

from formulations._parameters import BaseParameters
from perishopt._base.arrays import Flags, Indices
from perishopt._base.errors import InputError
from perishopt._base.threads import fork_safe_lock
from perishopt._base.workers.runners import Progress, Runner
from perishopt._cycles.catalogue.fast import FastPlanner
from perishopt._cycles.catalogue.job import Job, decisions_of
from perishopt._cycles.catalogue.results import FINENESS, Rows
from perishopt._cycles.item.explaining.alternatives import offer
from perishopt._cycles.item.explaining.losses import Dwindling, loss_warning
from perishopt._cycles.item.judging import Outcome
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.solving import best_profit, solve_again, solve_explained
from perishopt._cycles.solvers.local.thresholds import reported_values
from perishopt._cycles.solvers.settings import Settings
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.parameters.validation import explain, tidy

_CRASHED = "The solver crashed on this row. Check it for extreme values."
_SMALLEST_CHUNK, _LARGEST_CHUNK = 250, 2500
SAMPLE_AT_LEAST, SAMPLE_ONE_IN = 50, 1000
# Compiled models are changed in place and solvers' output is caught per process, so threads take turns.
_LOCK = fork_safe_lock()
_ROW_SECONDS = 120.0


def chunk_size(count: int) -> int:
    """It depends on the catalogue alone, so that the plan is the same to the last bit on any workers."""
    return min(max(-(-count // 4), _SMALLEST_CHUNK), _LARGEST_CHUNK)


class Planner:
    def __init__(self, job: Job, items: ItemColumns, runner: Runner, progress: Progress) -> None:
        self.job, self.items, self._runner, self._progress = job, items, runner, progress
        self._rank = _structure_ranks(items)
        # A grid's error differs from item to item, and so may the sign of a stock: no sample will do.
        self._sample = np.full(items.count, job.entry.is_stated)
        size = min(items.count, max(SAMPLE_AT_LEAST, items.count // SAMPLE_ONE_IN))
        self._sample[np.linspace(0, items.count - 1, size).round().astype(int)] = True

    def settle_fineness(self) -> None:
        """Under shared limits, rounds that are not replayed need a grid that is fine enough already."""
        tried = np.unique(np.linspace(0, self.items.count - 1, SAMPLE_AT_LEAST).round().astype(int))
        needed = self.plan(tried, stage="Choosing the grid").column(FINENESS)
        self.job = replace(self.job, fineness=int(np.nan_to_num(needed).max()))

    def plan(
        self,
        wanted: Indices | None = None,
        prices: Iterable[float] = (),
        *,
        draft: bool = False,
        replay: bool = True,
        stage: str = "Planning",
    ) -> Rows:
        """Rows for the wanted items, in their order. The shared limits are charged at `prices`."""
        wanted = np.arange(self.items.count) if wanted is None else wanted
        order = np.argsort(self._rank[wanted], kind="stable")
        size = chunk_size(self.items.count)
        charges, sample = tuple(map(float, prices)) or (0.0,) * len(self.job.limits), self._sample & replay
        chunks = [
            Chunk(self.job, part, self.items.take(wanted[part]), sample[wanted[part]], charges, draft)
            for part in np.split(order, range(size, len(order), size))
        ]
        rows, done = Rows.blank(len(wanted)), 0
        self._progress(stage, done, len(wanted))
        for chunk, planned in self._runner.run(chunks):
            rows.put(chunk.rows, planned or Rows.blank(1, _CRASHED))
            done += len(chunk.rows)
            self._progress(stage, done, len(wanted))
        return rows


def _structure_ranks(items: ItemColumns) -> Indices:
    """A rank for each item, which keeps together those that the same model is likely to serve."""
    keys = [np.zeros(items.count)]
    for cells in items.values.values():
        if cells.dtype == object:
            codes: dict[object, int] = {}
            kinds = (len(cell) if isinstance(cell, list | tuple) else repr(cell) for cell in cells)
            # Items that differ only in a list's length still share most NLPs, so that sorts last.
            lists = any(isinstance(cell, list | tuple) for cell in cells)
            keys.insert(0 if lists else len(keys), np.array([codes.setdefault(k, len(codes)) for k in kinds]))
        elif (absent := np.isnan(cells)).any():
            keys.append(absent)
    return np.argsort(np.lexsort(keys))


@dataclass(frozen=True)
class Chunk:
    """The unit of work of a process or a Dask worker."""

    job: Job
    # The items' positions in the catalogue.
    rows: Indices
    items: ItemColumns
    # Which items to replay, besides those that Ipopt solves.
    sample: Flags
    # What a unit of each shared limit is charged.
    prices: tuple[float, ...] = ()
    # A draft takes any feasible policy from the fast method, and skips the messages.
    draft: bool = False

    def take(self, part: Indices) -> "Chunk":
        return replace(self, rows=self.rows[part], items=self.items.take(part), sample=self.sample[part])

    def halves(self) -> list["Chunk"]:
        count = len(self.rows)
        return [self.take(half) for half in np.array_split(np.arange(count), 2)] if count > 1 else []

    def run(self) -> Rows:
        rows, entry = Rows.blank(self.items.count), self.job.entry
        with _LOCK:
            items = _valid_items(self, rows)
            for place, item in items.items() if entry.has_diagnostics else ():
                if obstacle := entry.diagnostics(item).obstacle():
                    rows.status[place], rows.message[place] = "infeasible", obstacle
            refused = rows.status == "infeasible"
            fast = FastPlanner(self.job, self.items.columns, self.prices, self.sample, self.draft)
            fast.plan({place: item for place, item in items.items() if not refused[place]}, rows)
            solved = rows.solved
            if entry.has_diagnostics and not self.draft:
                # Under shared limits, what one item gains the others may lose.
                advised = refused if self.job.limits else refused | solved
                _add_offers(self, {place: item for place, item in items.items() if advised[place]}, rows)
            for place, item in items.items():
                if not (solved[place] or refused[place]):
                    rows.put([place], _plan_with_ipopt(self, place, item))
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
        for alternative in entry.diagnostics(item).alternatives(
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
    result, best = outcome.result, outcome.best
    row = Rows.blank(1, " ".join(result.warnings))
    row.status[0], row.by_ipopt[0], row.replayed[0] = result.status, True, result.replay is not None
    row.dwindles[0] = bool(loss_warning(result.warnings, Dwindling))
    if best:
        row.decisions = decisions_of(problem.model)
        row.numbers = {
            name: np.array([value]) for name, value in reported_values(best.instance, best.x).items()
        }
        if cycle := problem.declaration.cycle:
            row.column(FINENESS)[0] = cycle.fineness
        row.case[0] = problem.cases.index(best.instance.compiled)
    return row
