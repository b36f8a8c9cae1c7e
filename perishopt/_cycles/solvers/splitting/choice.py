"""A case in the making: what has been decided so far."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeGuard, TypeVar

from formulations._model import Term
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import Row

MOST_CASES = 2048
# Logic may rule out most combinations, so more are tried than can be kept.
_MOST_TRIED = 100 * MOST_CASES
T = TypeVar("T")


@dataclass(frozen=True)
class Choice:
    chosen: tuple[Any, ...] = ()
    # These three are keyed by the id of a component or an expression.
    truth: dict[int, bool] = field(default_factory=dict)
    definitions: dict[int, Term] = field(default_factory=dict)
    # Where comparisons with numbers have confined a term, so that contradictions make no case.
    confined: dict[int, tuple[float, float]] = field(default_factory=dict)
    rows: tuple[Row, ...] = ()
    # Whole-number variables, on no model, that count the steps of a domain.
    counters: tuple[Term, ...] = ()
    # What `truth` speaks of. An id is only unique while its object lives.
    decided: tuple[Term, ...] = ()

    def knowing(self, term: Term, truth: bool) -> Self:
        return replace(self, truth=self.truth | {id(term): truth}, decided=(*self.decided, term))

    def defining(self, term: Term, value: Term) -> Self:
        return replace(self, definitions=self.definitions | {id(term): value})

    def requiring(self, *rows: Row) -> Self:
        return replace(self, rows=self.rows + rows)

    def pinning(self, name: str, var: Term, value: Term) -> Iterator[Self]:
        """The choice with `var` equal to `value`, unless it is known to be another number."""
        if id(var) not in self.definitions:
            yield self.defining(var, value)
        elif not (is_number(known := self.definitions[id(var)]) and is_number(value)):
            yield self.requiring(Row(name, var - value, "==", 0))
        elif known == value:
            yield self


def is_number(term: Term) -> TypeGuard[float]:
    return isinstance(term, int | float)


def too_many_cases() -> InputError:
    return InputError(
        f"The disjunctions, conditions, SOS and listed domains combine into more than {MOST_CASES} cases, "
        "the most that are searched. Merge some, or state them with integer variables."
    )


class Budget:
    """Stops a search among combinations that would not end."""

    def __init__(self) -> None:
        self._left = _MOST_TRIED
        # Whether the value of a Param has settled a condition, or ruled out a combination.
        self.read_parameters = False

    def spend(self) -> None:
        self._left -= 1
        if self._left < 0:
            raise too_many_cases()


def in_turn(
    choice: Choice, parts: Sequence[T], decide: Callable[[Choice, T], Iterable[Choice]]
) -> Iterator[Choice]:
    """Every way to decide all the parts, one after another. There may be more than recursion could take."""
    open_ways = [iter([choice])]
    while open_ways:
        found = next(open_ways[-1], None)
        if found is None:
            open_ways.pop()
        elif len(open_ways) > len(parts):
            yield found
        else:
            open_ways.append(iter(decide(found, parts[len(open_ways) - 1])))
