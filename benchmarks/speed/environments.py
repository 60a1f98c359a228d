"""Steps per second, against `CartPole-v1` and sumo-rl."""

import time

import gymnasium as gym

import caev_baselines

from .play import cartpole, dispatch, stepping, vector_stepping
from .results import Row, Section, number, speed_ratio
from .rounds import Figures, Rounds, Run, medians
from .worker import in_process

_WORLDS, _THREADS = 64, 2
_CONTROLLED_SEEDS = range(30)


def single(run: Run) -> Section:
    reference, paper, rush_hour = medians(
        2 * run.rounds, cartpole(), stepping(dispatch("paper"), 3000), stepping(dispatch("rush-hour"), 3000)
    )
    return Section(
        "One environment",
        [
            _row("`Dispatch-v0` on `paper`", paper, "`CartPole-v1`", reference),
            _row("`Dispatch-v0` on `rush-hour`", rush_hour, "`CartPole-v1`", reference),
        ],
        "Both sides come from plain `gym.make`, with its default wrappers, and play whole episodes of random "
        "actions that were drawn in advance. Resets are timed and count as no step. Every episode simulates "
        "its own traffic: none is cached. Only the warmed-up starting queues are worked out once for each "
        "scenario, when its first environment is made, and that is not timed here.",
    )


def sumo_rl(run: Run) -> Section:
    peer, ours = medians(
        run.rounds, in_process(run.peers, "peers.signals:stepping"), stepping(dispatch("rush-hour"), 3000)
    )
    return Section(
        "sumo-rl",
        [_row("`Dispatch-v0` on `rush-hour`", ours, "sumo-rl", peer)],
        "sumo-rl plays whole one-hour episodes of its `grid4x4` with random actions, resets included. It "
        "runs on libsumo, without its PettingZoo wrappers and with its optional statistics off. A step sets "
        "all 16 signals and simulates 5 s, where ours simulates 18 s.\n\n"
        "**It does more:** every car follows the one ahead, changes lanes and obeys real signal phases, and "
        "the actions change the traffic. Our fleet moves with the traffic and does not add to it.",
    )


def vector(run: Run) -> Section:
    envs = gym.make_vec("caev_gym/Dispatch-v0", _WORLDS, scenario="rush-hour", threads=_THREADS)
    reference, ours = medians(2 * run.rounds, cartpole(clock=time.perf_counter), vector_stepping(envs, 10))
    what = f"`rush-hour` as {_WORLDS} vector worlds on {_THREADS} threads"
    return Section(
        "Vector environment",
        [_row(what, ours, "one `CartPole-v1`", reference)],
        "`gym.make_vec` plays random actions, and both sides are measured in wall time. "
        "Steps are summed over the worlds. "
        "The call that resets them is timed and counts as no step. Its random draws run on one thread. "
        f"The process got {ours['cores']:.2f} s of CPU for each second of wall time. On a virtual machine "
        "with a busy host that figure can fall to 1, and this row falls with it.",
    )


def controller(run: Run) -> Section:
    reference, ours = medians(run.rounds, cartpole(), _controlled_episodes())
    row = Row(
        "An `rcsp-mpc` episode of `paper`",
        f"{number(1e3 * ours['episode_s'])} ms",
        f"`CartPole-v1`: {number(reference['steps_per_s'])} steps/s",
        f"as long as {number(ours['episode_s'] * reference['steps_per_s'])} of its steps",
    )
    return Section(
        "The paper's controller",
        [row],
        f"The figure is the mean over {len(_CONTROLLED_SEEDS)} seeds of the reset, every decision and "
        "every step of `Drive-v0`, as the number of `CartPole-v1` steps that take as long. "
        "No trace is recorded.",
    )


def _controlled_episodes() -> Rounds:
    env = gym.make("caev_gym/Drive-v0", scenario="paper")
    policy = caev_baselines.make("rcsp-mpc", env)
    while True:
        start_s = time.process_time()
        for seed in _CONTROLLED_SEEDS:
            obs, _ = env.reset(seed=seed)
            terminated = False
            while not terminated:
                obs, _, terminated, _, _ = env.step(policy.predict(obs)[0])
        yield {"episode_s": (time.process_time() - start_s) / len(_CONTROLLED_SEEDS)}


def _row(what: str, ours: Figures, name: str, reference: Figures) -> Row:
    rate, their_rate = ours["steps_per_s"], reference["steps_per_s"]
    return Row(
        what,
        f"{number(rate)} steps/s",
        f"{name}: {number(their_rate)} steps/s",
        speed_ratio(rate / their_rate),
    )
