"""What knowing the traffic is worth on `congestion`, to the paper's controller and to `assignment`.

Run `python -m benchmarks.congestion`. It writes the tables of reports/congestion.md.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import caev_gym
from caev_baselines.assignment.policy import Assignment, Matcher
from caev_baselines.assignment.tuning import CAR_BY_CAR
from caev_baselines.rcsp_mpc import RcspMpc, RcspMpcLive
from caev_gym.evaluation.report.cells import cell

from .page import REPORTS, replace_part, table

PAGE = REPORTS / "congestion.md"
SEEDS, TRAINING_SEEDS = 200, range(100)
FACTORS, SPREADS = (1.0, 1.2, 1.4, 1.6, 1.8, 2.0), (0.1, 0.3, 0.6)
NEVER_S = 1e9
MEASURES = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}


class Unhindered(RcspMpc):
    """v̄ is the top speed, so that only the traffic holds a vehicle back and only the routes differ."""

    def _link_speed_kmh(self, obs, vehicle, ahead):
        return self.scenario.fleet.top_speed_kmh


def on_free_flow(controller):
    class OnFreeFlow(controller):
        def _paths(self, obs, request, vehicles, speed_kmh):
            return super()._paths(obs, request, vehicles, self.scenario.network.free_speed_kmh)

    return OnFreeFlow


class BlindAssignment(Assignment):
    """It takes each trip to last a constant factor longer than at free flow. The navigator still sees."""

    def __init__(self, env, factor, spread=None):
        super().__init__(env)
        self._factor = factor
        if spread:
            self._matcher = Matcher(self.scenario, replace(CAR_BY_CAR, delay_scale=spread, jam_scale=0.0))

    def act(self, obs):
        return super().act({**obs, "eta_s": self._factor * obs["free_flow_eta_s"]})


def replanning():
    parts = []
    speeds = {
        "v̄ is set at each plan, as in the paper": RcspMpc,
        "v̄ is read at every step": RcspMpcLive,
        "Only the traffic limits the speed": Unhindered,
    }
    for title, controller in speeds.items():
        policies = {
            "One route at free flow": partial(on_free_flow(controller), plan_every_s=NEVER_S),
            "One plan on measured traffic": partial(controller, plan_every_s=NEVER_S),
            "A plan every 180 s": partial(controller, plan_every_s=180),
            "A plan every 18 s": partial(controller, plan_every_s=18),
        }
        parts.append(f"**{title}.**\n\n{_compared(policies, 'One plan on measured traffic', 'one plan')}")
    return "\n\n".join(parts)


def blindness():
    """The blind rivals' numbers are chosen on training seeds."""
    factor, _ = _best(product(FACTORS, [None]))
    wary = _best(product(FACTORS[:4], SPREADS))
    policies = {
        "`assignment`": "assignment",
        f"With free-flow times × {factor:g}": partial(BlindAssignment, factor=factor),
        f"With free-flow times × {wary[0]:g}, and more caution": partial(
            BlindAssignment, factor=wary[0], spread=wary[1]
        ),
        "`send-all`": "send-all",
        "`lookahead`": "lookahead",
        "`oracle`": "oracle",
    }
    return _compared(policies, "`assignment`", "`assignment`")


def _best(settings):
    def score(setting):
        policy = partial(BlindAssignment, factor=setting[0], spread=setting[1])
        return caev_gym.evaluate(policy, "congestion", TRAINING_SEEDS, bound=False).episodes["score"].mean()

    return max(settings, key=score)


def _compared(policies, versus, label):
    summary = caev_gym.evaluate(policies, "congestion", SEEDS, bound=False).summary(versus)
    rows = [
        [
            name,
            *(" ".join(cell(row, key)) for key in MEASURES.values()),
            "" if name == versus else " ".join(cell(row, "score_diff")),
        ]
        for name, row in summary.iterrows()
    ]
    return table(["Policy", *MEASURES, f"Difference in score from {label}"], rows)


if __name__ == "__main__":
    for part in (replanning, blindness):
        print(text := part(), end="\n\n", flush=True)
        replace_part(PAGE, part.__name__, text)
