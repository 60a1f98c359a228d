"""Resident memory, in fresh processes: the whole of `city`, and growth over a long run."""

import sys
import time
from statistics import median

from .machine import proc_field
from .play import cartpole, dispatch, stepping
from .results import Row, Section, number
from .rounds import Figures, Rounds, Run, medians
from .worker import in_process

_STEPS, _BLOCK_STEPS = 100_000, 1000
_COMPARED_BLOCKS = 20


def city(run: Run) -> Section:
    dispatch("city").reset()  # any compiling happens here, and not in the process that is measured
    process = in_process(sys.executable, "footprint:playing_city")
    (figures,) = medians(run.rounds, process)
    return Section(
        "A whole city",
        [Row("Memory of `city`", f"at most {number(next(process)['peak_mb'])} MB", "", "")],
        "Memory is the peak resident memory of a fresh process that imports the package, makes "
        "`Dispatch-v0` and plays whole episodes of random actions, with the kernels already compiled. "
        f"Making the environment, with its routing and warm-up, takes {number(figures['build_s'])} s.",
    )


def playing_city() -> Rounds:
    start_s = time.process_time()
    env = dispatch("city")
    build_s = time.process_time() - start_s
    for figures in stepping(env, least_steps=1):
        yield figures | {"build_s": build_s, "peak_mb": memory_mb("VmHWM")}


def growth(run: Run) -> Section:
    process = in_process(sys.executable, "footprint:playing_on")
    blocks = [next(process)]
    while sum(block["steps"] for block in blocks[1:]) < _STEPS:
        blocks.append(next(process))
    first_mb, last_mb = blocks[0]["resident_mb"], blocks[-1]["resident_mb"]
    early, late = _step_cost(blocks[1 : 1 + _COMPARED_BLOCKS]), _step_cost(blocks[-_COMPARED_BLOCKS:])
    memory = f"{last_mb:.1f} MB", f"at the start: {first_mb:.1f} MB", f"{last_mb - first_mb:+.1f} MB"
    cost = f"{number(late)} `CartPole-v1` steps", f"at the start: {number(early)}"
    return Section(
        "A long run",
        [
            Row(f"Memory after {_STEPS:,} steps", *memory),
            Row(f"Time per step after {_STEPS:,} steps", *cost, f"{number(late / early)} times as long"),
        ],
        f"`rush-hour` runs in a fresh process, in blocks of about {_BLOCK_STEPS:,} steps after one "
        "that loads the code. Memory is resident memory. Each block is timed against `CartPole-v1` right "
        "after it, which takes out the machine's drift, and the medians of the first and the last "
        f"{_COMPARED_BLOCKS} blocks are compared.",
    )


def playing_on() -> Rounds:
    ours = stepping(dispatch("rush-hour"), _BLOCK_STEPS)
    for block, reference in zip(ours, cartpole(5 * _BLOCK_STEPS), strict=True):
        yield block | {"reference_steps_per_s": reference["steps_per_s"], "resident_mb": memory_mb("VmRSS")}


def _step_cost(blocks: list[Figures]) -> float:
    return median(block["reference_steps_per_s"] / block["steps_per_s"] for block in blocks)


def memory_mb(field: str) -> float:
    """Not from `getrusage`, whose peak a process inherits from its parent."""
    return int(proc_field("self/status", field).removesuffix(" kB")) * 1024 / 1e6
