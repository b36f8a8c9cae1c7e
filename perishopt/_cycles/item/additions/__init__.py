"""What a user adds to a model: constraints, fixed decisions, freed parameters and their own Pyomo code."""
