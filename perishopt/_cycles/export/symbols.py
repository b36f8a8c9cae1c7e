"""What each part of a model is called in print, and text made safe for LaTeX."""

import re
import unicodedata

from pyomo.core import Var

from formulations._model import Model, Term

_GREEK = dict(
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
_SUBSCRIPTS = {character: str(digit) for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_BAR = "\N{COMBINING MACRON}"
_MATH_ACCENTS = {_BAR: "bar", "\N{COMBINING TILDE}": "tilde", "\N{COMBINING CIRCUMFLEX ACCENT}": "hat"}
# A model file may give any text as a symbol. Where LaTeX would not take it, the name is printed.
_PRINTABLE = re.compile(rf"[A-Za-z0-9'*{''.join([*_GREEK, *_SUBSCRIPTS, *_MATH_ACCENTS])}]+(_[A-Za-z0-9,]+)?")
_TEXT = (
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"[": "{[}", "]": "{]}", "<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "·": r"$\cdot$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
    | {character: f"${{}}_{digit}$" for character, digit in _SUBSCRIPTS.items()}
)
# The field's usual letters. Each name takes the first that the paper has not given to a parameter.
_USUAL = {
    "price": ("p", "P"),
    "cycle_time": ("T", "τ"),
    "cycles": ("n", "N"),
    "lot_size": ("Q", "q"),
    "preservation": ("ξ", "u"),
    "demand": ("D",),
    "stockout_time": ("t_s",),
    "decay_rate": ("θ_e",),
    "dummy": ("w", "u", "y"),
    "inner_dummy": ("u", "y", "z"),
}


def escaped(text: str) -> str:
    """Text that pdfLaTeX prints as it stands. A character that its fonts may lack becomes a code point."""
    return "".join(
        _TEXT.get(c) or (c if " " <= c <= "~" or c in "äöüÄÖÜßáéíóúàèìòùâêîôûñç" else f"(U+{ord(c):04X})")
        for c in re.sub(r"\s+", " ", text)
    )


def name_tex(name: str) -> str:
    if re.fullmatch(r"[\w\[\],.]+", name, re.ASCII):
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    return rf"\text{{{escaped(name)}}}"


def symbol_tex(symbol: str) -> str:
    """A symbol as the parameter classes spell it, such as θ̃, c₀ or C_dp."""
    base, _, subscript = unicodedata.normalize("NFD", symbol).partition("_")
    tex = ""
    for character in base:
        if character in _SUBSCRIPTS:
            subscript += _SUBSCRIPTS[character]
        elif character in _MATH_ACCENTS:
            tex = rf"\{_MATH_ACCENTS[character]}{{{tex}}}"
        else:
            tex += rf"\{_GREEK[character]} " if character in _GREEK else character
    return f"{tex.strip()}_{{{subscript}}}" if subscript else tex.strip()


class Symbols:
    """The paper's symbol for a parameter, the usual letter for a common term, and otherwise the name."""

    def __init__(self, model: Model) -> None:
        self._model = model
        fields = type(model.declaration.parameters).model_fields
        self.by_name: dict[str, str] = {}
        for name, spec in fields.items():
            self._offer(name, spec.json_schema_extra["symbol"])
        for decision in model.declaration.cycle.decisions if model.declaration.cycle else ():
            self._offer(decision.name, decision.symbol)
        for var in model.component_objects(Var, descend_into=False):
            # A paper that calls the limit ξ̄ calls the decision ξ.
            self._offer(var.name, self.by_name.get(f"max_{var.name}", "").replace(_BAR, ""))
        for name, letters in _USUAL.items():
            if model.component(name) is not None:
                for letter in letters:
                    self._offer(name, letter)

        for position, name in enumerate(model.declaration.phase_lengths, start=1):
            self._offer(name, f"L_{position}")

    def _offer(self, name: str, symbol: str) -> None:
        printable = _PRINTABLE.fullmatch(unicodedata.normalize("NFD", symbol))
        if printable and name not in self.by_name and symbol not in self.by_name.values():
            self.by_name[name] = symbol

    def spelled(self, part: Term) -> tuple[str, int]:
        """The LaTeX for a component or one of its entries, and its width in characters."""
        whole = part.parent_component()
        symbol = self.by_name.get(whole.name)
        if symbol is None:
            return name_tex(part.name), len(part.name)
        if part is not whole:
            symbol = f"{symbol.removesuffix('_i')}_{part.index()}"
        return symbol_tex(symbol), 2
