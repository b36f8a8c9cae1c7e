"""The runner that the user's --workers or --scheduler asks for."""

from perishopt._base.errors import InputError
from perishopt._base.workers.runners import Processes, Runner, local_cores, most_processes

MOST_WORKERS = 512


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
