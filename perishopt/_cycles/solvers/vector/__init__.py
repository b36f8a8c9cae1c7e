"""The same search for thousands of items at once, in NumPy."""
