"""The two checks on an answer: a replay, and the other route over the same states."""

from functools import partial
from math import ceil, hypot, inf

import numpy as np

from formulations._daily.money import share_of
from perishopt._base.arrays import Array
from perishopt._base.results import CrossCheck
from perishopt._daily.policy.answer import SECOND, Answer, Budget, OverBudgetError
from perishopt._daily.policy.exact.solving import solve_within
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.replay import Simulated, simulate
from perishopt._daily.policy.results import PolicyReplay
from perishopt._daily.policy.routes import Routed
from perishopt._daily.policy.simulated.sample import REPLAYING

STANDARD_ERRORS = 4
_SECONDS = 0.3
_MOST_DAYS = 10_000
_FEWEST_PATHS = 8
_AGREEMENT = 1e-6
# The largest programme that is solved only as a check, and the seconds that HiGHS gets for it.
_SMALL_CHOICES, _SMALL_OUTCOMES, _CHECK_SECONDS = 15_000, 400_000, 3.0


def replay(answer: Answer, seed: int) -> PolicyReplay:
    """Chance alone fails one replay in a few thousand, so a failure is tried again on other, longer paths."""
    first = _replay(answer, [seed, REPLAYING, 0], _SECONDS, 1)
    return first if first.passed else _replay(answer, [seed, REPLAYING, 1], 2 * _SECONDS, 4)


def replayed(answer: Answer, days: int, paths: int, seed: list[int]) -> Simulated:
    item = answer.item
    return simulate(
        item.parameters, item.preservation, answer.decide, days, paths, np.random.default_rng(seed)
    )


def is_too_slow(item: Item) -> bool:
    return _days(item, 1) < 10 * item.mixing_time


def _work_per_day(item: Item) -> float:
    return 200 + (15 + 15 * (item.terms.spoil_chance > 0)) * item.width


def _days(item: Item, stretch: int) -> int:
    wanted = stretch * max(24 * item.mixing_time, 280, min(3 * item.horizon, 700))
    return 14 * ceil(min(wanted, _MOST_DAYS, 1.5 * SECOND / _FEWEST_PATHS / _work_per_day(item)) / 14)


def _replay(answer: Answer, seed: list[int], seconds: float, stretch: int) -> PolicyReplay:
    item, payoff = answer.item, answer.payoff
    days = _days(item, stretch)
    paths = int(np.clip(seconds * SECOND / (days * _work_per_day(item)), _FEWEST_PATHS, 2000))
    simulated = replayed(answer, days, paths, seed)
    # After a warm-up the days fade in and out, so that a path's last, unfinished cycle does not count.
    day, warm_up = np.arange(days), days // 42 * 7
    long_run = np.concatenate([np.zeros(warm_up), np.hanning(days - warm_up + 2)[1:-1]])
    long_run /= long_run.sum()
    weights = long_run
    if item.discount < 1:
        early, late = item.discount ** day[: days // 2], np.hanning(days // 2 + 2)[1:-1]
        late *= item.discount ** (day[days // 2 :] % 7)
        weights = np.concatenate([early, late / late.sum() * (item.horizon - early.sum())])
    objective, error = _mean(weights @ simulated.profit)
    units = {name: long_run @ table for name, table in simulated.units.items()}
    fill_rate = float(units["served"].sum() / max(units["demand"].sum(), 1e-300))
    fill_error = _mean(units["served"] - fill_rate * units["demand"])[1] / item.mean

    # What a standard error cannot show: the rest of that cycle, and events too rare to have been met.
    unfinished = max(1e-4, (2 * item.mixing_time / days) ** 3 * 4)
    unseen = 10 * (1 + item.variances.max() ** 0.5) / (item.mean * days * paths)
    allowance = unfinished * (weights @ simulated.turnover).mean() + unseen * item.turnover * item.horizon
    spread = hypot(error, payoff.standard_error)
    problems = list(simulated.problems)
    if not abs(objective - payoff.objective) <= STANDARD_ERRORS * spread + allowance:
        problems.append(f"It gives {objective:.6g} ± {error:.2g}, not {payoff.objective:.6g}.")
    claimed = share_of("fill_rate", payoff.long_run)
    if (
        not abs(fill_rate - claimed)
        <= STANDARD_ERRORS * fill_error * (2 if payoff.paths else 1) + unfinished + unseen
    ):
        problems.append(f"It gives a fill rate of {fill_rate:.4f} ± {fill_error:.1g}, not {claimed:.4f}.")
    if simulated.balance_error:
        problems.append("Its units do not balance.")
    return PolicyReplay(
        objective=objective,
        standard_error=error,
        relative_error=abs(objective - payoff.objective) / (abs(payoff.objective) or 1.0),
        balance_error=simulated.balance_error,
        fill_rate=fill_rate,
        waste_share=float(units["wasted"].sum() / max(units["ordered"].sum(), 1e-300)),
        days=days * paths,
        passed=not problems,
        problems=problems,
    )


def _mean(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)


def cross_check(routed: Routed) -> CrossCheck:
    answer, other, space = routed.answer, routed.other, routed.answer.listed
    route = "lp" if routed.method == "exact" else "exact"

    def not_applicable(reason: str) -> CrossCheck:
        return CrossCheck(verdict="not applicable", reason=reason)

    if space is None:
        return not_applicable("lookahead lists no states for another route to solve.")
    if answer.is_discounted_and_constrained:
        return not_applicable("No route is exact for a discounted objective under long-run constraints.")
    if other is None:
        if space.size.choices > _SMALL_CHOICES or space.size.outcomes > _SMALL_OUTCOMES:
            return not_applicable("The states are too many for a quick linear programme.")
        from perishopt._daily.policy.exact.programme import NotSolvedError, Programme

        try:
            other = solve_within(space, Budget(inf), partial(Programme, seconds=_CHECK_SECONDS))
        except (NotSolvedError, OverBudgetError) as error:
            return not_applicable(
                f"The linear programme was not solved: {str(error) or 'it did not settle'}."
            )
    # Each route's own optimum is its bound: the policies that they find are valued by the same code.
    ours, theirs = answer.bound or 0.0, other.bound or 0.0
    agrees = abs(ours - theirs) <= _AGREEMENT * max(
        abs(ours), 1e-3 * answer.item.turnover * answer.item.horizon
    )
    return CrossCheck(
        algorithm=route,
        verdict="agrees" if agrees else "disagrees",
        agrees=agrees,
        better=None if agrees else "solver" if ours > theirs else "algorithm",
        objective=theirs,
    )
