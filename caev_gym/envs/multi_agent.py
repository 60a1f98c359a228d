"""`parallel_env`, which needs the `multi-agent` extra."""

from typing import TYPE_CHECKING

from ..scenario.load import ScenarioSource

if TYPE_CHECKING:
    from .agents import VehicleAgents


def parallel_env(scenario: ScenarioSource = "paper", render_mode: str | None = None) -> "VehicleAgents":
    """Make `Dispatch-v0` as a PettingZoo parallel environment. It needs the `multi-agent` extra.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.

    Returns:
        An environment with the agents `vehicle_0`, `vehicle_1` and so on. Each gives its own vehicle's
            order, and receives the whole fleet's reward in kWh.
    """
    try:
        from .agents import VehicleAgents
    except ModuleNotFoundError as error:
        if error.name != "pettingzoo":
            raise
        raise ModuleNotFoundError(
            'parallel_env needs PettingZoo. In a clone of caev-gym, run: pip install ".[multi-agent]"'
        ) from None
    return VehicleAgents(scenario, render_mode)
