"""PPO without a critic for the network of `learned-v2`, and its warm start by DAgger.

Stable-Baselines3 steps all its environments once for each choice. Here a world makes many choices in a step,
and nearly all are sure ones that teach nothing, so this learner keeps only a sample of those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from caev_gym.arrays import Bools, Floats, Ints
from caev_gym.envs.actions import targets_in
from caev_gym.envs.lockstep import LockstepWorlds
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import training_seed
from caev_gym.simulation.compiled_scenario import compile_scenario

from ..assignment.policy import Matcher
from ..assignment.tuning import tuning_for
from ..training.run import Run
from ..training.torch_learner import TorchLearner, descend, weights_of
from .policy import act
from .questions import Questions, ask_in_turn, is_time_to_ask
from .torch_network import Choices, TurnNetwork

WORLDS = 512  # of each scenario in a rollout
TWINS = 4  # worlds that play the same episode
SHARING = 8  # episodes that meet the same traffic
MOST_VEHICLES = 16384  # in all the worlds of one scenario
LEARNING_RATE, LAST_LEARNING_RATE = 1e-3, 5e-5
EPOCHS, BATCHES = 2, 6  # of each update
CLIP = 1.25  # of the ratio of probabilities
ENTROPY_KWH = 0.01
DOUBT = 0.5  # a choice that the network doubts this much is always kept, and a surer one in proportion
SEGMENT_ROLLOUTS = 10
IMITATION_WORLDS, IMITATION_ROUNDS = 32, 30
IMITATION_LEARNING_RATE = 5e-3
IMITATION_BATCH, IMITATION_UPDATES = 1024, 60  # for each scenario and round
MOST_LABELS = 1_000_000
TEACHER_MOVES = 5  # of annealing


class TurnLearner(TorchLearner):
    """Trains the network by `turn-ppo`."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        super().__init__(scenarios, run, rng, TurnNetwork(rng))

    def updates(self) -> Iterator[int]:
        for _ in range(SEGMENT_ROLLOUTS):
            steps, self.run.statistics = _improve(self.network, self.scenarios, self.run.spent, self.rng)
            yield steps

    def imitate(self) -> None:
        """Fit the network to `assignment`, in the states that it, and then mostly the network, gets into."""
        teachers = [Matcher(each, replace(tuning_for(each), moves=TEACHER_MOVES)) for each in self.scenarios]
        labels: list[Choices] = []
        for done in range(IMITATION_ROUNDS):
            for scenario, teacher in zip(self.scenarios, teachers, strict=True):
                labels += self._labels(scenario, teacher, teacher_leads_all=done < IMITATION_ROUNDS / 10)
            if not labels:
                continue
            known = Choices.joined(labels)
            labels = [known.take(self.rng.permutation(len(known))[:MOST_LABELS])]
            rate = IMITATION_LEARNING_RATE * (1 - done / IMITATION_ROUNDS)
            for _ in range(IMITATION_UPDATES * len(teachers)):
                batch = known.take(self.rng.integers(len(known), size=IMITATION_BATCH))
                log_probs = self.network.log_probs(batch.features, batch.stations, batch.options)
                descend(self.network.optimizer, -batch.of_chosen(log_probs).mean(), rate)
        self.network.optimizer.state.clear()

    def _labels(self, scenario: Scenario, teacher: Matcher, teacher_leads_all: bool) -> list[Choices]:
        """The teacher's choice for each vehicle, as if those before it had done as the teacher says."""
        worlds = training_worlds(scenario, IMITATION_WORLDS, 1, self.rng)
        follows_teacher: Bools = teacher_leads_all | (np.arange(len(worlds.scores)) % 4 == 0)[:, None]
        weights = weights_of(self.network.actor)
        stand_down = len(scenario.stations) + 1
        labels: list[Choices] = []

        def label(questions: Questions) -> Ints:
            choice = wanted[questions.worlds, questions.vehicles]
            choice *= np.bincount(questions.owners, questions.stations + 1 == choice[questions.owners]) > 0
            options = np.bincount(questions.owners)
            labels.append(Choices(questions.features.copy(), questions.stations.copy(), options, choice))
            return np.asarray(choice)

        while not worlds.is_over:
            obs = worlds.obs
            orders = act(weights, obs, scenario.step_s)
            if is_time_to_ask(obs, scenario.step_s):
                taught = teacher(obs)
                wanted = np.where(taught == NO_ORDER, 1 + targets_in(obs), taught % stand_down)
                orders = np.where(follows_teacher, ask_in_turn(obs, scenario.step_s, label), orders)
            worlds.step(orders)
        return labels


def training_worlds(scenario: Scenario, count: int, twins: int, rng: np.random.Generator) -> LockstepWorlds:
    """`count` worlds on new training seeds, or fewer if the fleet is large."""
    episodes = max(1, min(count, MOST_VEHICLES // scenario.fleet.size) // twins)
    seeds = [training_seed(rng) for _ in range(episodes)]
    return LockstepWorlds(compile_scenario(scenario), seeds, twins, SHARING)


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
        descend(network.optimizer, -(weights * (gains + ENTROPY_KWH * entropies)).sum(), rate)
        entropy += float((weights * entropies.detach()).sum()) / (EPOCHS * len(rollouts))
    return steps, {"train/entropy": entropy, "train/kept_choices": len(choices)}


def _play(network: TurnNetwork, scenario: Scenario, rng: np.random.Generator) -> tuple[int, list[_Sample]]:
    """Play a rollout, and return its steps and the choices that were kept.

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
