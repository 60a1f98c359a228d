"""`day-learned`: `day-rule`, corrected by a trained network."""

from pathlib import Path

from ..base import Env
from ..model_file import Weights
from ..networks import DEFAULT_DAY_STEPS, NetworkSpec
from .network import SHAPES
from .rule import DayRule, Planner


class DayLearned(DayRule):
    """`day-rule` with corrections from a small network, which was trained by evolution strategies."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._planner = Planner(self.scenario, weights=weights or NETWORK.built_in_weights)


NETWORK = NetworkSpec(
    format=3,
    kind="day",
    shapes=SHAPES,
    folder=Path(__file__).parent,
    policy=DayLearned,
    actor=lambda scenario, weights: Planner(scenario, weights=weights),
    learner="caev_baselines.day.evolution:Evolution",
    default_steps=DEFAULT_DAY_STEPS,
    unit="in money",
    baselines=("day-rule",),
    validation_episodes=200,  # a day is quick, and its gains are small
    validation_vehicle_steps=3_500_000,
    starts_as="day-rule",
)
