"""Playing a policy to the end of an episode."""

import gymnasium as gym

import caev_baselines
from caev_gym.policies.registry import policy_factory


def ready(name, scenario):
    env = gym.make(policy_factory(name).env_id, scenario=scenario).unwrapped
    return env, caev_baselines.make(name, env)


def steps(env, policy, seed=0):
    """Each observation, the action taken on it, and the info after that."""
    obs, _ = env.reset(seed=seed)
    terminated = False
    while not terminated:
        before, (action, _) = obs, policy.predict(obs)
        obs, _, terminated, _, info = env.step(action)
        yield before, action, info


def play(name, scenario, seed=0):
    """The last info, with the policy's diagnostics and the vehicles that it called out."""
    env, policy = ready(name, scenario)
    *_, (obs, _, info) = steps(env, policy, seed)
    return info | getattr(policy, "diagnostics", dict)() | {"sent": obs["called_out"].nonzero()[0].tolist()}
