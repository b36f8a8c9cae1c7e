"""De's equation (11). It truncates nothing, so it is the exact model without the options added to it."""

from formulations import eoq_price_breaks as exact
from formulations._model import Model, Ranges

__all__ = ["FLAWS", "build"]

FLAWS = (
    "De's objective (11) is sound and equals the exact one. The paper's flaws lie elsewhere: it prints a "
    "stock_sensitivity ten times the one it used, and misvalues lots raised to a price break."
)


def build(parameters: exact.Parameters, free: Ranges | None = None) -> Model:
    """Maximise (11) over the cycle, the spend on preservation and the all-units price break."""
    if parameters.discount_kind == "incremental":
        raise ValueError(
            "De's objective has no incremental discounts. "
            "Set discount_kind to all_units, or use the exact form."
        )
    if parameters.holding_rate or "holding_rate" in (free or {}):
        raise ValueError("De's objective has no holding_rate. Leave it at 0, or use the exact form.")
    m = exact.build(parameters, free)
    m.declaration.form = "published"
    return m
