import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_baselines.actions import blank_action
from caev_gym import InputError, with_wrappers
from caev_gym.policies.registry import policy_factory
from tests.worlds import (
    DAY,
    DISPATCH,
    DRIVE,
    EMPTY_ROADS,
    SEQUENTIAL,
    SEQUENTIAL_V1,
    day,
    request,
    scenario,
    station,
    vehicle,
)

sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
evaluate_policy = pytest.importorskip("stable_baselines3.common.evaluation").evaluate_policy
maskable = pytest.importorskip("sb3_contrib.common.maskable.evaluation")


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


def normalized(path, **options):
    env = vec_env.VecNormalize(caev_baselines.DispatchVecEnv(town(), 2), **options)
    model = sb3.A2C("MultiInputPolicy", env, n_steps=7, seed=0, device="cpu").learn(14)
    model.policy.action_net.weight.data.normal_()
    model.save(path)
    return model, env


def score_in_training(model, env):
    """By Stable-Baselines3's or Gymnasium's own loop. Every episode of the town is the same."""
    if isinstance(env, vec_env.VecNormalize):
        env.training, env.norm_reward = False, False
    return pytest.approx(evaluate_policy(model, env, 1, warn=False)[0], abs=1e-4)


def scores(policy):
    episode = caev_gym.evaluate([policy], town(), 1, bound=False).episodes.iloc[0]
    return [episode["score"], caev_gym.run_episode(policy, town()).info["score"]]


@pytest.mark.parametrize("keys", [None, ["eta_s"], ["time_s"], ["power_kw"]])
def test_model_is_played_with_its_normalizing_statistics_or_not_at_all(tmp_path, keys):
    model, env = normalized(path := tmp_path / "model.zip", norm_obs_keys=keys)
    plain = caev_baselines.DispatchVecEnv(town(), 2)
    for lacking in (
        lambda: path,
        lambda: caev_baselines.from_sb3(sb3.A2C.load(path)),
        lambda: caev_baselines.from_sb3(sb3.A2C.load(path, env=plain)),
        lambda: caev_baselines.from_sb3(sb3.A2C.load(path, env=vec_env.VecNormalize(plain))),
        lambda: lambda _: sb3.A2C.load(path),
    ):
        with pytest.raises(InputError, match="behind VecNormalize, and its statistics are missing"):
            caev_gym.run_episode(lacking(), town())
    with pytest.raises(InputError, match="from_sb3"):
        caev_gym.run_episode(lambda _: model, town())
    whole = caev_baselines.from_sb3(sb3.A2C.load(path, env=env))
    assert scores(pickle.loads(pickle.dumps(whole))) == [score_in_training(model, env)] * 2


def test_model_whose_normalizer_scaled_only_rewards_needs_no_statistics(tmp_path):
    model, env = normalized(path := tmp_path / "model.zip", norm_obs=False)
    for policy in (path, caev_baselines.from_sb3(sb3.A2C.load(path)), lambda _: model):
        assert scores(policy) == [score_in_training(model, env)] * 2


def test_model_behind_normalize_observation_plays_only_with_its_frozen_statistics(tmp_path):
    def fresh(env):
        return gym.wrappers.NormalizeObservation(gym.wrappers.FlattenObservation(env))

    def frozen(env):
        env = fresh(env)
        env.obs_rms, env.update_running_mean = seen.obs_rms, False
        return env

    model, seen = trained(sb3.PPO, fresh, "MlpPolicy")
    model.learn(8).save(path := tmp_path / "model.zip")
    for policy, message in [
        (path, "as behind NormalizeObservation. Play it .* caev_gym.with_wrappers"),
        (caev_baselines.from_sb3(model), "trained behind NormalizeObservation"),
        (lambda _: model, "trained behind NormalizeObservation"),
        (with_wrappers(path, fresh), "set its obs_rms to the one from training"),
        (
            with_wrappers(path, gym.wrappers.FlattenObservation),
            "from -inf to inf, and these wrappers give raw",
        ),
    ]:
        with pytest.raises(InputError, match=message):
            caev_gym.run_episode(policy, town())
    seen.update_running_mean = False
    assert scores(with_wrappers(path, frozen)) == [score_in_training(model, seen)] * 2


