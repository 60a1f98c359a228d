"""PPO without a critic, for the network of `learned-v2`.

Stable-Baselines3 steps all its environments once for each choice. Here a world makes many choices in a step,
and nearly all are sure ones that teach nothing, so this learner keeps only a sample of those.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from caev_gym.arrays import Floats, Ints
from caev_gym.scenario.model import Scenario

from ..training.run import Run
from ..training.torch_learner import TorchLearner
from .imitation import imitate
from .questions import Questions, ask_in_turn, is_time_to_ask
from .shared_traffic import training_worlds
from .torch_network import Choices, TurnNetwork

WORLDS = 512  # of each scenario in a rollout
TWINS = 4  # worlds that play the same episode
LEARNING_RATE, LAST_LEARNING_RATE = 1e-3, 5e-5
EPOCHS, BATCHES = 2, 6  # of each update
CLIP = 1.25  # of the ratio of probabilities
ENTROPY_KWH = 0.01
DOUBT = 0.5  # a choice that the network doubts this much is always kept, and a surer one in proportion
SEGMENT_ROLLOUTS, IMITATION_ROUNDS = 10, 30


class TurnLearner(TorchLearner):
    """Trains the network by `turn-ppo`."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        super().__init__(scenarios, run, rng, TurnNetwork(rng))

    def updates(self) -> Iterator[int]:
        for _ in range(SEGMENT_ROLLOUTS):
            steps, self.run.statistics = _improve(self.network, self.scenarios, self.run.spent, self.rng)
            yield steps

    def imitate(self) -> None:
        imitate(self.network, self.scenarios, IMITATION_ROUNDS, self.rng)


class _Sample(NamedTuple):
    """The N choices that were kept from one turn."""

    choices: Choices
    log_prob: Floats  # (N,) when it was made
    weight: Floats  # (N,) how many choices each stands for
    advantage_kwh: Floats  # (N,)


def _improve(
    network: TurnNetwork, scenarios: Sequence[Scenario], spent: float, rng: np.random.Generator
) -> tuple[int, dict[str, float]]:
    """Play each scenario, and make one update. Returns the steps played, and statistics."""
    rollouts = [_play(network, scenario, rng) for scenario in scenarios]
    steps = sum(steps for steps, _ in rollouts)
    kept = [each for _, samples in rollouts for each in samples]
    if not kept:
        return steps, {}
    parts, *columns = zip(*kept, strict=True)
    choices = Choices.joined(parts)
    old_log_prob, weight, advantage_kwh = map(np.concatenate, columns)
    rate = LEARNING_RATE + (LAST_LEARNING_RATE - LEARNING_RATE) * spent
    entropy = 0.0
    shuffled = np.concatenate([rng.permutation(len(choices)) for _ in range(EPOCHS)])
    for picks in np.array_split(shuffled, EPOCHS * min(len(choices), BATCHES)):
        batch = choices.take(picks)
        gain_kwh = torch.from_numpy(advantage_kwh[picks])
        log_probs = network.log_probs(batch.features, batch.stations, batch.options)
        ratio = (batch.of_chosen(log_probs) - torch.from_numpy(old_log_prob[picks])).exp()
        entropies = -(log_probs.exp() * log_probs).sum(0)
        gains = torch.minimum(ratio * gain_kwh, ratio.clamp(1 / CLIP, CLIP) * gain_kwh)
        weights = torch.from_numpy(weight[picks]) / WORLDS
        network.descend(-(weights * (gains + ENTROPY_KWH * entropies)).sum(), rate)
        entropy += float((weights * entropies.detach()).sum()) / (EPOCHS * len(rollouts))
    return steps, {"train/entropy": entropy, "train/kept_choices": len(choices)}


def _play(network: TurnNetwork, scenario: Scenario, rng: np.random.Generator) -> tuple[int, list[_Sample]]:
    """The steps played, and the choices that were kept.

    An advantage is how much more the world went on to score than its twins did. They met the same traffic
    and outlooks, so that no critic is needed to take out the luck of the draw.
    """
    worlds = training_worlds(scenario, WORLDS, TWINS, rng)
    steps = 0
    kept: list[tuple[Choices, Floats, Floats, Ints, Floats]] = []

    def sample(questions: Questions) -> Ints:
        options = np.bincount(questions.owners)
        with torch.inference_mode():
            log_probs = network.log_probs(questions.features, questions.stations, options).numpy()
        cumulative = np.exp(log_probs).cumsum(axis=0)
        choice = (cumulative[:-1] <= rng.random(len(options)) * cumulative[-1]).sum(axis=0)
        log_prob = log_probs[choice, np.arange(len(choice))]
        keep_prob = np.minimum(1, -np.expm1(log_prob) / DOUBT)
        if (picks := np.flatnonzero(rng.random(len(choice)) < keep_prob)).size:
            choices = Choices(questions.features, questions.stations, options, choice).take(picks)
            weight = 1 / keep_prob[picks]
            kept.append((choices, log_prob[picks], weight, questions.worlds[picks], settled_kwh))
        return np.asarray(choice)

    while not worlds.is_over:
        obs = worlds.obs
        open_kwh = (obs["secured_kwh"] * (obs["due_in_s"] > 0)).sum(axis=1)
        settled_kwh = worlds.scores - scenario.score.delivered * open_kwh
        steps += len(open_kwh) * is_time_to_ask(obs, scenario.step_s)
        worlds.step(ask_in_turn(obs, scenario.step_s, sample))
    final_kwh = worlds.scores
    return steps, [
        _Sample(choices, log_prob, weight, _subtract_group_mean(final_kwh - before_kwh)[rows])
        for choices, log_prob, weight, rows, before_kwh in kept
    ]


def _subtract_group_mean(returns_kwh: Floats) -> Floats:
    twins = returns_kwh.reshape(-1, TWINS)
    return np.asarray((twins - twins.mean(axis=1, keepdims=True)).ravel(), np.float32)
