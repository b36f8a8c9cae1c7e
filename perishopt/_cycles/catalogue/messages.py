"""The warnings of a single solve, for rows that the vector solver planned."""

from collections.abc import Sequence

import numpy as np

from formulations._parameters import BaseParameters
from perishopt._base.arrays import Flags
from perishopt._cycles.catalogue.rows import Rows
from perishopt._cycles.item.explaining import advice
from perishopt._cycles.item.problem import Problem


def add_messages(problem: Problem, items: Sequence[BaseParameters], binding: Flags, rows: Rows) -> None:
    """The limits reached are worked out once for each pattern of binding rows."""
    entry, solved = problem.entry, np.flatnonzero(rows.solved)
    patterns, which = np.unique(np.vstack([rows.case, binding])[:, solved], axis=1, return_inverse=True)
    for number, (case, *binds) in enumerate(patterns.T):
        sentences = advice.limits_reached(problem.cases[case], np.flatnonzero(binds))
        rows.message[solved[which.ravel() == number]] = " ".join(sentences)
    if "profit" in rows.numbers:
        idle = rows.numbers.get("lot_size", np.nan) == 0
        for place in np.flatnonzero((rows.numbers["profit"] < 0) | idle).tolist():
            sentences = advice.on_money(rows.values_of(place), items[place], entry.objective)
            rows.message[place] = " ".join([*sentences, rows.message[place]]).strip()
    for place in solved.tolist() if entry.has_hints else ():
        rows.add_to_message(place, entry.hints(items[place]).remarks(rows.values_of(place)))
