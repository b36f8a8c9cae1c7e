"""Where chunks are planned: in this process, or in one process per core."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

import numpy as np

from perishopt._catalogue.chunk import Chunk, plan_chunk
from perishopt._catalogue.items import Rows

_CRASHED = "The solver crashed on this row. Check it for extreme values."


class Runner:
    """Plans in this process. Subclasses change `_attempt`, which gives None for a chunk whose worker died."""

    workers = 1

    def run(self, chunks: Sequence[Chunk]) -> Iterator[tuple[Chunk, Rows]]:
        lost = []
        for chunk, rows in self._attempt(chunks):
            if rows is None:
                lost.append(chunk)
            else:
                yield chunk, rows
        for chunk in lost:
            yield from self._isolate(chunk)

    def _isolate(self, chunk: Chunk) -> Iterator[tuple[Chunk, Rows]]:
        """Run a chunk on its own, and halve it until the row that kills its worker is alone."""
        ((_, rows),) = self._attempt([chunk])
        if rows is not None or len(chunk.rows) == 1:
            yield chunk, rows or Rows.blank(1, _CRASHED)
            return
        for half in np.array_split(np.arange(len(chunk.rows)), 2):
            yield from self._isolate(chunk.take(half))

    def _attempt(self, chunks: Sequence[Chunk]) -> Iterator[tuple[Chunk, Rows | None]]:
        for chunk in chunks:
            yield chunk, plan_chunk(chunk)

    def close(self) -> None:
        pass


class Processes(Runner):
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool: ProcessPoolExecutor | None = None
        self._others = set(multiprocessing.active_children())

    def _attempt(self, chunks: Sequence[Chunk]) -> Iterator[tuple[Chunk, Rows | None]]:
        if self._pool is None:
            # Forking skips a second of imports, and needs no `if __name__ == "__main__"` in the caller.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._pool = ProcessPoolExecutor(self.workers, context, _become_worker, (os.getpid(),))
        futures, broken = {}, False
        for chunk in chunks:
            try:
                futures[self._pool.submit(plan_chunk, chunk)] = chunk
            except BrokenProcessPool:
                broken = True
                yield chunk, None
        for future in as_completed(futures):
            died = isinstance(future.exception(), BrokenProcessPool)
            broken |= died
            yield futures.pop(future), None if died else future.result()
        if broken:
            self.close()

    def close(self) -> None:
        """Stops the workers at once, even in the middle of a chunk."""
        if self._pool is not None:
            for child in set(multiprocessing.active_children()) - self._others:
                child.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


def _become_worker(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
