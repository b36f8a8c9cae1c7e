"""A progress bar on standard error, drawn only for a person at a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from perishopt._cli import terminal


@contextmanager
def progress_bar(label: str, *, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yields `update(done, total)`. The bar is wiped when the block ends."""
    with staged_bar(label, shown=shown) as update:
        yield partial(update, label)


@contextmanager
def staged_bar(label: str, *, shown: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """Yields `update(stage, done, total)`, for work that counts from 0 more than once."""
    if not (shown and sys.stderr.isatty()):
        yield lambda stage, done, total: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    # No refreshing thread: while a solver runs, standard error leads nowhere.
    with Progress(
        *columns,
        console=terminal.console(errors=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(label, total=None)

        def update(stage: str, done: int, total: int) -> None:
            if done == 0:
                bar.reset(task, description=stage, total=total)
            bar.update(task, description=stage, completed=done, total=total, refresh=True)

        yield update
