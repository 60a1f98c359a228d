"""Score policies in our traffic, then with their orders replayed in SUMO, then with them in command there."""

import copy
import itertools

import gymnasium as gym
import numpy as np
from rich.progress import track

from caev_gym.envs.single import simulation_of
from caev_gym.evaluation import statistics
from caev_gym.fleet.vehicles import DRIVING
from caev_gym.policies.registry import env_id_of, policy_factory
from caev_gym.seeds import EVALUATION_SEEDS_FROM

from .fleet import SumoSimulation
from .page import table
from .town import teleports

POLICIES = ("rcsp-mpc", "assignment", "learned")
_SEEDS = range(EVALUATION_SEEDS_FROM, EVALUATION_SEEDS_FROM + 20)
_OURS, _REPLAYED, _LIVE = _WORLDS = "`spillback`", "SUMO, replayed", "SUMO, live"


def replay(town, policies=POLICIES, seeds=_SEEDS):
    scenario = town.scenario
    episodes = {(world, policy): [] for world in _WORLDS for policy in policies}
    for seed in track(seeds, "Replaying", transient=True):
        orders = {}
        for policy in policies:
            env, observation = _start(scenario, policy, seed)
            orders[policy], metrics = _play(env, observation, policy)
            episodes[_OURS, policy].append(metrics)
        demand = simulation_of(env).traffic.state.conditions["demand"][0]
        with town.running(demand, seed, scenario.horizon_s):
            for policy, world in itertools.product(policies, (_REPLAYED, _LIVE)):
                town.rewind()
                before = teleports()
                env, observation = _start(scenario, policy, seed, in_sumo=True)
                if world == _LIVE:
                    _, metrics = _play(env, observation, policy)
                else:
                    *_, metrics = [env.step(action) for action in orders[policy]][-1]
                episodes[world, policy].append(metrics | {"teleports": teleports() - before})
    return f"{_scores(episodes)}\n\n{_rankings(episodes, policies)}"


def _start(scenario, policy, seed, in_sumo=False):
    env = gym.make(env_id_of(policy_factory(policy)), scenario=scenario)
    if in_sumo:
        env.unwrapped._simulation = SumoSimulation(scenario)
    return env, env.reset(seed=seed)[0]


def _play(env, observation, policy):
    """The actions to replay from an episode, and its final metrics."""
    player, actions, state, over = policy_factory(policy)(env), [], None, False
    while not over:
        action, state = player.predict(observation, state, np.array([not actions]))
        actions.append(copy.deepcopy(action))
        observation, _, over, _, metrics = env.step(action)
        if isinstance(action, dict) and len(actions) > 1:
            # A speed that ends or follows a trip would, replayed, halt a late vehicle in the street.
            arrived = simulation_of(env).world.vehicles["status"] != DRIVING
            actions[-1]["speed"][arrived] = actions[-2]["speed"][arrived]
    return actions, metrics


def _column(episodes, key):
    return np.array([metrics.get(key, 0) for metrics in episodes], float)


def _interval(values):
    """The mean, and half the width of its 95% interval."""
    estimate = statistics.mean(values)
    return estimate.value, estimate.high - estimate.value


def _scores(episodes):
    rows = [
        [
            world,
            f"`{policy}`",
            "{:.1f} ± {:.1f}".format(*_interval(_column(played, "score"))),
            f"{_column(played, 'delivered_kwh').mean():.1f}",
            f"{_column(played, 'is_success').mean():.0%}",
            f"{_column(played, 'late').mean():.2f}",
            "" if world == _OURS else f"{_column(played, 'teleports').sum():.0f}",
        ]
        for (world, policy), played in episodes.items()
    ]
    header = ["Traffic", "Policy", "Score", "Delivered (kWh)", "Requests met", "Late vehicles", "Teleports"]
    return table(header, rows)


def _rankings(episodes, policies):
    """Paired differences between neighbours in our ranking, and whether each world keeps that order."""
    scores = {key: _column(played, "score") for key, played in episodes.items()}
    ranking = sorted(policies, key=lambda policy: -scores[_OURS, policy].mean())
    pairs, rows = list(itertools.pairwise(ranking)), []
    for world in _WORLDS:
        leads = [_interval(scores[world, first] - scores[world, second]) for first, second in pairs]
        verdict = "yes" if all(lead > 0 for lead, _ in leads) else "no"
        cells = [f"{lead:+.1f} ± {margin:.1f}".replace("-", "−") for lead, margin in leads]
        rows.append([world, *cells, "" if world == _OURS else verdict])
    return table(["Traffic", *(f"`{first}` over `{second}`" for first, second in pairs), "Same order"], rows)
