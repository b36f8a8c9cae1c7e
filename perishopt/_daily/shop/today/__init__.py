"""Today's order for one item, from its stock and paths of its coming demand."""
