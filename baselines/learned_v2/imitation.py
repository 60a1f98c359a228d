"""A warm start by DAgger, for the network of `learned-v2`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from caev_gym.arrays import Bools, Ints
from caev_gym.envs.actions import targets_in
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.scenario.model import Scenario

from ..assignment.policy import Matcher
from ..assignment.tuning import tuning_for
from .policy import act
from .questions import Questions, ask_in_turn, is_time_to_ask
from .shared_traffic import training_worlds
from .torch_network import Choices, TurnNetwork

WORLDS, LEARNING_RATE = 32, 5e-3
BATCH, UPDATES, MOST_LABELS = 1024, 60, 1_000_000  # the updates are for each scenario and round
_TEACHERS_MOVES = 5  # of annealing


def imitate(
    network: TurnNetwork, scenarios: Sequence[Scenario], rounds: int, rng: np.random.Generator
) -> None:
    """Fit the network to `assignment`, in the states that it, and then mostly the network, gets into."""
    teachers = [Matcher(each, replace(tuning_for(each), moves=_TEACHERS_MOVES)) for each in scenarios]
    labels: list[Choices] = []
    for done in range(rounds):
        for scenario, teacher in zip(scenarios, teachers, strict=True):
            labels += _labels(network, scenario, teacher, rng, teacher_leads_all=done < rounds / 10)
        if not labels:
            continue
        known = Choices.joined(labels)
        labels = [known.take(rng.permutation(len(known))[:MOST_LABELS])]
        for _ in range(UPDATES * len(teachers)):
            batch = known.take(rng.integers(len(known), size=BATCH))
            log_probs = network.log_probs(batch.features, batch.stations, batch.options)
            network.descend(-batch.of_chosen(log_probs).mean(), LEARNING_RATE * (1 - done / rounds))
    network.optimizer.state.clear()


def _labels(
    network: TurnNetwork,
    scenario: Scenario,
    teacher: Matcher,
    rng: np.random.Generator,
    teacher_leads_all: bool,
) -> list[Choices]:
    """The teacher's choice for each vehicle, as if those before it had done as the teacher says."""
    worlds = training_worlds(scenario, WORLDS, 1, rng)
    follows_teacher: Bools = teacher_leads_all | (np.arange(len(worlds.scores)) % 4 == 0)[:, None]
    labels: list[Choices] = []

    def label(questions: Questions) -> Ints:
        choice = wanted[questions.worlds, questions.vehicles]
        choice *= np.bincount(questions.owners, questions.stations + 1 == choice[questions.owners]) > 0
        options = np.bincount(questions.owners)
        labels.append(Choices(questions.features.copy(), questions.stations.copy(), options, choice))
        return np.asarray(choice)

    while not worlds.is_over:
        obs = worlds.obs
        orders = act(network.weights(), obs, scenario.step_s)
        if is_time_to_ask(obs, scenario.step_s):
            taught = teacher(obs)
            wanted = np.where(taught == NO_ORDER, 1 + targets_in(obs), taught % (len(scenario.stations) + 1))
            orders = np.where(follows_teacher, ask_in_turn(obs, scenario.step_s, label), orders)
        worlds.step(orders)
    return labels
