"""Has HiGHS solve the programme of hindsight. Beyond a few days, its whole numbers are chosen first."""

import numpy as np

from formulations._daily import hindsight
from formulations._model import Model
from perishopt._base.arrays import Array
from perishopt._base.highs import solve_milp
from perishopt._daily.shop.backtest.history import (
    COUNTED,
    HELD,
    ORDERED,
    SHORT,
    SOLD,
    WAITING,
    WASTED,
    ItemHistory,
)
from perishopt._daily.shop.backtest.whole_orders import whole_orders

# Over so few days, branch and bound is as quick as dynamic programming. Unlike a time limit, a limit on its
# nodes gives the same answer on any machine.
PROVED_DAYS, _MOST_NODES = 7, 200
_VARIABLES = {ORDERED: "order", SOLD: "sold", WASTED: "wasted", HELD: "stock", WAITING: "waiting"}


def in_hindsight(history: ItemHistory) -> tuple[Array, bool]:
    """The counts of each day, and whether they are proved best."""
    morning, p, past = history.morning, history.morning.parameters, history.past
    model = hindsight.build(p, past)
    has_whole_numbers = past.pack is not None or hasattr(model, "chosen")
    if not (is_proved := (not has_whole_numbers or history.days <= PROVED_DAYS) and _solve(model)):
        orders = whole_orders(morning, past)
        _fix(model, orders, morning.terms.break_lots, past.pack)
        if not (has_whole_numbers and _solve(model)):
            return history.counts(orders), False
    counts = np.zeros((len(COUNTED), len(past.demand)))
    for count, name in _VARIABLES.items():
        if hasattr(model, name):
            counts[count] = [max(var.value or 0.0, 0.0) for var in getattr(model, name).values()]
    waits = p.backlog_law == "complete"
    counts[SHORT] = np.minimum(counts[WAITING], past.demand) if waits else past.demand - counts[SOLD]
    return counts, is_proved


def _fix(model: Model, orders: Array, breaks: Array, pack: float | None) -> None:
    for day, lot in enumerate(orders.round(6).tolist()):
        # Beyond its bound a lot is only wasted.
        lot = min(lot, model.order[day].ub)
        if pack is not None:
            model.packs[day].fix(round(lot / pack))
        if hasattr(model, "chosen"):
            tier = np.searchsorted(breaks, lot + 1e-6, side="right") - 1 if lot else None
            for other in range(len(breaks)):
                model.chosen[day, other].fix(int(other == tier))


def _solve(model: Model) -> bool:
    """Loads the optimum into the model, if HiGHS proves one within its limits."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
    from scipy.optimize import Bounds, LinearConstraint

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    # Pyomo marks an upper limit 1, an equation 0, and a lower limit -1.
    kinds, sides = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, float)
    rows = LinearConstraint(form.A, np.where(kinds > 0, -np.inf, sides), np.where(kinds < 0, np.inf, sides))
    lows, highs = np.array([column.bounds for column in form.columns], float).T
    solved = solve_milp(
        form.c.toarray()[0],
        constraints=rows,
        bounds=Bounds(lows, np.nan_to_num(highs, nan=np.inf)),
        integrality=[column.is_integer() for column in form.columns],
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if not solved.success:
        return False
    for column, value in zip(form.columns, solved.x.round(6).tolist(), strict=True):
        column.set_value(value, skip_validation=True)
    return True
