"""Has HiGHS solve the programme of hindsight."""

from typing import NamedTuple

import numpy as np

from formulations._ordering import hindsight
from formulations._ordering.stocked import StockedParameters
from perishopt._arrays import Array
from perishopt._errors import InputError
from perishopt._ordering.today.trading import COUNTED, HELD, ORDERED, SHORT, SOLD, WAITING, WASTED
from perishopt._threads import ignoring_warnings

# The search stops this near its bound, or after so many nodes. The clock is only a last resort, since the
# answer would then depend on the machine.
GAP = 0.005
_OPTIONS = {"mip_rel_gap": GAP, "node_limit": 1, "time_limit": 60, "threads": 1}


class Hindsight(NamedTuple):
    counts: Array
    # How much more the best plan might earn than the one found.
    slack: float


def in_hindsight(p: StockedParameters, past: hindsight.Past) -> Hindsight:
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
    from scipy.optimize import Bounds, LinearConstraint, milp

    model = hindsight.build(p, past)
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    # Pyomo marks an upper limit 1, an equation 0, and a lower limit -1.
    kinds, sides = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, float)
    rows = LinearConstraint(form.A, np.where(kinds > 0, -np.inf, sides), np.where(kinds < 0, np.inf, sides))
    lows, highs = np.array([column.bounds for column in form.columns], float).T
    # SciPy warns of each option that it passes on without knowing it.
    with ignoring_warnings(RuntimeWarning):
        solved = milp(
            form.c.toarray()[0],
            constraints=rows,
            bounds=Bounds(lows, np.nan_to_num(highs, nan=np.inf)),
            integrality=[column.is_integer() for column in form.columns],
            options=dict(_OPTIONS),
        )
    if solved.x is None:
        raise InputError("No plan of hindsight was found in time. Try a shorter span with --from and --to.")
    for column, value in zip(form.columns, solved.x.round(6).tolist(), strict=True):
        column.set_value(value, skip_validation=True)
    counts = np.zeros((len(COUNTED), len(past.demand)))
    named = {ORDERED: "order", SOLD: "sold", WASTED: "wasted", HELD: "stock", WAITING: "waiting"}
    for count, name in named.items():
        if hasattr(model, name):
            counts[count] = [max(var.value or 0.0, 0.0) for var in getattr(model, name).values()]
    waits = p.backlog_law == "complete"
    counts[SHORT] = np.minimum(counts[WAITING], past.demand) if waits else past.demand - counts[SOLD]
    bound = solved.fun if solved.mip_dual_bound is None else solved.mip_dual_bound
    return Hindsight(counts, max(solved.fun - bound, 0.0))