def test_wrapper_that_keeps_the_space_is_noticed_in_a_file(tmp_path):
    def halved(env):
        return gym.wrappers.TransformObservation(env, lambda obs: {k: v / 2 for k, v in obs.items()}, None)

    trained(sb3.A2C, halved)[0].learn(8).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="that a wrapper had changed"):
        caev_gym.run_episode(tmp_path / "model.zip", town())


def continuous(env):
    box = gym.spaces.Box(0.0, 2.0, env.action_space.shape)
    return gym.wrappers.TransformAction(caev_gym.scale_observations(env), lambda orders: orders.round(), box)


def test_model_with_its_own_actions_is_told_so_and_plays_behind_its_wrapper(tmp_path):
    env = continuous(gym.make(DISPATCH, scenario=town()))
    model = sb3.SAC("MultiInputPolicy", env, buffer_size=10, seed=0, device="cpu")
    model.save(path := tmp_path / "model.zip")
    with pytest.raises(InputError, match=r"gives Box actions .* takes MultiDiscrete actions .*with_wrappers"):
        caev_gym.run_episode(path, town())
    expected = score_in_training(model, env)
    assert expected != -10  # it sends somebody
    for policy in (path, lambda _: model):
        assert scores(with_wrappers(policy, continuous)) == [expected] * 2


@pytest.mark.parametrize("name", ["MaskablePPO", "RecurrentPPO"])
def test_masks_and_memory_work_behind_wrappers_and_in_a_batch(name):
    policy = "MultiInputLstmPolicy" if name == "RecurrentPPO" else "MultiInputPolicy"
    model, env = trained(getattr(contrib, name), caev_gym.scale_observations, policy)
    judge = maskable.evaluate_policy if name == "MaskablePPO" else evaluate_policy
    expected = pytest.approx(judge(model, env, 1, warn=False)[0], abs=1e-4)
    factory, envs = caev_baselines.from_sb3(model, scaled=True), caev_baselines.DispatchVecEnv(town(), 2)
    assert scores(factory) + scores(with_wrappers(factory, caev_gym.scale_observations)) == [expected] * 4
    assert evaluate_policy(factory(envs), envs, 4, warn=False) == (expected, pytest.approx(0, abs=1e-4))


