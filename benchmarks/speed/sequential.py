"""`Sequential-v1`: the cost of a decision, and its share of the time and the memory of training."""

import sys
import time
from importlib.util import find_spec

import gymnasium as gym

import caev_baselines
from caev_gym.traffic.queues.model import WARM_UP_STATES

from .environments import cost_row
from .footprint import memory_mb
from .play import cartpole, dispatch, random_actions, with_all_warm_ups
from .results import Row, Section, number
from .rounds import Rounds, Run, medians
from .worker import in_process

_ENV_ID = "caev_gym/Sequential-v1"
_WORLDS, _SHARING, _STEPS = 256, 32, 300
_BLOCKS, _BLOCK_ROLLOUTS = 8, 8
_LONG_BLOCKS, _LONG_BLOCK_STEPS = 10, 2**14


def decisions(run: Run) -> Section:
    with_all_warm_ups(dispatch("congestion"))
    reference, alone, shared = medians(2 * run.rounds, cartpole(), _deciding(1), _deciding(_SHARING))
    new, old = medians(run.rounds, *_replaying_city())
    what = f"A decision of `Sequential-v1` on `congestion`, in {_WORLDS} worlds"
    city = Row(
        "An episode of `city` on `Sequential-v1`",
        f"{number(new['episode_s'])} s",
        f"`Sequential-v0`: {number(old['episode_s'])} s",
        f"{new['episode_s'] / old['episode_s']:.0%} of the time",
    )
    return Section(
        "One vehicle at a time",
        [
            cost_row(what, alone, reference),
            cost_row(f"The same, when {_SHARING} episodes share a draw", shared, reference),
            city,
        ],
        "`gym.make_vec` plays random actions on one thread, with all warm-ups known. Resets are timed and "
        f"count as no decision. An episode has about {alone['per_episode']:.0f} decisions, and the fewer it "
        "has, the more of its traffic each must pay for.\n\n"
        f"On `city`, both single environments are given the same {number(new['decisions'])} orders, which "
        "`option-myopic` chose beforehand, and end with the same score.",
    )


def _deciding(sharing: int) -> Rounds:
    envs = gym.make_vec(
        _ENV_ID, _WORLDS, scenario="congestion", threads=1, share_traffic=sharing, autoreset_mode="SameStep"
    )
    actions = random_actions(envs.action_space)
    envs.reset(seed=0)
    while True:
        start_s = time.process_time()
        episodes = sum(envs.step(next(actions))[2].sum() for _ in range(_STEPS))
        count = _STEPS * _WORLDS
        yield {"steps_per_s": count / (time.process_time() - start_s), "per_episode": count / episodes}


def _replaying_city() -> tuple[Rounds, Rounds]:
    env = gym.make(_ENV_ID, scenario="city")
    policy = caev_baselines.make("option-myopic", env)
    obs, info = env.reset(seed=0)
    actions = []
    stations = []  # as actions of `Sequential-v0`
    is_over = False
    while not is_over:
        actions.append(int(policy.predict(obs)[0]))
        stations.append(1 + [-1, *info["stations"].tolist()][actions[-1]])
        obs, _, is_over, _, info = env.step(actions[-1])
    older = gym.make(gym.spec("caev_gym/Sequential-v0"), scenario="city")
    return _replaying(env, actions, info["score"]), _replaying(older, stations, info["score"])


def _replaying(env: gym.Env, actions: list[int], score: float) -> Rounds:
    while True:
        start_s = time.process_time()
        env.reset(seed=0)
        for action in actions:
            info = env.step(action)[-1]
        if info["score"] != score:
            raise SystemExit(f"The same orders scored {info['score']} and {score}.")
        yield {"episode_s": time.process_time() - start_s, "decisions": len(actions)}


def training(run: Run) -> Section:
    if find_spec("sb3_contrib") is None:
        return Section("Training on many towns", [], "Not measured, since the `rl` extra was not installed.")
    next(_deciding(_SHARING))  # any compiling happens here, and not in the process that is measured
    process = in_process(sys.executable, "sequential:training_blocks")
    blocks = [next(process) for _ in range(_BLOCKS)]
    whole = blocks[-1]
    rows = [
        Row(
            "The environment, while stock `MaskablePPO` trains on `towns-train`",
            f"{number(whole['env_s'])} s",
            f"all of training: {number(whole['total_s'])} s",
            f"{whole['env_s'] / whole['total_s']:.1%} of the time",
        ),
        Row("Memory of that training", f"at most {number(whole['peak_mb'])} MB", "", ""),
    ]
    return Section(
        "Training on many towns",
        rows,
        f"A fresh process trains once for {number(whole['decisions'])} decisions, with the settings of "
        "[the report on stock PPO](stock-ppo.md) and one thread. The environment's time is that of its "
        "resets, steps and masks, and includes building each town's traffic. "
        "Memory is resident memory, with PyTorch's.",
    )


def training_blocks() -> Rounds:
    import torch

    from ..stock_ppo import WORLDS, new_model

    torch.set_num_threads(1)
    model = new_model()
    env_s = 0.0

    def timed(method):
        def call(*args, **kwargs):
            nonlocal env_s
            start_s = time.process_time()
            result = method(*args, **kwargs)
            env_s += time.process_time() - start_s
            return result

        return call

    for name in ("reset", "step", "env_method"):
        setattr(model.env, name, timed(getattr(model.env, name)))
    start_s = time.process_time()
    while True:
        model.learn(_BLOCK_ROLLOUTS * WORLDS * model.n_steps, reset_num_timesteps=False)
        yield {
            "decisions": model.num_timesteps,
            "env_s": env_s,
            "total_s": time.process_time() - start_s,
            "peak_mb": memory_mb("VmHWM"),
        }


def memory(run: Run) -> Section:
    next(_deciding(_SHARING))  # any compiling happens here, and not in the process that is measured
    process = in_process(sys.executable, "sequential:playing_towns")
    blocks = [next(process) for _ in range(_LONG_BLOCKS)]
    before, whole = blocks[-4], blocks[-1]
    resident = ", ".join(number(block["resident_mb"]) for block in blocks)
    row = Row(
        f"Memory of `towns-train` in {number(whole['decisions'])} decisions",
        f"at most {number(whole['peak_mb'])} MB",
        f"in the first {number(before['decisions'])}: {number(before['peak_mb'])} MB",
        f"{whole['peak_mb'] - before['peak_mb']:+.0f} MB",
    )
    return Section(
        "A long run on many towns",
        [row],
        "A fresh process plays random actions in the worlds of that training, without PyTorch. "
        f"After each of {_LONG_BLOCKS} equal parts, its resident memory stood at {resident} MB. It rises "
        f"until the process keeps its full {number(WARM_UP_STATES.most_bytes / 1e6)} MB of warmed-up "
        "traffic, and after that it varies only with the draws of a large town.",
    )


def playing_towns() -> Rounds:
    envs = gym.make_vec(_ENV_ID, 64, scenario="towns-train", share_traffic=64, autoreset_mode="SameStep")
    actions = random_actions(envs.action_space)
    envs.reset(seed=0)
    decisions = 0
    while True:
        for _ in range(_LONG_BLOCK_STEPS):
            decisions += len(envs.step(next(actions))[1])
        yield {"decisions": decisions, "resident_mb": memory_mb("VmRSS"), "peak_mb": memory_mb("VmHWM")}
