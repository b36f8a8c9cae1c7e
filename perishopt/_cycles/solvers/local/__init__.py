"""The best policy that local solvers find for one item."""
