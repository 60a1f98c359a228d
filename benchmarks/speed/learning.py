"""Frames per second in training, against stock `MaskablePPO`."""

from importlib.util import find_spec

from .results import Row, Section, number, speed_ratio
from .rounds import Run

_SCENARIO = "scarce-plugs"


def training(run: Run) -> Section:
    if find_spec("sb3_contrib") is None:
        return Section("Training", [], "Not measured in this run, since the `rl` extra was not installed.")
    from ..training import STOCK_COPIES, frame_rates

    ours, stock = frame_rates(_SCENARIO, run.rounds)
    row = Row(
        f"`caev-gym train` on `{_SCENARIO}`",
        f"{number(ours)} frames/s",
        f"stock `MaskablePPO`: {number(stock)} frames/s",
        speed_ratio(ours / stock),
    )
    return Section(
        "Training",
        [row],
        f"A round is one rollout and its update. Stock `MaskablePPO` has its default network and "
        f"{STOCK_COPIES} `DummyVecEnv` copies, with our rollout size, batch size and epochs. Torch has one "
        "thread for both, and in CPU time the vector environment's second core earns us nothing.",
    )
