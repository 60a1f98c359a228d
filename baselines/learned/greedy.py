"""`greedy`: the rules of `learned`, with their own advice in place of the network."""

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE

from ..base import Baseline, Observation
from .candidates import list_candidates, orders_for
from .features import OptionFeatures

_ADVICE = OptionFeatures._fields.index("is_greedy_choice")


class Greedy(Baseline):
    """Sends idle vehicles, the largest offer first, to the nearest free plug whose request is short."""

    def act(self, obs: Observation) -> Ints:
        candidates = list_candidates({key: value[None] for key, value in obs.items()})
        is_advised = candidates.option_features[..., _ADVICE] > 0
        keeps = candidates.commitments.vehicles["target"] != NONE  # the present station is choice 1
        choices = np.where(is_advised.any(axis=2), 1 + is_advised.argmax(axis=2), keeps)
        return orders_for(candidates, choices).ravel()
