"""The models restated in closed form and solved without derivatives, to check the product against.

Each model's module has `EXAMPLE` (its paper's data), `DIMENSIONS` (powers of time and money),
`random_case(seed)` and `optimum(parameters)`.
Nothing here imports the product.
"""

from tests.reference import (
    eoq_price_breaks,
    epq_preservation,
    freshness_markdown,
    noninstant_pricing,
    three_rate_epq,
)

MODELS = {
    module.__name__.rpartition(".")[2]: module
    for module in (epq_preservation, noninstant_pricing, three_rate_epq, freshness_markdown, eoq_price_breaks)
}


def restate(model, parameters, time, money):
    """The same case in other units, where one old unit is `time` or `money` new ones."""
    restated = dict(parameters)
    for (time_power, money_power), names in MODELS[model].DIMENSIONS.items():
        factor = time**time_power * money**money_power
        for name in names.split():
            value = parameters.get(name)
            if value is not None:
                restated[name] = [v * factor for v in value] if isinstance(value, list) else value * factor
    return restated
