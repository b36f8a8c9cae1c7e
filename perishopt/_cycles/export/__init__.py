"""Writing a model for other solvers, and for readers."""
