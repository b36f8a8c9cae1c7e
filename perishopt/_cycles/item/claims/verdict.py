"""The verdict on a printed example, from one of our papers or from the user's claim."""

from dataclasses import dataclass, field, replace

from perishopt._base.clock import Clock
from perishopt._base.results import PROVED_GAP, Status
from perishopt._base.wording import listed, number
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.item.claims.reading import Claim, Figure
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.result import PaperExample, Result

_SECONDS = 60.0
_NO_OPTIMUM = {
    "infeasible": "we found no policy that meets all the limits",
    "unbounded": "the objective is unbounded, so no policy is best",
    "error": "we found no solution to compare it with",
}


@dataclass(frozen=True)
class Replayed:
    example: PaperExample
    # By the model's own objective: the printed policy's value, and how far below and above that the
    # rounding of the decisions could put it.
    value: float | None = None
    rounding: tuple[float, float] = (0.0, 0.0)
    # The decisions that were neither printed nor settled by what was.
    chosen: list[str] = field(default_factory=list)


def with_verdict(problem: Problem, result: Result, claim: Claim | None, seconds: float | None) -> Result:
    """A claim takes the place of the paper's own example."""
    if claim:
        from perishopt._cycles.item.claims.replaying import replay_claim

        replayed, printed = replay_claim(problem, claim, Clock(seconds or _SECONDS)), claim.objective
    elif paper := result.paper:
        replayed = Replayed(paper, paper.real_objective if result.form == "exact" else None)
        printed = Figure.of(paper.objective or 0.0)
    else:
        return result
    judge = _Judge(problem, result, replayed, printed, by_formula=bool(claim) and result.form == "published")
    sentences = [judge.on_policy(), judge.on_objective(), judge.on_reach(), judge.on_quantities()]
    sentences.append(judge.on_real_worth())
    paper = replace(
        replayed.example,
        objective_agrees=judge.objective_agrees,
        is_optimal=judge.is_optimal,
        shortfall=judge.shortfall,
        verdict=" ".join(filter(None, sentences)),
    )
    result = replace(result, paper=paper)
    return _outdone(result) if claim and judge.beats_ours else result


def _outdone(result: Result) -> Result:
    warning = "The claimed policy is better than any that the search found. Narrow the bounds around it."
    status: Status = "feasible" if result.solved else "error"
    # A published form's flaws stay the first warning.
    place = int(result.form == "published")
    warnings = [*result.warnings[:place], warning, *result.warnings[place:]]
    return replace(result, status=status, proved=False, bound=None, gap=None, warnings=warnings)