def test_a_saved_model_resumes_and_one_that_is_trained_further_does_not(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")
    model, _ = trained(sb3.A2C)
    model.save(tmp_path / "model.zip")
    policies = {
        "file": tmp_path / "model.zip",
        "live": caev_baselines.from_sb3(model),
        "bare": lambda _: model,
    }
    caev_gym.evaluate(policies, town(), 1, bound=False, out=tmp_path / "out")
    model.policy.action_net.bias.data[0::3] = 1e9  # it never gives an order
    result = caev_gym.evaluate(policies, town(), 1, bound=False, out=tmp_path / "out")
    assert "Reused 1 of the 3 episodes" in caplog.text
    assert (result.episodes["score"] == -10).tolist() == [False, True, True]


@pytest.mark.parametrize("name", ["random", "nearest", "send-all", "assignment", "learned"])
def test_evaluate_policy_gives_our_policies_their_own_scores(name):
    expected = caev_gym.evaluate(name, "scarce-plugs", [5, 6], bound=False).episodes["score"].tolist()
    options = {"return_episode_rewards": True, "warn": False}
    env = gym.make(DISPATCH, scenario="scarce-plugs")
    one, two = vec_env.DummyVecEnv([lambda: env]), caev_baselines.DispatchVecEnv("scarce-plugs", 2)
    one.seed(5), two.seed(5)
    assert evaluate_policy(caev_baselines.make(name, env), one, 1, **options)[0] == pytest.approx(
        expected[:1], abs=1e-3
    )
    together = evaluate_policy(caev_baselines.make(name, two), two, 2, **options)[0]
    assert together[0] != together[1] if name == "random" else together == pytest.approx(expected, abs=1e-3)


def test_evaluate_policy_is_refused_where_it_cannot_work():
    drive, dispatch = (gym.make(env_id, scenario=town()) for env_id in (DRIVE, DISPATCH))
    batch = {key: value[None] for key, value in drive.reset(seed=0)[0].items()}
    with pytest.raises(InputError, match="takes no batch"):
        caev_baselines.make("rcsp-mpc", drive).predict(batch)
    for envs, message in [
        (caev_baselines.DispatchVecEnv(town(), 2, scaled=True), "own units"),
        (vec_env.VecNormalize(caev_baselines.DispatchVecEnv(town(), 2)), "own units"),
        (caev_baselines.DispatchVecEnv(town(4), 2), "other sizes"),
    ]:
        with pytest.raises(InputError, match=message):
            evaluate_policy(caev_baselines.make("nearest", dispatch), envs, 1, warn=False)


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
        assert [info.pop("episode", None) is not None for info in step[3]] == step[2].tolist()
        np.testing.assert_equal(step, theirs.step(actions))
        assert ours.reset_infos == theirs.reset_infos
        ends += step[2].all()


def test_vec_env_reports_the_returns_that_a_monitor_does_and_uses_options_once():
    ours, theirs = (caev_baselines.DispatchVecEnv(town(), 2) for _ in range(2))
    episodes = []
    for env in (ours, vec_env.VecMonitor(theirs)):
        env.set_options({"once": True})
        env.reset()
        infos = [info for _ in range(20) for info in env.step(np.ones((2, 3)))[3] if "episode" in info]
        episodes.append([(info["episode"]["r"], info["episode"]["l"]) for info in infos])
    np.testing.assert_allclose(*episodes, rtol=1e-5)
    assert (len(episodes[0]), ours._options) == (4, [{}, {}])


def test_stock_masked_ppo_learns_on_the_vec_env_and_logs_its_episodes():
    env = caev_baselines.DispatchVecEnv(town(), 4, scaled=True)
    model = contrib.MaskablePPO("MultiInputPolicy", env, n_steps=10, batch_size=40, n_epochs=1, device="cpu")
    assert [episode["l"] for episode in model.learn(40).ep_info_buffer] == [10] * 4


def in_sequence(algorithm=sb3.PPO, wrap=lambda env: env, world=None):
    env = wrap(gym.make(SEQUENTIAL, scenario=world or town()))
    model = algorithm(
        "MlpPolicy", env, seed=1, device="cpu", **({} if algorithm is sb3.DQN else {"n_steps": 64})
    )
    model.learn(64)
    layer = model.policy.q_net.q_net[-1] if algorithm is sb3.DQN else model.policy.action_net
    layer.weight.data.normal_()
    layer.bias.data[1] += 20  # so that it sends vehicles
    return model, env


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.DQN, contrib.MaskablePPO])
def test_a_model_of_sequential_plays_there_whether_live_or_saved(tmp_path, algorithm):
    model, env = in_sequence(algorithm)
    model.save(tmp_path / "model.zip")
    expected = score_in_training(model, env)
    assert expected.expected > 0
    for policy in (tmp_path / "model.zip", pickle.loads(pickle.dumps(caev_baselines.from_sb3(model)))):
        assert scores(policy) == [expected] * 2


def test_a_model_of_sequential_needs_its_own_number_of_stations_and_its_own_environment():
    model, _ = in_sequence()
    with pytest.raises(InputError, match=r"which has 4 stations\. It was trained on 1 station\."):
        caev_gym.run_episode(caev_baselines.from_sb3(model), "paper")
    with pytest.raises(InputError, match="trained on Sequential-v0"):
        caev_gym.run_episode(lambda _: model, town())
    with pytest.raises(InputError, match=r"plays caev_gym/Dispatch-v0, not caev_gym/Sequential-v0"):
        caev_baselines.make("nearest", gym.make(SEQUENTIAL, scenario=town()))


