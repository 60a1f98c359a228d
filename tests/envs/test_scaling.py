import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.scaling import units_of
from tests.worlds import DISPATCH, DRIVE, MONACO, same, scenario


def test_observations_are_divided_by_fixed_constants_and_stay_in_their_space():
    env = caev_gym.scale_observations(gym.make(DRIVE, scenario=scenario()))
    obs, _ = env.reset(seed=0)
    assert obs in env.observation_space
    assert [obs[key].item() for key in ("eta_s", "grid_kwh", "request_kwh", "link")] == pytest.approx(
        [1 / 6, 0.5, 0.05, -1]
    )
    assert env.action_masks().tolist() == [True] * 3


def test_the_vector_environment_scales_as_the_single_one_does():
    single = caev_gym.scale_observations(gym.make(DISPATCH))
    vector = caev_gym.scale_observations(gym.make_vec(DISPATCH, 2))
    obs, _ = vector.reset(seed=0)
    assert obs in vector.observation_space and vector.single_observation_space == single.observation_space
    assert same({key: value[1] for key, value in obs.items()}, single.reset(seed=1)[0])
    assert np.array_equal(vector.action_masks()[1], single.action_masks())


def test_scaling_flattened_observations_is_refused():
    with pytest.raises(caev_gym.InputError, match="before flattening"):
        caev_gym.scale_observations(gym.wrappers.FlattenObservation(gym.make(DISPATCH)))


def test_scaling_twice_is_refused():
    once = gym.wrappers.RecordEpisodeStatistics(caev_gym.scale_observations(gym.make(DISPATCH)))
    with pytest.raises(caev_gym.InputError, match="scaled already"):
        caev_gym.scale_observations(once)


@pytest.mark.parametrize("name", MONACO)
def test_bounds_show_their_units_in_every_scenario_flat_or_not(name):
    env = gym.make(DISPATCH, scenario=name)
    flat = gym.wrappers.FlattenObservation(env)
    kinds = (
        env,
        flat,
        caev_gym.scale_observations(env),
        gym.wrappers.RescaleObservation(flat, np.float32(0), np.float32(1)),
    )
    found = [units_of(each.observation_space, env.observation_space) for each in kinds]
    assert found == ["raw", "raw", "scaled", None]
