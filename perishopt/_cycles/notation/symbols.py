"""A symbol for each part of a model, and no symbol twice."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, count

from pyomo.core import Block, Expression, Param, Var
from pyomo.gdp import Disjunct

from formulations._model import Model, Term
from perishopt._cycles.notation.latex import BAR, GREEK, is_printable, symbol_tex

_SPELT_OUT = {name.removeprefix("var"): letter for letter, name in reversed(GREEK.items())}
# The field's usual letters. Each name takes the first that the paper has not given to a parameter.
_USUAL = {
    "price": "p P",
    "cycle_time": "T τ",
    "cycles": "n N",
    "lot_size": "Q q",
    "preservation": "ξ u",
    "demand": "D",
    "stockout_time": "t_s",
    "production_time": "t_p",
    "markdown_time": "t_m",
    "decay_rate": "θ_e",
    "profit": "Π TP",
    "cost": "TC",
}
# Letters of our own, which say nothing of what a paper means by them.
_OURS = {
    "dummy": "w u y",
    "inner_dummy": "u y z",
    "max_cycle_time": "T_max",
    "peak_stock": "I_max",
    "average_stock": f"I{BAR}",
    "stock_area": "A_I",
    "sold": "N_s",
    "spoiled": "N_d",
    "scrapped": "N_r",
    "grown": "N_g",
    "lost": "N_l",
    "backordered": "B N_b",
    "price_break": "j k",
    "markdown": "m μ",
    "packs": "n_p",
    "revenue": "SR",
}
# The letter for a name that has one of these words.
_KINDS = {
    "area": "A",
    "integral": "J",
    "sold": "N",
    "made": "N",
    "stock": "I",
    "time": "t",
    "length": "L",
    "cost": "c",
    "price": "p",
    "rate": "r",
    "share": "f",
    "demand": "D",
    "steps": "n",
}
# The time, and the base of the exponential.
_RESERVED = ("t", "e")


class Symbols:
    """The model's own symbol for a part, or else the field's usual letter, or else one made from its name."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.by_name: dict[str, str] = {}
        # The components that have been spelled.
        self.printed: set[str] = set()
        self._taken = set(_RESERVED)
        declaration = model.declaration
        fields = type(declaration.parameters).model_fields
        for name, spec in fields.items():
            self._offer(name, [spec.json_schema_extra["symbol"]])
        for decision in declaration.cycle.decisions if declaration.cycle else ():
            self._offer(decision.name, [decision.symbol])
        for part in model.component_objects((Var, Param), descend_into=False):
            # A paper that calls the limit ξ̄ calls the decision ξ.
            limit = self.by_name.get(f"max_{part.name}", "")
            self._offer(part.name, [limit.replace(BAR, ""), _as_symbol(part.name)])
        self._offer_listed(_USUAL)
        # Those that a paper on this model is likely to use.
        self.customary = dict(self.by_name)
        self._offer_listed(_OURS)
        for position, name in enumerate(declaration.phase_lengths, start=1):
            self._offer(name, [f"L_{position}"])
        for case in model.component_data_objects(Disjunct, descend_into=(Block, Disjunct)):
            self.of_part(case)

    def _offer_listed(self, letters: dict[str, str]) -> None:
        for name, symbols in letters.items():
            if self._model.component(name) is not None:
                self._offer(name, symbols.split())

    def _offer(self, name: str, symbols: Iterable[str], part: Term = None) -> None:
        part = self._model.component(name) if part is None else part
        for symbol in () if name in self.by_name else symbols:
            symbol = re.sub("^[A-Za-z]+", lambda word: _SPELT_OUT.get(word[0], word[0]), symbol)
            if is_printable(symbol) and self.reserve(symbol, *_entries(symbol, part)):
                self.by_name[name] = symbol
                return

    def reserve(self, *symbols: str) -> bool:
        """Take all of these, if all are free. Symbols that differ in spelling may look the same."""
        printed = set(map(symbol_tex, symbols))
        is_free = not printed & self._taken
        self._taken |= printed if is_free else set()
        return is_free

    def unused(self, symbols: Iterable[str]) -> str:
        return next(symbol for symbol in symbols if self.reserve(symbol))

    def of(self, name: str) -> str:
        """The symbol of the component or the entry with this name."""
        part = None if name in self.by_name else self._model.find_component(name)
        if part is None:
            self._offer(name, chain(_OURS.get(name, "").split(), _made_from(name)))
            return self.by_name[name]
        return self.of_part(part)

    def of_part(self, part: Term) -> str:
        if part.ctype is Disjunct:
            self._offer(part.name, (f"Y_{number}" for number in count(1)), part)
            return self.by_name[part.name]
        if _is_indicator(part):
            return self.of_part(part.parent_block())
        whole = part.parent_component()
        self._offer(whole.name, self._candidates(whole), whole)
        symbol = self.by_name[whole.name]
        return symbol if part is whole else _entry(symbol, whole, part.index())

    def _candidates(self, part: Term) -> Iterator[str]:
        block, name = part.parent_block(), part.local_name
        declaration = getattr(block, "declaration", None)
        if declaration and block is not self._model and (own := Symbols(block).by_name.get(name)):
            # An attached item keeps its letters, with primes where they are taken.
            base, mark, below = own.partition("_")
            yield from (base + "'" * primes + mark + below for primes in range(4))
        if declaration and part.ctype is Expression and name in declaration.money:
            is_income = (declaration.money[name] > 0) == (declaration.total == "profit")
            yield from _for_money(name, "R" if is_income else "C")
        side, _, limited = name.partition("_")
        if side in ("min", "max") and len(letter := self.by_name.get(limited, "")) == 1:
            yield f"{letter}_{side}"
        yield from _made_from(name)

    def spelled(self, part: Term) -> tuple[str, int]:
        """The LaTeX for a component or one of its entries, and its width in characters."""
        symbol = self.of_part(part)
        owner = part.parent_block() if _is_indicator(part) else part
        self.printed.add(owner.name if owner.ctype is Disjunct else owner.parent_component().name)
        base, _, below = symbol.partition("_")
        return symbol_tex(symbol), 1 + len(base) + len(below) * 2 // 3


