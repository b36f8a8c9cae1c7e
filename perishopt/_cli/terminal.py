"""Plain, quiet tables and a progress bar for the terminal. Text is never taken for markup."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from perishopt._base.results import ConstraintResult
from perishopt._base.wording import number, printable


def console(*, errors: bool = False) -> Console:
    stream = sys.stderr if errors else sys.stdout
    # A pipe gets whole lines, for the program that reads them.
    width = None if stream.isatty() else 400
    return Console(
        file=stream if errors else io.StringIO(),
        force_terminal=stream.isatty(),
        width=width,
        markup=False,
        highlight=False,
        emoji=False,
    )


def heading(text: str, style: str = "bold") -> None:
    print(_rendered(Text(printable(text), style=style), soft_wrap=True))


def _rendered(content: RenderableType, soft_wrap: bool = False) -> str:
    """Printed by us, because Rich pads lines and turns a closed pipe into exit status 1."""
    out = console()
    with out.capture() as captured:
        out.print(content, soft_wrap=soft_wrap)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def section(
    title: str, rows: Iterable[Sequence[str]], numbers: Sequence[int] = (), header: Sequence[str] = ()
) -> None:
    """An indented table under a title. The columns in `numbers` are aligned right."""
    rows = list(rows)
    if not rows:
        return
    table = Table(box=None, show_header=bool(header), header_style="dim", pad_edge=False)
    for index in range(len(rows[0])):
        justify = "right" if index in numbers else "left"
        table.add_column(header[index] if header else "", justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(printable, row))
    if title:
        heading(f"\n{title}")
    print(_rendered(Padding(table, (0, 0, 0, 2), expand=False)))


def notes(title: str, sentences: Iterable[str]) -> None:
    section(title, [("-", sentence) for sentence in sentences])


def warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        print(f"Note: {printable(sentence)}", file=sys.stderr)


@contextmanager
def progress_bar(label: str, *, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yields `update(done, total)`. The bar is wiped when the block ends."""
    with staged_bar(label, shown=shown) as update:
        yield partial(update, label)


@contextmanager
def staged_bar(label: str, *, shown: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """Yields `update(stage, done, total)`, for work that counts from 0 more than once."""
    # It goes to standard error, and only for a person at a terminal.
    if not (shown and sys.stderr.isatty()):
        yield lambda stage, done, total: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    # No refreshing thread: while a solver runs, standard error leads nowhere.
    with Progress(
        *columns,
        console=console(errors=True),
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


def constraints(results: list[ConstraintResult]) -> None:
    rows = [(c.text, "binding" if c.binding else "slack", number(c.shadow_price, 6)) for c in results]
    section("Your constraints", rows, numbers=[2], header=("", "", "shadow price"))
