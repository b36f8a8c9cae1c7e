"""Which limits a printed policy breaks, where no reading of its figures meets them all.

Every row gets an elastic variable, and their weighted sum is minimised (Chinneck, Feasibility and
Infeasibility in Optimization, section 6.1.4). That also settles the case and the variables not printed.
"""

from dataclasses import dataclass
from math import inf

import casadi as ca
import numpy as np

from formulations._stated.cycle import NUMERICS
from perishopt._base.threads import PROCESS
from perishopt._base.wording import number
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.item.claims.holding import Held
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.ipopt import IPOPT_OPTIONS, QUIET
from perishopt._cycles.solvers.local.search import Candidate
from perishopt._cycles.solvers.output import solver_output

# What gives way last: a printed decision; then what makes the variables mean what they do, which is the
# model's equations, cases and bounds; then a printed quantity. Other limits have the weight 1.
_DECISION, _STRUCTURE, _QUANTITY = 1e3, 30.0, 3.0
# A pull toward the start, for the variables that no row settles.
_PULL = 1e-7


@dataclass(frozen=True)
class Breach:
    row: str
    # The row's body less the limit that it passes.
    excess: float
    is_equation: bool

    @property
    def room(self) -> float:
        """How far the row has to give way. An equation may be all that settles a variable."""
        return 2 * abs(self.excess) if self.is_equation else inf


def least_breaking(held: Held) -> Candidate | None:
    """None if time ran out."""
    problem, printed = held.problem, {name: figure.value for name, figure in held.claim.decisions.items()}
    start = problem.search().starts[0]
    loose = problem.instances(held.hold({}, left_out=held.figures))
    found = []
    for instance, without in zip(problem.instances(held.hold({})), loose, strict=True):
        if not held.clock.left:
            return None
        x = np.array([printed.get(name, np.nan) for name in instance.compiled.names])
        found.append(_least_in_case(held, instance, np.where(np.isnan(x), without.start(start), x)))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _least_in_case(held: Held, instance: Instance, x: Vector) -> tuple[float, Candidate]:
    compiled, at = instance.compiled, instance.linearise(x)
    scaling, weights = instance.scaling(x, at), _weights(held, instance)
    has_value = np.isfinite(at.body) & np.isfinite(at.jacobian).all(axis=1)
    rows = np.flatnonzero(has_value & ~compiled.invented)
    sizes, count = scaling.rows[rows], len(rows)
    z, over, under = ca.SX.sym("z", len(x)), ca.SX.sym("over", count), ca.SX.sym("under", count)
    body = ca.substitute(compiled.body[rows.tolist(), 0], compiled.x, z * scaling.x)
    nlp = {
        "x": ca.vertcat(z, over, under),
        "p": compiled.p,
        "f": ca.dot(ca.DM(weights[rows]), over + under) + _PULL * ca.sumsqr(z - x / scaling.x),
        "g": body / sizes - over + under,
    }
    options = IPOPT_OPTIONS | {"print_level": 0, "max_wall_time": max(held.clock.left, 1.0)}
    solver = ca.nlpsol("elastic", "ipopt", nlp, QUIET | {"ipopt": options})
    lower, upper = np.full(len(x), -inf), np.full(len(x), inf)
    # Whole numbers are relaxed, and then held at the nearest.
    for _ in range(1 + bool(compiled.integer.any())):
        with PROCESS, solver_output(shown=False):
            answer = solver(
                x0=np.concatenate([x / scaling.x, np.ones(2 * count)]),
                lbx=np.concatenate([lower, np.zeros(2 * count)]),
                ubx=np.concatenate([upper, np.full(2 * count, inf)]),
                lbg=instance.row_lower[rows] / sizes,
                ubg=instance.row_upper[rows] / sizes,
                p=instance.p,
            )
        x = answer["x"].full().ravel()[: len(x)] * scaling.x
        x = np.where(compiled.integer, x.round(), x)
        lower[compiled.integer] = upper[compiled.integer] = (x / scaling.x)[compiled.integer]
    at = instance.linearise(x)
    total = weights[rows] @ np.nan_to_num(abs(_excess(instance, x)[rows]) / sizes, nan=1.0)
    return float(total), Candidate(instance, x, at.loss, converged=False)


def _weights(held: Held, instance: Instance) -> Vector:
    compiled, claim = instance.compiled, held.claim
    printed = {row: _DECISION if name in claim.decisions else _QUANTITY for name, row in held.rows.items()}
    users = {row for condition in held.problem.conditions for row in condition.rows}
    cases = tuple(f"{disjunct.name}." for disjunct in compiled.case.chosen)

    def weight(name: str, sense: str) -> float:
        is_bound = name.endswith(("lower", "upper")) and name[:-6] not in claim.decisions
        is_structure = name not in users and (sense == "==" or is_bound or name.startswith(cases))
        return printed.get(name, _STRUCTURE if is_structure else 1.0)

    return np.array([weight(row.name, row.sense) for row in compiled.rows])


def _excess(instance: Instance, x: Vector) -> Vector:
    body = instance.linearise(x).body
    return body - np.clip(body, instance.row_lower, instance.row_upper)


def breaches(held: Held, point: Candidate) -> list[Breach]:
    """At a point, with nothing waived, and the printed figures within their rounding."""
    eased = {row: room for row, room in held.hold({}).items() if row not in held.waived}
    eased |= {row: (held.figures[name].high - held.figures[name].low) / 2 for name, row in held.rows.items()}
    instance = Instance(point.instance.compiled, held.problem.search(), eased)
    compiled, excess = instance.compiled, _excess(instance, point.x)
    at = instance.linearise(point.x)
    # A row's size at its variables' usual sizes could hide a real miss in a small figure.
    terms = np.nan_to_num(abs(at.jacobian * point.x), posinf=0.0).max(axis=1, initial=0.0)
    sizes = np.maximum(terms, 0.01 * instance.scaling(point.x, at).rows)
    return [
        Breach(row.name, float(excess[place]), row.sense == "==" and row.name not in held.rows.values())
        for place, row in enumerate(compiled.rows)
        if not compiled.invented[place] and abs(excess[place]) > TOLERANCE / 10 * sizes[place]
    ]


def in_words(held: Held, breach: Breach, values: dict[str, float]) -> tuple[str, str] | None:
    """What is broken, and a sentence on it. `values` has the model's variables at the breach.
    None for a bound that the decision keeps as printed, or a negative stock, which the replay tells."""
    row, by = breach.row, number(abs(breach.excess), 4)
    stated = values | {name: figure.value for name, figure in held.claim.decisions.items()}
    for condition in held.problem.conditions:
        if row in condition.rows and condition.fixes:
            fix = f"the fix {condition.text}"
            return fix, f"{condition.fixes} is {number(stated[condition.fixes], 6)}, against {fix}."
        if row in condition.rows:
            return condition.text, f"It misses your constraint {condition.text} by {by}."
    if NUMERICS in row:
        return None
    name, side = row[:-6], row[-5:]
    if side in ("lower", "upper") and name in values:
        bound, where = round(values[name] - breach.excess, 12), "above" if side == "upper" else "below"
        sentence = f"{name} is {number(stated[name], 6)}, {where} its {side} bound, {number(bound, 6)}."
        return (
            (f"the {side} bound of {name}", sentence) if (stated[name] - bound) * breach.excess > 0 else None
        )
    rule = held.problem.declaration.rules.get(row, "")
    meaning = f", which says {rule}," if rule else ""
    return f"the constraint {row}", f"It misses the model's constraint {row}{meaning} by {by}."
