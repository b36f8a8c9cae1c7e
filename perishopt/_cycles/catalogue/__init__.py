"""Many items, from a table to a plan. Start at `planning.plan_catalogue`."""
