"""What a sensitivity analysis returns, and what a report's studies do."""

import csv
import io
import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from perishopt._base.arrays import Array
from perishopt._base.results import Status, plain
from perishopt._cycles.checks.replay.simulation import Simulation
from perishopt._cycles.result import Result
from perishopt._io.tables.writing import inert


@dataclass(frozen=True, kw_only=True)
class SensitivityRow:
    """The best policy with one parameter changed. In the base row, `parameter` is None."""

    parameter: str | None = None
    value: Any = None
    # How far the parameter is from its base value.
    percent: float | None = None
    status: Status | Literal["invalid"]
    objective: float | None = None
    # Positive when the objective is above the base's.
    objective_percent: float | None = None
    decisions: dict[str, float] = field(default_factory=dict)
    quantities: dict[str, float] = field(default_factory=dict)
    regime: list[str] = field(default_factory=list)
    # The discrete choices that differ from the next solved row towards the base: "cycles: 14 -> 13".
    switches: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def solved(self) -> bool:
        return self.objective is not None


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """The base row, then each parameter's rows."""

    model: str
    form: str
    sense: Literal["maximize", "minimize"]
    source: str
    parameters: dict[str, Any]
    rows: list[SensitivityRow]
    # The symbol in print of each parameter that is varied, each decision, the lot and "objective".
    symbols: dict[str, str] = field(default_factory=dict)

    @property
    def base(self) -> SensitivityRow:
        return self.rows[0]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return plain(asdict(self))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False, default=str)

    def to_latex(self) -> str:
        """A document with the table that papers print, marked for pasting."""
        from perishopt._cycles.item.sensitivity.latex import latex_table

        return latex_table(self)

    def to_csv(self) -> str:
        """One line a row, with a column for each decision and quantity."""
        figures = [row.decisions | row.quantities for row in self.rows]
        names = list(dict.fromkeys(name for row in figures for name in row))
        numbers, lists = ("percent", "status", "objective", "objective_percent"), ("regime", "switches")
        lines: list[list[Any]] = [["parameter", "value", *numbers, *names, *lists, "warnings"]]
        for row, values in zip(self.rows, figures, strict=True):
            value = "|".join(map(str, row.value)) if isinstance(row.value, tuple) else row.value
            lines.append(
                [
                    row.parameter or "base",
                    value,
                    *(getattr(row, name) for name in numbers),
                    *map(values.get, names),
                    *("; ".join(getattr(row, name)) for name in lists),
                    " ".join(row.warnings),
                ]
            )
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(inert, line) for line in lines)
        return text.getvalue()


@dataclass(frozen=True)
class Profile:
    decision: str
    whole: bool
    # In rising order. The objective is None where no policy was found.
    points: list[tuple[float, float | None]]


@dataclass(frozen=True)
class Choices:
    """The best policy in each case, or for each value of a whole number."""

    # None for the cases.
    decision: str | None
    rows: list[tuple[str, Result]]
    # How many more cases there are.
    left_out: int = 0


@dataclass(frozen=True)
class Surface:
    """The objective on a grid over one or two decisions."""

    axes: dict[str, list[float]]
    objective: Array
    # The least slack of any limit, as a share of its size. Below 0, the policy is not feasible.
    margin: Array
    policy: dict[str, float]
    # The axes that are whole numbers.
    whole: list[str]
    # What stays at its value in the policy, and the decisions that change to keep the equations.
    held: dict[str, float]
    following: list[str]
    # What those that are held are, if they are no decisions.
    meanings: dict[str, str]
    has_all_cases: bool


@dataclass(frozen=True)
class Swing:
    parameter: str
    lower: SensitivityRow
    higher: SensitivityRow


@dataclass(frozen=True)
class Study:
    """All that a report shows of a policy beyond its `Result`."""

    simulation: Simulation
    # What each decision is, in words.
    meanings: dict[str, str]
    # Whether the objective is the model's own plus terms of the user's.
    adds_to_total: bool
    profiles: list[Profile]
    choices: list[Choices]
    surface: Surface | None
    swings: list[Swing]
    swing_percent: int
    # The decisions and parameters for which time ran out.
    left_out: list[str]
