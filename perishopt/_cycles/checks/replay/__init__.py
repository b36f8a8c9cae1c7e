"""Simulation of a policy by numerical integration: a check that shares no algebra with the formulations.

Each model has a module of its own name with `simulate(parameters, decisions) -> Simulation`.
"""

from collections.abc import Mapping
from importlib import import_module

from formulations._parameters import BaseParameters
from perishopt._cycles.checks.replay.simulation import Simulation


def simulate(model: str, parameters: BaseParameters, decisions: Mapping[str, float]) -> Simulation:
    return import_module(f"{__name__}.{model}").simulate(parameters, decisions)
