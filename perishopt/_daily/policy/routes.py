"""Which method answers an item, and the sizes past which `exact` and `lp` refuse it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

from perishopt._base.errors import InputError
from perishopt._daily.policy.answer import SECOND, Answer, Budget, OverBudgetError
from perishopt._daily.policy.exact.shelves import Size, size_of
from perishopt._daily.policy.exact.solving import effort, solve_listed, solve_within, starting_caps
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.lookahead import look_ahead
from perishopt._daily.policy.simulated.tuning import Tuned

MOST_STATES = 5_000_000
MOST_CHOICES = 50_000
_MOST_BYTES = 2e9
_MOST_OUTCOMES = 5e6
_MOST_SECONDS = 300
# Under `auto`, an invented cap that still binds on more days than this hands the item to `lookahead`.
_OFTEN = 1e-3
# So does a wider gap than this.
_WIDE = 0.05


@dataclass(frozen=True)
class Routed:
    method: str
    answer: Answer
    # The same states by the other route, if they were solved on the way.
    other: Answer | None = None


def find(
    item: Item, method: str, seed: int, seconds: float, simple: Callable[[], dict[str, Tuned]]
) -> Routed:
    """`auto` and `lookahead` do about `seconds` of work. Raises NoPolicyError."""
    if method in ("exact", "lp"):
        return _listed(item, method)
    if method == "auto":
        caps, budget = starting_caps(item, seconds / 5), Budget(0.8 * seconds)

        def fits(size: Size) -> bool:
            return size.bytes <= _MOST_BYTES / 2 and effort(item, size) <= 0.8 * budget.left / SECOND

        if fits(size_of(item, caps)):
            try:
                answer = solve_listed(item, caps, budget, fits)
                if max(answer.binding.values(), default=0) <= _OFTEN and not _is_far_off(answer):
                    return Routed("exact", answer)
            except OverBudgetError:
                pass
            seconds = max(budget.left / SECOND + 0.2 * seconds, 0.4 * seconds)
    for text in {c.text for c in item.constraints if c.is_equation}:
        raise InputError(
            f"The constraint '{text}' is an equation, which a simulated policy cannot meet exactly. Give a "
            "range, or use --method exact if the states are few enough."
        )
    return Routed("lookahead", look_ahead(Layout(item), simple(), seed, seconds))


def _is_far_off(answer: Answer) -> bool:
    return not answer.is_discounted_and_constrained and answer.gap > _WIDE


def _fits_exact(item: Item, size: Size) -> bool:
    return size.states <= MOST_STATES and size.bytes <= _MOST_BYTES and effort(item, size) <= _MOST_SECONDS


def _fits_lp(size: Size) -> bool:
    return size.choices <= MOST_CHOICES and size.outcomes <= _MOST_OUTCOMES


def _listed(item: Item, method: str) -> Routed:
    caps = starting_caps(item, 10.0 if method == "exact" else 0.02)
    size = size_of(item, caps)
    if not _fits_exact(item, size) or (method == "lp" and not _fits_lp(size)):
        raise InputError(_too_large(item, method, size))
    try:
        exact = solve_listed(
            item,
            caps,
            Budget(3 * _MOST_SECONDS),
            lambda size: _fits_exact(item, size) and (method == "exact" or _fits_lp(size)),
        )
    except OverBudgetError:
        raise InputError("Value iteration does not settle for this item. Use --method lookahead.") from None
    if method == "exact":
        return Routed(method, exact)
    from perishopt._daily.policy.exact.programme import NotSolvedError, Programme

    assert exact.listed is not None
    try:
        answer = solve_within(exact.listed, Budget(inf), Programme)
    except (NotSolvedError, OverBudgetError) as error:
        raise InputError(
            f"The linear programme was not solved: {str(error) or 'it did not settle'}. Use --method exact."
        ) from None
    # A programme can share the days between policies that never meet, which no one policy does.
    short = answer.payoff.objective < exact.payoff.objective - 1e-6 * abs(exact.payoff.objective)
    if short or answer.missed():
        answer = replace(exact, bound=answer.bound, multipliers=answer.multipliers)
    return Routed(method, answer, exact)


def _too_large(item: Item, method: str, size: Size) -> str:
    if size.states == inf:
        has = "This item has far too many states to list"
    elif size.states > MOST_STATES:
        has = f"This item has {size.states:,.0f} states"
    elif method == "lp" and size.choices > MOST_CHOICES:
        has = f"This item has up to {size.choices:,.0f} pairs of a state and an order"
    else:
        has = f"This item has {size.states:,.0f} states, each with too many orders and outcomes"
    limit = (
        f"{MOST_STATES:,} states" if method == "exact" else f"{MOST_CHOICES:,} pairs of a state and an order"
    )
    other = "exact" if method == "lp" and _fits_exact(item, size) else "lookahead"
    return f"{has}, and {method} takes at most {limit}. Use --method {other}, or count in larger units."
