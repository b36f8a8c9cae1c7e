"""From a paper's rounded and partial figures to a whole policy, and what that policy earns and breaks."""

from dataclasses import replace
from math import isclose, isfinite

import numpy as np

from perishopt._base.clock import Clock
from perishopt._base.results import PROVED_GAP
from perishopt._base.wording import listed, number
from perishopt._cycles.checks.replay.simulation import Simulation
from perishopt._cycles.item.answer import Answer
from perishopt._cycles.item.claims.breaches import breaches, in_words, least_breaking
from perishopt._cycles.item.claims.holding import Held
from perishopt._cycles.item.claims.reading import Claim
from perishopt._cycles.item.claims.verdict import Replayed
from perishopt._cycles.item.directions import NOISE, independent, null_space, sizes_of, slopes_along
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.result import CLAIM, PaperExample
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.local.search import Candidate

# A figure settles a decision that is not printed only if this share of its change is its own. Otherwise
# its rounding would be magnified: a lot and its cycle say little of the spend on preservation.
_WELL_CONDITIONED = 0.05
_MOST_PUT_BACK = 8
_OUT_OF_TIME = "Time ran out before the printed policy was worked out. Raise the time limit."


def replay_claim(problem: Problem, claim: Claim, clock: Clock) -> Replayed:
    example = PaperExample(
        authors=CLAIM,
        decisions={name: figure.value for name, figure in claim.decisions.items()},
        quantities={name: figure.value for name, figure in claim.quantities.items()},
        objective=claim.objective.value if claim.objective else None,
        real_objective=None,
        problems=[],
    )
    if not claim.figures:
        return Replayed(example)
    held = Held(problem, claim, clock)
    kindest, nearest = held.best({}), None
    if kindest is None and (nearest := least_breaking(held)):
        kindest = _with_breaches_waived(held, nearest)
    if kindest and not advice.runaway(kindest):
        point, pinned, has_room = _as_printed(held, kindest)
        rounding = _worst_rounding(held, point, pinned)
        if _jumps_between(point, kindest, rounding):
            # The figures round across a threshold, and no policy has the values in between.
            if _is_meant_as_printed(held, point, kindest, rounding):
                kindest = point
            else:
                point, found_values = kindest, held.values(kindest)
                rounding = _worst_rounding(held, point, {name: found_values[name] for name in pinned})
        losses = [kindest.loss, point.loss, point.loss + rounding]
    elif found := nearest or kindest:
        point, has_room, losses = found, False, [found.loss]
    else:
        return Replayed(replace(example, notes=[_OUT_OF_TIME]))
    changes = [sign_of(problem.model) * (loss - point.loss) for loss in losses if isfinite(loss)]
    is_best = kindest is not None and not advice.runaway(kindest)
    replayed = _replayed(held, example, point, has_room, is_best)
    return replace(replayed, rounding=(min(changes, default=0.0), max(changes, default=0.0)))


def _jumps_between(printed: Candidate, kindest: Candidate, rounding: float) -> bool:
    """Whether another case gains more than `rounding`, which is what the digits can do within this one."""
    compiled = printed.instance.compiled
    is_other = compiled is not kindest.instance.compiled or (printed.x != kindest.x)[compiled.integer].any()
    return bool(is_other) and printed.loss - kindest.loss > 2 * rounding + PROVED_GAP * abs(printed.loss)


def _is_meant_as_printed(held: Held, printed: Candidate, kindest: Candidate, rounding: float) -> bool:
    """The printed objective tells the side. Failing that, the paper means the better one, if its threshold
    belongs to it."""
    objective, sign = held.claim.objective, sign_of(held.problem.model)
    for point in (printed, kindest):
        if objective and objective.low - rounding <= sign * point.loss <= objective.high + rounding:
            return point is printed
    return kindest.limit is not None


def _with_breaches_waived(held: Held, nearest: Candidate) -> Candidate | None:
    """The best policy without the limits that the figures break. One that they need not break is put back."""
    held.waived = {breach.row: breach.room for breach in breaches(held, nearest)}
    best = held.best({}) if held.waived else None
    for row in list(held.waived) if best else ():
        if 1 < len(held.waived) <= _MOST_PUT_BACK:
            room = held.waived.pop(row)
            if found := held.best({}):
                best = found
            else:
                held.waived[row] = room
    return best


def _as_printed(held: Held, kindest: Candidate) -> tuple[Candidate, dict[str, float], bool]:
    """The policy with as many figures as possible exactly as printed; those figures; and whether they leave
    any decision to be chosen."""
    settling, freedom = _settling(held, kindest)
    for count in range(len(settling), 0, -1):
        pinned = {name: held.figures[name].value for name in settling[:count]}
        if point := held.best(pinned):
            break
    else:
        point = kindest
    found = held.values(point)
    return point, {name: found[name] for name in settling}, freedom > len(settling)


