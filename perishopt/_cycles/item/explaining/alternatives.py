"""Parameters that would rescue an item or clearly pay. Each is solved for before it is named."""

from collections.abc import Callable, Iterator, Mapping

from formulations._hooks import Alternative
from formulations._parameters import BaseParameters
from perishopt._base.models import ModelEntry
from perishopt._base.wording import as_typed

# A gain is worth a warning from this share of the objective on.
_CLEARLY = 0.01


def offer(alternative: Alternative, basis: str, before: float | None, after: float | None) -> str | None:
    """The warning for an alternative, from the best profit without it and with it, where there is one."""
    if after is None or (before is not None and after - before <= _CLEARLY * abs(before)):
        return None
    changes = " and ".join(f"{name} = {as_typed(value)}" for name, value in alternative.changes.items())
    outcome = f"there is then a policy, with {basis} {after:.4g}"
    if before is not None:
        outcome = f"{basis} then rises from {before:.4g} to {after:.4g}"
    still = "" if after >= 0 else ", a loss" if before is None else ", still a loss"
    return f"If {alternative.condition}, set {changes}: {outcome}{still}."


def offers(
    entry: ModelEntry,
    parameters: BaseParameters,
    policy: Mapping[str, float] | None,
    constrained: bool,
    best_profit: Callable[[BaseParameters], float | None],
) -> Iterator[str]:
    for alternative in entry.diagnostics(parameters).alternatives(policy, constrained):
        after = best_profit(parameters.model_copy(update=alternative.changes))
        if text := offer(alternative, entry.objective, policy["profit"] if policy else None, after):
            yield text
