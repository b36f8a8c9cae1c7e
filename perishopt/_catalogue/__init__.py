"""Planning many items at once."""
