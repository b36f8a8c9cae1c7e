"""Plans items under shared limits by Dantzig-Wolfe decomposition.

Each round charges the items a price for using each limit and plans them one by one. A linear programme
mixes the rounds so far, and its duals are the next prices. Any round's prices also give a bound: no plan
within the limits can beat the priced optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.highs import solve_lp, solve_milp
from perishopt._cycles.catalogue.limits.joint import polish
from perishopt._cycles.catalogue.limits.statement import usage_name
from perishopt._cycles.catalogue.planner import Planner
from perishopt._cycles.catalogue.results import Rows
from perishopt._cycles.solvers.output import native_output, solver_output

_MOST_ROUNDS = 80
_MOST_FULL_ROUNDS = 4
_CONVERGED = 1e-8
# A policy this many times the whole catalogue would swamp the linear programme.
_RUNAWAY = 1e5
# The linear programme sees at most this many blocks of items, whatever the catalogue's size.
_MOST_BLOCKS = 200
# This many items are solved together at the end, to take up what rounding leaves over.
_TOGETHER = 20
# The losses are scaled so that their spread is this large, far above the solver's tolerances.
_SPREAD = 1e4


@dataclass(frozen=True)
class Shared:
    rows: Rows
    # Per unit of each limit, as a loss; None if there is no plan.
    prices: Array | None
    least_loss: float | None
    # If there is no plan: the limits that could not be met.
    unmet: list[int]


@dataclass(frozen=True)
class _Round:
    prices: Array
    draft: bool
    loss: Array
    usage: Array
    settled: bool

    def least_loss(self, room: Array) -> float:
        return float(self.loss.sum() + self.prices @ (self.usage.sum(axis=1) - room))


@dataclass(frozen=True)
class Mix:
    # The weight of each round's policy in each block, by round and block.
    weights: Array
    loss: float
    prices: Array
    # How far each limit is broken, as a share of its size.
    overrun: Array


class _Decomposition:
    def __init__(self, planner: Planner, alone: Rows, total: str, room: Array) -> None:
        self._planner, self._total, self.room = planner, total, room
        self.members = np.flatnonzero(alone.solved)
        loss, usage = self.measure(alone)
        self.rounds = [_Round(np.zeros(len(room)), False, loss[self.members], usage[:, self.members], True)]
        used = abs(self.rounds[0].usage).sum(axis=1)
        self.size = np.where(room != 0, abs(room), np.where(used > 0, used, 1.0))
        self._money = abs(self.rounds[0].loss).sum() or 1.0
        self._reach = np.maximum(used, self.size)
        self.penalty = 0.02 * self._money / self._reach
        self._cuts = np.unique(np.linspace(0, len(self.members), _MOST_BLOCKS, endpoint=False).astype(int))

    def measure(self, rows: Rows) -> tuple[Array, Array]:
        usage = np.array([rows.column(usage_name(number)) for number in range(len(self.room))])
        return (1 if self._total == "cost" else -1) * rows.column(self._total), usage

    def mix(self) -> Mix:
        losses, usage = (np.add.reduceat(part, self._cuts, axis=-1) for part in self._history(slice(None)))
        return solve_master(losses, usage, self.room, self.size, self.penalty)

    def _history(self, who: slice | Indices) -> tuple[Array, Array]:
        return np.array([r.loss[who] for r in self.rounds]), np.array([r.usage[:, who] for r in self.rounds])

    def _price(self, prices: Array, draft: bool) -> _Round:
        stage = f"Shared limits, round {len(self.rounds)}"
        rows = self._planner.plan(self.members, prices, draft=draft, replay=False, stage=stage)
        # An item that fails or runs away here keeps its first policy, and voids this round's bound.
        (loss, usage), first = self.measure(rows), self.rounds[0]
        is_usable = (
            rows.solved
            & (abs(loss) < _RUNAWAY * self._money)
            & (_RUNAWAY * self._reach > abs(usage).T).all(axis=1)
        )
        loss, usage = np.where(is_usable, loss, first.loss), np.where(is_usable, usage, first.usage)
        self.rounds.append(_Round(prices, draft, loss, usage, bool((rows.settled & is_usable).all())))
        return self.rounds[-1]

    def converge(self) -> Mix:
        """Drafts find the prices. Rounds in which Ipopt settles the doubtful items then confirm them."""
        highest = 1e9 * self.penalty
        for draft, most in ((True, _MOST_ROUNDS), (False, _MOST_FULL_ROUNDS)):
            for _ in range(most):
                mixed = self.mix()
                while (over := mixed.overrun > 1e-9).any() and self._was_tried(mixed.prices, over):
                    if (self.penalty[over] >= highest[over]).any():
                        return mixed
                    self.penalty[over] *= 8
                    mixed = self.mix()
                best = max(r.least_loss(self.room) for r in self.rounds if draft or r.settled)
                if not over.any() and mixed.loss - best <= _CONVERGED * self._money:
                    break
                if not self._price(mixed.prices, draft).settled and not draft:
                    break
        return self.mix()

    def _was_tried(self, prices: Array, over: Flags) -> bool:
        return any((r.prices[over] >= 0.999 * prices[over]).all() for r in self.rounds)

    def round_off(self, mixed: Mix) -> tuple[Indices, Indices] | None:
        """A round for each item, within the limits, and the few items that are best solved together."""
        block = np.searchsorted(self._cuts, np.arange(len(self.members)), side="right") - 1
        weights = mixed.weights[:, block]
        chosen = weights.argmax(axis=0)
        if len(split := np.flatnonzero(weights.max(axis=0) < 1 - 1e-9)):
            finer = solve_master(
                *self._history(split), self._left_for(split, chosen), self.size, self.penalty
            )
            weights[:, split] = finer.weights
            chosen = weights.argmax(axis=0)
        # A vertex splits at most one item for each limit. The most flexible others make room for them.
        usage = self._history(slice(None))[1]
        flexibility = (np.ptp(usage, axis=0) / self.size[:, None]).sum(axis=0)
        order = np.lexsort((-flexibility, weights.max(axis=0) >= 1 - 1e-9))
        for count in (_TOGETHER + len(self.room), 20 * _TOGETHER):
            few = order[:count]
            picked = solve_integer_master(*self._history(few), self._left_for(few, chosen), self.size)
            if picked is not None:
                chosen[few] = picked
                return chosen, order[: _TOGETHER + len(self.room)]
        return None

    def _left_for(self, few: Indices, chosen: Indices) -> Array:
        usage = self._history(slice(None))[1][chosen, :, np.arange(len(chosen))]
        usage[few] = 0
        return self.room - usage.sum(axis=0)


def plan_together(planner: Planner, total: str, room: Array) -> Shared:
    """`total` names the objective among the outputs, and `room` is what each limit allows."""
    rows = planner.plan()
    nothing = np.zeros(len(room))
    if not rows.solved.any():
        return Shared(rows, nothing, None, [])
    work = _Decomposition(planner, rows, total, room)
    members, first = work.members, work.rounds[0]
    if (first.usage.sum(axis=1) <= room).all():
        return Shared(rows, nothing, first.least_loss(room), [])

    try:
        mixed = work.converge()
        unmet = np.flatnonzero(mixed.overrun > 1e-9).tolist()
        rounded = None if unmet else work.round_off(mixed)
    except ArithmeticError:
        return Shared(rows, None, None, np.flatnonzero(first.usage.sum(axis=1) > room).tolist())
    if rounded is None:
        return Shared(rows, None, None, unmet or np.flatnonzero(mixed.prices > 0).tolist())
    chosen, few = rounded
    for number in np.unique(chosen[chosen > 0]):
        used, who = work.rounds[number], members[chosen == number]
        again = planner.plan(who, used.prices, draft=used.draft, stage="Writing up")
        again.status[again.solved & ~again.settled] = "feasible"
        solved = np.flatnonzero(again.solved)
        rows.put(who[solved], again.take(solved))

    best = max((r for r in work.rounds if r.settled), key=lambda r: r.least_loss(room))
    loss, usage = work.measure(rows)
    prices, least_loss = mixed.prices, best.least_loss(room)
    left = room - usage[:, np.setdiff1d(members, members[few])].sum(axis=1)
    gap = loss[members].sum() - least_loss
    joint_prices = polish(
        planner, rows, members[few], left, work.size, gap, everyone=len(few) == len(members)
    )
    unmet = np.flatnonzero(work.measure(rows)[1][:, members].sum(axis=1) > room + 1e-10 * work.size).tolist()
    if unmet:
        return Shared(rows, None, None, unmet)
    return Shared(rows, prices if joint_prices is None else joint_prices, least_loss, [])


def _scaled(
    losses: Array, usage: Array, room: Array, size: Array, least_spread: float = 0.0
) -> tuple[Array, Array, Array, float]:
    """Relative to each block's latest policy, since the differences are tiny beside the totals."""
    extra = losses - losses[-1]
    unit = (max(abs(extra).max(axis=0).sum(), least_spread) or 1.0) / _SPREAD
    rows = ((usage - usage[-1]) / size[:, None]).transpose(1, 0, 2).reshape(len(room), -1)
    return extra.ravel() / unit, _SPREAD * rows, _SPREAD * (room - usage[-1].sum(axis=1)) / size, unit