@pytest.mark.parametrize("norm_obs", [False, True])
def test_a_model_of_sequential_needs_its_statistics_only_if_observations_were_scaled(tmp_path, norm_obs):
    def normalize(env):
        return vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: env]), norm_obs=norm_obs)

    model, env = in_sequence(wrap=normalize)
    model.save(tmp_path / "model.zip")
    expected = [score_in_training(model, env)] * 2
    assert scores(caev_baselines.from_sb3(model)) == expected
    if norm_obs:
        with pytest.raises(InputError, match="statistics are missing"):
            scores(tmp_path / "model.zip")
    else:
        assert scores(tmp_path / "model.zip") == expected


def test_a_model_of_sequential_behind_a_wrapper_plays_only_there(tmp_path):
    def wrap(env):
        return gym.wrappers.TransformObservation(env, lambda obs: obs / 2 + 0.25, env.observation_space)

    model, env = in_sequence(wrap=wrap)
    model.save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="a wrapper had changed"):
        caev_gym.run_episode(tmp_path / "model.zip", town())
    assert scores(with_wrappers(tmp_path / "model.zip", wrap)) == [score_in_training(model, env)] * 2


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_model_of_the_working_day_plays_with_its_masks(tmp_path, is_flat):
    scenario = day(**{"day.rides": 500, "day.prices.electricity_per_kwh": -0.1})
    env = caev_gym.scale_observations(gym.make(DAY, scenario=scenario))
    env = gym.wrappers.FlattenObservation(env) if is_flat else env
    model = contrib.MaskablePPO(
        "MlpPolicy" if is_flat else "MultiInputPolicy", env, n_steps=16, batch_size=16, seed=0
    )
    model.learn(16).save(tmp_path / "day.zip")
    (obs, _), is_over = env.reset(seed=3), False
    while not is_over:
        masks = env.get_wrapper_attr("action_masks")()
        obs, _, is_over, _, info = env.step(model.predict(obs, action_masks=masks, deterministic=True)[0])
    assert caev_gym.run_episode(tmp_path / "day.zip", scenario, 3).info == info


@pytest.mark.parametrize("kind", ["Dispatch", "Sequential", "wrapped", "gSDE"])
def test_a_model_that_samples_is_decided_by_the_seed_alone(tmp_path, kind):
    env_id = {"Sequential": SEQUENTIAL, "gSDE": DRIVE}.get(kind, DISPATCH)
    wrap = {"wrapped": gym.wrappers.FlattenObservation, "gSDE": OnlySpeeds}.get(kind)
    env = gym.make(env_id, scenario=town())
    network = "MultiInputPolicy" if kind in ("Dispatch", "gSDE") else "MlpPolicy"
    sb3.PPO(network, wrap(env) if wrap else env, use_sde=kind == "gSDE", seed=0).save(tmp_path / "m.zip")

    def scores(options, seeds, executor=None):
        policy = f"{tmp_path / 'm.zip'}{options}"
        policy = with_wrappers(policy, wrap, env_id) if wrap else policy
        episodes = caev_gym.evaluate(policy, town(), seeds, executor, bound=False).episodes
        assert (episodes["error"] == "").all()
        return episodes["score"].tolist()

    sampled = scores(",deterministic=false", range(6))
    assert len(set(scores("", range(6)))) == 1 < len(set(sampled))  # the town is the same in every episode
    with ThreadPoolExecutor(3) as executor:
        assert scores(",deterministic=false", range(5, -1, -1), executor) == sampled[::-1]


