from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from tests.worlds import DISPATCH, finish, scenario, started


class HalfSpeed:
    def __init__(self, scenario):
        self.link_speed_kmh = scenario.network.free_speed_kmh / 2
        self.link_vehicles = np.zeros(scenario.network.link_count)

    def reset(self, rng):
        pass

    def advance(self, ticks):
        return np.tile(self.link_speed_kmh, (ticks, 1))

    forecast = advance


class Standstill(HalfSpeed):
    def advance(self, ticks):
        return 0 * super().advance(ticks)


class OneRow(HalfSpeed):
    def advance(self, ticks):
        return self.link_speed_kmh


def test_the_fleet_drives_through_a_users_model():
    env, obs = started(traffic={"model": HalfSpeed})
    assert (obs["eta_s"], obs["free_flow_eta_s"]) == pytest.approx((200, 100))
    assert finish(env, [1])[1]["late"] == 1


def test_the_vector_environment_falls_back_to_a_loop():
    envs = gym.make_vec(DISPATCH, 2, scenario=scenario(traffic={"model": HalfSpeed}))
    envs = caev_gym.scale_observations(envs)
    assert envs.reset(seed=0)[0]["eta_s"].ravel() == pytest.approx([1 / 3, 1 / 3])
    assert envs.action_masks().shape == (2, 3)


@pytest.mark.parametrize(("model", "cause"), [(Standstill, "above 0"), (OneRow, r"not \(18, 8\)")])
def test_a_faulty_model_is_named(model, cause):
    env, _ = started(traffic={"model": model})
    with pytest.raises(caev_gym.InputError, match=cause):
        env.step([1])


@dataclass
class Slowed:
    share: float

    def __call__(self, scenario):
        model = HalfSpeed(scenario)
        model.link_speed_kmh = self.share * scenario.network.free_speed_kmh
        return model


def test_each_environment_builds_its_own_model():
    factory, etas_s = Slowed(1.0), []
    for factory.share in (1.0, 0.25):
        etas_s.append(started(traffic={"model": factory})[1]["eta_s"].item())
    assert etas_s == pytest.approx([100, 400])


def test_a_snapshot_of_another_model_is_refused():
    first, _ = started(traffic={"model": lambda scenario: HalfSpeed(scenario)})
    second, _ = started(traffic={"model": lambda scenario: Standstill(scenario)})
    with pytest.raises(caev_gym.InputError, match="same scenario"):
        first.restore(second.snapshot())