def _one_each(rounds: int, blocks: int) -> sparse.csr_array:
    return sparse.hstack([sparse.eye_array(blocks)] * rounds, format="csr")


def solve_master(losses: Array, usage: Array, room: Array, size: Array, penalty: Array) -> Mix:
    """The restricted master problem: mix the rounds so far, within the limits, at the least loss.

    `losses` is by round and block, `usage` by round, limit and block. A limit may be overrun at the price
    `penalty`, which so caps its shadow price.
    """
    cost, rows, left, unit = _scaled(losses, usage, room, size, 1e-6 * (penalty * size).max())
    (rounds, blocks), limits = losses.shape, len(room)
    answer = solve_lp(
        np.concatenate([cost, penalty * size / (unit * _SPREAD)]),
        A_ub=np.hstack([rows, -np.eye(limits)]),
        b_ub=left,
        A_eq=sparse.hstack([_one_each(rounds, blocks), sparse.csr_array((blocks, limits))]),
        b_eq=np.ones(blocks),
        method="highs-ds",
    )
    if answer.status != 0:
        raise ArithmeticError(answer.message)
    prices = np.maximum(-answer.ineqlin.marginals, 0.0) * unit * _SPREAD / size
    loss = answer.fun * unit + losses[-1].sum()
    return Mix(answer.x[:-limits].reshape(rounds, blocks), loss, prices, answer.x[-limits:] / _SPREAD)


def solve_integer_master(losses: Array, usage: Array, room: Array, size: Array) -> Indices | None:
    """One round for each block, such that the limits hold exactly; None if none is found."""
    cost, rows, left, _ = _scaled(losses, usage, room, size)
    rounds, blocks = losses.shape
    # The solver may break a row by its tolerance, in which case it is given less room.
    for margin in (0.0, 1e-9, 1e-6):
        limits = [
            LinearConstraint(rows, ub=left - margin * _SPREAD),
            LinearConstraint(_one_each(rounds, blocks), 1, 1),
        ]
        options = {"node_limit": 200, "mip_rel_gap": 1e-3}
        # HiGHS prints from C, whatever its options.
        with solver_output(shown=False), native_output():
            answer = solve_milp(
                cost, integrality=np.ones(len(cost)), bounds=Bounds(0, 1), constraints=limits, options=options
            )
        if answer.x is None:
            return None
        chosen: Indices = answer.x.reshape(rounds, blocks).argmax(axis=0)
        if (usage[chosen, :, np.arange(blocks)].sum(axis=0) <= room).all():
            return chosen
    return None
