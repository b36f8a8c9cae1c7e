"""Global bounds, which alone earn the status `optimal`."""
