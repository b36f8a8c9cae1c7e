"""Runs tasks on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from perishopt import __version__
from perishopt._base.errors import InputError
from perishopt._base.workers.runners import Runner, T

_CONNECT_SECONDS = 10
# How long to wait for a worker to join a cluster that has none.
_PATIENCE_SECONDS = 60
# A backtest waits for its tasks each simulated day, so results are looked for often. Workers less so.
_POLL_SECONDS, _POLLS_PER_CHECK = 0.005, 20


class Cluster(Runner):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install it with: pip install '.[dask]'") from None
        self._dask, self._address = distributed, address
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at '{address}' ({str(error).splitlines()[0]}). "
                "Start one with 'dask scheduler', and give the address that it prints."
            ) from None
        try:
            self._await_workers()
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def start(self, prepare: Callable[[], None]) -> None:
        """A cluster's workers outlive us, and load what they need with their first task."""

    def _await_workers(self) -> None:
        end = time.monotonic() + _PATIENCE_SECONDS
        while not (workers := self._client.nthreads()):
            if time.monotonic() > end:
                raise InputError(
                    f"The cluster has no workers. Start some with 'dask worker {self._address}'."
                )
            time.sleep(0.2)
        self.workers = max(self.workers, len(workers))

    def _check_workers(self) -> None:
        # Defined here so that it travels by value, and runs where perishopt is missing.
        def installed() -> str | None:
            try:
                return __import__("perishopt").__version__
            except ImportError:
                return None

        for worker, version in self._client.run(installed, on_error="ignore").items():
            if version != __version__:
                raise InputError(
                    f"The worker {worker} lacks perishopt {__version__}. Install it on every worker."
                )

    def _attempt(self, tasks: Sequence[T]) -> Iterator[tuple[T, Any]]:
        """Dask itself gives a dead worker's tasks to another."""
        try:
            futures = {self._client.submit(type(task).run, task, pure=False): task for task in tasks}
            polls = 0
            while futures:
                done = [future for future in futures if future.done()]
                if not done:
                    time.sleep(_POLL_SECONDS)
                    if not (polls := polls + 1) % _POLLS_PER_CHECK:
                        self._await_workers()
                for future in done:
                    # A result can be lost with its worker, and is then computed again.
                    with suppress(TimeoutError):
                        try:
                            result = future.result(timeout=5)
                        except self._dask.KilledWorker:
                            result = None
                        yield futures.pop(future), result
        except Exception as error:
            # What a closed client raises differs between versions of Dask, down to a bare Exception.
            if self._client.status == "running" and not isinstance(
                error, OSError | self._dask.CancelledError
            ):
                raise
            raise InputError(
                f"The scheduler at '{self._address}' was lost ({type(error).__name__}). Restart it."
            ) from None

    def close(self) -> None:
        self._client.close()
