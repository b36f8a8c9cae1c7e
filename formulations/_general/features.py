"""Which parts of general_cycle an item switches on. A freed parameter counts as on."""

from collections.abc import Collection
from dataclasses import dataclass

from formulations._general.parameters import Parameters


@dataclass(frozen=True)
class Features:
    trend: bool
    fading: bool
    fresh_time: bool
    weibull: bool
    early_decay: bool
    preservation: bool
    production: bool
    shortages: bool
    markdown: bool
    display: bool
    discards: bool
    # Whether the shelf life limits something other than the cycle.
    age_limit: bool
    # Whether stock can turn downward while production still runs.
    rising_demand: bool
    rising_decay: bool

    @staticmethod
    def of(p: Parameters, free: Collection[str] = ()) -> "Features":
        def on(name: str) -> bool:
            return bool(getattr(p, name)) or name in free

        any_shape = "deterioration_shape" in free
        return Features(
            trend=on("demand_trend"),
            fading=on("freshness_decline"),
            fresh_time=on("fresh_time"),
            weibull=p.deterioration_shape != 1 or any_shape,
            early_decay=p.deterioration_shape < 1 or any_shape,
            preservation=on("deterioration_rate") and on("preservation_efficiency"),
            production=p.production_rate is not None,
            shortages=p.backlog_law != "none",
            markdown=on("max_markdown"),
            display=on("stock_sensitivity"),
            discards=p.allow_discards,
            age_limit=p._cycle_outlasts_stock(),
            rising_demand=p.demand_trend > 0 or "demand_trend" in free,
            rising_decay=p.deterioration_shape > 1 and not any_shape,
        )

    @property
    def stages(self) -> list[str]:
        """The stages with stock on hand, in order."""
        return ["producing"] * self.production + ["selling"] + ["marked_down"] * self.markdown

    @property
    def grading(self) -> int:
        """How closely a quadrature of Weibull decay crowds its points toward the onset."""
        return 3 if self.early_decay else 2

    @property
    def ages(self) -> list[str]:
        """Each stage is split where decay starts."""
        return ["fresh"] * self.fresh_time + ["decaying"]
