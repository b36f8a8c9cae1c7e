"""Baseline (b): each model written out with `math`, and solved by SciPy's SLSQP for each discrete choice.

Each takes an item's parameters and gives the best objective found, or NaN. They cover the generators' ranges.
"""

from benchmarks.catalogue.slsqp import (
    eoq_price_breaks,
    epq_preservation,
    freshness_markdown,
    noninstant_pricing,
    three_rate_epq,
)

SOLVERS = {
    module.__name__.rpartition(".")[2]: module.solve
    for module in (eoq_price_breaks, epq_preservation, freshness_markdown, noninstant_pricing, three_rate_epq)
}
