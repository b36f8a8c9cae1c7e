"""From a Pyomo model to its best policy."""
