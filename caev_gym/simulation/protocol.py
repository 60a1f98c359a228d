"""What an environment needs from a simulator."""

import copy
from abc import ABC, abstractmethod
from typing import Self

from ..fleet.orders import Orders
from ..traffic.model import Traffic
from .compiled_scenario import CompiledScenario


class Simulation(ABC):
    """Plays a scenario's episodes. Observations, metrics and pictures are read from `world` and `traffic`."""

    traffic: Traffic

    def __init__(self, compiled: CompiledScenario) -> None:
        self.compiled = compiled
        self.world = compiled.new_world(route_links=compiled.route_links)
        self.tick = 0  # how many have passed in this episode

    @property
    def is_over(self) -> bool:
        return self.tick == self.compiled.last_tick

    @abstractmethod
    def reset(self, seed: int) -> None:
        """Start the episode that this seed decides."""

    @abstractmethod
    def advance(self, orders: Orders) -> None:
        """Give the vehicles their orders, and run one decision step."""

    def copy(self) -> Self:
        """A simulation that goes on from here in the same way. It raises `InputError` if there is none."""
        return copy.deepcopy(self)

    def close(self) -> None:  # noqa: B027 (most hold nothing)
        """Release whatever it holds outside this process."""
