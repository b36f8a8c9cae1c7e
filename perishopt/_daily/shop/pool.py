"""Runs a function for many of a shop's items, in workers. An item that fails costs no other its result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.errors import InputError
from perishopt._base.workers.runners import Progress, choose_runner
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecasts
from perishopt._daily.shop.morning import morning_of
from perishopt._daily.shop.shop import OwnForecast, Product, Shop
from perishopt._daily.shop.today.deciding import appraise

T = TypeVar("T")
# The items of a chunk: enough to make light of sending it, and few enough to keep all workers busy.
CHUNK = 100


class Workers(NamedTuple):
    """Where the work runs, as --workers or --scheduler say, and who is told how far it has come."""

    number: int | None = None
    scheduler: str | None = None
    tell: Progress = lambda stage, done, total: None


class ItemPool:
    def __init__(self, shop: Shop, tasks: int, workers: Workers) -> None:
        """There is work for at most so many `tasks` at a time."""
        # By row, why an item gets no result. It is left out of all later work.
        self.failures = {
            row: Finding("refused", product.name, text=product.problem)
            for row, product in enumerate(shop.products)
            if product.parameters is None
        }
        self.tell, self.runner = workers.tell, choose_runner(tasks, workers.number, workers.scheduler)

    def __enter__(self) -> "ItemPool":
        self.runner.start(warm_up)
        return self

    def __exit__(self, *_: object) -> None:
        self.runner.close()

    def map(
        self,
        work: Callable[..., T],
        shop: Shop,
        forecasts: Forecasts | None,
        arguments: Mapping[int, tuple[Any, ...]],
        stage: str = "",
        size: int = CHUNK,
    ) -> dict[int, T]:
        """`work(shop, row, forecast, *arguments[row])` for each row of `arguments`, in their order.

        A worker gets at most `size` products at a time as a shop of their own, and so under other rows.
        """
        rows, results, done = [row for row in arguments if row not in self.failures], dict[int, T](), 0
        size = min(size, ceil(len(rows) / self.runner.workers)) or 1
        whole = _Chunk(work, range(len(shop.products)), shop, forecasts, arguments)
        if stage:
            self.tell(stage, done, len(rows))
        chunks = [whole.take(rows[start : start + size]) for start in range(0, len(rows), size)]
        for chunk, found in self.runner.run(chunks):
            answers, failures = found or ({}, {0: Finding("worker_died", chunk.shop.products[0].name)})
            results |= {chunk.rows[place]: answer for place, answer in answers.items()}
            self.failures |= {chunk.rows[place]: failure for place, failure in failures.items()}
            if stage:
                self.tell(stage, done := done + len(chunk.rows), len(rows))
        return {row: results[row] for row in rows if row in results}


@cache
def warm_up() -> None:
    """Loads the kernels, or compiles them."""
    p, forecast = StockedParameters(shelf_life=1, min_fill_rate=0.5), OwnForecast(0, np.ones(1), np.ones(1))
    appraise(morning_of(Shop([Product("", p, own_forecast=forecast)]), 0, None, 0))


@contextmanager
def isolated(shop: Shop, row: int, failures: dict[int, Finding]) -> Iterator[None]:
    """Whatever goes wrong within is that product's failure."""
    try:
        yield
    except InputError as error:
        failures[row] = Finding("refused", shop.products[row].name, text=str(error))
    except Exception as error:
        failures[row] = Finding("crashed", shop.products[row].name, error=f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class _Chunk:
    work: Callable[..., Any]
    # The products' rows in the whole shop. The rest is by their places in this one.
    rows: Sequence[int]
    shop: Shop
    forecasts: Forecasts | None
    arguments: Mapping[int, tuple[Any, ...]]

    def run(self) -> tuple[dict[int, Any], dict[int, Finding]]:
        results, failures = {}, dict[int, Finding]()
        for row, arguments in self.arguments.items():
            with isolated(self.shop, row, failures):
                results[row] = self.work(
                    self.shop, row, self.forecasts and self.forecasts.of(row), *arguments
                )
        return results, failures

    def take(self, places: list[int]) -> "_Chunk":
        return _Chunk(
            self.work,
            [self.rows[place] for place in places],
            self.shop.take(places),
            self.forecasts and self.forecasts.take(np.array(places)),
            dict(enumerate(self.arguments[place] for place in places)),
        )

    def halves(self) -> Sequence["_Chunk"]:
        places, half = list(self.arguments), len(self.rows) // 2
        return [self.take(places[:half]), self.take(places[half:])] if half else []