class OnlySpeeds(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Box(-1, 1, (3,))

    def action(self, action):
        return blank_action(self.unwrapped) | {"station": np.ones(3, int), "speed": (action + 1) / 2}


def test_a_model_without_a_distribution_refuses_to_sample(tmp_path):
    sb3.DQN("MlpPolicy", gym.make(SEQUENTIAL, scenario=town()), buffer_size=8).save(tmp_path / "q.zip")
    with pytest.raises(InputError, match="no distribution to sample from"):
        caev_gym.evaluate(f"{tmp_path / 'q.zip'},deterministic=false", town(), 1)


@pytest.fixture(scope="module")
def any_town():
    """A masked model of `Sequential-v1` that sends vehicles, and whose actions follow what it sees."""
    env = caev_baselines.make_sb3_env(SEQUENTIAL_V1, [town(), town(2)], 4)
    model = contrib.MaskablePPO("MlpPolicy", env, n_steps=16, batch_size=64, n_epochs=1, seed=1, device="cpu")
    model.learn(64)
    model.policy.action_net.weight.data.normal_()
    model.policy.action_net.bias.data[1:] += 20
    return model


@pytest.mark.parametrize("traffic", [{}, {"model": "sumo", "trips_per_hour": 0, "warm_up_s": 0}])
def test_a_model_of_sequential_v1_plays_other_sizes_and_simulators_as_in_its_own_loop(
    tmp_path, any_town, traffic
):
    pytest.importorskip("libsumo" if traffic else "numpy")
    stations = [station(1), station(2), station(3)]
    world = scenario(None, [vehicle(0), vehicle(4)] * 3, stations, [request(40)], traffic or EMPTY_ROADS)
    with gym.make(SEQUENTIAL_V1, scenario=world) as env:
        obs, _ = env.reset(seed=0)
        is_over = False
        while not is_over:
            action, _ = any_town.predict(obs, action_masks=env.unwrapped.action_masks(), deterministic=True)
            obs, _, is_over, _, info = env.step(action)
    assert info["score"] > 0
    any_town.save(tmp_path / "model.zip")
    assert caev_gym.run_episode(tmp_path / "model.zip", world).info["score"] == info["score"]
    live = caev_baselines.from_sb3(any_town)
    assert caev_gym.evaluate(live, world, [0], bound=False).episodes["score"].item() == info["score"]


def test_a_model_of_one_sequential_environment_is_refused_on_the_other_and_after_a_hidden_wrapper(any_town):
    with pytest.raises(InputError, match="trained on Sequential-v1"):
        caev_baselines.from_sb3(any_town)(gym.make(SEQUENTIAL, scenario=town()))
    with pytest.raises(InputError, match="trained on Sequential-v0"):
        caev_baselines.from_sb3(in_sequence()[0])(gym.make(SEQUENTIAL_V1, scenario=town()))
    env = vec_env.VecNormalize(caev_baselines.make_sb3_env(SEQUENTIAL_V1, town(), 2))
    model = sb3.A2C("MlpPolicy", env, device="cpu").learn(10)
    model._vec_normalize_env = None  # as in its file
    with pytest.raises(InputError, match="statistics are missing"):
        caev_baselines.from_sb3(model)


def test_make_sb3_env_gives_the_episodes_of_a_dummy_vec_env_and_logs_their_scores():
    options = {"scenario": ["paper", "congestion"], "max_episode_steps": 70}
    ours = caev_baselines.make_sb3_env(SEQUENTIAL_V1, n_envs=3, share_traffic=1, **options)
    theirs = vec_env.DummyVecEnv([lambda: gym.make(SEQUENTIAL_V1, **options)] * 3)
    assert ours.seed(7) == theirs.seed(7)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ends = []
    for actions in np.random.default_rng(0).integers(3, size=(220, 3)):
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        step = ours.step(actions)
        ends += [(info.pop("episode"), info) for info in step[3] if "episode" in info]
        *expected, infos = theirs.step(actions)
        infos = [info if "terminal_observation" in info else {"TimeLimit.truncated": False} for info in infos]
        np.testing.assert_equal((step, ours.reset_infos), ((*expected, infos), theirs.reset_infos))
    assert all(episode["r"] == info["score"] for episode, info in ends)
    assert {episode["l"] == 70 for episode, _ in ends} == {True, False}


@pytest.mark.parametrize("env_id", [DISPATCH, DAY])
def test_make_sb3_env_ends_the_episodes_of_worlds_that_step_together(env_id):
    world = day() if env_id == DAY else town()
    env = caev_baselines.make_sb3_env(env_id, world, 2, scaled=True, max_episode_steps=3)
    env.reset()
    dones = [env.step(np.zeros((2, *env.action_space.shape)))[2].tolist() for _ in range(6)]
    assert dones == [[False, False], [False, False], [True, True]] * 2
    with pytest.raises(InputError, match="takes one of"):
        caev_baselines.make_sb3_env(DRIVE, world)
