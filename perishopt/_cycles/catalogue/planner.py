"""Cuts a catalogue into chunks, has a runner plan them, and puts the rows back in order."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from perishopt._base.arrays import Indices
from perishopt._base.workers.runners import Progress, Runner
from perishopt._cycles.catalogue.chunk import Chunk
from perishopt._cycles.catalogue.job import Job
from perishopt._cycles.catalogue.rows import FINENESS, Rows
from perishopt._io.catalogue.items import ItemColumns

# Told what is going on, how many items are done, and of how many.

_CRASHED = "The solver crashed on this row. Check it for extreme values."
_SMALLEST_CHUNK, _LARGEST_CHUNK = 250, 2500
SAMPLE_AT_LEAST, SAMPLE_ONE_IN = 50, 1000


def chunk_size(count: int) -> int:
    """It depends on the catalogue alone, so that the plan is the same to the last bit on any workers."""
    return min(max(-(-count // 4), _SMALLEST_CHUNK), _LARGEST_CHUNK)


class Planner:
    def __init__(self, job: Job, items: ItemColumns, runner: Runner, progress: Progress) -> None:
        self.job, self.items, self._runner, self._progress = job, items, runner, progress
        self._shape = _shapes(items)
        # A grid's error differs from item to item, and so may the sign of a stock: no sample will do.
        self._sample = np.full(items.count, job.entry.is_stated)
        size = min(items.count, max(SAMPLE_AT_LEAST, items.count // SAMPLE_ONE_IN))
        self._sample[np.linspace(0, items.count - 1, size).round().astype(int)] = True

    def settle_fineness(self) -> None:
        """Under shared limits, rounds that are not replayed need a grid that is fine enough already."""
        probed = np.unique(np.linspace(0, self.items.count - 1, SAMPLE_AT_LEAST).round().astype(int))
        needed = self.plan(probed, stage="Choosing the grid").column(FINENESS)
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
        order = np.argsort(self._shape[wanted], kind="stable")
        size, charges = (
            chunk_size(self.items.count),
            tuple(map(float, prices)) or (0.0,) * len(self.job.limits),
        )
        chunks = [
            Chunk(
                self.job,
                part,
                self.items.take(wanted[part]),
                self._sample[wanted[part]] & replay,
                charges,
                draft,
            )
            for part in np.split(order, range(size, len(order), size))
        ]
        rows, done = Rows.blank(len(wanted)), 0
        self._progress(stage, done, len(wanted))
        for chunk, planned in self._runner.run(chunks):
            rows.put(chunk.rows, planned or Rows.blank(1, _CRASHED))
            done += len(chunk.rows)
            self._progress(stage, done, len(wanted))
        return rows


def _shapes(items: ItemColumns) -> Indices:
    """A rank for each item, which keeps together those that the same model is likely to serve."""
    keys = [np.zeros(items.count)]
    for cells in items.values.values():
        if cells.dtype == object:
            codes: dict[object, int] = {}
            kinds = (len(cell) if isinstance(cell, list | tuple) else repr(cell) for cell in cells)
            # Items that differ only in a list's length still share most shapes, so that sorts last.
            lists = any(isinstance(cell, list | tuple) for cell in cells)
            keys.insert(0 if lists else len(keys), np.array([codes.setdefault(k, len(codes)) for k in kinds]))
        elif (absent := np.isnan(cells)).any():
            keys.append(absent)
    return np.argsort(np.lexsort(keys))
