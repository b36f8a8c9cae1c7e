"""The search of a single solve, for thousands of items at once, in NumPy. Start at `search.py`.

As in SIMD code, a lane is one of the problems solved side by side: one start of one item in one case.
It is the last axis of every array.
"""