class _Judge:
    """`by_formula` judges by the published objective, and not by what the policy really earns."""

    def __init__(
        self, problem: Problem, result: Result, replayed: Replayed, printed: Figure | None, by_formula: bool
    ) -> None:
        self._result, self._replayed, self._printed, self._by_formula = result, replayed, printed, by_formula
        self._paper = paper = replayed.example
        self._total = "objective" if "user_terms" in result.costs else problem.declaration.total
        self._sign = sign = 1 if result.sense == "maximize" else -1
        self._value = value = replayed.value if by_formula else paper.real_objective
        # The optimum of a published form is no yardstick for what a policy really earns.
        self._ours = ours = result.objective if by_formula or result.form == "exact" else None
        self._size = max(abs(ours or value or 0.0), 1e-3 * sum(map(abs, result.costs.values()))) or 1.0
        self._is_feasible = value is not None and not (paper.broken if by_formula else paper.problems)

        self.objective_agrees: bool | None = None
        if printed and value is not None:
            self.objective_agrees = self._covers(*(value + change for change in replayed.rounding))
        elif printed and ours is not None and not (paper.decisions or paper.quantities):
            self.objective_agrees = self._covers(ours, ours)

        self.shortfall: float | None = None
        self.is_optimal: bool | None = False if paper.problems and not self._is_feasible else None
        self.beats_ours = self._is_feasible and result.status == "infeasible"
        if self._is_feasible and value is not None and ours is not None:
            self.shortfall = sign * (ours - value) + 0.0
            # With the figures read in the paper's favour.
            self._least_shortfall = self.shortfall - max(sign * change for change in replayed.rounding)
            margin = PROVED_GAP if result.status == "optimal" else 10 * TOLERANCE
            self.beats_ours = self.shortfall < -margin * self._size
            if self._least_shortfall > PROVED_GAP * self._size:
                self.is_optimal = False
            elif result.status != "feasible" and not self.beats_ours:
                self.is_optimal = True
        elif self._is_feasible and result.status == "unbounded":
            self.is_optimal = False

    def _covers(self, low: float, high: float) -> bool:
        assert self._printed is not None
        noise = TOLERANCE * max(abs(low), abs(high))
        return low - noise <= self._printed.high and self._printed.low <= high + noise

    def _amount(self, difference: float, base: float) -> str:
        amount = number(abs(difference), 4 if abs(difference) < 1e4 else 7)
        # A share of something far smaller says nothing.
        return amount + (f" ({100 * abs(difference / base):.3g}%)" if abs(difference) < 9 * abs(base) else "")

    @property
    def _best(self) -> str:
        name = "our optimum" if self._result.status != "feasible" else "the best that we found"
        return f"{name}{' of the published formula' * self._by_formula}, {number(self._ours)}"

    def on_policy(self) -> str:
        paper, subject = self._paper, "The printed policy"
        if not (paper.decisions or paper.quantities):
            return ""
        if self._replayed.chosen and self._is_feasible:
            subject = "Completed at its best, the printed policy"
        if self._by_formula:
            subject = f"In the published form, {subject[0].lower()}{subject[1:]}"
        if paper.broken:
            return f"{subject} is not feasible: it breaks {listed(paper.broken)}."
        if not self._is_feasible:
            return f"{subject} {'cannot be carried out' if paper.problems else 'could not be worked out'}."
        if self.shortfall is None or self._ours is None:
            reason = _NO_OPTIMUM.get(self._result.status)
            return f"{subject} is feasible{f', but {reason}' if reason else ''}."
        by = self._amount(self.shortfall, self._ours)
        if self.beats_ours:
            return f"{subject} is feasible, and beats the best that our search found by {by}."
        if self._least_shortfall <= TOLERANCE * self._size:
            return f"{subject} is feasible and, to its printed digits, as good as {self._best}."
        how = "and nearly optimal" if self.is_optimal else "but not optimal"
        return f"{subject} is feasible, {how}: it is {by} worse than {self._best}."

    def on_objective(self) -> str:
        paper, value, printed = self._paper, self._value, self._printed
        if printed is None:
            return ""
        subject = f"The printed {self._total}, {number(printed.value, 9)},"
        if paper.decisions or paper.quantities:
            giver = "the published formula gives for it" if self._by_formula else "it really gives"
            if not (paper.can_be_carried_out or self._by_formula):
                giver = "the simulation gives"
            what = f"the {number(value)} that {giver}"
        else:
            value, what = self._ours, self._best
            if value is None:
                return f"{subject} cannot be confirmed: {_NO_OPTIMUM[self._result.status]}."
        if value is None:
            return ""
        if self.objective_agrees:
            return f"{subject} agrees within rounding with {what}."
        side = "above" if printed.value > value else "below"
        text = f"{subject} is {self._amount(printed.value - value, value)} {side} {what}"
        if self._replayed.chosen and self._sign * (printed.value - value) < 0:
            text += ", which the decisions that are not printed may explain"
        return f"{text}."

    def on_reach(self) -> str:
        """Whether any policy could give the printed objective."""
        printed, ours, bound = self._printed, self._ours, self._result.bound
        if printed is None or ours is None or self.beats_ours:
            return ""
        modest = printed.low if self._sign > 0 else printed.high
        if bound is not None and self._sign * (modest - bound) > TOLERANCE * self._size:
            return f"No feasible policy reaches it: the proved bound is {number(bound)}."
        if self._sign * (modest - ours) > PROVED_GAP * self._size and self._result.status != "feasible":
            return "No feasible policy that we found reaches it" + (
                "; --certify can prove that none does." if bound is None else "."
            )
        return ""

    def on_quantities(self) -> str:
        wrong = [
            f"{name} is {number(found, 6)}, not {number(self._paper.quantities[name], 9)}"
            for name, found in self._paper.mismatches.items()
        ]
        return f"For this policy, {listed(wrong)}." if wrong else ""

    def on_real_worth(self) -> str:
        paper = self._paper
        if not (self._by_formula and paper.policy):
            return ""
        if not paper.can_be_carried_out:
            return "In truth, the policy cannot be carried out."
        return f"Carried out, the policy really gives {number(paper.real_objective)}."
