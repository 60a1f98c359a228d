"""`day-learned`: `day-rule`, corrected by a trained network."""

from functools import cache
from pathlib import Path

from ..base import Env
from ..model_file import POLICY_FILE, Weights, read_model
from .network import FORMAT, SHAPES
from .rule import DayRule, Planner

BUILT_IN = Path(__file__).with_name(POLICY_FILE)


class DayLearned(DayRule):
    """`day-rule` with corrections from a small network, which was trained by evolution strategies."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._planner = Planner(self.scenario, weights=weights or _built_in_weights())


@cache
def _built_in_weights() -> Weights:
    return read_model(BUILT_IN, {FORMAT: SHAPES}).actor
