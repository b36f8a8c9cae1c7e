"""What `policy` returns."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from perishopt._base.arrays import Array, Indices
from perishopt._base.results import ConstraintResult, CrossCheck, Replay, Status, plain
from perishopt._io.tables.saving.columns import Column

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class PolicyReplay(Replay):
    """The policy followed on random days, by a simulation that shares no code with the methods."""

    standard_error: float
    fill_rate: float
    waste_share: float
    days: int


@dataclass(frozen=True, kw_only=True)
class SimpleRule:
    """The best rule of one kind that a person can follow without a table."""

    # "order_up_to", "expected_waste" or "standing_order".
    name: str
    text: str
    # Each is one number, or seven from Monday with None where no order is placed.
    parameters: dict[str, Any]
    objective: float
    # How much less than the best policy it earns, and the standard error of that: 0 unless simulated.
    gives_away: float
    standard_error: float
    fill_rate: float
    waste_share: float
    meets_constraints: bool


@dataclass(frozen=True, kw_only=True)
class PolicyResult:
    """The best way found to order under random demand, how far it is proved, and how it was checked."""

    status: Status
    method: str
    # Profit per day, or with a discount_factor the discounted total from an empty Monday morning.
    objective: float | None = None
    # For a simulated objective: its standard error and its 95% interval.
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    bound: float | None = None
    gap: float | None = None
    # In the long run: the shares of demand served from stock, and of the units ordered that are wasted.
    fill_rate: float | None = None
    waste_share: float | None = None
    decisions: dict[str, float] = field(default_factory=dict)
    # Per day, in the long run.
    quantities: dict[str, float] = field(default_factory=dict)
    # Signed, so that they add up to the objective.
    costs: dict[str, float] = field(default_factory=dict)
    constraints: list[ConstraintResult] = field(default_factory=list)
    rules: list[SimpleRule] = field(default_factory=list)
    replay: PolicyReplay | None = None
    cross_check: CrossCheck | None = None
    # How many states were listed, and the caps that were invented to make them finite.
    states: int | None = None
    caps: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    source: str = ""
    seed: int = 0
    _caps_bind: bool = field(default=False, repr=False, compare=False)
    _columns: list[Column] = field(default_factory=list, repr=False, compare=False)

    @property
    def solved(self) -> bool:
        """Whether there is a policy to act on."""
        return self.objective is not None

    @property
    def orders(self) -> "pd.DataFrame":
        """The order for each state that occurs, as `--out` writes it."""
        import pandas as pd

        return pd.DataFrame({column.name: column.cells for column in self._columns})

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return plain(
            {key: value for key, value in asdict(replace(self, _columns=[])).items() if key[0] != "_"}
        )

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)


@dataclass(frozen=True)
class OrdersByStock:
    """For each amount on hand and on order, the mean order and the range of nine in ten."""

    weekday: int | None
    stock: Array
    mean: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class PolicyStudy:
    orders: list[OrdersByStock]
    # For some weeks from a Monday: the stock by age at opening time, and the units that flowed.
    shelves: Indices
    units: dict[str, Array]
    # Pairs of a fill rate and a waste share.
    curve: list[tuple[float, float]]
    curve_is_exact: bool
