"""A large text file is parsed in blocks, the regular ones by pandas. Every cell and line must survive."""

import csv
import io
import random

import pandas as pd
import pytest

from perishopt import InputError
from perishopt._io.tables import delimited
from perishopt._io.tables.reading import read_table

NAMES = ["milk", "007", "NA", "null", "1e5", "True", "crème; fraîche", "a, b", '5" pie', "#1", "面包", "a|b"]


@pytest.fixture
def parsed_blocks(monkeypatch):
    """Small blocks, and the list of those that pandas parsed."""
    frames, read_csv = [], pd.read_csv

    def recording(*arguments, **options):
        frames.append(read_csv(*arguments, **options))
        return frames[-1]

    monkeypatch.setattr(pd, "read_csv", recording)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 300)
    monkeypatch.setattr(delimited, "_WORTH_CALLING", 0)
    return frames


@pytest.mark.parametrize("seed", range(24))
def test_every_row_keeps_its_cells_and_its_line(save, parsed_blocks, seed):
    draw = random.Random(seed)
    delimiter, end = ",;\t|"[seed % 4], ("\n", "\r\n", "\r")[seed % 3]
    text, quoting = io.StringIO(), draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerows([["Sales of March"], ["item", "quantity", "note"]])
    wanted, overlong = [], []
    for _ in range(150):
        row = [draw.choice(NAMES), str(draw.randrange(50)), draw.choice(["", "x", *NAMES])]
        oddity = draw.choice(["short", "long", "break", "blank", "empty", "padded", *[""] * 90])
        if oddity in ("blank", "empty"):
            writer.writerow([] if oddity == "blank" else ["", " ", ""])
        row[2] = {"short": "", "break": "two\nlines"}.get(oddity, row[2])
        overlong += [len(wanted)] * (oddity == "long")
        wanted.append((text.getvalue().count("\n") + 1, *row))
        odd_rows = {"short": row[:2], "long": [*row, "more"], "padded": [f" {cell}\xa0" for cell in row]}
        writer.writerow(odd_rows.get(oddity, row))
    table = read_table(save(text.getvalue().replace("\n", end)), expected=["item", "quantity"])
    cells = map(table.cells, ("item", "quantity", "note"))
    assert list(zip(table.lines.tolist(), *cells, strict=True)) == wanted
    assert list(table.row_problems) == overlong
    assert parsed_blocks


def test_a_short_row_cannot_hide_behind_a_quoted_separator(save, parsed_blocks):
    rows = ["item,quantity,note", *["milk,1,x"] * 50, '"a,b",2,x', "bread,3", *["milk,1,x"] * 50]
    table = read_table(save("\n".join(rows)))
    assert table.cells("note")[49:53] == ["x", "x", "", "x"]
    assert table.numbers("quantity").values.sum() == 105


def test_an_open_quote_is_found_on_its_line(save, parsed_blocks):
    rows = ["item,quantity,note", *["milk,1,x"] * 100, '"bread,3,x', *["milk,1,x"] * 100]
    with pytest.raises(InputError, match="line 102: a cell opens with a quote"):
        read_table(save("\n".join(rows)))
