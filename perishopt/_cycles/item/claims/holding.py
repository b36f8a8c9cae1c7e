"""The model with its printed figures held, exactly or within their rounding."""

from collections.abc import Collection, Mapping
from math import inf

from pyomo.core import Constraint, Param, Reals

from perishopt._base.clock import Clock
from perishopt._cycles.item import refining
from perishopt._cycles.item.claims.reading import Claim
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.search import Candidate
from perishopt._cycles.solvers.output import solver_output
from perishopt._cycles.solvers.settings import Settings


class Held:
    """A copy of the model with a row for each printed figure. It is compiled once for all the readings."""

    def __init__(self, problem: Problem, claim: Claim, clock: Clock) -> None:
        model = problem.model.clone()
        self.claim, self.figures, self.clock = claim, claim.figures, clock
        places = range(len(self.figures))
        model._printed_values = Param(places, initialize=0.0, mutable=True, within=Reals)
        model._printed = Constraint(places)
        for place, name in enumerate(self.figures):
            model._printed[place] = model.find_component(name) == model._printed_values[place]
        # The name of each figure's row.
        self.rows = {name: model._printed[place].name for place, name in enumerate(self.figures)}
        self.problem = Problem(model)
        # How far the rows give way that the printed policy breaks.
        self.waived: dict[str, float] = {}

    def hold(self, exactly: Mapping[str, float], left_out: Collection[str] = ()) -> dict[str, float]:
        """Hold these figures at these values, and the others within their rounding. Returns the easing."""
        # The search's own limits have the names of what they limit, and must not bar a printed value.
        eased = dict.fromkeys(self.claim.decisions, inf)
        for place, (name, figure) in enumerate(self.figures.items()):
            middle, room = (figure.low + figure.high) / 2, (figure.high - figure.low) / 2
            self.problem.model._printed_values[place] = exactly.get(name, middle)
            eased[self.rows[name]] = inf if name in left_out else 0.0 if name in exactly else room
        return eased | self.waived

    def best(self, exactly: Mapping[str, float]) -> Candidate | None:
        """The best policy for one reading of the figures."""
        while True:
            with solver_output(shown=False):
                found = self.problem.searcher(Settings(), self.clock, self.hold(exactly)).run(thorough=False)
            if not (self.clock.left and refining.refined(self.problem, found)):
                return found

    def near(self, point: Candidate, exactly: Mapping[str, float]) -> Candidate | None:
        """The best policy beside this one, in its case, with nothing held but these figures."""
        eased = self.hold(exactly, [name for name in self.figures if name not in exactly])
        instance = Instance(point.instance.compiled, self.problem.search(), eased)
        if not instance.possible:
            return None
        with solver_output(shown=False):
            searcher = self.problem.searcher(Settings(), self.clock, eased)
            return searcher.solve_at(instance, point.x, point.x[instance.compiled.integer])

    def places(self, instance: Instance) -> dict[str, int]:
        """Where each figure's row is."""
        places = {row.name: place for place, row in enumerate(instance.compiled.rows)}
        return {name: places[row] for name, row in self.rows.items()}

    def values(self, point: Candidate) -> dict[str, float]:
        """What each printed figure is at a point."""
        body = point.instance.linearise(point.x).body
        return {name: float(body[place]) for name, place in self.places(point.instance).items()}
