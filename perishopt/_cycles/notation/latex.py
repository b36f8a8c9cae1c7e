"""Symbols and users' text, in a form that pdfLaTeX takes."""

import re
import unicodedata

GREEK = dict(
    zip(
        "αβγδεζηθϑκλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta varepsilon zeta eta theta vartheta kappa lambda mu nu xi pi rho sigma "
            "tau varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
        ),
        strict=True,
    )
)
BAR = "\N{COMBINING MACRON}"
_SUBSCRIPTS = {character: str(digit) for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_MATH_ACCENTS = {BAR: "bar", "\N{COMBINING TILDE}": "tilde", "\N{COMBINING CIRCUMFLEX ACCENT}": "hat"}
_LETTERS = f"A-Za-z{''.join(GREEK)}"
_PRINTABLE = re.compile(
    rf"[{_LETTERS}][{_LETTERS}0-9'*{''.join([*_SUBSCRIPTS, *_MATH_ACCENTS])}]*(_[{_LETTERS}0-9,]+)?"
)
_TEXT = (
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"[": "{[}", "]": "{]}", "<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "·": r"$\cdot$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "²": "${}^2$", "³": "${}^3$", "°": r"${}^\circ$"}
    | {"*": "{*}", "–": "--", "’": "'", "€": r"\texteuro{}", "£": r"\pounds{}"}
    | {letter: f"$\\{name}$" for letter, name in GREEK.items()}
    | {character: f"${{}}_{digit}$" for character, digit in _SUBSCRIPTS.items()}
)


def escaped(text: str) -> str:
    """Text that pdfLaTeX prints as it stands. A character that its fonts may lack becomes a code point."""
    return "".join(
        _TEXT.get(c) or (c if " " <= c <= "~" or c in "äöüÄÖÜßáéíóúàèìòùâêîôûñç" else f"(U+{ord(c):04X})")
        for c in re.sub(r"\s+", " ", text)
    )


def breakable(text: str) -> str:
    """Escaped, and so that a long name or path can break across the lines of a narrow column."""
    pieces = re.findall(r"[^_./\\ ]{1,18}[_./\\ ]*|[_./\\ ]+", text)
    return "".join(escaped(piece) + r"\allowbreak{}" * (piece[-1] != " ") for piece in pieces).removesuffix(
        r"\allowbreak{}"
    )


def name_tex(name: str) -> str:
    if re.fullmatch(r"[\w\[\],.]+", name, re.ASCII):
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    return rf"\text{{{escaped(name)}}}"


def is_printable(symbol: str) -> bool:
    """A model file may give any text as a symbol."""
    return bool(_PRINTABLE.fullmatch(unicodedata.normalize("NFD", symbol)))


def symbol_tex(symbol: str) -> str:
    """A symbol as the parameter classes spell it, such as θ̃, c₀ or C_dp. One of several letters, such as
    HC, is upright, so that it does not read as a product."""
    base, _, subscript = unicodedata.normalize("NFD", symbol).partition("_")
    tex, digits = "", ""
    for character in base:
        if character in _SUBSCRIPTS or character.isdigit():
            digits += _SUBSCRIPTS.get(character, character)
        elif character in _MATH_ACCENTS:
            tex = rf"\{_MATH_ACCENTS[character]}{{{tex}}}"
        else:
            tex += _letter(character)
    tex = rf"\mathrm{{{tex}}}" if re.fullmatch("[A-Za-z]{2,}", tex) else tex.strip()
    below = ",".join(filter(None, [digits, "".join(map(_letter, subscript)).strip()]))
    return f"{tex}_{{{below}}}" if below else tex


def _letter(character: str) -> str:
    return rf"\{GREEK[character]} " if character in GREEK else character
