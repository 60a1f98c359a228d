"""Choosing the simulator that plays a scenario."""

from importlib.util import find_spec

from ..errors import InputError
from ..scenario.model import Scenario
from .built_in import BuiltInSimulation
from .compiled_scenario import compile_scenario
from .protocol import Simulation


def require_simulator(scenario: Scenario) -> None:
    """Say what to install, if this scenario's simulator is missing."""
    if scenario.traffic.model == "sumo" and not all(map(find_spec, ("libsumo", "sumo", "sumolib"))):
        raise InputError(
            'traffic.model = "sumo" needs SUMO. Install it from a clone with: pip install ".[sumo]"'
        )


def new_simulation(scenario: Scenario) -> Simulation:
    require_simulator(scenario)
    if scenario.traffic.model == "sumo":
        from .sumo.simulation import SumoSimulation

        return SumoSimulation(compile_scenario(scenario))
    return BuiltInSimulation(compile_scenario(scenario))
