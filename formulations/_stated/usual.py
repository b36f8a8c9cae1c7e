"""The quantities that every model has, as far as they follow from what a file states."""

from pyomo.core import Expression, Param, Var

from formulations._model import Model, Term, named
from formulations._stated.converting import Writer, read
from formulations._stated.cycle import Cycle, StatedPhase
from formulations._stated.formulas import Formula
from formulations._stated.mistakes import MistakeError

_USUAL = (
    *("cycle_time", "stockout_time", "lot_size", "peak_stock", "average_stock"),
    *("grown", "sold", "spoiled", "scrapped", "backordered", "lost"),
)


def add_usual_quantities(m: Model) -> None:
    cycle: Cycle = m.declaration.cycle
    write, phases = Writer(m), list(cycle.phases.values())

    def supply(name: str, term: Term) -> None:
        if not hasattr(m, name):
            named(m, name, term)

    if m.component("cycle_time") is None:
        if (end := _last_end(phases)) is None or hasattr(m, "cycle_time"):
            raise MistakeError("The length of a cycle is not clear. Add quantities(m, cycle_time=...).")
        named(m, "cycle_time", write(end))
    # With an account of the units, the balance shows that nothing else leaves.
    if m.component("lot_size") is not None and m.component("sold") is not None:
        supply("spoiled", 0)
        supply("scrapped", 0)
        if not any(s.is_backlog for phase in phases for s in phase.stocks.values()):
            supply("backordered", 0)
            supply("lost", 0)
            if _last_end(phases) in (length := read(m, m.cycle_time), *getattr(length, "parts", ())):
                supply("stockout_time", m.cycle_time)
    parts = [m.component(name) for name in _USUAL if name not in m.declaration.money]
    usual = [part.name for part in parts if getattr(part, "ctype", None) in (Var, Param, Expression)]
    m.declaration.quantities = list(dict.fromkeys([*usual, *m.declaration.quantities]))


def _last_end(phases: list[StatedPhase]) -> Formula | None:
    ends = {phase.end for phase in phases} - {phase.start for phase in phases}
    return ends.pop() if len(ends) == 1 else None
