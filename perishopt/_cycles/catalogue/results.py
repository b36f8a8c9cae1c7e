"""What planning a catalogue returns."""

from dataclasses import dataclass, field

from perishopt._base.arrays import Array


@dataclass(frozen=True, kw_only=True)
class LimitResult:
    """One shared limit. `used` and `shadow_price` are None if there is no plan."""

    text: str
    limit: float
    used: float | None
    binding: bool | None
    # The change in the total objective per unit rise of the right-hand side.
    shadow_price: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    model: str
    sense: str
    items: int
    planned: int
    statuses: dict[str, int]
    # The total over the planned items.
    objective: float | None
    bound: float | None = None
    gap: float | None = None
    bound_basis: str | None = None
    limits: list[LimitResult] = field(default_factory=list)
    solved_by_ipopt: int
    replayed: int
    workers: int
    warnings: list[str] = field(default_factory=list)
    # The items whose best policy loses money, and how much together.
    loss_makers: int = 0
    loss: float = 0.0
    no_longer_sold: int = 0
    # The total without those, if there are any.
    active_objective: float | None = None
    # For a fitted catalogue, per time unit: what the plan expects, and what its items took lately.
    planned_revenue: float | None = None
    recent_revenue: float | None = None


@dataclass(frozen=True)
class Plan:
    """In the catalogue's order. `numbers` has the objective, decisions and quantities; NaN where unsolved."""

    status: list[str]
    message: list[str]
    numbers: dict[str, Array]
    # The decisions that are whole numbers.
    whole: frozenset[str]
    summary: Summary
    # Each item's takings, over the same time as its objective. None if the model has none.
    revenue: Array | None = None
