import pickle

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_gym import InputError
from caev_gym.policies.registry import policy_factory
from tests.worlds import DISPATCH, scenario, vehicle

sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")


def town(size=3):
    return scenario(vehicles=[vehicle(0), vehicle(2), vehicle(4, free_s=90), vehicle(1)][:size])


def trained(algorithm, wrap=lambda env: env, policy="MultiInputPolicy"):
    """With large random weights in its last layer, so that its actions follow what it sees."""
    env = wrap(gym.make(DISPATCH, scenario=town()))
    model = algorithm(
        policy, env, n_steps=8, seed=0, device="cpu", **({} if algorithm is sb3.A2C else {"batch_size": 8})
    )
    model.policy.action_net.weight.data.normal_()
    return model, env


def assert_plays_as_in_training(factory, model, seen):
    raw = gym.make(DISPATCH, scenario=town())
    policy, (obs, _), (own, _) = factory(raw), raw.reset(seed=0), seen.reset(seed=0)
    terminated = False
    while not terminated:
        masks = (
            {"action_masks": raw.unwrapped.action_masks()} if isinstance(model, contrib.MaskablePPO) else {}
        )
        action = model.predict(own, deterministic=True, **masks)[0]
        assert policy.predict(obs)[0].tolist() == action.tolist()
        (obs, _, terminated, _, _), own = raw.step(action), seen.step(action)[0]


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("name", ["PPO", "A2C", "MaskablePPO"])
def test_model_plays_as_in_training_whether_live_pickled_or_saved(tmp_path, name, scaled):
    algorithm = getattr(sb3, name, None) or getattr(contrib, name)
    model, env = trained(algorithm, caev_gym.scale_observations) if scaled else trained(algorithm)
    model.save(tmp_path / "model.zip")
    live, saved = caev_baselines.from_sb3(model, scaled), policy_factory(tmp_path / "model.zip")
    for factory in (live, saved, pickle.loads(pickle.dumps(live)), pickle.loads(pickle.dumps(saved))):
        assert_plays_as_in_training(factory, model, env)


def test_flattened_observations_are_flattened_again():
    model, env = trained(sb3.PPO, gym.wrappers.FlattenObservation, "MlpPolicy")
    assert_plays_as_in_training(caev_baselines.from_sb3(model), model, env)


def test_model_of_other_sizes_is_refused_with_both():
    factory = caev_baselines.from_sb3(trained(sb3.PPO)[0])
    with pytest.raises(InputError, match=r"which has 4 vehicles, .* trained on 3 vehicles, "):
        caev_gym.run_episode(factory, town(4), 0)


def test_model_of_another_environment_is_refused(tmp_path):
    sb3.PPO("MlpPolicy", "CartPole-v1", device="cpu").save(tmp_path / "pole.zip")
    with pytest.raises(InputError, match=r"pole.zip does not fit .* shape \(4,\) and Discrete actions"):
        caev_gym.run_episode(tmp_path / "pole.zip", town(), 0)


def test_forgetting_scaled_is_noticed():
    model, _ = trained(sb3.PPO, caev_gym.scale_observations)
    with pytest.raises(InputError, match=r"from_sb3\(model, scaled=True\)"):
        caev_gym.run_episode(caev_baselines.from_sb3(model), town(), 0)


def test_file_without_its_normalizing_statistics_is_refused(tmp_path):
    env = vec_env.VecNormalize(caev_baselines.DispatchVecEnv(town(), 2))
    sb3.A2C("MultiInputPolicy", env, device="cpu").learn(10).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="VecNormalize"):
        policy_factory(tmp_path / "model.zip")


def test_from_sb3_refuses_a_path():
    with pytest.raises(InputError, match="give its path as the policy"):
        caev_baselines.from_sb3("model.zip")


@pytest.mark.parametrize("scaled", [False, True])
def test_vec_env_gives_the_episodes_of_a_dummy_vec_env(scaled):
    def single():
        env = gym.make(DISPATCH, scenario="rush-hour")
        return caev_gym.scale_observations(env) if scaled else env

    ours, theirs = (
        caev_baselines.DispatchVecEnv("rush-hour", 3, scaled=scaled),
        vec_env.DummyVecEnv([single] * 3),
    )
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    assert ours.seed(7) == theirs.seed(7)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    rng, ends = np.random.default_rng(0), 0
    while ends < 2:
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        actions = rng.integers(ours.action_space.nvec, size=(3, len(ours.action_space.nvec)))
        step = ours.step(actions)
        np.testing.assert_equal(step, theirs.step(actions))
        assert ours.reset_infos == theirs.reset_infos
        ends += step[2].all()


def test_stock_masked_ppo_learns_on_the_vec_env():
    env = vec_env.VecMonitor(caev_baselines.DispatchVecEnv(town(), 4, scaled=True))
    model = contrib.MaskablePPO("MultiInputPolicy", env, n_steps=10, batch_size=40, n_epochs=1, device="cpu")
    assert [episode["l"] for episode in model.learn(40).ep_info_buffer] == [10] * 4
