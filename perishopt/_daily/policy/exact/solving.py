"""The routes `exact` and `lp`: list the states within caps, solve, and widen any invented cap that binds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeAlias

import numpy as np

from formulations._daily.money import DAYS, DEMAND, ORDERED, OVERFLOW, SHORT, metric
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import SECOND, Answer, Budget, NoPolicyError, OverBudgetError
from perishopt._daily.policy.constraints import slacks
from perishopt._daily.policy.exact.caps import Caps, first_caps, most_position, users_caps
from perishopt._daily.policy.exact.column_generation import ColumnGeneration, Optimum
from perishopt._daily.policy.exact.iteration import TOLERANCE
from perishopt._daily.policy.exact.shelves import Size, size_of
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Evaluated, Table
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST

_MOST_WIDENINGS = 25
_TRIES_AT_ORDERING = 4
_QUICK = 0.05
_MOST_CORRECTIONS = 10
_WORTH_TIGHTENING = 100_000
# A cap that is met on a smaller share of days cannot move the objective's proved digits.
_RARE = 1e-8


class Route(Protocol):
    def unconstrained(self) -> Optimum: ...
    def __call__(self, margins: Array) -> Optimum: ...


MakeRoute: TypeAlias = Callable[[Space, float, Budget], Route]


def effort(item: Item, size: Size) -> float:
    """Roughly the seconds that value iteration takes: more for long cycles, and again for each constraint."""
    sweeps = (40 + 8 * (item.cycle - 1) * (item.period == 1)) / item.period**0.5
    return size.work * sweeps * (1 + 5 * len(item.constraints)) / SECOND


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
        tries = thorough * (1 if found.payoff.long_run[ORDERED] else _TRIES_AT_ORDERING)
        names = set(found.binding)
        if not names and vain < tries and effort(item, size_of(item, caps)) < _QUICK:
            names = {"order", "position"}
        wider = caps.grown(item, names)
        if wider == caps or not fits(size_of(item, wider)):
            break
        caps = wider
    assert found is not None
    if found.missed():
        raise NoPolicyError(found.payoff, listed=True, proved=found.bound == -np.inf and not found.binding)
    return found


def _clearly_better(answer: Answer, than: Answer) -> bool:
    gain = answer.payoff.objective - than.payoff.objective
    return not answer.missed() and (bool(than.missed()) or gain > TOLERANCE * abs(than.payoff.objective))


def solve_within(space: Space, budget: Budget, make_route: MakeRoute = ColumnGeneration) -> Answer:
    item = space.item
    budget.spend(space.size.listing)
    route = make_route(space, item.discount, budget)
    # Against rounding. But ordering nothing meets a limit on the waste share with nothing to spare.
    idle = metric(DAYS) + item.mean * (metric(DEMAND) + metric(SHORT))
    margins = item.slack_tolerance / 10 * (slacks(item.constraints, idle) != 0)
    if item.constraints and item.discount == 1:
        return _answer(route(margins), budget)
    free = _answer(route.unconstrained(), budget)
    if not free.missed():
        return free
    # Constraints hold in the long run, but a discounted programme can only limit discounted metrics.
    # So its margins are corrected by the difference, and the best policy that then meets them is taken.
    candidates = [_answer(make_route(space, 1.0, budget)(margins), budget)]
    for _ in range(_MOST_CORRECTIONS * (not candidates[0].missed())):
        last = candidates[-1].payoff
        slack = slacks(item.constraints, last.long_run)
        candidates.append(_answer(route(margins + slacks(item.constraints, last.metrics) - slack), budget))
        if np.allclose(
            slack, slacks(item.constraints, candidates[-1].payoff.long_run), 0, item.slack_tolerance / 10
        ):
            break
    best = max(candidates, key=lambda answer: (not answer.missed(), answer.payoff.objective))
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
        evaluated.payoff,
        evaluated.table.decide,
        evaluated.listing,
        float(optimum.upper) * space.item.horizon,
        optimum.multipliers,
        space,
        binding_caps(evaluated, space.caps),
    )


def binding_caps(evaluated: Evaluated, caps: Caps) -> dict[str, float]:
    """Each such cap, with the share of days on which a larger order could not have been tried."""
    item, shares = evaluated.table.space.item, dict.fromkeys(("order", "position", "backlog"), 0.0)
    for occupancy in (evaluated.weighted, evaluated.long_run)[: 1 + (item.discount < 1)]:
        rows = evaluated.listing(occupancy)
        position = rows.states[:, FRESHEST:].sum(axis=1) + rows.order
        if not item.terms.lead_time:
            position = np.maximum(position - rows.states[:, BACKLOG], 0)
        step = np.where(rows.order > 0, item.pack, item.smallest_lot)
        allowed = (rows.order + step <= item.largest_lot) & (position + step <= item.max_stock)
        pressed = {
            "order": allowed & (rows.order + step > caps.order),
            # A policy keeps some way below a cap that would hinder tomorrow's order.
            "position": (position + np.maximum(step, caps.position // 10) > caps.position)
            & (caps.position < most_position(item, caps.order)),
        }
        for name, where in pressed.items():
            shares[name] = max(shares[name], float(rows.share[where].sum()))
        shares["backlog"] = max(shares["backlog"], 10 * occupancy.metrics[OVERFLOW] / item.mean)
    return {name: min(share, 1.0) for name, share in shares.items() if share > _RARE}
