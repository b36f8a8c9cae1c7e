"""A table of items, with their parameters."""
