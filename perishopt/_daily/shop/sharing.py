"""Shares the products among workers. A product's result depends on no other in its chunk."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from perishopt._base.workers.choosing import choose_runner
from perishopt._base.workers.runners import Progress
from perishopt._daily.forecast.forecaster import Forecast, Forecasts
from perishopt._daily.shop.morning import Record
from perishopt._daily.shop.shop import Product, Shop
from perishopt._daily.shop.today.warming import warm_up


@dataclass(frozen=True)
class Job:
    """`work` takes a record and its forecast on each morning. `failed` takes a product and the cause."""

    work: Callable[[Record, list[Forecast]], Any]
    failed: Callable[[Product, str], Any]


@dataclass(frozen=True)
class _Chunk:
    job: Job
    first: int
    records: Sequence[Record]
    mornings: Sequence[Forecasts]

    def run(self) -> list[Any]:
        return [self._one(row, record) for row, record in enumerate(self.records)]

    def _one(self, row: int, record: Record) -> Any:
        try:
            return self.job.work(record, [forecasts.of(row) for forecasts in self.mornings])
        except Exception as error:  # one product must not cost the planner all the others
            cause = f"{type(error).__name__}: {error}"
            return self.job.failed(
                record.product, f"It could not be worked out ({cause}). Check its numbers."
            )

    def part(self, start: int, stop: int) -> Self:
        records = self.records[start:stop]
        mornings = [forecasts.take(start + np.arange(len(records))) for forecasts in self.mornings]
        return replace(self, first=self.first + start, records=records, mornings=mornings)

    def halves(self) -> Sequence[Self]:
        half = len(self.records) // 2
        return [self.part(0, half), self.part(half, len(self.records))] if half else []


@dataclass(frozen=True)
class Sharing:
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def tell(self, stage: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(stage, done, total)

    def run(
        self, stage: str, job: Job, shop: Shop, mornings: list[Forecasts], size: int
    ) -> tuple[list[Any], int]:
        """Each product's result, and how many workers there were. A chunk has `size` products."""
        count = len(shop.products)
        whole = _Chunk(job, 0, [Record.of(shop, row) for row in range(count)], mornings)
        chunks = [whole.part(start, start + size) for start in range(0, count, size)]
        results: list[Any] = [None] * count
        done = 0
        self.tell(stage, done, count)
        with closing(choose_runner(len(chunks), self.workers, self.scheduler)) as runner:
            if self.scheduler is None:
                warm_up()
            for chunk, found in runner.run(chunks):
                lost = "Its worker died, perhaps for lack of memory. Check its numbers."
                found = found or [job.failed(record.product, lost) for record in chunk.records]
                results[chunk.first : chunk.first + len(found)] = found
                self.tell(stage, done := done + len(found), count)
            return results, runner.workers
