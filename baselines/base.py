"""What our policies share: the check of the environment, and the names of what they observe."""

import copy
from collections.abc import Mapping
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from caev_gym import InputError, Scenario
from caev_gym.arrays import Bools, Floats, Ints
from caev_gym.policies.registry import env_id_played_by, environments_of, make_env
from caev_gym.toolkit import DISPATCH, DRIVE, TAKING_ORDERS

Observation: TypeAlias = Mapping[str, NDArray[Any]]
Env: TypeAlias = gymnasium.Env[Any, Any]


class Baseline:
    """A policy with Stable-Baselines3's `predict`. A subclass gives `act`, and `start` if it remembers."""

    env_id = DISPATCH
    is_one_of_many = False  # it plays a row of a batch, so `world` is not where its observations come from

    def __init__(self, env: Env) -> None:
        space = getattr(env, "single_observation_space", env.observation_space)
        self.world: Any = single_world(env)
        self._rows: list[Baseline] = []  # a copy for each world of a batch, with its own memory
        if (given := env_id_played_by(self.world)) != self.env_id:
            raise InputError(
                f"{type(self).__name__} plays {self.env_id}, not {given}. "
                f'Make the environment with gym.make("{self.env_id}").'
            )
        own_space = self.world.observation_space
        if (space is not own_space and space != own_space) or getattr(env, "norm_obs", False):
            self._refuse_other_units()
        self.scenario: Scenario = self.world.scenario

    def predict(
        self, obs: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """Choose an action.

        Args:
            obs: An observation in the environment's own units. Except on `Drive-v0` it may be a batch of
                them, in which each world keeps its row from step to step.
            state: Unused, since the policy keeps its own memory.
            episode_start: Unused, since an observation's time shows that.
            deterministic: Unused by the built-in policies.

        Returns:
            The action or the batch of actions, and None.
        """
        if obs["time_s"].ndim > 1:
            return self._predict_batch(obs), None
        if obs["time_s"][0] == 0:
            self.start()
        return self.act(obs), None

    def start(self) -> None:
        """Forget the last episode. Assign a new memory, since a batch's copies share the old one."""

    def act(self, obs: Observation) -> Any:
        raise NotImplementedError

    def check_batch(self, obs: Observation) -> None:
        """Refuse a batch that is not of the scenario that the policy was made for, in its own units."""
        name = type(self).__name__
        shape = self.world.observation_space["eta_s"].shape
        if self.env_id == DRIVE:
            raise InputError(
                f"{name} plays one {self.env_id} environment, whose roads and forecasts it reads, so it "
                "takes no batch of observations. Use caev_gym.evaluate, or call predict on one observation."
            )
        if obs["eta_s"].shape[1:] != shape or obs["window_s"].shape[1] != len(self.scenario.requests):
            raise InputError(f"{name} was made for {self.scenario.name!r}, and this batch has other sizes.")
        if not np.allclose(obs["window_s"], [request.window_s for request in self.scenario.requests]):
            self._refuse_other_units()

    def _predict_batch(self, obs: Observation) -> NDArray[Any]:
        self.check_batch(obs)
        if len(self._rows) != len(obs["time_s"]):
            self._rows = [copy.copy(self) for _ in obs["time_s"]]
            for row in self._rows:
                row.is_one_of_many = len(self._rows) > 1
                row.start()
        actions = [row.predict({key: obs[key][at] for key in obs})[0] for at, row in enumerate(self._rows)]
        return np.stack(actions)

    def _refuse_other_units(self) -> None:
        raise InputError(
            f"{type(self).__name__} reads observations of {self.world.scenario.name!r} in their own units. "
            "Give it that environment, without any wrapper that changes them."
        )


class Randomized(Baseline):
    """A policy that draws random numbers, from a generator that each episode's seed decides."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._rng = np.random.default_rng(0)

    def start(self) -> None:
        if not self.is_one_of_many:
            self._rng = episode_rng(self.world, self._rng)


def episode_rng(world: Any, last: np.random.Generator) -> np.random.Generator:
    """A generator from the episode's seed. Where that cannot be known, the draws go on from the `last`."""
    try:
        # The second word keeps these draws apart from the world's, which come from the same seed.
        return np.random.default_rng([world.episode_seed, int.from_bytes(b"rand")])
    except (ResetNeeded, AttributeError):
        return last


def sample_choices(logits: NDArray[Any], rng: np.random.Generator) -> Ints:
    """Draw from the softmax along the last axis, by adding Gumbel noise and taking the largest."""
    return np.asarray((logits - np.log(-np.log(rng.random(logits.shape)))).argmax(axis=-1))


def single_world(envs: Any) -> Any:
    """The bare environment, or one like each in a Gymnasium or Stable-Baselines3 vector environment."""
    if not hasattr(envs, "num_envs"):
        return getattr(envs, "unwrapped", envs)
    envs = envs.unwrapped
    try:
        scenario = envs.scenario if hasattr(envs, "scenario") else envs.get_attr("scenario")[0]
    except AttributeError:
        return envs
    observations = getattr(envs, "single_observation_space", envs.observation_space)
    actions = getattr(envs, "single_action_space", envs.action_space)
    environments = environments_of(scenario)
    env_id = environments.id_for(observations, actions) or environments.default
    return make_env(env_id, scenario).unwrapped


def open_requests(obs: Observation) -> Bools:
    """Which requests (Q,) are firm, and not past their deadline."""
    return np.asarray((obs["firm_in_s"] == 0) & (obs["due_in_s"] > 0))


def least_trip_s(obs: Observation) -> Floats:
    """The times (V, S) that no trip should beat: those at free flow, unless the traffic is quicker."""
    return np.asarray(np.minimum(obs["free_flow_eta_s"], obs["eta_s"]))


def takes_orders(obs: Observation) -> Bools:
    """Which vehicles (V,) are parked, driving or waiting."""
    return np.asarray(obs["status"][:, TAKING_ORDERS].any(axis=1))
