"""Which of a catalogue's items are no longer sold."""

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._io.catalogue.fitted import texts
from perishopt._io.tables.labels import NO_LONGER_SOLD, same_words
from perishopt._io.tables.table import Table


def no_longer_sold(table: Table) -> Flags:
    cells = texts(table, "sales_status")
    marks = {text for text in set(cells) if same_words(text) == same_words(NO_LONGER_SOLD)}
    return np.array([text in marks for text in cells])


def still_sold(table: Table, notes: list[str]) -> Flags:
    """The rows that --active-only keeps."""
    if "sales_status" not in table.columns:
        raise InputError(
            f"--active-only needs the column sales_status, which {table.source} lacks. Fit the sales again "
            f"with --date, or add the column and write '{NO_LONGER_SOLD}' where that holds."
        )
    ended = no_longer_sold(table)
    if ended.all():
        raise InputError(f"No item of {table.source} is still on sale. Leave out --active-only.")
    notes.append(f"Items left out as no longer sold: {ended.sum():,} of {len(table):,}.")
    return ~ended
