"""Turning a text file in any usual encoding into UTF-8."""

import codecs
import re
from collections.abc import Callable
from itertools import islice

from perishopt._base.errors import InputError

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
# The commonest syllables of Korean, with those of food and of loanwords.
_HANGUL = frozenset(
    "가각간갈감갑강갖같개객거건걸검것게겨격견결겹경계고곡곤골곰곱공곶과관광교구국군굴굽궁권귀규균귤그극근글금급기긴길김"
    "까깍깐깨깻껌꼬꽁꽃꾸꿀끼나낙난날남납낫내냉너넛네넬녀년념노녹논농높누눈뉴느는늘능니닉닐님다단달닭담당대댓더덕던덮데"
    "델도독돈돌동돼되된두둥드든들듬등디따딸땅때떡또뚜라락란랄람랑래램랩량러런럼레렌려력련렬령례로록론롤롱료루룩류르른를"
    "름리릭린릴림립링마막만많말맛망매맥머먹멀메멘멜며면멸명모목몬몰못몽무묵문물뮤므미민밀밋바박반받발밤밥방배백뱅버번벌"
    "범법베벨벽변별병보복볶본볼봄봉부북분불붕뷔브블비빈빔빙빠빵빼뼈뿌사삭산살삼상새색샌샐생샤서석선설섬섭섯성세센셀션소"
    "속손솔송쇠쇼수숙순술숭쉬슈스슬습승시식신실심십싱싸쌀쌈쑥씨아악안않알암압앙애액앤앵야약얀양어억언얼엄업없었엉에엔엘"
    "여역연열염엽엿영예오옥온올옹와완왕외요욕용우욱운울움웅워원월웨위유육윤율으은을음응의이익인일임입있잉잎자작잔잘잠잡"
    "잣장재잼쟁저적전절점접젓정제젤져조족존종좋좌주죽준줄중쥐쥬즈즉즙증지직진질집징짜짬쪽쫄찌찐찜차착찬찰참찹창채책처척"
    "천철첩청체초촉총최추축춘출춧충취츠측층치칙친칠침칩카칸칼캐캔커컵케켓코콘콜콤콩쿠쿨퀴큐크큰클키킨킹타탁탄탈탐탕태택"
    "터턴테텐토톤톱통퇴투튀트특튼틀티틴팀팅파판팔팝팥패팩팬팽퍼페펜편평폐포폭표푸풀품풋풍퓨프플피픽핀필핑하학한할함합핫"
    "항해핵햄햇했행향허험헤혁현혈협형혜호혹혼홀홈홍화확환활황회획효후훈휴흑흥희흰히힘"
)
_WIDE_PUNCTUATION = re.compile("[\u3000-\u3011（），：％／＋－．０-９Ａ-Ｚａ-ｚ]")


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
    if alphabet := _alphabet_code_page(words):
        return alphabet
    eastern = _eastern_code_page(words)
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


def _between(encoding: str, everyday: tuple[int, int], rarer: tuple[int, int]) -> Callable[[str], float]:
    """Each national standard sorts its everyday characters into a block of their own."""

    def weight(character: str) -> float:
        code = int.from_bytes(character.encode(encoding, "ignore"))
        return 1.0 if everyday[0] <= code <= everyday[1] else 0.5 if rarer[0] <= code <= rarer[1] else 0.0

    return weight


_KANJI = _between("cp932", (0x889F, 0x9872), (0x989F, 0xEAA4))
# In order of preference: Korean bytes always make everyday Chinese, but Chinese seldom everyday Korean.
_WEIGHTS: dict[str, Callable[[str], float]] = {
    "cp949": lambda character: 1.0 if character in _HANGUL else 0.0,
    "gb18030": _between("gb2312", (0xB0A1, 0xD7F9), (0xD8A1, 0xF7FE)),
    "cp950": _between("cp950", (0xA440, 0xC67E), (0xC940, 0xF9D5)),
    "cp932": lambda character: 1.0 if "ぁ" <= character <= "ー" else _KANJI(character),
}
_ENOUGH = 0.8
# A Greek word has one accent, which tells it from Cyrillic.
_ALPHABETS = {
    "cp1253": re.compile("[Α-Ω]?[α-ω]*[άέήίόύώ][α-ω]*|[ΆΈΉΊΌΎΏ][α-ω]+|[α-ω]{1,3}").fullmatch,
    "cp1251": re.compile("[А-ЯЁ]+|[А-ЯЁ]?[а-яё]+").fullmatch,
}


def _alphabet_code_page(words: bytes) -> str | None:
    """Greek or Cyrillic, if the bytes spell words. Two-byte characters would mix the cases at random."""
    runs = set(re.findall(rb"[\x80-\xff]+", words))
    if sum(map(len, runs)) > 4 and not re.search(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]", words):
        for encoding, is_word in _ALPHABETS.items():
            if all(is_word(run.decode(encoding, "replace")) for run in runs):
                return encoding
    return None


def _eastern_code_page(words: bytes) -> str | None:
    """Most texts decode under several code pages, but only the right one gives everyday characters."""
    scores = {}
    for encoding, weight in _WEIGHTS.items():
        try:
            text = words.decode(encoding)
        except UnicodeDecodeError:
            continue
        letters = _WIDE_PUNCTUATION.sub("", re.sub(r"[\x00-\x7f]", "", text))
        # An accent and the Latin letter after it can pass for one character.
        in_latin_words = len(re.findall(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
        if letters and 2 * in_latin_words < len(letters):
            scores[encoding] = sum(map(weight, letters)) / len(letters)
    if scores.get("cp949", 0) >= _ENOUGH:
        return "cp949"
    return max((name for name in scores if scores[name] >= _ENOUGH), key=scores.__getitem__, default=None)
