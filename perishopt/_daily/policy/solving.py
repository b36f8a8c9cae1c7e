"""The whole way from a request to a checked policy."""

from dataclasses import replace
from functools import cache
from typing import Any

from scipy.special import stdtrit

from formulations._daily.money import SHARES, quantities, share_of
from perishopt._base.results import PROVED_GAP, ConstraintResult, Status
from perishopt._daily.policy import advice, checking
from perishopt._daily.policy.answer import Answer, NoPolicyError
from perishopt._daily.policy.choosing import choose
from perishopt._daily.policy.constraints import slacks
from perishopt._daily.policy.exact.caps import most_position
from perishopt._daily.policy.listing import columns_of
from perishopt._daily.policy.request import PolicyRequest
from perishopt._daily.policy.results import PolicyResult
from perishopt._daily.policy.routes import find
from perishopt._daily.policy.simple import compare_rules
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.sample import compiling_simulator
from perishopt._daily.policy.simulated.tuning import MARGIN, simple_rules

# The seconds of work for each part. With the start and the checks, they leave `auto` within ten.
_CHOOSING, _FINDING, _TUNING, _COMPARING = 1.5, 3.0, 0.6, 0.4
# Whoever asks for an exact method waits longer for an exact price.
_CHOOSING_EXACTLY = 40.0


def find_policy(request: PolicyRequest) -> tuple[PolicyResult, Answer | None]:
    # On a first run the exact method's kernels are compiled meanwhile.
    with compiling_simulator():
        return _find_policy(request)


def _find_policy(request: PolicyRequest) -> tuple[PolicyResult, Answer | None]:
    seed, method = request.seed, request.method
    chosen = choose(request, _CHOOSING, _CHOOSING_EXACTLY if method in ("exact", "lp") else _CHOOSING)
    item = chosen.item
    given: dict[str, Any] = {
        "parameters": item.parameters.model_dump(exclude={"max_cycle_time"}),
        "source": request.source,
        "seed": seed,
    }
    notes = [*advice.on_the_data(item.parameters), *request.notes]
    simple = cache(lambda: simple_rules(Layout(item), seed, _TUNING))
    try:
        routed = find(item, method, seed, _FINDING - _CHOOSING * bool(chosen.names), simple)
    except NoPolicyError as error:
        error.proved &= not chosen.names
        texts = item.constraint_texts
        return PolicyResult(
            status="infeasible",
            method=method if method != "auto" else "exact" if error.listed else "lookahead",
            constraints=[ConstraintResult(text=text, binding=None, shadow_price=None) for text in texts],
            warnings=[advice.on_no_policy(error, item.parameters, texts), *advice.on_the_week(item), *notes],
            **given,
        ), None
    answer, listing = routed.answer, routed.answer.listing()
    replay, cross_check = checking.replay(answer, seed), checking.cross_check(routed)
    doubts = [f"The replay does not confirm these figures. {problem}" for problem in replay.problems]
    if checking.is_too_slow(item):
        notes.append("Stock lasts so long that simulations of it are rough. Let a day stand for a week.")
    if cross_check.agrees is False:
        doubts.append(f"The {cross_check.algorithm} route gives {cross_check.objective:.9g}, which differs.")
    result = _figures(answer, routed.method, given)
    status: Status = (
        "optimal" if result.gap is not None and result.gap <= PROVED_GAP and not doubts else "feasible"
    )
    rules = compare_rules(answer, simple(), seed, _COMPARING)
    if chosen.names:
        # The bound holds only at this price and spend.
        status = "locally_optimal" if status == "optimal" else status
        result = replace(result, bound=None, gap=None)
    return replace(
        result,
        status=status,
        rules=rules,
        replay=replay,
        cross_check=cross_check,
        warnings=[
            *advice.on_the_outcome(answer),
            *doubts,
            *advice.on_the_week(item),
            *advice.on_the_method(answer, listing),
            *advice.on_the_table(listing, rules),
            *advice.on_the_search(request, chosen),
            *notes,
        ],
        _columns=columns_of(item, listing),
    ), answer


def _figures(answer: Answer, method: str, given: dict[str, Any]) -> PolicyResult:
    item, payoff, p = answer.item, answer.payoff, answer.item.parameters
    result = PolicyResult(
        status="feasible",
        method=method,
        objective=payoff.objective + 0.0,
        **{name: share_of(name, payoff.long_run) for name in SHARES},  # type: ignore[arg-type]
        decisions=({} if p.price is None else {"price": p.price}) | {"preservation": item.preservation},
        quantities={name: float(weights @ payoff.long_run) for name, weights in quantities(p).items()},
        costs={
            name: float(weights @ payoff.metrics) * item.horizon + 0.0 for name, weights in item.money.items()
        },
        constraints=_constraints(answer),
        **given,
    )
    if answer.listed is None:
        reach = float(stdtrit(payoff.paths - 1, 0.975)) * payoff.standard_error
        interval = (payoff.objective - reach, payoff.objective + reach)
        return replace(result, standard_error=payoff.standard_error, interval=interval)
    caps = answer.listed.caps
    invented = {
        "order": caps.order < item.largest_lot,
        "position": caps.position < most_position(item, caps.order),
        "backlog": caps.backlog > 0,
    }
    result = replace(
        result,
        states=answer.listed.states,
        caps={name: getattr(caps, name) for name in invented if invented[name]},
        _caps_bind=bool(answer.binding),
    )
    if answer.bound is None or answer.binding:
        return result
    # Rounding can leave the bound a hair under the policy's own objective.
    return replace(result, bound=max(answer.bound, payoff.objective), gap=answer.gap)


def _constraints(answer: Answer) -> list[ConstraintResult]:
    item, payoff, results = answer.item, answer.payoff, []
    # A simulated policy keeps a margin, and whole units leave it some more.
    near = (
        100 * item.slack_tolerance if answer.listed else 2 * MARGIN * payoff.slack_errors + 0.002 * item.mean
    )
    tight = slacks(item.constraints, payoff.long_run) <= near
    for text in item.constraint_texts:
        own = [at for at, constraint in enumerate(item.constraints) if constraint.text == text]
        price = None
        if answer.multipliers is not None:
            rises = (answer.multipliers[at] * (item.constraints[at].rise @ payoff.long_run) for at in own)
            price = float(sum(rises)) * item.horizon + 0.0
        results.append(ConstraintResult(text=text, binding=bool(tight[own].any()), shadow_price=price))
    return results
