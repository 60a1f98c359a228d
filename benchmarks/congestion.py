"""What knowing the traffic is worth on `congestion`, to the paper's controller and to `assignment`.

Run `python -m benchmarks.congestion`. It writes the tables of reports/congestion.md.
"""

from itertools import product

import caev_gym
from caev_gym.evaluation.report.cells import cell

from .page import REPORTS, table, write_parts

PAGE = REPORTS / "congestion.md"
SEEDS = 200
TRAINING_SEEDS = range(100)
FACTORS = (1.0, 1.2, 1.4, 1.6, 1.8, 2.0)
SPREADS = (0.1, 0.3, 0.6)
MEASURES = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}


def replanning():
    parts = []
    for title, limit in [
        ("v̄ is set at each plan, as in the paper", "frozen"),
        ("v̄ is read at every step", "live"),
        ("Only the traffic limits the speed", "none"),
    ]:
        controller = f"rcsp-mpc,speed_limit={limit}"
        policies = {
            "One route at free flow": f"{controller},plan_every_s=inf,route_by=free-flow",
            "One plan on measured traffic": f"{controller},plan_every_s=inf",
            "A plan every 180 s": controller,
            "A plan every 18 s": f"{controller},plan_every_s=18",
        }
        parts.append(f"**{title}.**\n\n{_compared(policies, 'One plan on measured traffic', 'one plan')}")
    return "\n\n".join(parts)


def blindness():
    """`assignment` beside rivals that ignore the traffic, whose numbers are chosen on training seeds."""
    plain = _best(f"assignment,free_flow_factor={factor}" for factor in FACTORS)
    wary = _best(
        f"assignment,free_flow_factor={factor},delay_scale={scale}"
        for factor, scale in product(FACTORS[:4], SPREADS)
    )
    policies = {
        "`assignment`": "assignment",
        f"`{plain}`": plain,
        f"`{wary}`": wary,
        "`send-all`": "send-all",
        "`lookahead`": "lookahead",
        "`oracle`": "oracle",
    }
    return _compared(policies, "`assignment`", "`assignment`")


def _best(policies):
    return (
        caev_gym.evaluate(list(policies), "congestion", TRAINING_SEEDS, bound=False)
        .summary()["score"]
        .idxmax()
    )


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
    write_parts(PAGE, {"replanning": replanning, "blindness": blindness}, __doc__)
