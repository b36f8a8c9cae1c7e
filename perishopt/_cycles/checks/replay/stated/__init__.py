"""Replay of a model file's own differential equations by an adaptive integrator.

It shares the equations with the formulation, and none of the algebra: it checks the numerics, and cannot
know whether the equations are the right ones.
"""
