"""The largest input that is read. docs/files.md states the same figures."""

from perishopt._base.errors import InputError

MAX_TABLE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
# Half a year of daily sales for 100,000 items must fit.
MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 160_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_PARAMETER_BYTES = 5_000_000
MAX_PARAMETER_ROWS = 10_000
MAX_NESTING = 8


def refuse_past(limit: int, count: int, what: str, source: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} has {count:,} {what}, more than the limit of {limit:,}. "
            "Remove what is not needed, or split the file."
        )
