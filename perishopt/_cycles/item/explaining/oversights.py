"""What a model file's best policy shows that its author may have overlooked."""

from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.local.search import Candidate

# A cycle this short beside its usual size has no length.
_NO_LENGTH = 1e-4


def oversights(problem: Problem, best: Candidate) -> list[str]:
    cycle, instance = problem.declaration.cycle, best.instance
    if cycle is None:
        return []
    stated = {decision.name for decision in cycle.decisions}
    notes = [
        f"{name} has no effect here, so its value is arbitrary. Check that the money or a rate uses it."
        for index, name in enumerate(instance.compiled.names)
        if name in stated
        and instance.lower[index] < instance.upper[index]
        and instance.compiled.ignores(index)
    ]
    usual = problem.search().scales.get("cycle_time", 0.0)
    if not cycle.basis and instance.values(best.x).get("cycle_time", usual) < _NO_LENGTH * usual:
        notes.append("The cycle has next to no length. If the money is for one cycle, divide it with per=.")
    return notes
