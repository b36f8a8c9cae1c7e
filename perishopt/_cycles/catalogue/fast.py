"""Plans many items at once with the vector solver, and checks what it finds."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from formulations._hooks import Superstructure
from formulations._parameters import BaseParameters
from formulations._stated.grid import FINEST
from perishopt._base.arrays import Array, Flags
from perishopt._cycles.catalogue.job import CACHE_BUDGET, Job, cache_size, decisions_of, param_columns
from perishopt._cycles.catalogue.results import FINENESS, Rows
from perishopt._cycles.checks.replay.comparison import TOLERANCE, compare
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.refining import next_grids
from perishopt._cycles.solvers.vector.search import Found, Group, search_groups

# This many items of one structure repay a model of their own, which is smaller than a superstructure.
_OWN_MODEL_FROM = 100


@dataclass(frozen=True)
class _Members:
    """Items that one compiled model serves, by their places in the chunk."""

    items: dict[int, BaseParameters]
    superstructure: Superstructure | None

    def halves(self) -> list["_Members"]:
        pairs = list(self.items.items())
        return [replace(self, items=dict(pairs[first::2])) for first in (0, 1)] if len(pairs) > 1 else []


@dataclass(frozen=True)
class FastPlanner:
    """The fields are a chunk's."""

    job: Job
    columns: dict[str, Array]
    prices: Sequence[float]
    sample: Flags
    draft: bool = False
    explains: bool = True

    def plan(self, items: dict[int, BaseParameters], rows: Rows) -> None:
        """Rows that do not pass every check are left unsolved."""
        together, size = list[_Members](), 0
        for members in self._groups(items):
            together.append(members)
            # A model that does not compile fails again below, where the row at fault is found.
            with suppress(Exception):
                size += cache_size(self._problem(members))
            if size > CACHE_BUDGET / 3:
                self._plan(together, rows)
                together, size = [], 0
        if together:
            self._plan(together, rows)

    def _groups(self, items: dict[int, BaseParameters]) -> list[_Members]:
        structures: dict[Hashable, dict[int, BaseParameters]] = defaultdict(dict)
        structure_of = self.job.entry.structure
        for place, item in items.items():
            structures[structure_of(item)][place] = item
        superstructure, groups = self.job.superstructure(), list[_Members]()
        superstructures: dict[Hashable, dict[int, BaseParameters]] = defaultdict(dict)
        for members in structures.values():
            template = superstructure.template(next(iter(members.values()))) if superstructure else None
            if template is None or len(members) >= _OWN_MODEL_FROM:
                groups.append(_Members(members, None))
            else:
                superstructures[tuple(template.values())] |= members
        return groups + [_Members(members, superstructure) for members in superstructures.values()]

    def _plan(self, groups: list[_Members], rows: Rows) -> None:
        try:
            problems, stacked = zip(*map(self._prepared, groups), strict=True)
            for members, problem, found in zip(groups, problems, search_groups(stacked), strict=True):
                checked, too_coarse = self._checked(members, problem, found)
                rows.put(list(members.items), checked)
                unsolved = dict(compress(members.items.items(), ~checked.solved))
                for fineness, items in next_grids(problem, unsolved, too_coarse).items():
                    replace(self, job=replace(self.job, fineness=fineness)).plan(items, rows)
        # Close in on the row at fault. Ipopt may still solve it, or else say why not.
        except Exception:
            for members in groups if len(groups) > 1 else groups[0].halves():
                self._plan([members], rows)

    def _problem(self, members: _Members) -> Problem:
        first = next(iter(members.items.values()))
        return (
            self.job.superstructure_problem(members.superstructure, first)
            if members.superstructure
            else self.job.problem(first)
        )

    def _prepared(self, members: _Members) -> tuple[Problem, Group]:
        items, superstructure, problem = (
            list(members.items.values()),
            members.superstructure,
            self._problem(members),
        )
        values = [superstructure.values(item) if superstructure else item.__dict__ for item in items]
        search = problem.declaration.search
        assert search is not None
        shared = {name: cells[list(members.items)] for name, cells in self.columns.items()}
        columns = param_columns(problem, values, shared, self.prices)
        narrow = problem.entry.diagnostics(items[0]).has_narrow_basins()
        return problem, Group(problem.cases, [search(item) for item in items], columns, narrow)

    def _checked(
        self, members: _Members, problem: Problem, found: Found
    ) -> tuple[Rows, dict[int, BaseParameters]]:
        """The rows, and the items that a finer grid may mend."""
        items = list(members.items.values())
        rows = Rows.blank(len(items))
        rows.numbers = numbers = dict(zip(problem.cases[0].outputs, found.values + 0.0, strict=True))
        rows.decisions = decisions_of(problem.model)
        if members.superstructure:
            _drop_lacking(rows, [members.superstructure.lacks(item) for item in items])
        rows.case, rows.settled, rows.status[:] = found.case, found.verified, "locally_optimal"
        passed, cycle = found.verified | self.draft, problem.declaration.cycle
        if cycle is None:
            missing = abs(numbers["lot_size"] - numbers["sold"] - numbers["spoiled"] - numbers["scrapped"])
            passed &= missing <= TOLERANCE * np.maximum(numbers["lot_size"], numbers["lost"])

        def replayed(which: Flags) -> list[bool]:
            return [_replays(problem, items[place], rows, place) for place in np.flatnonzero(which).tolist()]

        rows.replayed, too_coarse = passed & self.sample[list(members.items)], {}
        if cycle:
            rows.column(FINENESS)[:] = cycle.fineness
            passed[rows.replayed] = replayed(rows.replayed)
            if cycle.has_grid and cycle.fineness < FINEST:
                failed = zip(members.items.items(), rows.replayed & ~passed, strict=True)
                too_coarse = dict(member for member, fails in failed if fails)
        elif not all(replayed(rows.replayed)):
            # One failure puts the whole group in doubt.
            rows.replayed = passed.copy()
            passed[passed] = replayed(passed)
        rows.fail(~passed, "error", "")
        if self.explains and not self.draft:
            _add_messages(problem, items, found.binding, rows)
        return rows, too_coarse


