"""What a user can say about a file when its form cannot be told from its content."""

from dataclasses import dataclass

from perishopt._base.errors import InputError

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_DECIMAL_WORDS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The flags --encoding, --delimiter, --decimal, --sheet and --header-row. None means detect it."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not known. Use a name such as utf-8, cp1252 or gbk."
                ) from None
        if self.delimiter is not None:
            delimiter = _DELIMITER_WORDS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n' or delimiter.isalnum():
                raise InputError(
                    f"--delimiter {self.delimiter!r} cannot separate cells. "
                    "Give one character, or comma, semicolon, tab, space or pipe."
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMAL_WORDS:
                raise InputError(f"--decimal {self.decimal!r} is not a decimal mark. Use point or comma.")
            object.__setattr__(self, "decimal", _DECIMAL_WORDS[self.decimal.lower()])
        if self.header_row is not None and self.header_row < 1:
            raise InputError(f"--header-row is {self.header_row}, but lines are counted from 1.")


class SheetInDoubt(InputError):
    """Several sheets of a workbook could hold the table."""


DETECT = ReadOptions()
