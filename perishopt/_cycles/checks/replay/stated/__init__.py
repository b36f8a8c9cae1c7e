"""Replay of a model file: its `build` is run again with numbers, and its own rate functions are integrated.

It shares neither the formulas nor the algebra of the formulation, so it checks that what the file says is
what was solved. It cannot know whether the file's equations are the right ones.
`figures.evaluate` is the way in.
"""
