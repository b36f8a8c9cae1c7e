"""How the best policy changes with the data, one parameter at a time."""
