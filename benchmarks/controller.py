"""What each option of the paper's controller is worth, and why its results swing with the planning period.

Run `python -m benchmarks.controller`. It writes the tables of reports/controller.md.
"""

from dataclasses import fields

import gymnasium as gym

import caev_baselines
import caev_gym
from caev_baselines.rcsp_mpc import RcspMpc, RcspMpcTuned
from caev_gym.evaluation.report.cells import cell
from caev_gym.seeds import EVALUATION_SEEDS_FROM
from caev_gym.toolkit import DRIVE, DRIVING

from .page import REPORTS, table, write_parts

PAGE = REPORTS / "controller.md"
SEEDS = range(EVALUATION_SEEDS_FROM, EVALUATION_SEEDS_FROM + 200)
SCENARIOS = ("paper", "low-battery", "congestion", "short-notice-v2", "districts-v2")
TUNED = {
    tuned.name: tuned.default
    for paper, tuned in zip(fields(RcspMpc), fields(RcspMpcTuned), strict=True)
    if tuned.default != paper.default
}
ALONE = [("speed_limit", "per-link"), ("speed_limit", "live"), *TUNED.items(), ("reserve", 0.2)]
PERIODS_S = (36, 60, 90, 180)


def options():
    policies = {"`rcsp-mpc`": "rcsp-mpc"}
    policies |= {f"`{key}={value}`".replace(".0`", "`"): f"rcsp-mpc,{key}={value}" for key, value in ALONE}
    policies["`rcsp-mpc-tuned`"] = "rcsp-mpc-tuned"
    summaries = [caev_gym.evaluate(policies, name, SEEDS, bound=False).summary() for name in SCENARIOS]

    def outcome(row, is_reference):
        score = cell(row, "score")[0] if is_reference else " ".join(cell(row, "score_diff"))
        return f"{score}, {cell(row, 'share_met')[0]}%"

    rows = [
        [name, *(outcome(summary.loc[name], index == 0) for summary in summaries)]
        for index, name in enumerate(policies)
    ]
    return table(["Policy", *(f"`{name}`" for name in SCENARIOS)], rows)


def periods():
    env = gym.make(DRIVE, scenario=caev_gym.load_scenario("paper", {"requests.0.deadline_s": 420}))
    rows = []
    for name in ("rcsp-mpc", "rcsp-mpc,speed_limit=per-link", "rcsp-mpc-live", "rcsp-mpc-tuned"):
        policies = [caev_baselines.make(name, env, plan_every_s=period_s) for period_s in PERIODS_S]
        played = [[_play(env, policy, seed) for seed in SEEDS] for policy in policies]
        rows.append([f"`{name}`", *(_percent(is_met for is_met, _ in each) for each in played)])
        if name == "rcsp-mpc":
            label = "`rcsp-mpc`: missed, with a vehicle held at 5 km/h"
            rows.append([label, *(_percent(held and not met for met, held in each) for each in played)])
    return table(["Requests met", *(f"Every {period_s} s" for period_s in PERIODS_S)], rows)


def _play(env, policy, seed):
    """Whether the request was met, and whether a vehicle was driving at the speed floor in the last step."""
    scenario = env.unwrapped.scenario
    obs, _ = env.reset(seed=seed)
    is_over = False
    while not is_over:
        action, _ = policy.predict(obs)
        commands_kmh = action["speed"] * scenario.fleet.top_speed_kmh
        is_driving = obs["status"][:, DRIVING] > 0
        obs, _, is_over, _, info = env.step(action)
    return info["is_success"], (
        is_driving & (abs(commands_kmh - scenario.traffic.speed_floor_kmh) < 0.01)
    ).any()


def _percent(flags):
    return f"{100 * sum(flags) / len(SEEDS):.1f}%"


if __name__ == "__main__":
    write_parts(PAGE, {"options": options, "periods": periods}, __doc__)
