"""Choosing the simulator that plays a scenario."""

from ..scenario.model import Scenario
from .built_in import BuiltInSimulation
from .compiled_scenario import compile_scenario
from .protocol import Simulation


def new_simulation(scenario: Scenario) -> Simulation:
    return BuiltInSimulation(compile_scenario(scenario))
