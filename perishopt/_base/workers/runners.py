"""Where tasks run: in this process, in one process per core, or as --scheduler asks."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, Protocol, Self, TypeVar, cast

from perishopt._base.errors import InputError

MOST_WORKERS = 512
# ProcessPoolExecutor refuses more there.
_MOST_ON_WINDOWS = 61
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
# A worker has one core, and must not import from the folder that it starts in.
_WORKER_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONSAFEPATH": "1"}

# Told the stage, and how much is done of how much.
Progress = Callable[[str, int, int], None]


class Task(Protocol):
    """A piece of work on some items. It must pickle."""

    def run(self) -> Any: ...

    def halves(self) -> Sequence[Self]:
        """Nothing, once only one item is left."""


T = TypeVar("T", bound=Task)
Result = TypeVar("Result")


class Runner:
    """Runs in this process. Subclasses change `_attempt`, which gives None for a task whose worker died."""

    workers = 1

    def start(self, prepare: Callable[[], None]) -> None:
        """Has the workers get ready while the caller does other work. `prepare` loads what tasks need."""
        prepare()

    def run(self, tasks: Sequence[T]) -> Iterator[tuple[T, Any]]:
        """Each task with its result, in any order. The result is None for an item that kills its worker."""
        lost = []
        for task, result in self._attempt(tasks):
            if result is None:
                lost.append(task)
            else:
                yield task, result
        for task in lost:
            yield from self._isolate(task)

    def _isolate(self, task: T) -> Iterator[tuple[T, Any]]:
        """Run a task on its own, and halve it until the item that kills its worker is alone."""
        ((_, result),) = self._attempt([task])
        halves = task.halves() if result is None else ()
        if not halves:
            yield task, result
        for half in halves:
            yield from self._isolate(half)

    def _attempt(self, tasks: Sequence[T]) -> Iterator[tuple[T, Any]]:
        for task in tasks:
            yield task, task.run()

    def close(self) -> None:
        pass


class Processes(Runner):
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool: Any = None

    def start(self, prepare: Callable[[], None]) -> None:
        # Here first, so that forks inherit it, and what has to be compiled is compiled once.
        prepare()
        self._pool = _start_pool(self.workers)
        with suppress(BrokenProcessPool):
            for _ in range(self.workers):
                self._submit(prepare)

    def _submit(self, work: Callable[[], Any]) -> Any:
        """This may start workers. They inherit the mask, so Ctrl-C cannot reach one that is not yet ready."""
        if sys.platform == "win32":
            return self._pool.submit(work)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return self._pool.submit(work)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def _attempt(self, tasks: Sequence[T]) -> Iterator[tuple[T, Any]]:
        if self._pool is None:
            self._pool = _start_pool(self.workers)
        futures, broken = {}, False
        for task in tasks:
            try:
                futures[self._submit(task.run)] = task
            except BrokenProcessPool:
                broken = True
                yield task, None
        for future in as_completed(futures):
            died = isinstance(future.exception(), BrokenProcessPool)
            broken |= died
            yield futures.pop(future), None if died else future.result()
        if broken:
            self.close()

    def close(self) -> None:
        """Stops the workers at once, even in the middle of a task."""
        if self._pool is not None:
            # Only this pool's own: another thread may have workers too.
            for child in list(self._pool._processes.values()):
                with suppress(ProcessLookupError):
                    os.kill(child.pid, _KILL)
            self._pool.shutdown()
            self._pool = None


@contextmanager
def in_background(work: Callable[[], Result], is_wanted: bool) -> Iterator[Callable[[], Result]]:
    """Yields a way to get the result of `work`. If that is safe a fork starts on it, and is sent nothing."""
    if not (is_wanted and _has_one_thread()):
        yield work
        return
    context, parent = multiprocessing.get_context("fork"), os.getpid()
    receiver, sender = context.Pipe(duplex=False)

    def run() -> None:
        _become_worker(parent)
        with suppress(Exception):
            sender.send(work())

    def result() -> Result:
        with suppress(EOFError, OSError):
            return cast(Result, receiver.recv())
        # The fork failed or died. If this fails too, the error is raised here.
        return work()

    with receiver:
        with sender:
            (child := context.Process(target=run)).start()
        try:
            yield result
        finally:
            child.kill()
            child.join()


def _start_pool(workers: int) -> Any:
    """Neither way runs the caller's script again, so it needs no `if __name__ == "__main__"`."""
    start: dict[str, Any] = {"initializer": _become_worker, "initargs": (os.getpid(),)}
    if _has_one_thread():
        # Forking saves each worker a second or two of imports.
        return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), **start)
    # A fork would copy other threads' locks and queues, such as HiGHS's, but not the threads that serve them.
    import loky

    return loky.ProcessPoolExecutor(workers, env=_WORKER_ENVIRONMENT, **start)


def _has_one_thread() -> bool:
    """Only Linux tells of the threads that native libraries have started."""
    with suppress(OSError):
        # A thread that has just been joined takes a moment to leave.
        for _ in range(10):
            if len(os.listdir("/proc/self/task")) == 1:
                return True
            time.sleep(0.01)
    return False


def _become_worker(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""

    def watch() -> None:
        # On Windows the id never changes. Elsewhere the handle may be missing, or kept open by a sibling.
        handle = multiprocessing.parent_process() if sys.platform == "win32" else None
        while os.getppid() == parent and (handle is None or handle.is_alive()):
            time.sleep(0.2)
        os._exit(1)

    if sys.platform != "win32":
        # Under any other method a library's locks have names, and are reported as leaked when we are killed.
        multiprocessing.set_start_method("fork", force=True)
    # Collecting what a fork has inherited would only copy its pages.
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def most_processes() -> int:
    """A daemon, such as a worker of the caller's own pool, may start none, and so works alone."""
    if multiprocessing.current_process().daemon:
        return 1
    return _MOST_ON_WINDOWS if sys.platform == "win32" else sys.maxsize


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_workers(workers: int | None) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(
            f"workers is {workers}. Give a whole number from 1 to {MOST_WORKERS}, or leave it out."
        )
    return workers or local_cores()


def choose_runner(tasks: int, workers: int | None, scheduler: str | None) -> Runner:
    allowed = local_workers(workers)
    if scheduler is not None:
        if workers is not None:
            raise InputError(
                "A Dask cluster brings its own workers. Give --workers or --scheduler, not both."
            )
        from perishopt._base.workers.cluster import Cluster

        return Cluster(scheduler)
    useful = min(allowed, tasks, most_processes())
    return Processes(useful) if useful > 1 else Runner()
