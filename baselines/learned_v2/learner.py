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
from ..assignment.tuning import QUICK_MOVES, tuning_for
from ..training.run import Run
from ..training.torch_learner import TorchLearner, descend, weights_of
from .policy import act, initial_weights
from .questions import Questioner, Questions
from .torch_network import Choices, TurnNetwork

TWINS = 4  # worlds that play the same episode
SHARING = 8  # episodes that meet the same traffic
MOST_VEHICLES = 16384  # in all the worlds of one scenario
EPOCHS, BATCHES = 2, 6  # of each update
CLIP = 1.25  # of the ratio of probabilities
ENTROPY_KWH = 0.01
DOUBT = 0.5  # a choice that the network doubts this much is always kept, and a surer one in proportion
IMITATION_ROUNDS = 30
IMITATION_LEARNING_RATE = 5e-3
IMITATION_BATCH, IMITATION_UPDATES = 1024, 60  # for each scenario and round


class TurnLearner(TorchLearner):
    """Trains the network by `turn-ppo`."""

    questioner = Questioner
    worlds = 512  # of each scenario in a rollout
    segment_rollouts = 10
    learning_rates = 1e-3, 5e-5  # at the start and the end of the budget
    imitation_worlds = 32
    most_labels = 1_000_000

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        network = TurnNetwork(initial_weights(rng, self.questioner.feature_count))
        super().__init__(scenarios, run, rng, network)

    def next_scenarios(self) -> Sequence[Scenario]:
        """The scenarios of the next update."""
        return self.scenarios

    def updates(self) -> Iterator[int]:
        for _ in range(self.segment_rollouts):
            rollouts = [
                _play(self.network, each, self.questioner(each), self.worlds, self.rng)
                for each in self.next_scenarios()
            ]
            first, last = self.learning_rates
            rate = first + (last - first) * self.run.spent
            self.run.statistics = _improve(self.network, rollouts, self.worlds, rate, self.rng)
            yield sum(rollout.steps for rollout in rollouts)

    def imitate(self) -> None:
        """Fit the network to `assignment`, in the states that it, and then mostly the network, gets into."""
        labels: list[Choices] = []
        for done in range(IMITATION_ROUNDS):
            scenarios = self.next_scenarios()
            for scenario in scenarios:
                labels += self._labels(scenario, teacher_leads_all=done < IMITATION_ROUNDS / 10)
            if not labels:
                continue
            known = Choices.joined(labels)
            labels = [known.take(self.rng.permutation(len(known))[: self.most_labels])]
            rate = IMITATION_LEARNING_RATE * (1 - done / IMITATION_ROUNDS)
            for _ in range(IMITATION_UPDATES * len(scenarios)):
                batch = known.take(self.rng.integers(len(known), size=IMITATION_BATCH))
                log_probs = self.network.log_probs(batch.features, batch.stations, batch.options)
                descend(self.network.optimizer, -batch.of_chosen(log_probs).mean(), rate)
        self.network.optimizer.state.clear()

    def _labels(self, scenario: Scenario, teacher_leads_all: bool) -> list[Choices]:
        """The teacher's choice for each vehicle, as if those before it had done as the teacher says."""
        teacher = Matcher(scenario, replace(tuning_for(scenario), moves=QUICK_MOVES))
        questioner = self.questioner(scenario)
        worlds = training_worlds(scenario, self.imitation_worlds, 1, self.rng)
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
            orders = act(questioner, weights, obs)
            if questioner.is_time_to_ask(obs):
                taught = teacher(obs)
                wanted = np.where(taught == NO_ORDER, 1 + targets_in(obs), taught % stand_down)
                orders = np.where(follows_teacher, questioner.ask_in_turn(obs, label), orders)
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


class _Rollout(NamedTuple):
    steps: int
    samples: list[_Sample]


def _improve(
    network: TurnNetwork, rollouts: Sequence[_Rollout], worlds: int, rate: float, rng: np.random.Generator
) -> dict[str, float]:
    """Make one update from rollouts of so many worlds each, and return its statistics."""
    kept = [sample for rollout in rollouts for sample in rollout.samples]
    if not kept:
        return {}
    parts, *columns = zip(*kept, strict=True)
    choices = Choices.joined(parts)
    old_log_prob, weight, advantage_kwh = map(np.concatenate, columns)
    entropy = 0.0
    shuffled = np.concatenate([rng.permutation(len(choices)) for _ in range(EPOCHS)])
    for picks in np.array_split(shuffled, EPOCHS * min(len(choices), BATCHES)):
        batch = choices.take(picks)
        gain_kwh = torch.from_numpy(advantage_kwh[picks])
        log_probs = network.log_probs(batch.features, batch.stations, batch.options)
        ratio = (batch.of_chosen(log_probs) - torch.from_numpy(old_log_prob[picks])).exp()
        entropies = -(log_probs.exp() * log_probs).sum(0)
        gains = torch.minimum(ratio * gain_kwh, ratio.clamp(1 / CLIP, CLIP) * gain_kwh)
        weights = torch.from_numpy(weight[picks]) / worlds
        descend(network.optimizer, -(weights * (gains + ENTROPY_KWH * entropies)).sum(), rate)
        entropy += float((weights * entropies.detach()).sum()) / (EPOCHS * len(rollouts))
    return {"train/entropy": entropy, "train/kept_choices": len(choices)}


def _play(
    network: TurnNetwork, scenario: Scenario, questioner: Questioner, count: int, rng: np.random.Generator
) -> _Rollout:
    """Play an episode in each of `count` worlds, and keep a sample of the choices.

    An advantage is how much more the world went on to score than its twins did. They met the same traffic
    and outlooks, so that no critic is needed to take out the luck of the draw.
    """
    worlds = training_worlds(scenario, count, TWINS, rng)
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
        steps += len(open_kwh) * questioner.is_time_to_ask(obs)
        worlds.step(questioner.ask_in_turn(obs, sample))
    final_kwh = worlds.scores
    samples = [
        _Sample(choices, log_prob, weight, _subtract_group_mean(final_kwh - before_kwh)[rows])
        for choices, log_prob, weight, rows, before_kwh in kept
    ]
    return _Rollout(steps, samples)


def _subtract_group_mean(returns_kwh: Floats) -> Floats:
    twins = returns_kwh.reshape(-1, TWINS)
    return np.asarray((twins - twins.mean(axis=1, keepdims=True)).ravel(), np.float32)
