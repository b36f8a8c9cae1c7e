"""The routes `exact` and `lp`: list the states within caps, solve, and widen any invented cap that binds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeAlias

import numpy as np

from formulations._daily.money import DAYS, DEMAND, ORDERED, SHORT, count
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Answer, NoPolicyError
from perishopt._daily.policy.budget import SECOND, Budget, OverBudgetError
from perishopt._daily.policy.conditions import slacks
from perishopt._daily.policy.exact.binding import binding_caps
from perishopt._daily.policy.exact.caps import Caps, first_caps, users_caps
from perishopt._daily.policy.exact.iteration import TOLERANCE
from perishopt._daily.policy.exact.mixing import Mixing, Optimum
from perishopt._daily.policy.exact.sizes import Size, size_of
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Evaluated, Table
from perishopt._daily.policy.item import Item

_MOST_WIDENINGS = 25
_TRIES_AT_ORDERING = 4
_QUICK = 0.05
_MOST_CORRECTIONS = 10
_WORTH_TIGHTENING = 100_000


class Route(Protocol):
    def unconditioned(self) -> Optimum: ...
    def __call__(self, margins: Array) -> Optimum: ...


MakeRoute: TypeAlias = Callable[[Space, float, Budget], Route]


def effort(item: Item, size: Size) -> float:
    """Roughly the seconds that value iteration takes: more for long cycles, and again for each condition."""
    sweeps = (40 + 8 * (item.cycle - 1) * (item.period == 1)) / item.period**0.5
    return size.work * sweeps * (1 + 5 * len(item.conditions)) / SECOND


def starting_caps(item: Item, seconds: float) -> Caps:
    """The data's own caps make the proof complete, so they are taken if they cost no more than `seconds`."""
    own, invented = users_caps(item), first_caps(item)
    if own is not None and (size := size_of(item, own)).states < np.inf and effort(item, size) <= seconds:
        return own
    return invented


def solve_listed(
    item: Item, caps: Caps, budget: Budget, fits: Callable[[Size], bool], thorough: bool = True
) -> Answer:
    """Raises NoPolicyError, or OverBudgetError if not even the first caps could be solved."""
    found: Answer | None = None
    vain = 0
    for _ in range(_MOST_WIDENINGS):
        try:
            answer = solve_within(Space(item, caps), budget)
        except OverBudgetError:
            if found is None:
                raise
            break
        assert answer.listed is not None
        if found is None or found.binding or _clearly_better(answer, found):
            found, vain = answer, 0
        else:
            vain += 1
        # With a setup cost or price breaks a far larger order can pay, though the next larger one does not.
        tries = thorough * (1 if found.worth.long_run[ORDERED] else _TRIES_AT_ORDERING)
        names = set(found.binding)
        if not names and vain < tries and effort(item, size_of(item, caps)) < _QUICK:
            names = {"order", "position"}
        wider = caps.grown(item, names)
        if wider == caps or not fits(size_of(item, wider)):
            break
        caps = wider
    assert found is not None
    if found.missed():
        raise NoPolicyError(found.worth, listed=True, proved=found.bound == -np.inf and not found.binding)
    return found


def _clearly_better(answer: Answer, than: Answer) -> bool:
    gain = answer.worth.objective - than.worth.objective
    return not answer.missed() and (bool(than.missed()) or gain > TOLERANCE * abs(than.worth.objective))


def solve_within(space: Space, budget: Budget, make_route: MakeRoute = Mixing) -> Answer:
    item = space.item
    budget.spend(space.size.listing)
    route = make_route(space, item.discount, budget)
    # Against rounding. But ordering nothing meets a limit on the waste share with nothing to spare.
    idle = count(DAYS) + item.mean * (count(DEMAND) + count(SHORT))
    margins = item.slack_tolerance / 10 * (slacks(item.conditions, idle) != 0)
    if item.conditions and item.discount == 1:
        return _answer(route(margins), budget)
    free = _answer(route.unconditioned(), budget)
    if not free.missed():
        return free
    # Conditions hold in the long run, but a discounted programme can only limit discounted counts.
    # So its margins are corrected by the difference, and the best policy that then meets them is taken.
    candidates = [_answer(make_route(space, 1.0, budget)(margins), budget)]
    for _ in range(_MOST_CORRECTIONS * (not candidates[0].missed())):
        last = candidates[-1].worth
        spare = slacks(item.conditions, last.long_run)
        candidates.append(_answer(route(margins + slacks(item.conditions, last.counts) - spare), budget))
        if np.allclose(
            spare, slacks(item.conditions, candidates[-1].worth.long_run), 0, item.slack_tolerance / 10
        ):
            break
    best = max(candidates, key=lambda answer: (not answer.missed(), answer.worth.objective))
    return candidates[0] if best.missed() else replace(best, bound=free.bound)


def _evaluated(table: Table, budget: Budget) -> Evaluated:
    """Under the user's own caps most states never occur, so the policy is first followed on fewer."""
    space, position = table.space, int(0.8 * first_caps(table.space.item).position)
    while space.states > _WORTH_TIGHTENING and position < space.caps.position / 2:
        smaller, passing = table.within(position)
        evaluated = Evaluated.of(smaller, budget)
        if not any((past & met).any() for past, met in zip(passing, evaluated.long_run.occurs, strict=True)):
            return evaluated
        position += position // 4 + 1
    return Evaluated.of(table, budget)


def _answer(optimum: Optimum, budget: Budget) -> Answer:
    space = optimum.table.space
    evaluated = _evaluated(optimum.table, budget)
    return Answer(
        space.item,
        evaluated.worth,
        evaluated.table.decide,
        evaluated.listing,
        float(optimum.upper) * space.item.horizon,
        optimum.multipliers,
        space,
        binding_caps(evaluated, space.caps),
    )
