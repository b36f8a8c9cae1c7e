"""Optima known from outside this package: the examples' reference values and the textbook's."""

SECOND_BREAKS = {
    "setup_cost": 400, "demand_intercept": 80, "price_sensitivity": 1.8,
    "break_quantities": [0, 200, 350, 500], "unit_costs": [2.25, 2, 1.75, 1.5],
}  # fmt: skip

# Snyder and Shen, Fundamentals of Supply Chain Theory.
CLASSIC_EOQ = {
    "setup_cost": 8, "demand_intercept": 1300, "price": 0, "stock_sensitivity": 0, "deterioration_rate": 0,
    "holding_cost": 0.225, "break_quantities": [0], "unit_costs": [0],
}  # fmt: skip
DISCOUNTED_EOQ = CLASSIC_EOQ | {
    "holding_cost": 0, "holding_rate": 0.3,
    "break_quantities": [0, 400, 800], "unit_costs": [0.75, 0.72, 0.68],
}  # fmt: skip

# Name: model, changes to its EXAMPLE, objective.
KNOWN_OPTIMA = {
    "complete": ("epq_preservation", {}, 42198.3308),
    "partial": ("epq_preservation", {"backlog_impatience": 0.6}, 40409.1246),
    "complete with setups": ("epq_preservation", {"setup_cost": 100}, 40813.2530),
    "partial with setups": ("epq_preservation", {"backlog_impatience": 0.6, "setup_cost": 500}, 34426.3954),
    "decays before selling out": ("noninstant_pricing", {}, 73558.7305),
    "sells out fresh": ("noninstant_pricing", {"fresh_time": 0.2}, 73569.6145),
    "shortages": ("three_rate_epq", {}, 87.651426),
    "no shortages": ("three_rate_epq", {"allow_shortages": False}, 95.941569),
    "ramp": ("three_rate_epq", {"stage_shares": [0.2, 0.3, 0.5]}, 88.618781),
    "sells out at full price": ("freshness_markdown", {}, 5338.1243),
    "early markdown": ("freshness_markdown", {"markdown_time": 4}, 5725.6325),
    "inside a break": ("eoq_price_breaks", {}, 1156.78326),
    "on a break": ("eoq_price_breaks", SECOND_BREAKS, 712.57703),
    "reciprocal": ("eoq_price_breaks", SECOND_BREAKS | {"preservation_law": "reciprocal"}, 709.55373),
    "classic EOQ": ("eoq_price_breaks", CLASSIC_EOQ, -68.410526),
    "all-units EOQ": ("eoq_price_breaks", DISCOUNTED_EOQ, -978.60),
    "incremental EOQ": ("eoq_price_breaks", DISCOUNTED_EOQ | {"discount_kind": "incremental"}, -1043.410526),
}
