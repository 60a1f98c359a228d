"""Training the network of `learned-v2`, by imitation and by PPO.

Stable-Baselines3 steps all its environments once for each choice. Here a world makes many choices in a step,
and nearly all are sure ones that teach nothing, so this learner keeps only a sample of those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from caev_gym.arrays import Bools, Floats, Ints
from caev_gym.envs.actions import targets_in
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import training_seed

from ..assignment.policy import Matcher
from ..assignment.tuning import tuning_for
from ..learned_v2.network import Operations, initial_weights, option_logits
from ..learned_v2.policy import act
from ..learned_v2.turns import Questions, ask_in_turn, is_time_to_ask
from ..model_file import Weights
from .shared_traffic import SharedTrafficWorlds

WORLDS, MOST_VEHICLES = 512, 16384  # of each scenario in a rollout
TWINS = 4  # worlds that play the same episode
SHARING = 8  # episodes that meet the same traffic
LEARNING_RATE, LAST_LEARNING_RATE = 1e-3, 5e-5
EPOCHS, BATCHES = 2, 6  # of each update
CLIP, ENTROPY_KWH = 1.25, 0.01
DOUBT = 0.5  # a choice that the network doubts this much is always kept, and a surer one in proportion

IMITATION_WORLDS, IMITATION_RATE = 32, 5e-3
IMITATION_BATCH, IMITATION_UPDATES, MOST_LABELS = 1024, 60, 1_000_000
_TEACHERS_MOVES = 5  # of annealing
_NO_OPTION = -1e4


class Choices(NamedTuple):
    """N choices, with M options in all."""

    features: Floats  # (M, FEATURES)
    stations: Ints  # (M,)
    options: Ints  # (N,) how many each had
    choice: Ints  # (N,)

    def take(self, picks: Ints) -> "Choices":
        options = self.options[picks]
        shift = (self.options.cumsum() - self.options)[picks] - (options.cumsum() - options)
        rows = np.repeat(shift, options) + np.arange(options.sum())
        return Choices(self.features[rows], self.stations[rows], options, self.choice[picks])


def _joined(parts: Sequence[Any]) -> Any:
    """One tuple of arrays from many."""
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _means(rows: Tensor, owners: Tensor) -> Tensor:
    counts = torch.bincount(owners)
    return rows.new_zeros(len(counts), rows.shape[1]).index_add_(0, owners, rows) / counts[:, None]


_TORCH = Operations(torch.relu_, lambda table, rows: table.index_select(0, rows), _means)


class TurnLearner(torch.nn.Module):
    def __init__(self, scenarios: Sequence[Scenario], rng: np.random.Generator) -> None:
        super().__init__()
        self._scenarios, self._rng = scenarios, rng
        self.actor = torch.nn.ParameterDict({k: torch.tensor(v) for k, v in initial_weights(rng).items()})
        self.optimizer = torch.optim.Adam(self.parameters(), LEARNING_RATE, eps=1e-6, fused=True)

    def log_chances(self, features: Floats, stations: Ints, options: Ints) -> Tensor:
        """(choices, N): with the short axis last, torch's softmax is several times slower."""
        owners = torch.from_numpy(np.repeat(np.arange(len(options)), options))
        logits = torch.full((2 + stations.max(), len(options)), _NO_OPTION)
        logits[0] = 0
        logits[torch.from_numpy(1 + stations), owners] = option_logits(
            dict(self.actor), torch.from_numpy(features), owners, _TORCH
        )
        return logits.log_softmax(0)

    def improve(self, spent: float) -> tuple[int, dict[str, float]]:
        """Play each scenario, and make one PPO update. Returns the steps played, and statistics."""
        rollouts = [self._play(scenario) for scenario in self._scenarios]
        steps, kept = sum(steps for steps, _ in rollouts), [each for _, parts in rollouts for each in parts]
        if not kept:
            return steps, {}
        *columns, old_log_chance, weight, advantage_kwh = _joined(kept)
        choices, entropy = Choices(*columns), 0.0
        self.optimizer.param_groups[0]["lr"] = LEARNING_RATE + (LAST_LEARNING_RATE - LEARNING_RATE) * spent
        shuffled = np.concatenate([self._rng.permutation(len(weight)) for _ in range(EPOCHS)])
        for picks in np.array_split(shuffled, EPOCHS * min(len(weight), BATCHES)):
            batch, gain_kwh = choices.take(picks), torch.from_numpy(advantage_kwh[picks])
            log_chances = self.log_chances(*batch[:3])
            ratio = (_of_choice(log_chances, batch.choice) - torch.from_numpy(old_log_chance[picks])).exp()
            entropies = -(log_chances.exp() * log_chances).sum(0)
            gains = torch.minimum(ratio * gain_kwh, ratio.clamp(1 / CLIP, CLIP) * gain_kwh)
            weights = torch.from_numpy(weight[picks]) / WORLDS
            self._descend(-(weights * (gains + ENTROPY_KWH * entropies)).sum())
            entropy += float((weights * entropies.detach()).sum()) / (EPOCHS * len(rollouts))
        return steps, {"train/entropy": entropy, "train/kept_choices": len(weight)}

    def imitate(self, rounds: int) -> None:
        """DAgger: `assignment` labels the states that it, and then mostly the network, gets into."""
        teachers = [
            Matcher(each, replace(tuning_for(each), moves=_TEACHERS_MOVES)) for each in self._scenarios
        ]
        labels: list[Choices] = []
        for done in range(rounds):
            for scenario, teacher in zip(self._scenarios, teachers, strict=True):
                labels += self._labels(scenario, teacher, is_alone=done < rounds / 10)
            if not labels:
                continue
            known = Choices(*_joined(labels))
            labels = [known.take(self._rng.permutation(len(known.choice))[:MOST_LABELS])]
            self.optimizer.param_groups[0]["lr"] = IMITATION_RATE * (1 - done / rounds)
            for _ in range(IMITATION_UPDATES * len(teachers)):
                batch = known.take(self._rng.integers(len(known.choice), size=IMITATION_BATCH))
                self._descend(-_of_choice(self.log_chances(*batch[:3]), batch.choice).mean())
        self.optimizer.state.clear()

    def _weights(self) -> Weights:
        return {name: value.detach().numpy() for name, value in self.actor.items()}

    def _descend(self, loss: Tensor) -> None:
        self.optimizer.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        self.optimizer.step()

    def _worlds(self, scenario: Scenario, count: int, twins: int) -> SharedTrafficWorlds:
        episodes = max(1, min(count, MOST_VEHICLES // scenario.fleet.size) // twins)
        return SharedTrafficWorlds(
            scenario, [training_seed(self._rng) for _ in range(episodes)], twins, SHARING
        )

    def _play(self, scenario: Scenario) -> tuple[int, list[tuple[np.ndarray, ...]]]:
        """The steps played, and the kept choices, each with its log chance, weight and advantage.

        An advantage is how much more the world went on to score than its twins did. They met the same traffic
        and outlooks, so that no critic is needed to take out the luck of the draw.
        """
        worlds, steps = self._worlds(scenario, WORLDS, TWINS), 0
        kept: list[tuple[tuple[np.ndarray, ...], Ints, Floats]] = []

        def sample(questions: Questions) -> Ints:
            options = np.bincount(questions.owners)
            with torch.inference_mode():
                log_chances = self.log_chances(questions.features, questions.stations, options).numpy()
            cumulative = np.exp(log_chances).cumsum(axis=0)
            choice = (cumulative[:-1] <= self._rng.random(len(options)) * cumulative[-1]).sum(axis=0)
            log_chance = log_chances[choice, np.arange(len(choice))]
            keep_chance = np.minimum(1, -np.expm1(log_chance) / DOUBT)
            if (picks := np.flatnonzero(self._rng.random(len(choice)) < keep_chance)).size:
                choices = Choices(questions.features, questions.stations, options, choice).take(picks)
                columns = *choices, log_chance[picks], 1 / keep_chance[picks]
                kept.append((columns, questions.worlds[picks], settled_kwh))
            return np.asarray(choice)

        while not worlds.is_over:
            obs = worlds.obs
            open_kwh = (obs["secured_kwh"] * (obs["due_in_s"] > 0)).sum(axis=1)
            settled_kwh = worlds.scores - scenario.score.delivered * open_kwh
            steps += len(open_kwh) * is_time_to_ask(obs, scenario.step_s)
            worlds.step(ask_in_turn(obs, scenario.step_s, sample))
        final_kwh = worlds.scores
        return steps, [(*columns, _less_twins(final_kwh - before)[rows]) for columns, rows, before in kept]

    def _labels(self, scenario: Scenario, teacher: Matcher, is_alone: bool) -> Iterator[Choices]:
        """Each vehicle is labelled as if those before it had done as the teacher says."""
        worlds, stations = self._worlds(scenario, IMITATION_WORLDS, 1), len(scenario.stations)
        follows_teacher: Bools = is_alone | (np.arange(len(worlds.scores)) % 4 == 0)[:, None]
        labels: list[Choices] = []

        def label(questions: Questions) -> Ints:
            choice = wanted[questions.worlds, questions.vehicles]
            choice *= np.bincount(questions.owners, questions.stations + 1 == choice[questions.owners]) > 0
            options = np.bincount(questions.owners)
            labels.append(Choices(questions.features.copy(), questions.stations.copy(), options, choice))
            return np.asarray(choice)

        while not worlds.is_over:
            obs, orders = worlds.obs, act(self._weights(), worlds.obs, scenario.step_s)
            if is_time_to_ask(obs, scenario.step_s):
                taught, present = teacher(obs), 1 + targets_in(obs)
                wanted = np.where(taught == NO_ORDER, present, taught % (stations + 1))
                orders = np.where(follows_teacher, ask_in_turn(obs, scenario.step_s, label), orders)
            worlds.step(orders)
        yield from labels


def _of_choice(log_chances: Tensor, choice: Ints) -> Tensor:
    return log_chances.gather(0, torch.from_numpy(choice)[None])[0]


def _less_twins(returns_kwh: Floats) -> Floats:
    twins = returns_kwh.reshape(-1, TWINS)
    return np.asarray((twins - twins.mean(axis=1, keepdims=True)).ravel(), np.float32)
