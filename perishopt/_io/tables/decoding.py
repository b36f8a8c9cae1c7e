"""Turning a text file in any usual encoding into UTF-8."""

import codecs
import re
from itertools import islice

from perishopt._base.errors import InputError
from perishopt._io.tables.code_pages import alphabet_code_page, eastern_code_page

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_BINARY_SIGNATURES = (b"%PDF-", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8\xff", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_WESTERN_TEXT = re.compile("[\x00-\x7fÀ-ÿŒœŠšŽž€£¥¢°µ²½®©™§·–—‘’“”„«»…ºª\xa0]*")
_SAMPLE_BYTES = 65_536
_BLOCK_BYTES = 1 << 20


def to_utf8(content: bytes, encoding: str | None, source: str, notes: list[str]) -> bytes:
    """The text as UTF-8 without a byte-order mark. A guessed code page is added to `notes`."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:_SAMPLE_BYTES])
    if encoding is None:
        _refuse_binary(content, source)
        if _is_utf8(content):
            return content.replace(b"\0", b"")
        encoding = _guess_code_page(content)
        if encoding != "utf-8":
            word = re.search(
                r"\w{0,12}[^\x00-\x7f]\w{0,12}", content[:_SAMPLE_BYTES].decode(encoding, "replace")
            )
            notes.append(
                f"{source} is not UTF-8 and was read as {encoding}{f', as in {word[0]!r}' if word else ''}. "
                "If names look wrong, give --encoding."
            )
    if encoding != "utf-8" or not _is_utf8(content):
        content = _transcode(content, encoding, source)
    _refuse_binary(content, source)
    # Fixed-width exports pad their texts with NUL.
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")


def _transcode(content: bytes, encoding: str, source: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"{source}, line {line}: byte 0x{content[error.start]:02x} is not {encoding} text"
    except UnicodeError:
        cause = f"{source} is not {encoding} text"
    raise InputError(f"{cause}. Save the file as UTF-8, or name its encoding with --encoding.")


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and separators are ASCII, so UTF-16 has a zero on one side of many byte pairs."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(content: bytes, source: str) -> None:
    sample = content[:_SAMPLE_BYTES]
    if (
        sample.startswith(_BINARY_SIGNATURES)
        or len(_CONTROL_BYTES.findall(sample)) > len(sample) / 50
        or sample.count(0) > len(sample) / 2
    ):
        raise InputError(
            f"{source} is a binary file, not text. Save it again in the format that its ending names."
        )


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _BLOCK_BYTES):
            decoder.decode(content[start : start + _BLOCK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes) -> str:
    # The numbers around the words would only dilute the evidence.
    runs = re.finditer(
        rb"[\x80-\xff](?:[\x40-\x7b\x7d-\xff ]|(?<=[\x81-\xc6])\|(?=[\x81-\xff])){0,1000}", content
    )
    words = b" ".join(
        dict.fromkeys(
            re.split(rb"[^A-Za-z]", content[max(0, run.start() - 12) : run.start()])[-1] + run[0]
            for run in islice(runs, 5_000)
        )
    )
    as_utf8 = words.decode("utf-8", "replace")
    damaged = as_utf8.count("\ufffd")
    # Two-byte code pages form valid UTF-8 by chance, but seldom these common letters.
    if (
        len(re.findall("[\xa0-\u017f\u0400-\u045f\u2010-\u20ac\u3040-\u9fff\uac00-\ud7a3]", as_utf8))
        >= 2 * damaged
    ):
        return "utf-8"  # with a few damaged bytes, which decoding will point at
    if alphabet := alphabet_code_page(words):
        return alphabet
    eastern = eastern_code_page(words)
    # Statistics fail on a few scattered accents, which is how Western European text looks.
    is_western = not re.search(rb"[\xa1-\xff]{4}|[\x80-\xff]{5}", words) and _WESTERN_TEXT.fullmatch(
        words.decode("cp1252", "replace")
    )
    if is_western and not (eastern and re.search(rb"[\x81-\xff]{2}", words)):
        return "cp1252"
    if eastern:
        return eastern

    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
