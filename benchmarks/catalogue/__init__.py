"""The catalogue planner against a Pyomo loop and hand-written SciPy."""
