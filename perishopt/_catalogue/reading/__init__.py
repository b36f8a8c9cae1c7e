"""From a table to the items that the planner takes."""
