"""Each paper on its own terms: its algorithm in NumPy and SciPy, and the reproduction of its numbers."""
