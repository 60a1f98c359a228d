"""`day-rule`, which repositions, charges ahead and holds vehicles, and the policies that build on it."""

from pathlib import Path
from typing import Any

import numpy as np

from caev_gym import InputError
from caev_gym.arrays import Ints
from caev_gym.envs.day.observation import DayObservation, no_headroom
from caev_gym.jit import batch_item, for_fixed_types, kernel
from caev_gym.scenario.model import Scenario
from caev_gym.toolkit import DAY

from ..base import Baseline, Env, Observation
from ..model_file import Weights
from ..networks import LONGER_STEPS, NetworkSpec
from .charging import charge_vehicles
from .headroom import expect_room
from .holding import hold_vehicles
from .network import SHAPES, Perceptrons
from .repositioning import reposition, weigh_stations
from .situation import Constants, Plan, begin_plan, constants_of, new_plan
from .tuning import HEADROOM_TUNING, Tuning


class Planner:
    """Gives the orders of `day-rule` for a batch of worlds. With weights, the network corrects the rule."""

    def __init__(
        self, scenario: Scenario, tuning: Tuning | None = None, weights: Weights | None = None
    ) -> None:
        """Prepare for a scenario. `weights` may have a first axis, with a network for each world."""
        self._constants = constants_of(scenario)
        self._plan = new_plan(scenario)
        self._sizes = scenario.fleet.size, len(scenario.stations), len(scenario.requests)
        self._tuning = Tuning._make(map(float, tuning or Tuning()))
        self._networks = Perceptrons._make(
            np.array(weights[name], np.float32).reshape(-1, *shape)
            if weights
            else np.empty((1, 0, *shape[1:]), np.float32)
            for name, shape in SHAPES.items()
        )

    def __call__(self, obs: Observation) -> Ints:
        # Copied only if need be, to the one type for which the kernel is compiled.
        given = {"headroom_kw": no_headroom(len(obs["time_s"])), **obs}
        seen = DayObservation._make(
            np.require(given[key], np.float32, ["C", "W"]) for key in DayObservation._fields
        )
        if seen.eta_s.shape[1:] + seen.due_in_s.shape[1:] != self._sizes:
            raise InputError("This observation is of a scenario of other sizes than the policy was made for.")
        orders = np.empty(seen.grid_kwh.shape, np.int64)
        _plan_all(self._constants, self._tuning, self._networks, seen, self._plan, orders)
        return orders


@for_fixed_types
@kernel
def _plan_all(
    constants: Constants,
    tuning: Tuning,
    networks: Perceptrons,
    batch: DayObservation,
    plan: Plan,
    orders: Ints,
) -> None:
    for world in range(len(orders)):
        obs = batch_item(batch, world)
        network = batch_item(networks, world % len(networks.out))
        begin_plan(constants, obs, plan)
        if len(obs.headroom_kw):
            expect_room(constants, tuning, obs, plan)
        hold_vehicles(constants, tuning, network, obs, plan)
        weigh_stations(constants, tuning, network, obs, plan)
        charge_vehicles(constants, tuning, network, obs, plan)
        reposition(tuning, obs, plan)
        for index, vehicle in enumerate(plan.vehicles):
            orders[world, index] = vehicle.order


class DayRule(Baseline):
    """A tuned rule that repositions, charges ahead, and holds vehicles on the outlook."""

    env_id = DAY
    _tuning = Tuning()

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._planner = Planner(self.scenario, self._tuning)

    def predict(
        self, obs: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Ints, None]:
        if obs["time_s"].ndim > 1:
            self.check_batch(obs)
            return self._planner(obs), None
        return self._planner({key: value[None] for key, value in obs.items()})[0], None


class DayHeadroom(DayRule):
    """`day-rule` for a grid that limits charging: it charges where and when there is room."""

    _tuning = HEADROOM_TUNING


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
    default_steps=LONGER_STEPS,
    unit="in money",
    baselines=("day-rule",),
    floors=(),
    validation_episodes=200,  # a day is quick, and its gains are small
    validation_vehicle_steps=3_500_000,
    starts_as="day-rule",
)
