"""Simulation of a policy by numerical integration: a check that shares no algebra with the formulations.

Each model has a module of its own name with `simulate(parameters, decisions) -> Simulation`.
"""
