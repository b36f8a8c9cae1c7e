"""Yes and no, as tills and spreadsheets write them in several languages."""

import re

_YES = (
    "1 yes y true t x ✓ ✔ ja j oui o si sí sì sim s tak ano igen evet kyllä да wahr vrai verdadero vero waar"
    " verdadeiro истина 是 有 はい 예"
)
_NO = (
    "0 no n false f - – nein nee nej nei non não nao nie ne nem hayır ei нет falsch faux falso onwaar ложь"
    " 否 无 いいえ 아니오"
)
_SWITCHES = {"": 0.0} | dict.fromkeys(_NO.split(), 0.0) | dict.fromkeys(_YES.split(), 1.0)
_ZEROS = re.compile(r"^([01])[.,]0+$")


def read_switch(text: str) -> float | None:
    """1 for yes, 0 for no or a blank, and None for anything else."""
    return _SWITCHES.get(_ZEROS.sub(r"\1", text.lower()))
