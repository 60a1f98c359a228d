"""Asking the vehicles for their stations in turn, fullest battery first, in many worlds at once."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Bools, Ints
from ..jit import batch_item, for_fixed_types, kernel
from .actions import orders_between
from .observation import Observation
from .tallies import Tallies, count, tallies_of


class Turns:
    """One round of choices in B worlds, with tallies that follow each answer.

    Choice 0 is to have no station, and choice k is station k − 1. The caller says which vehicles are asked,
    and what they are told. The tallies leave out the vehicles whose turn it is. `obs` is a batch of unscaled
    observations of `Dispatch-v0`.
    """

    def __init__(self, obs: Mapping[str, np.ndarray], step_s: float) -> None:
        self.obs = Observation(*[np.ascontiguousarray(obs[key], np.float32) for key in Observation._fields])
        self.tallies = tallies_of(self.obs, step_s)
        self.order = np.argsort(-self.obs.grid_kwh, axis=1, kind="stable")  # (B, V) the vehicle of each turn
        self.turn = -1
        self._present = self.tallies.vehicles["target"].copy()
        self._choices = np.zeros(len(self.order), np.int64)

    def ask(self, is_asked: Bools) -> bool:
        """Go on to the next turn at which any world's vehicle `is_asked` (B, V), and say if there is one.

        A vehicle that gave no answer at its turn has no station afterwards.
        """
        self.turn = _next_turn(self.obs, self.tallies, self.order, is_asked, self.turn, self._choices)
        return self.turn < len(self.order[0])

    def answer(self, worlds: Ints | int, choices: Ints | int) -> None:
        """Note the choices of the vehicles whose turn it is in these worlds."""
        self._choices[worlds] = choices

    def orders(self) -> Ints:
        """The `Dispatch-v0` actions (B, V), once `ask` has found no more turns."""
        return orders_between(self._present, self.tallies.vehicles["target"], self.obs.target.shape[2])


@for_fixed_types
@kernel
def _next_turn(
    batch: Observation, all_tallies: Tallies, order: Ints, is_asked: Bools, turn: int, choices: Ints
) -> int:
    """Count each vehicle in with its choice, and its successor out, until one of those is asked."""
    turns = order.shape[1]
    is_anyone_asked = False
    while turn < turns and not is_anyone_asked:
        for world in range(len(order)):
            obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
            if turn >= 0:
                vehicle = tallies.vehicles[order[world, turn]]
                vehicle.target = choices[world] - 1
                vehicle.is_asked = True
                choices[world] = 0
                if vehicle.is_free:
                    count(obs, tallies, order[world, turn], 1.0)
            if turn + 1 < turns:
                successor = order[world, turn + 1]
                is_anyone_asked |= is_asked[world, successor]
                if tallies.vehicles[successor].is_free:
                    count(obs, tallies, successor, -1.0)
        turn += 1
    return turn
