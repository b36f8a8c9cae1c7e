"""Methods that list every state: value iteration, and the linear programme."""
