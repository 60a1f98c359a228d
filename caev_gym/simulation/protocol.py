"""What an environment needs from a simulator."""

from typing import Protocol, Self

from ..fleet.orders import Orders
from ..traffic.model import TrafficView
from .compiled_scenario import CompiledScenario
from .world import World


class Simulation(Protocol):
    """It is built from a `CompiledScenario`, and plays one episode at a time.

    Observations, metrics and pictures are all read from `world` and `traffic`.
    """

    compiled: CompiledScenario
    world: World
    tick: int  # how many have passed in this episode

    @property
    def traffic(self) -> TrafficView:
        """The roads as a policy may see them."""

    @property
    def is_over(self) -> bool:
        """Whether the episode has reached its last tick."""

    def reset(self, seed: int) -> None:
        """Start the episode that this seed decides."""

    def advance(self, orders: Orders) -> None:
        """Give the vehicles their orders, and run one decision step."""

    def copy(self) -> Self:
        """A simulation that goes on from here in the same way. It raises `InputError` if there is none."""

    def close(self) -> None:
        """Release whatever it holds outside this process."""