def _settling(held: Held, point: Candidate) -> tuple[list[str], int]:
    """The figures that the others follow from, the most precise first, and the degrees of freedom."""
    instance, x, claim = point.instance, point.x, held.claim
    places, compiled = held.places(instance), instance.compiled
    equations = [
        i for i, row in enumerate(compiled.rows) if row.sense == "==" and row.name not in instance.eased
    ]
    basis = null_space(instance, x, equations, np.ones(len(x), dtype=bool))
    sizes = sizes_of(instance, x, held.problem.search().scales)
    decisions = [name for name in Answer(point).decisions() if name in sizes]
    slopes = slopes_along(instance, x, basis, decisions)
    if not (basis.size and decisions):
        return [], 0
    # In these directions, a step of 1 changes the decisions by 100%.
    _, stretch, turned = np.linalg.svd(
        [slopes[name] / sizes[name] for name in decisions], full_matrices=False
    )
    basis = basis @ (turned[stretch > NOISE].T / stretch[stretch > NOISE])

    def rank(name: str) -> tuple[bool, float]:
        figure = held.figures[name]
        return name in claim.quantities, (figure.high - figure.low) / (abs(figure.value) or 1.0)

    jacobian = np.nan_to_num(instance.linearise(x).jacobian, posinf=0.0, neginf=0.0)
    relative = {
        name: jacobian[places[name]] @ basis / (abs(held.figures[name].value) or sizes.get(name, 1.0))
        for name in sorted(held.figures, key=rank)
        if held.rows[name] not in held.waived
    }
    return independent(relative, _WELL_CONDITIONED), basis.shape[1]


def _worst_rounding(held: Held, point: Candidate, pinned: dict[str, float]) -> float:
    """The most that the loss could rise with each figure at the worse end of its rounding."""
    total = 0.0
    for name in pinned:
        ends = {held.figures[name].low, held.figures[name].high} - {pinned[name]}
        others = [held.near(point, pinned | {name: end}) for end in ends]
        total += max([0.0, *(other.loss - point.loss for other in others if other)])
    return total


def _replayed(held: Held, example: PaperExample, point: Candidate, has_room: bool, is_best: bool) -> Replayed:
    problem, claim, answer = held.problem, held.claim, Answer(point)
    broken, found = breaches(held, point), held.values(point)
    missed = [name for name, row in held.rows.items() if row in {breach.row for breach in broken}]
    # A decision that contradicts the others is carried out as printed, as is a point that no search found.
    stated = {name: figure.value for name, figure in claim.decisions.items() if name in missed or not is_best}
    policy, values = answer.decisions() | stated, answer.values | stated
    simulation = problem.simulate(values if problem.declaration.cycle else policy)
    value = sign_of(problem.model) * point.loss
    users_terms = value - answer.values[problem.declaration.total]
    real = simulation.objective + (users_terms if isfinite(users_terms) else 0.0)

    said = [in_words(held, b, answer.values) for b in broken if b.row not in held.rows.values()]
    limits = [pair for pair in said if pair]
    limits += [_contradiction(held, name, found[name]) for name in missed if name in claim.decisions]
    fractions = [name for name in missed if name in claim.decisions and _is_fraction(held, name)]
    more, faults = _replays_findings(simulation, [*(breach.row for breach in broken), *fractions])
    others = [name for name in policy if name not in claim.decisions]
    example = replace(
        example,
        policy=policy,
        real_objective=real if simulation.quantities else None,
        simulated=dict(simulation.quantities),
        can_be_carried_out=len(simulation.violations) == len(simulation.broken),
        broken=list(dict.fromkeys([*(name for name, _ in limits), *more])),
        problems=list(dict.fromkeys([*(sentence for _, sentence in limits), *faults])),
        mismatches={name: found[name] for name in missed if name in claim.quantities},
        notes=_notes(claim, policy, others, has_room, is_best),
    )
    if problem.declaration.form != "published":
        value = real
    return Replayed(example, value if isfinite(value) else None, chosen=others if has_room else [])


def _replays_findings(simulation: Simulation, rows: list[str]) -> tuple[list[str], list[str]]:
    """The limits of a model file that the replay alone finds broken, and its sentences on all that is new."""
    told = {name for row in rows for name in (row, row[:-6]) if name in simulation.broken}
    repeated = {simulation.broken[name] for name in told}
    return (
        [f"the limit on {name}" for name in simulation.broken if name not in told],
        [text for text in simulation.violations if text not in repeated],
    )


def _is_fraction(held: Held, name: str) -> bool:
    """Whether a whole number is printed as none."""
    return bool(held.problem.model.find_component(name).is_integer() and held.figures[name].value % 1)


def _contradiction(held: Held, name: str, found: float) -> tuple[str, str]:
    printed = held.figures[name].value
    if _is_fraction(held, name):
        return f"that {name} is a whole number", f"{name} {printed:.7g} is not a whole number."
    return (
        f"the equations that settle {name}",
        f"{name} is printed as {number(printed)}, but the model and the other figures make it "
        f"{number(found, 6)}.",
    )


def _notes(
    claim: Claim, policy: dict[str, float], others: list[str], has_room: bool, is_best: bool
) -> list[str]:
    notes = []
    if others:
        how = "chosen at their best for" if has_room else "worked out from"
        how = how if is_best else "at no optimum, and merely fit"
        found = listed([f"{name} {number(policy[name], 6)}" for name in others])
        notes.append(f"The decisions that are not printed are {how} the figures that are: {found}.")
    read = [
        f"{name} is read as {number(policy[name], 9)}"
        for name, figure in claim.decisions.items()
        if not isclose(policy[name], figure.value, rel_tol=1e-8, abs_tol=1e-12)
    ]
    if read:
        notes.append(
            f"To meet the equations, limits and thresholds within the printed digits, {listed(read)}."
        )
    return notes
