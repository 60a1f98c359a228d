# ruff: noqa: E402 (the training modules need the rl extra)
import numpy as np
import pytest

from caev_gym import load_scenario
from caev_gym.seeds import VALIDATION_SEEDS_FROM

torch = pytest.importorskip("torch")
pytest.importorskip("sb3_contrib")

from caev_baselines.learned.learner import new_model
from caev_baselines.learned.policy import NETWORK, choose
from caev_baselines.learned.worlds import REWARD_UNIT_KWH, TrainingWorlds
from caev_baselines.networks import read_trained
from caev_baselines.training.torch_learner import restore


def worlds_of(*names, each=4):
    return TrainingWorlds([load_scenario(name) for name in names], each, 2, np.random.default_rng(0))


def tensors(obs):
    return {key: torch.as_tensor(value) for key, value in obs.items()}


@pytest.fixture
def policy():
    model = new_model([load_scenario("paper")], "masked-ppo", np.random.default_rng(0), lambda: 0.0)
    restore(model.policy, read_trained(NETWORK.folder).arrays, {})
    return model.policy.requires_grad_(False)


def test_numpy_makes_the_choices_that_torch_finds_likely_even_with_padding(policy):
    worlds = worlds_of("short-notice", "scarce-plugs")
    changes = 0
    obs = worlds.reset()
    for _ in range(20):
        chances = policy.log_probs(tensors(obs), worlds.action_masks()).exp().numpy()
        likely = chances.max(axis=1) > 0.7
        choices = chances.argmax(axis=1)
        for block, rows in zip(worlds.blocks, worlds.rows, strict=True):
            played = choose(NETWORK.built_in_weights, block.candidates)
            own = np.s_[rows, : block.scenario.fleet.size]
            assert played[likely[own]].tolist() == choices[own][likely[own]].tolist()
            changes += np.count_nonzero(played[likely[own]])
        obs = worlds.step(choices)[0]
    assert changes > 100


def test_samples_follow_torchs_own_categorical_distribution(policy):
    policy.actor["out"].mul_(0.1)  # less sure of itself
    worlds = worlds_of("scarce-plugs", each=2)
    obs = {key: value[:1].repeat(4000, axis=0) for key, value in worlds.reset().items()}
    masks = worlds.action_masks()[:1].repeat(4000, axis=0)
    actions, _, log_prob = policy(tensors(obs), action_masks=masks)
    reference = torch.distributions.Categorical(logits=policy.log_probs(tensors(obs), masks).transpose(1, 2))
    shares = torch.nn.functional.one_hot(actions, 5).float().mean(0)
    np.testing.assert_allclose(shares, reference.probs[0], atol=0.025)
    assert shares[~torch.as_tensor(masks[0]).reshape(-1, 5)].sum() == 0 < shares[:, 1:].sum()
    np.testing.assert_allclose(log_prob, reference.log_prob(actions).sum(1), atol=1e-3)
    entropy = policy.evaluate_actions(tensors(obs), actions, masks)[2]
    np.testing.assert_allclose(entropy, reference.entropy().sum(1), atol=1e-3)


def test_shaped_returns_of_twins_differ_as_their_scores_do():
    worlds = worlds_of("districts")
    rng = np.random.default_rng(0)
    returns = 0
    worlds.reset()
    while not worlds.blocks[0].scores.size:
        returns += worlds.step(rng.integers(3, size=(4, worlds.action_space.shape[0])))[1] * REWARD_UNIT_KWH
    scores = worlds.blocks[0].scores
    assert abs(scores[0] - scores[1]) > 0.1
    assert returns[::2] - returns[1::2] == pytest.approx(scores[::2] - scores[1::2], abs=1e-2)


def test_training_plays_training_seeds_only():
    [block] = worlds_of("paper", each=64).blocks
    block.reset()
    assert len(set(block.seeds)) == 32
    assert max(block.seeds) < VALIDATION_SEEDS_FROM
