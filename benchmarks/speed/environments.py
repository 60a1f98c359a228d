"""Steps per second, against `CartPole-v1` and sumo-rl."""

import time
from itertools import count

import gymnasium as gym

import caev_baselines
import caev_gym
from caev_gym.traffic.demand import WARM_UPS

from .play import cartpole, dispatch, env_id, stepping, vector_stepping, with_all_warm_ups
from .results import Row, Section, number, speed_ratio
from .rounds import Figures, Rounds, Run, medians
from .worker import in_process

_WORLDS = 64
_CONTROLLED_SEEDS = range(30)


def single(run: Run) -> Section:
    ours = {
        "paper": stepping(dispatch("paper"), 3000),
        "rush-hour": stepping(dispatch("rush-hour"), 3000),
        "congestion": stepping(with_all_warm_ups(dispatch("congestion")), 1500),
        "day": stepping(dispatch("day"), 6000),
        "day-grid": stepping(dispatch("day-grid"), 6000),
        "city": stepping(dispatch("city"), 1),
    }
    reference, first, *rates = medians(
        2 * run.rounds, cartpole(), _first_resets("congestion"), *ours.values()
    )
    found = dict(zip(ours, rates, strict=True))
    limited = found.pop("day-grid")
    rows = [cost_row(f"A step of `{name}`", rate, reference) for name, rate in found.items()]
    return Section(
        "One environment",
        [*rows, cost_row("A step of `day-grid`", limited, found["day"], "`day`")],
        "Both sides come from plain `gym.make`, with its default wrappers, and play whole episodes of random "
        "actions that were drawn in advance. Resets are timed and count as no step. Every episode simulates "
        "its own traffic, apart from the warm-up before it, which is not timed here. For smooth traffic that "
        f"is worked out when a scenario's first environment is made. `congestion` has {WARM_UPS} warm-ups, "
        f"and the first episode to draw each of them takes {number(1e3 * first['extra_s'])} ms longer.",
    )


def _first_resets(name: str) -> Rounds:
    """What a reset costs when its warm-up is new to the process, over the same reset again."""
    for trips_seed in count(1):
        env, times_s = dispatch(caev_gym.load_scenario(name, {"traffic.trips_seed": trips_seed})), []
        for _ in range(2):
            start_s = time.process_time()
            env.reset(seed=0)
            times_s.append(time.process_time() - start_s)
        yield {"extra_s": times_s[0] - times_s[1]}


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
    rows, cores = [], []
    for name, episodes in [("rush-hour", 6), ("day", 1)]:
        envs = [gym.make_vec(env_id(name), _WORLDS, scenario=name, threads=threads) for threads in (1, 2)]
        reference, one, two = medians(
            2 * run.rounds, cartpole(clock=time.perf_counter), *(vector_stepping(e, episodes) for e in envs)
        )
        rows.append(cost_row(f"A step of `{name}`, in {_WORLDS} worlds on one thread", one, reference))
        rows.append(_row(f"`{name}` in {_WORLDS} worlds on two threads", two, "one thread", one))
        cores.append(two["cores"])
    return Section(
        "Vector environment",
        rows,
        "`gym.make_vec` plays random actions, and steps are summed over the worlds. The call that resets "
        "them is timed and counts as no step. The yardstick is still one `CartPole-v1` from `gym.make`: its "
        "own vector environment is about ten times as fast as that. Both sides are measured in wall time.\n\n"
        "Three things keep a second thread from doubling the speed. Seeding the worlds' generators and "
        "checking the actions run in Python, on one thread. A thread has to be woken at every step. And a "
        "virtual machine may not be given its second core: in this run two threads got "
        f"{cores[0]:.2f} and {cores[1]:.2f} s of CPU for each second of wall time, and on a busy host that "
        "can fall to 1.",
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


def cost_row(what: str, ours: Figures, reference: Figures, name: str = "`CartPole-v1`") -> Row:
    rate, their_rate = ours["steps_per_s"], reference["steps_per_s"]
    return Row(
        what,
        f"{number(1e6 / rate)} µs",
        f"{name}: {number(1e6 / their_rate)} µs",
        f"as long as {number(their_rate / rate)} of its steps",
    )