def _drop_lacking(rows: Rows, lacking: list[list[str]]) -> None:
    for place, names in enumerate(lacking):
        for name in names:
            if name in rows.numbers:
                rows.numbers[name][place] = np.nan
    for name in set(lacking[0]).intersection(*lacking):
        rows.decisions.pop(name, None)


def _replays(problem: Problem, item: BaseParameters, rows: Rows, place: int) -> bool:
    declaration, values = problem.declaration, rows.values_of(place)
    decisions = {name: values[name] for name in declaration.decisions if name in values}
    costs = {name: sign * values[name] for name, sign in declaration.money.items()}
    simulation = problem.simulate(values if declaration.cycle else decisions, parameters=item)
    return compare(simulation, values[declaration.total], values, costs).passed


def _add_messages(problem: Problem, items: Sequence[BaseParameters], binding: Flags, rows: Rows) -> None:
    """The warnings of a single solve. The limits reached are worked out once for each set of binding rows."""
    entry, solved = problem.entry, np.flatnonzero(rows.solved)
    patterns, which = np.unique(np.vstack([rows.case, binding])[:, solved], axis=1, return_inverse=True)
    for number, (case, *binds) in enumerate(patterns.T):
        sentences = advice.limits_reached(problem.cases[case], np.flatnonzero(binds))
        rows.message[solved[which.ravel() == number]] = " ".join(sentences)
    if "profit" in rows.numbers:
        idle = rows.numbers.get("lot_size", np.nan) == 0
        for place in np.flatnonzero((rows.numbers["profit"] < 0) | idle).tolist():
            sentences = advice.on_money(rows.values_of(place), items[place], entry.objective)
            rows.message[place] = " ".join([*sentences, rows.message[place]]).strip()
    for place in solved.tolist() if entry.has_diagnostics else ():
        rows.add_to_message(place, entry.diagnostics(items[place]).remarks(rows.values_of(place)))
