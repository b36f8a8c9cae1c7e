"""The papers' objectives as printed, flaws included, to reproduce and examine their numbers.

Each module's `build` takes the `Parameters` of the exact model of the same name.
"""
