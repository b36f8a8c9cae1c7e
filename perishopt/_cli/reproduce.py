"""The command `reproduce`."""

import json
from argparse import Namespace
from pathlib import Path

from perishopt._base.errors import InputError
from perishopt._cli import terminal
from perishopt._cycles.checks.papers.findings import VERDICTS, as_data, as_markdown, reproduce_all
from perishopt._io.tables.writing import check_writable, replacing

_DEFAULT = Path("reports", "reproduction.md")


def reproduce(arguments: Namespace) -> int:
    if arguments.json and not arguments.out:
        print(json.dumps(as_data(reproduce_all()), indent=2, allow_nan=False))
        return 0
    target = Path(arguments.out or _DEFAULT)
    if not arguments.out:
        try:
            target.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder reports cannot be made: {error.strerror}. Give --out FILE."
            ) from None
    check_writable(target)
    papers = reproduce_all()
    text = json.dumps(as_data(papers), indent=2, allow_nan=False) if arguments.json else as_markdown(papers)
    with replacing(target) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
    rows = [(paper.authors, *(str(paper.tally()[verdict]) for verdict in VERDICTS)) for paper in papers]
    terminal.section("", rows, numbers=range(1, 5), header=("Printed numbers", *VERDICTS))
    terminal.heading(f"Written to {target}", style="")
    return 0
