"""`parallel_env`, which needs the `multi-agent` extra."""

from typing import TYPE_CHECKING

from ..scenario.load import ScenarioSource

if TYPE_CHECKING:
    from .agents import VehicleAgents


def parallel_env(scenario: ScenarioSource = "paper", render_mode: str | None = None) -> "VehicleAgents":
    """`Dispatch-v0` as a PettingZoo parallel environment, with an agent for each vehicle."""
    try:
        from .agents import VehicleAgents
    except ModuleNotFoundError as error:
        if error.name != "pettingzoo":
            raise
        raise ModuleNotFoundError(
            'parallel_env needs PettingZoo. In a clone of caev-gym, run: pip install ".[multi-agent]"'
        ) from None
    return VehicleAgents(scenario, render_mode)
