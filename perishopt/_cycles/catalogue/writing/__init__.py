"""A plan as columns, a summary and a file."""