def _is_indicator(part: Term) -> bool:
    return (
        part.local_name in ("indicator_var", "binary_indicator_var") and part.parent_block().ctype is Disjunct
    )


def _as_symbol(name: str) -> str:
    """A name such as T1, t_d or theta is a symbol already."""
    found = re.fullmatch(r"([A-Za-z]+?)_?(\d*)|([A-Za-z]+)_([A-Za-z0-9]{1,3})", name)
    base, below = (found[1] or found[3], found[2] or found[4]) if found else ("", "")
    is_letter = len(base) == 1 or base in _SPELT_OUT
    return (f"{base}_{below}" if below else base) if is_letter else ""


def _words(name: str) -> list[str]:
    return re.findall(r"[A-Za-z]+|[0-9]+", name) or ["x"]


def _for_money(name: str, kind: str) -> Iterator[str]:
    """HC for holding, as papers have it."""
    words = [word for word in _words(name) if word.isalpha() and word not in ("cost", "revenue")]
    number = "".join(f"_{word}" for word in _words(name)[-1:] if word.isdigit())
    first, rest = "".join(words[:1]).capitalize(), "".join(word[0].upper() for word in words[1:3])
    return (f"{first[:length]}{rest}{kind}{number}" for length in (1, 2, 3))


def _made_from(name: str) -> Iterator[str]:
    words = _words(name)
    kind = next((word for word in _KINDS if word in words), None)
    letter = _KINDS[kind] if kind else words[0][0] if words[0].isalpha() else "x"
    others = [word for word in words if word != (kind or words[0])]
    initials = "".join(word if word.isdigit() else word[0].lower() for word in others)[:4]
    yield _as_symbol(name)
    yield f"{letter}_{initials}" if initials else letter
    yield f"{letter}_{others[0][:2].lower()}{initials[1:]}" if others else f"{letter}_{words[0][1:3]}"
    yield from (f"{letter}_{initials}{number}" for number in count(2))


def _entries(symbol: str, part: Term) -> list[str]:
    is_indexed = part is not None and part.is_indexed()
    return [_entry(symbol, part, index) for index in part] if is_indexed else []


def _entry(symbol: str, whole: Term, index: object) -> str:
    below = ",".join(map(str, index)) if isinstance(index, tuple) else str(index)
    if not re.fullmatch("[A-Za-z0-9,]{1,8}", below):
        below = str(list(whole).index(index) + 1)
    symbol = symbol.removesuffix("_i")
    return f"{symbol}{',' if '_' in symbol else '_'}{below}"
