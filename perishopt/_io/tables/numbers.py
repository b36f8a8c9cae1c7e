"""Numbers as people write them, and the evidence for which mark is the decimal one."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from perishopt._base.errors import InputError
from perishopt._io.tables.source import shown

_MARK_NAMES = {".": "point", ",": "comma"}
_TYPOGRAPHY = str.maketrans("−–‒‐’‘ʼ", "----'''")
_CURRENCY = (
    r"(?:(?:US|[ACRS]|AU|CA|NZ|HK|MX|NT)?[$¢-¥\u20a0-\u20c0฿元円원]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|TRY|RUB|KRW"
    r"|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|руб\.?)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<inner_sign>[-+]?)(?P<bracket>\()?(?:{_CURRENCY} ?)?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?:[eE](?P<exponent>[-+]?[0-9]{1,4}))?"
    rf"(?: ?(?P<percent>%)| ?{_CURRENCY})?(?(bracket)\))"
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?").fullmatch
# The commonest number that either mark can read, as 1.234.
_ONE_GROUP = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch
_LONGEST_NUMBER = 100
# More votes than this would not change the outcome, and a million cells take seconds to poll.
_ENOUGH_VOTES = 2_000
# A stray cell does not make a large file ambiguous.
_CLEAR_MAJORITY = 5


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    return re.compile(rf"(?P<whole>\d*|{thousands}{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


def read_number(text: str, mark: str) -> float | None:
    """The finite number that the text is when `mark` is the decimal mark, or None."""
    if len(text) > _LONGEST_NUMBER:
        return None
    if mark == ".":
        if _PLAIN(text):
            return float(text)
    elif "." not in text and _PLAIN(with_point := text.replace(",", ".")):
        return float(with_point)
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # normalising would turn 10² into 102
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    if text.endswith("-"):
        # 12,- is a whole price, and 12- is how ledgers write -12.
        text = text[:-1] if text.endswith((",-", ".-")) else f"-{text[:-1].rstrip()}"
    dressed = _DRESSED.fullmatch(text)
    digits = dressed and _DIGITS[mark].fullmatch(dressed["digits"])
    if not dressed or not digits:
        return None
    # Accountants write a negative amount in brackets.
    sign = dressed["sign"] + dressed["inner_sign"] + ("-" if dressed["bracket"] else "")
    if len(sign) > 1:
        return None
    whole = re.sub(r"\D", "", digits["whole"])
    # Shifting the exponent keeps 7% exactly equal to 0.07, which dividing would not.
    exponent = int(dressed["exponent"] or 0) - (2 if dressed["percent"] else 0)
    number = float(f"{sign}{whole}.{digits['fraction'] or 0}e{exponent}")
    return number if math.isfinite(number) else None


def read_numbers(texts: list[str], mark: str) -> list[float | None]:
    if mark == "." and all(map(_PLAIN, filter(None, texts))):  # as programs write them
        return [float(text) if text else None for text in texts]
    return [read_number(text, mark) for text in texts]


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def has_percent_sign(text: str) -> bool:
    return "%" in text or "％" in text


def is_ambiguous(text: str) -> bool:
    """Whether the text is a different number under each decimal mark, like 1.234."""
    if "." not in text and "," not in text:
        return False
    readings = {read_number(text, "."), read_number(text, ",")}
    return len(readings) == 2 and None not in readings


def decimal_votes(counts: Iterable[tuple[str, int]]) -> Counter[str]:
    """How many cells are numbers under one decimal mark only, from each text's count."""
    votes: Counter[str] = Counter()
    voters = 0
    for text, count in counts:
        if ("." in text or "," in text) and not _ONE_GROUP(text):
            marks = [mark for mark in ".," if read_number(text, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += count
                voters += 1
                if voters == _ENOUGH_VOTES:
                    break
    return votes


def leading_mark(votes: Counter[str]) -> str:
    return "," if votes[","] > votes["."] else "."


def settled_mark(votes: Counter[str], default: str | None) -> str | None:
    """The mark that the votes leave no doubt about, or the default when there are no votes."""
    if not votes:
        return default
    few, many = sorted((votes["."], votes[","]))
    return leading_mark(votes) if many >= _CLEAR_MAJORITY * few else None


def first_ambiguous(texts: Iterable[str]) -> str | None:
    return next(filter(is_ambiguous, texts), None)


def ambiguity_error(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {shown(text)} is {read_number(text, '.'):g} with a decimal point but "
        f"{read_number(text, ','):g} with a decimal comma, and the rest of the file does not settle which. "
        "Give --decimal point or --decimal comma."
    )


def why_not_a_number(text: str, mark: str) -> str:
    if is_number(text):
        return (
            f"{shown(text)} does not fit the decimal {_MARK_NAMES[mark]} that the other numbers are read "
            "with. Write them all one way, or give --decimal."
        )
    return sheet_fault(text) or f"{shown(text)} is not a number. Write a finite number, without words."


def no_sum_of_money(percentage: str) -> str:
    return f"{percentage} is a percentage, and no sum of money. Give the sum itself."


def sheet_fault(text: str) -> str | None:
    """What is wrong with a cell that a spreadsheet failed to compute, or None for any other."""
    if re.fullmatch(r"#[^\s#]+[!?]|#N/?[AV]|#{3,}|Err:\d+", text):
        return f"{shown(text)} is a spreadsheet error. Mend the cell's formula, or type the value."
    if text.startswith("="):
        return (
            f"{shown(text)} is a formula with no saved result. "
            "Recalculate and save the file in a spreadsheet program, or type the value."
        )
    return None
