"""The quantities that every model has, as far as they follow from what a file states."""

from pyomo.core import Expression, Param, Var

from formulations._model import Model, Term, limit, limit_cycle_time, named
from formulations._stated.converting import Writer, read
from formulations._stated.cycle import Cycle, StatedPhase
from formulations._stated.formulas import holds
from formulations._stated.mistakes import MistakeError, place_of_name

_STANDARD = (
    *("cycle_time", "stockout_time", "lot_size", "peak_stock", "average_stock"),
    *("grown", "sold", "spoiled", "scrapped", "backordered", "lost"),
)


def add_standard_quantities(m: Model) -> None:
    cycle: Cycle = m.declaration.cycle
    phases = list(cycle.phases.values())
    last = [phase for phase in phases if not any(phase.end == other.start for other in phases)]
    ends = {phase.end for phase in last}

    def supply(name: str, term: Term) -> None:
        if not hasattr(m, name):
            named(m, name, term)

    if len(ends) == 1:
        supply("cycle_time", Writer(m)(last[0].end))
    if not hasattr(m, "cycle_time"):
        _limit_each_cycle(m, last)
    elif m.component("cycle_time") is None or m.cycle_time.is_indexed():
        remedy = (
            "cycle_time is the one length of the model's cycle. Give it a number, or choose another name."
        )
        raise MistakeError(remedy, place_of_name(cycle.formulation.file, "cycle_time"))
    else:
        limit_cycle_time(m)
    # With an account of the units, the balance shows that nothing else leaves.
    if m.component("lot_size") is not None and m.component("sold") is not None:
        supply("spoiled", 0)
        supply("scrapped", 0)
        if not any(s.is_backlog for phase in phases for s in phase.stocks.values()):
            supply("backordered", 0)
            supply("lost", 0)
            if len(ends) == 1 and ends <= {length := read(m, m.cycle_time), *getattr(length, "parts", ())}:
                supply("stockout_time", m.cycle_time)
    parts = [m.component(name) for name in _STANDARD if name not in m.declaration.money]
    parts = [part for part in parts if getattr(part, "ctype", None) in (Var, Param, Expression)]
    standard = [part.name for part in parts if not part.is_indexed()]
    m.declaration.quantities = list(dict.fromkeys([*standard, *m.declaration.quantities]))


def _limit_each_cycle(m: Model, last: list[StatedPhase]) -> None:
    """With no common cycle, each phase that no other follows ends one."""
    m.declaration.cycle.lengths = tuple(p.end.name for p in last if holds(p.end, "var") and not p.end.parts)
    if m.component("max_cycle_time") is None:
        return
    if not last:
        raise MistakeError(
            "max_cycle_time has no cycle to limit. Leave it out, or add quantities(m, cycle_time=...)."
        )
    for phase in last:
        reason = (
            f"The phase '{phase.name}' ends at its limit, max_cycle_time: a longer cycle would do better."
        )
        limit(m, f"{phase.name}_longest_cycle", Writer(m)(phase.end) <= m.max_cycle_time, reason)
